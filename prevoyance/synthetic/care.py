"""Synthetic long-term-care members, drawn in continuous time from known laws.

The portfolio has the proportions of a French group product: 55% men, a mean age of 47 on joining,
entries into care at a mean age of about 83, and an annuity of about 340 a month.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import DAYS_PER_YEAR
from prevoyance.care.laws import AGES, BAND_YEARS, SEXES, CareLaws
from prevoyance.synthetic import mortality
from prevoyance.synthetic.files import DEMO_AS_OF

LAUNCH = date(2012, 1, 1)
_GRID = np.linspace(0, 140, 14_001)


@dataclass(frozen=True)
class CareTruth:
    """The forces of transition, a year; `sex` is 0 for men and 1 for women."""

    incidence_level: float = 1.0
    healthy_share: float = 0.65
    care_level: float = 1.0
    male_ratio_in_care: float = 1.35
    lapse: float = 0.012

    def incidence(self, sex: ArrayLike, age: ArrayLike) -> FloatArray:
        """Logistic in age; women overtake men in their seventies."""
        slope, middle = np.where(sex, 0.166, 0.15), np.where(sex, 106.0, 109.0)
        return self.incidence_level * (1e-5 + 0.5 * expit(slope * (np.asarray(age) - middle)))

    def healthy_death(self, sex: ArrayLike, age: ArrayLike) -> FloatArray:
        """A share of the insurer's illustrative table."""
        return self.healthy_share * np.where(sex, mortality.FEMALE.force(age), mortality.MALE.force(age))

    def care_hazard(self, sex: ArrayLike, entry_age: ArrayLike, years: ArrayLike) -> FloatArray:
        """The cumulative force of death in care: a peak of a few months, a constant, and a part that ages."""
        t, table = np.asarray(years, dtype=float), mortality.FEMALE
        ageing = table.cumulative_force(np.asarray(entry_age) + t) - table.cumulative_force(entry_age)
        women = -0.2 * np.expm1(-t / 0.25) + 0.13 * t + 2 * ageing
        return self.care_level * np.where(sex, 1.0, self.male_ratio_in_care) * women

    def laws(self) -> CareLaws:
        """As tables: the force in the middle of each year of age, and its mean over each band in care."""
        sex, middle = np.arange(2)[:, None], AGES + 0.5
        hazard = self.care_hazard(sex[:, :, None], middle[:, None], BAND_YEARS)
        care_death = np.minimum(np.diff(hazard) / np.diff(BAND_YEARS), 12.0)
        return CareLaws(self.incidence(sex, middle), self.healthy_death(sex, middle), care_death)


TRUTH = CareTruth()


def simulate(seed: int, members: int = 424_000, truth: CareTruth = TRUTH) -> pd.DataFrame:
    """The columns of `care_lives`, with the whole future: every life ends by death or by lapse.

    Nearly half join at the launch, and the others evenly until the demo's valuation date.
    """
    random = np.random.default_rng(seed)
    sex = (random.random(members) >= 0.55).astype(np.int64)
    age = 18 + 72 * random.beta(1.3, 1.93, members)
    days = (DEMO_AS_OF - LAUNCH).days
    start = np.datetime64(LAUNCH) + np.where(
        random.random(members) < 0.45, 0, random.integers(0, days, members)
    )

    to_care, to_death = np.empty((2, members))
    for code in range(2):
        own = sex == code
        to_care[own] = _years_until(random, truth.incidence(code, _GRID), age[own])
        to_death[own] = _years_until(random, truth.healthy_death(code, _GRID), age[own])
    to_lapse = random.exponential(1 / truth.lapse, members) if truth.lapse else np.full(members, np.inf)
    healthy = np.minimum(np.minimum(to_care, to_death), to_lapse)
    enters, lapses = to_care == healthy, to_lapse == healthy
    left = start + _whole_days(healthy)
    end = left.copy()
    end[enters] += _whole_days(years_in_care(random, truth, sex[enters], (age + healthy)[enters]))

    annuity = 12.0 * random.choice([170, 340, 510, 680], members, p=[0.3, 0.48, 0.14, 0.08])
    never = np.datetime64("NaT", "D")
    return pd.DataFrame(
        {
            "insured_id": np.char.add("D", np.char.zfill(np.arange(1, members + 1).astype(str), 6)),
            "birth_date": start - np.rint(age * DAYS_PER_YEAR).astype(np.int64),
            "sex": np.array(SEXES)[sex],
            "start_date": start,
            "end_date": end,
            "end_reason": np.where(lapses, "lapse", "death"),
            "care_start_date": np.where(enters, left, never),
            "death_date": np.where(lapses, never, end),
            # One tariff for both sexes, rising with the age on joining.
            "annual_premium": np.round(annuity * 0.0075 * np.exp(0.036 * (np.floor(age) - 40)), 2),
            "annual_annuity": annuity,
        }
    )


def seen(lives: pd.DataFrame, as_of: date = DEMO_AS_OF) -> pd.DataFrame:
    """The same rows as the insurer knows them on a date."""
    day = pd.Timestamp(as_of)
    known = lives[lives["start_date"] <= day].reset_index(drop=True)
    dates = {
        name: known[name].where(known[name] <= day) for name in ("end_date", "care_start_date", "death_date")
    }
    return known.assign(**dates, end_reason=known["end_reason"].where(known["end_date"] <= day, "in_force"))


def years_in_care(
    random: np.random.Generator, truth: CareTruth, sex: np.ndarray, entry_age: FloatArray
) -> FloatArray:
    """Times from entry to death, by bisection on the cumulative force, to under an hour."""
    target, years = random.exponential(size=len(sex)), np.zeros(len(sex))
    for step in 64 / 2.0 ** np.arange(21):
        years += step * (truth.care_hazard(sex, entry_age, years + step) < target)
    return years


def _years_until(random: np.random.Generator, force: FloatArray, age: FloatArray) -> FloatArray:
    """Times to an event whose force is given on the grid of ages; infinite if it never comes."""
    cumulative = np.append(0.0, np.cumsum((force[1:] + force[:-1]) / 2 * np.diff(_GRID)))
    target = np.interp(age, _GRID, cumulative) + random.exponential(size=len(age))
    return np.interp(target, cumulative, _GRID, right=np.inf) - age


def _whole_days(years: FloatArray) -> np.ndarray:
    return np.maximum(np.ceil(years * DAYS_PER_YEAR), 1).astype(np.int64)
