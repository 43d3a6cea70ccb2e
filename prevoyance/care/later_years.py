"""Mortality after the reliable years in care, from the reference table at the attained age."""

from dataclasses import dataclass

import numpy as np
import scipy

from prevoyance.base.arrays import FloatArray
from prevoyance.care.classes import AgeClass, pooled_classes
from prevoyance.care.laws import AGES, BAND_MONTHS, BAND_YEARS, LAST_AGE
from prevoyance.care.settings import CareSettings


@dataclass(frozen=True)
class TailPlan:
    """What was decided for one sex on the whole data. Counts are those of `count_stays`, and `table`
    is from `reference_by_band`.
    """

    sex: int
    reliable_years: int
    is_pooled: bool
    classes: tuple[AgeClass, ...]
    is_by_class: bool

    @classmethod
    def choose(cls, sex: int, years: int, deaths: FloatArray, settings: CareSettings) -> "TailPlan":
        late = deaths[:, :, fitted_bands(years)].sum(axis=2)
        is_pooled = bool(late[sex].sum() < settings.min_events)
        by_age = late.sum(axis=0) if is_pooled else late[sex]
        classes = pooled_classes(settings.entry_age_classes, AGES, by_age, settings.min_events)
        return cls(sex, years, is_pooled, classes, settings.later_years == "multiple_by_class")

    def by_class(self, deaths: FloatArray, exposure: FloatArray, table: FloatArray) -> FloatArray:
        """Deaths, and those that the reference expects, in the fitted years; shape (classes, 2)."""
        actual, expected = self._fitted(deaths), self._fitted(exposure) * self._fitted(table)
        return np.array(
            [(actual[:, c.holds(AGES)].sum(), expected[:, c.holds(AGES)].sum()) for c in self.classes]
        )

    def line(self, deaths: FloatArray, exposure: FloatArray, table: FloatArray) -> tuple[float, float]:
        """β and α of the rate β + α × reference, on the fitted years."""
        return fit_line(*(self._fitted(cells).ravel() for cells in (deaths, exposure, table)))

    def terms(self, deaths: FloatArray, exposure: FloatArray, table: FloatArray) -> tuple[float, FloatArray]:
        """The constant, and the multiple for each entry age, shape (95, 1); NaN with nothing to fit."""
        multiples = np.full((len(AGES), 1), np.nan)
        if not self.is_by_class:
            constant, multiples[:] = self.line(deaths, exposure, table)
            return constant, multiples
        for each, (actual, expected) in zip(
            self.classes, self.by_class(deaths, exposure, table), strict=True
        ):
            multiples[each.holds(AGES)] = actual / expected if expected else np.nan
        return 0.0, multiples

    def _fitted(self, cells: FloatArray) -> FloatArray:
        return cells[[0, 1] if self.is_pooled else [self.sex], :, fitted_bands(self.reliable_years)]


def fit_line(deaths: FloatArray, exposure: FloatArray, reference: FloatArray) -> tuple[float, float]:
    """β and α, neither negative, that maximise Σ d log(β + α r) − e (β + α r); all arrays have shape (cells,).

    The best line expects as many deaths as there are, so only the share of them due to β is searched for.
    """
    total, expected, died = deaths.sum(), exposure @ reference, deaths > 0
    if not total or not expected:
        return np.nan, np.nan
    level, rising = 1 / exposure.sum(), np.maximum(reference[died], 1e-12) / expected

    def slope(share: float) -> float:
        return float(deaths[died] @ ((level - rising) / (share * level + (1 - share) * rising)))

    if slope(0.0) <= 0:
        share = 0.0
    elif slope(1.0) >= 0:
        share = 1.0
    else:
        share = scipy.optimize.brentq(slope, 0.0, 1.0)
    return total * share * level, total * (1 - share) / expected


def fitted_bands(years: int) -> slice:
    """The last two reliable years, without the first six months in care, whose peak does not last."""
    return slice(int(np.searchsorted(BAND_YEARS, max(years - 2, 0.5))), 11 + years)


def reference_by_band(reference: FloatArray) -> FloatArray:
    """Reference rates by sex, entry age and band, shape (2, 95, 106).

    Entrants at age x spend their year k in care half at x + k, and half at x + k + 1.
    """
    ages = np.add.outer(AGES, BAND_MONTHS[:-1] // 12)
    return (reference[:, np.minimum(ages, LAST_AGE)] + reference[:, np.minimum(ages + 1, LAST_AGE)]) / 2
