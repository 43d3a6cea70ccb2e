"""The law of staying in care: a two-way graduation, then a multiple of the reference table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from prevoyance.arrays import FloatArray
from prevoyance.care import notices
from prevoyance.care.classes import AgeClass, pooled_classes
from prevoyance.care.laws import AGES, BAND_MONTHS, BAND_YEARS, BANDS, LAST_AGE, SEXES, age_row
from prevoyance.care.lives import Stays
from prevoyance.care.rates import THIN_BELOW_EVENTS
from prevoyance.care.settings import CareSettings
from prevoyance.graduation import Graduation, crude_interval, whittaker_poisson
from prevoyance.survival.clock import DAYS_PER_YEAR
from prevoyance.text import Notice, Text

HIGHEST_TAIL_RATE = 1.0
OUTER_SHARE = 0.01
"""The youngest and the oldest hundredth of entrants are counted at the first and last graduated age."""


@dataclass(frozen=True)
class StayingPlan:
    """What was decided for one sex on the whole data, and is kept when lives are resampled."""

    sex: int
    reliable_years: int
    is_pooled: bool
    first_row: int
    last_row: int
    is_tail_pooled: bool
    tail_classes: tuple[AgeClass, ...]
    options: dict[str, Any]

    @property
    def bands(self) -> int:
        return 11 + self.reliable_years

    def cells(self, counts: FloatArray) -> FloatArray:
        """Deaths or exposure of `count_stays`, on this law's entry ages and reliable bands."""
        table = (counts.sum(axis=0) if self.is_pooled else counts[self.sex])[:, : self.bands]
        return np.add.reduceat(table, np.append(0, np.arange(self.first_row + 1, self.last_row + 1)))

    def graduate(self, deaths: FloatArray, exposure: FloatArray) -> Graduation:
        """Smooth against the log of time in care, on which the steep first months are nearly straight."""
        ends = BAND_MONTHS[1 : self.bands + 1]
        positions = np.log((BAND_MONTHS[: self.bands] + ends) / 2 + 0.5)
        return whittaker_poisson(
            self.cells(deaths), self.cells(exposure), positions=(None, positions), **self.options
        )

    def tail(
        self, deaths: FloatArray, exposure: FloatArray, reference: FloatArray
    ) -> list[tuple[float, float]]:
        """For each class, deaths and those that the reference expects in the last two reliable years."""
        sexes, bands = [0, 1] if self.is_tail_pooled else [self.sex], _tail_bands(self.reliable_years)
        actual = deaths[sexes][:, :, bands].sum(axis=(0, 2))
        expected = (exposure[:, :, bands] * _by_band(reference)[:, :, bands])[sexes].sum(axis=(0, 2))
        return [(actual[c.holds(AGES)].sum(), expected[c.holds(AGES)].sum()) for c in self.tail_classes]

    def law(
        self, graduation: Graduation, deaths: FloatArray, exposure: FloatArray, reference: FloatArray | None
    ) -> FloatArray:
        """Rates of shape (95, 106); NaN after the reliable years if there is no reference."""
        rates = np.full((len(AGES), BANDS), np.nan)
        if reference is not None:
            table = _by_band(reference)[self.sex]
            for each, (actual, expected) in zip(
                self.tail_classes, self.tail(deaths, exposure, reference), strict=True
            ):
                multiple = actual / expected if expected else np.nan
                rates[each.holds(AGES)] = np.minimum(multiple * table[each.holds(AGES)], HIGHEST_TAIL_RATE)
        rows = np.clip(np.arange(len(AGES)), self.first_row, self.last_row) - self.first_row
        rates[:, : self.bands] = graduation.rate[rows]
        return rates


@dataclass(frozen=True)
class StayingExperience:
    """The law, shape (2, 95, 106), with the tables `care_staying_rates` and `care_staying_tail`.

    With too few deaths there is no plan, and the law is NaN.
    """

    plans: tuple[StayingPlan, ...]
    care_death: FloatArray
    cells: pd.DataFrame
    tail: pd.DataFrame
    notices: tuple[Notice, ...]


def count_stays(stays: Stays, years: int, weights: FloatArray | None = None) -> tuple[FloatArray, FloatArray]:
    """Deaths and years of exposure in the first `years` in care, each of shape (2, 95, 11 + years)."""
    weight = np.ones(len(stays.life)) if weights is None else weights[stays.life]
    row, rows = stays.sex * np.int64(len(AGES)) + age_row(stays.entry_age), 2 * len(AGES)
    entry, exit = stays.entry_days / DAYS_PER_YEAR, stays.exit_days / DAYS_PER_YEAR
    deaths, exposure = np.zeros((2, rows, 11 + years))
    for band in range(11 + years):
        start, end = BAND_YEARS[band : band + 2]
        lived = np.maximum(np.minimum(exit, end) - np.maximum(entry, start), 0.0)
        exposure[:, band] = np.bincount(row, weight * lived, rows)
        deaths[:, band] = np.bincount(row, weight * (stays.died & (exit > start) & (exit <= end)), rows)
    return deaths.reshape(2, len(AGES), -1), exposure.reshape(2, len(AGES), -1)


