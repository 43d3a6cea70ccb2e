"""The known laws of the synthetic work-stoppage insurer: the truth that estimates are compared with.

Every law depends on the completed age, so row x of a true table is the law of entrants aged x to x + 1.
A duration T is a whole number of days, both ends counted: P(T > t) is the log-logistic survival at t.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray

MOST_PAID_DAYS = 1095
"""Incapacity ends on this day at the latest; most claims still running then pass to invalidity."""

RADIX = 10_000.0
AGES = np.arange(18, 68)
CAUSES = ("illness", "accident", "pregnancy")
EXITS = ("recovered", "invalidity", "death")

_MONTH_ENDS = np.minimum(np.floor(np.arange(37) * 365.25 / 12 + 0.5).astype(int), MOST_PAID_DAYS)


@dataclass(frozen=True)
class Job:
    """A job category: its share of lives, its effects on the laws and its median daily benefit."""

    name: str
    share: float
    incidence_factor: float
    log_scale_effect: float
    median_daily_benefit: float


JOBS = (
    Job("employee", 0.45, 1.15, 0.0, 45.0),
    Job("paramedic", 0.35, 1.0, -0.13, 70.0),
    Job("doctor", 0.20, 0.6, -0.26, 150.0),
)


@dataclass(frozen=True)
class StoppageLaws:
    """Incidence, duration, kind of exit and time in invalidity.

    The duration is log-logistic with `shape` and scale exp(log_scale + age_slope * age + job effect) days,
    whatever the cause and the sex. Each exit is a recovery, a passage or a death, in shares that move with
    the duration and the age. The `*_level` fields multiply the incidence, the passage share before the last
    day and the hazard of leaving invalidity.
    """

    shape: float = 1.36
    log_scale: float = 2.72
    age_slope: float = 0.02
    incidence_level: float = 1.0
    passage_level: float = 1.0
    last_day_passage_share: float = 0.85
    invalidity_exit_level: float = 1.0
    end_age: int = 62
    jobs: tuple[Job, ...] = JOBS

    def job(self, name: str) -> Job:
        """The job category of that name."""
        return {job.name: job for job in self.jobs}[name]

    def incidence_by_cause(self, age: ArrayLike, is_female: ArrayLike) -> FloatArray:
        """Stoppages per year at work, before the job's factor and any deductible; shape (..., CAUSES)."""
        x, female = np.broadcast_arrays(np.floor(age), np.asarray(is_female, dtype=bool))
        illness = 0.075 * np.exp(0.022 * (x - 42)) * np.where(female, 1.15, 1.0)
        accident = 0.018 * np.exp(-0.01 * (x - 42)) * np.where(female, 0.8, 1.2)
        pregnancy = 0.05 * np.exp(-0.5 * ((x - 31) / 4.5) ** 2) * (female & (x <= 45))
        return self.incidence_level * np.stack([illness, accident, pregnancy], axis=-1)

    def incidence(
        self, age: ArrayLike, sex: str, job: str, cause: str | None = None, deductible_days: int = 0
    ) -> FloatArray:
        """Stoppages per year at work that outlast the deductible, for one cause or all."""
        rates = self.incidence_by_cause(age, sex == "F")
        rate = rates.sum(axis=-1) if cause is None else rates[..., CAUSES.index(cause)]
        return rate * self.job(job).incidence_factor * self.survival(deductible_days, age, job)

    def scale(self, age: ArrayLike, job: str) -> FloatArray:
        """Median duration in days."""
        return np.exp(self.log_scale + self.age_slope * np.floor(age) + self.job(job).log_scale_effect)

    def uncapped_survival(self, day: ArrayLike, age: ArrayLike, job: str) -> FloatArray:
        """1 / (1 + (day / scale)^shape)."""
        return 1 / (1 + (np.asarray(day) / self.scale(age, job)) ** self.shape)

    def survival(self, day: ArrayLike, age: ArrayLike, job: str | None = None) -> FloatArray:
        """P(T > day). Without a job, the mix of jobs among new stoppages."""
        if job is None:
            weights = np.array([each.share * each.incidence_factor for each in self.jobs])
            curves = np.stack([self.survival(day, age, each.name) for each in self.jobs], axis=-1)
            return curves @ weights / weights.sum()
        return np.where(np.asarray(day) < MOST_PAID_DAYS, self.uncapped_survival(day, age, job), 0.0)

    def exit_shares(self, day: ArrayLike, age: ArrayLike) -> FloatArray:
        """P(kind of exit | exit on that day); shape (..., EXITS)."""
        time, years_over_45 = np.broadcast_arrays(np.asarray(day) / MOST_PAID_DAYS, np.floor(age) - 45)
        passage = self.passage_level * (0.001 + 0.4 * time**1.3) * np.exp(0.02 * years_over_45)
        death = (0.0005 + 0.03 * time) * np.exp(0.04 * years_over_45)
        passage = np.where(time >= 1, self.last_day_passage_share, np.minimum(passage, 0.9))
        death = np.where(time >= 1, 0.0, death)
        return np.stack([1 - passage - death, passage, death], axis=-1)

    def exit_probabilities(self, age: ArrayLike, job: str | None = None) -> FloatArray:
        """P(T = day, kind of exit) for days 1 to MOST_PAID_DAYS; shape (..., MOST_PAID_DAYS, EXITS), summing to 1."""
        days, ages = np.arange(MOST_PAID_DAYS + 1), np.asarray(age)[..., None]
        leaving = -np.diff(self.survival(days, ages, job), axis=-1)
        return leaving[..., None] * self.exit_shares(days[1:], ages)

    def invalidity_hazard(self, age: ArrayLike, year: ArrayLike) -> FloatArray:
        """Yearly hazard of an annuity ending early, constant within each year since the passage."""
        elapsed = np.floor(year)
        ageing = 0.005 * np.exp(0.06 * (np.floor(age) + elapsed - 45))
        return self.invalidity_exit_level * (0.006 + _recovery_from_invalidity(elapsed) + ageing)

    def invalidity_death_share(self, age: ArrayLike, year: ArrayLike) -> FloatArray:
        """P(death | the annuity ends early, in that year since the passage). The other exits are recoveries."""
        recovery = self.invalidity_exit_level * _recovery_from_invalidity(np.floor(year))
        return 1 - recovery / self.invalidity_hazard(age, year)

    def incapacity_table(self, job: str | None = None) -> pd.DataFrame:
        """(age, duration, value): still in incapacity at the end of months 0 to 36, of 10,000 entrants."""
        return _long(AGES, RADIX * self.survival(_MONTH_ENDS, AGES[:, None], job))

    def passage_table(self, job: str | None = None) -> pd.DataFrame:
        """(age, duration, value): passages between month ends k and k + 1 (k < 36), of 10,000 entrants."""
        return _long(AGES, RADIX * self._monthly_exits("invalidity", job))

    def invalidity_table(self) -> pd.DataFrame:
        """(age, duration, value): still in invalidity after whole years, of 10,000, up to the end age."""
        ages = AGES[self.end_age > AGES]
        hazard = self.invalidity_hazard(ages[:, None], np.arange(self.end_age - ages[0]))
        return self._to_end_age(ages, RADIX * np.exp(-np.pad(hazard, ((0, 0), (1, 0))).cumsum(axis=1)))

    def death_in_incapacity_table(self, job: str | None = None) -> pd.DataFrame:
        """(age, duration, value): survivors of death D at the end of months 0 to 36, of 10,000.

        1 - D(x, k + 1) / D(x, k) is the chance that someone in incapacity at month k dies in it within a month.
        """
        present = self.survival(_MONTH_ENDS[:-1], AGES[:, None], job)
        return _long(AGES, _survivors(self._monthly_exits("death", job) / present))

    def death_in_invalidity_table(self) -> pd.DataFrame:
        """(age, duration, value): survivors of death M after whole years, of 10,000, up to the end age.

        1 - M(y, k + 1) / M(y, k) is the chance that someone in invalidity at year k dies in it within a year.
        """
        ages = AGES[self.end_age > AGES]
        age, year = ages[:, None], np.arange(self.end_age - ages[0])
        leaving = -np.expm1(-self.invalidity_hazard(age, year))
        return self._to_end_age(ages, _survivors(leaving * self.invalidity_death_share(age, year)))

    def _monthly_exits(self, kind: str, job: str | None) -> FloatArray:
        daily = self.exit_probabilities(AGES, job)[..., EXITS.index(kind)]
        return np.add.reduceat(daily, _MONTH_ENDS[:-1], axis=1)

    def _to_end_age(self, ages: ArrayLike, grid: FloatArray) -> pd.DataFrame:
        table = _long(ages, grid)
        return table[table["age"] + table["duration"] <= self.end_age].reset_index(drop=True)


def _recovery_from_invalidity(years: FloatArray) -> FloatArray:
    return 0.025 * np.exp(-years / 2)


def _survivors(death_rates: FloatArray) -> FloatArray:
    return RADIX * np.pad(1 - death_rates, ((0, 0), (1, 0)), constant_values=1).cumprod(axis=1)


def _long(ages: ArrayLike, grid: FloatArray) -> pd.DataFrame:
    rows, columns = grid.shape
    return pd.DataFrame(
        {
            "age": np.repeat(ages, columns),
            "duration": np.tile(np.arange(columns), rows),
            "value": grid.ravel(),
        }
    )
