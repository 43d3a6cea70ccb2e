"""The three laws of the model (healthy, in care, dead), all as central rates per year."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.errors import DataError

SEXES = ("M", "F")
FIRST_AGE, LAST_AGE = 16, 110
AGES = np.arange(FIRST_AGE, LAST_AGE + 1)
BAND_MONTHS = np.concatenate([np.arange(12), 12 * np.arange(1, len(AGES) + 1)])
"""Edges of the bands of time in care: twelve months, then years."""
BAND_YEARS = BAND_MONTHS / 12
BAND_WIDTHS_YEARS = np.diff(BAND_YEARS)
BANDS = len(BAND_MONTHS) - 1


@dataclass(frozen=True)
class CareLaws:
    """The three laws, as central rates per year: men first, at completed ages 16 to 110.

    A rate is constant within its cell. A missing or negative one is refused.

    Attributes:
        incidence: Entry into care, by sex and attained age, shape (2, 95).
        healthy_death: Death of a healthy member, by sex and attained age, shape (2, 95).
        care_death: Death in care, by sex, age at entry into care and time in care (twelve months, then
            years), shape (2, 95, 106).

    Example:
        >>> laws = CareLaws(np.full((2, 95), 0.01), np.full((2, 95), 0.04), np.full((2, 95, 106), 0.25))
        >>> healthy = healthy_frame(laws.incidence, laws.healthy_death)
        >>> CareLaws.from_frames(healthy, in_care_frame(laws.care_death)).care_death.shape
        (2, 95, 106)
    """

    incidence: FloatArray
    healthy_death: FloatArray
    care_death: FloatArray

    def __post_init__(self) -> None:
        for law in fields(self):
            rates = getattr(self, law.name)
            shape = (2, len(AGES), BANDS) if law.name == "care_death" else (2, len(AGES))
            if np.shape(rates) != shape:
                raise DataError(f"The law {law.name} must have shape {shape}, not {np.shape(rates)}.")
            bad = ~(np.isfinite(rates) & (rates >= 0))
            if bad.any():
                sex, row = np.argwhere(bad)[0][:2]
                raise DataError(
                    f"The law {law.name} has the rate {rates[bad][0]} for sex {SEXES[sex]} at age {AGES[row]}; "
                    "it needs a rate, not negative, at every age from 16 to 110."
                )

    @classmethod
    def from_frames(cls, healthy: pd.DataFrame, in_care: pd.DataFrame) -> "CareLaws":
        """From the tables `care_laws` (sex, age, incidence, healthy_death) and `care_staying_law`
        (sex, entry_age, month, rate). The last rate given for an entry age holds from then on.
        """
        rows = pd.MultiIndex.from_product([SEXES, AGES])
        by_age = healthy.set_index(["sex", "age"]).reindex(rows)
        grid = in_care.pivot(index=["sex", "entry_age"], columns="month", values="rate")
        grid = grid.reindex(index=rows, columns=BAND_MONTHS[:-1]).ffill(axis=1)
        return cls(
            by_age["incidence"].to_numpy(dtype=float).reshape(2, -1),
            by_age["healthy_death"].to_numpy(dtype=float).reshape(2, -1),
            np.ascontiguousarray(grid.to_numpy(dtype=float)).reshape(2, -1, BANDS),
        )


def healthy_frame(incidence: FloatArray, healthy_death: FloatArray) -> pd.DataFrame:
    """The table `care_laws`; a law that is not estimated is NaN."""
    return pd.DataFrame(
        {
            "sex": np.repeat(SEXES, len(AGES)),
            "age": np.tile(AGES, 2),
            "incidence": incidence.ravel(),
            "healthy_death": healthy_death.ravel(),
            "healthy_death_probability": -np.expm1(-healthy_death.ravel()),
        }
    )


def in_care_frame(care_death: FloatArray) -> pd.DataFrame:
    """The table `care_staying_law`, each entry age stopping where its rate no longer changes."""
    changes = np.diff(care_death, axis=2, prepend=-1.0) != 0
    sex, row, band = np.nonzero(np.logical_or.accumulate(changes[:, :, ::-1], axis=2)[:, :, ::-1])
    survival = np.exp(-np.cumsum(care_death * BAND_WIDTHS_YEARS, axis=2))
    return pd.DataFrame(
        {
            "sex": np.array(SEXES)[sex],
            "entry_age": AGES[row],
            "month": BAND_MONTHS[band],
            "rate": care_death[sex, row, band],
            "survival": np.where(band > 0, survival[sex, row, band - 1], 1.0),
        }
    )


def complete_laws(healthy: pd.DataFrame | None, in_care: pd.DataFrame | None) -> CareLaws | None:
    """The laws of `care_laws` and `care_staying_law`, if all three are estimated."""
    if healthy is None or in_care is None or healthy.isna().any(axis=None):
        return None
    return CareLaws.from_frames(healthy, in_care)


def staying_law_alone(in_care: pd.DataFrame) -> CareLaws:
    """Laws that value the members in care and nobody else, for data that bears only the staying law."""
    unused = np.zeros((len(SEXES), len(AGES)))
    return CareLaws.from_frames(healthy_frame(unused, unused), in_care)


def age_row(ages: ArrayLike) -> IntArray:
    """The row of the laws for each age; the first and last rows serve for younger and older lives."""
    return np.clip(np.floor(ages), FIRST_AGE, LAST_AGE).astype(np.int64) - FIRST_AGE


def cumulative_hazard(rates: FloatArray, years: FloatArray) -> FloatArray:
    """The integral of one row of `care_death`, shape (106,), from entry to each time in care."""
    at_edges = np.append(0.0, np.cumsum(rates * BAND_WIDTHS_YEARS))
    hazard = np.interp(years, BAND_YEARS, at_edges)
    if np.max(years, initial=0.0) > BAND_YEARS[-1] or not np.isfinite(rates[-1]):
        hazard += rates[-1] * np.maximum(years - BAND_YEARS[-1], 0.0)
    return hazard


def portfolio_reference(mortality: pd.DataFrame | None, sex_codes: np.ndarray) -> FloatArray | None:
    """`reference_rates`, if each sex among the lives (0 for men, 1 for women) has its table.

    A sex that has neither lives nor a table takes the other's.
    """
    if mortality is None:
        return None
    for sex in set(SEXES) - set(mortality["sex"]):
        if (sex_codes == SEXES.index(sex)).any():
            return None
        mortality = pd.concat([mortality, mortality.assign(sex=sex)])
    return reference_rates(mortality)


def reference_rates(mortality: pd.DataFrame) -> FloatArray:
    """Central rates log(l_x / l_(x+1)) at ages 0 to 110 from (sex, age, lx), shape (2, 111).

    A table's last lives are rounded, so from age 90 the rate is not allowed to fall, and beyond
    either end of the table it stays level.
    """
    ages, rates = np.arange(LAST_AGE + 1), []
    for sex in SEXES:
        table = mortality[(mortality["sex"] == sex) & (mortality["lx"] > 0)].sort_values("age")
        known, lx = table["age"].to_numpy(dtype=float), table["lx"].to_numpy(dtype=float)
        is_short = len(known) < 2 or known[-1] < 95
        has_gap, rises = (np.diff(known) != 1).any(), (np.diff(lx) > 0).any()
        if is_short or has_gap or rises:
            raise DataError(
                f"The mortality table for sex {sex} must give survivors `lx` that never rise, at every age up "
                "to 95 at least. Check `mortality_male` and `mortality_female` in [tables]."
            )
        rate = np.interp(ages, known[:-1], -np.diff(np.log(lx)))
        rate[90:] = np.maximum.accumulate(rate[90:])
        rates.append(rate)
    return np.array(rates)