def staying_experience(
    stays: Stays, reference: FloatArray | None, settings: CareSettings
) -> StayingExperience:
    """Estimate mortality in care for each sex, pooling sexes or classes where deaths are too few."""
    deaths, exposure = count_stays(stays, settings.reliable_years)
    enough = [
        years
        for years in range(1, settings.reliable_years + 1)
        if deaths[:, :, _tail_bands(years)].sum() >= settings.min_events
        and exposure[:, :, BAND_MONTHS[: exposure.shape[2]] // 12 == years - 1].sum() >= settings.min_exposure
    ]
    if not enough:
        late = deaths[:, :, _tail_bands(settings.reliable_years)].sum()
        notice = notices.no_staying_law(stays.died.sum(), late, settings.min_events)
        nothing = np.full((2, len(AGES), BANDS), np.nan)
        return StayingExperience((), nothing, pd.DataFrame(), pd.DataFrame(), (notice,))
    years = max(enough)
    said = (
        [notices.fewer_reliable_years(years, settings.reliable_years)]
        if years < settings.reliable_years
        else []
    )
    plans, laws, cells, tails = [], [], [], []
    for sex in range(2):
        plan = _plan(sex, years, stays, deaths, settings)
        graduation = plan.graduate(deaths, exposure)
        chosen = graduation.parameters
        fixed = {name: (chosen[f"{name}_rows"], chosen[f"{name}_columns"]) for name in ("penalty", "order")}
        plans.append(replace(plan, options=fixed))
        laws.append(plan.law(graduation, deaths, exposure, reference))
        cells.append(_cell_table(plan, graduation, deaths, exposure))
        said += _notices(plan, graduation, deaths, settings, has_tail=reference is not None)
        if reference is not None:
            for each, (actual, expected) in zip(
                plan.tail_classes, plan.tail(deaths, exposure, reference), strict=True
            ):
                tails.append((SEXES[sex], each.name, years, actual, expected, actual / expected))
    tail = pd.DataFrame(
        tails, columns=["sex", "entry_ages", "reliable_years", "deaths", "expected", "multiple"]
    )
    return StayingExperience(
        tuple(plans), np.array(laws), pd.concat(cells, ignore_index=True), tail, notices.together(said)
    )


def _tail_bands(years: int) -> slice:
    """The last two reliable years, without the first six months in care, whose peak does not last."""
    return slice(int(np.searchsorted(BAND_YEARS, max(years - 2, 0.5))), 11 + years)


def _by_band(reference: FloatArray) -> FloatArray:
    """Reference rates by entry age and band. Entrants at age x spend each year half at x + k, half at x + k + 1."""
    ages = np.add.outer(AGES, BAND_MONTHS[:-1] // 12)
    return (reference[:, np.minimum(ages, LAST_AGE)] + reference[:, np.minimum(ages + 1, LAST_AGE)]) / 2


def _plan(sex: int, years: int, stays: Stays, deaths: FloatArray, settings: CareSettings) -> StayingPlan:
    is_pooled = bool(deaths[sex, :, : 11 + years].sum() < settings.min_events)
    rows = age_row(stays.entry_age[(stays.sex == sex) | is_pooled])
    first, last = np.quantile(rows, [OUTER_SHARE, 1 - OUTER_SHARE], method="nearest")
    late = deaths[:, :, _tail_bands(years)].sum(axis=2)
    is_tail_pooled = bool(late[sex].sum() < settings.min_events)
    by_age = late.sum(axis=0) if is_tail_pooled else late[sex]
    classes = pooled_classes(settings.entry_age_classes, AGES, by_age, settings.min_events)
    return StayingPlan(sex, years, is_pooled, int(first), int(last), is_tail_pooled, classes, {})


def _cell_table(
    plan: StayingPlan, graduation: Graduation, deaths: FloatArray, exposure: FloatArray
) -> pd.DataFrame:
    counts, time = plan.cells(deaths).ravel(), plan.cells(exposure).ravel()
    rows, bands = np.indices(graduation.rate.shape).reshape(2, -1)
    lower, upper = graduation.interval()
    crude_lower, crude_upper = crude_interval(counts, time)
    return pd.DataFrame(
        {
            "sex": SEXES[plan.sex],
            "entry_age": AGES[plan.first_row + rows],
            "month": BAND_MONTHS[bands],
            "deaths": counts,
            "exposure": time,
            "crude_rate": counts / np.where(time > 0, time, np.nan),
            "crude_lower": crude_lower,
            "crude_upper": crude_upper,
            "rate": graduation.rate.ravel(),
            "lower": lower.ravel(),
            "upper": upper.ravel(),
        }
    )


def _notices(
    plan: StayingPlan, graduation: Graduation, deaths: FloatArray, settings: CareSettings, has_tail: bool
) -> list[Notice]:
    sex, used = SEXES[plan.sex], plan.cells(deaths).sum()
    said = [notices.about(notices.subject("care_death", sex), notice) for notice in graduation.notices]
    if plan.is_pooled:
        said.append(notices.sexes_pooled("care_death", sex, deaths[plan.sex].sum()))
    elif plan.is_tail_pooled and has_tail:
        said.append(notices.tail_sexes_pooled(sex, settings.min_events))
    if has_tail and len(plan.tail_classes) <= len(settings.entry_age_classes):
        use = Text("the multiple of the reference table", "le multiple de la table de référence")
        said.append(
            notices.classes_pooled(sex, use, [c.name for c in plan.tail_classes], settings.min_events)
        )
    if used < THIN_BELOW_EVENTS:
        said.append(notices.thin("care_death", sex, used, AGES[plan.first_row], AGES[plan.last_row]))
    return said
