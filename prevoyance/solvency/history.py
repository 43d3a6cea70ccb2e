"""Counts by calendar year and age, from which the process error is measured."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import Dates, as_days, calendar_year
from prevoyance.solvency.rates import TRANSITIONS, YEAR_ENDS, AnnualRates
from prevoyance.stoppages.observations import CAUSES, CENSORED, Observations

_AGES = 121
_STRAY_SHARE = 0.1


@dataclass(frozen=True)
class Period:
    """What the records cover. `Period.of` finds it from the claims.

    Attributes:
        first_occurrence: claims that occurred from this day are recorded.
        start, as_of: exits are recorded between these two days.
        excluded_years: calendar years not to be trusted, such as that of an epidemic.

    >>> period = Period(date(2020, 1, 1), date(2022, 7, 1), date(2025, 12, 31), excluded_years=[2024])
    >>> period.years[period.is_whole()].tolist()
    [2023, 2025]
    """

    first_occurrence: date
    start: date
    as_of: date
    excluded_years: Collection[int] = ()

    @classmethod
    def of(
        cls,
        claims: Observations,
        as_of: date,
        window_start: date | None = None,
        excluded_years: Collection[int] = (),
    ) -> Self:
        """Records begin with the first month that has a tenth of the median month's claims: older ones are strays.

        With a `window_start`, older claims are rightly few, being those still running then, and all count.
        """
        months, counts = np.unique(claims.occurrence.astype("datetime64[M]"), return_counts=True)
        if window_start is None:
            months = months[counts >= _STRAY_SHARE * np.median(counts)]
        first = months[0].item()
        return cls(first, max(first, window_start or first), as_of, tuple(excluded_years))

    @property
    def years(self) -> IntArray:
        """The calendar years from `start` to `as_of`."""
        return np.arange(self.start.year, self.as_of.year + 1)

    def is_whole(self) -> BoolArray:
        """For each of `years`: observed from 1 January to 31 December, and not excluded."""
        seen = (new_year(self.years) >= np.datetime64(self.start)) & (
            new_year(self.years + 1) - 1 <= np.datetime64(self.as_of)
        )
        return seen & ~np.isin(self.years, list(self.excluded_years))

    def is_observable(self, duration_year: int) -> BoolArray:
        """For each of `years`: whole, with claims old enough to fill that duration year from 1 January."""
        return self.is_whole() & (
            new_year(self.years - duration_year - 1) >= np.datetime64(self.first_occurrence)
        )


@dataclass(frozen=True, eq=False)
class History:
    """`exits` and `present`, shape (transitions, duration years, calendar years, ages).

    `is_used`, shape (duration years, calendar years), marks the years that can be compared. For incidence,
    `present` is in life-years and the counts are Poisson rather than binomial.
    """

    transitions: tuple[str, ...]
    years: IntArray
    exits: FloatArray
    present: FloatArray
    is_used: BoolArray
    is_poisson: bool = False

    def until(self, year: int) -> Self:
        """The history as it stood at the end of that calendar year."""
        return replace(self, is_used=self.is_used & (self.years <= year))

    def of_ages(self, first: int, end: int) -> Self:
        """Completed ages from `first` up to, but without, `end`."""
        return replace(self, exits=self.exits[..., first:end], present=self.present[..., first:end])


def new_year(years: IntArray | int) -> Dates:
    """1 January of each year."""
    return as_days((np.asarray(years) - 1970).astype("datetime64[Y]"))


def within_years(claims: Observations, first: int, last: int, reported: Dates | None = None) -> Observations:
    """The days at risk from 1 January of `first` to 31 December of `last`, of claims reported by then."""
    end = new_year(last + 1)
    entry = np.maximum(claims.entry, (new_year(first) - claims.occurrence).astype(np.int64))
    exit = np.minimum(claims.exit, (end - claims.occurrence).astype(np.int64))
    cut = replace(claims, entry=entry, exit=exit, cause=np.where(exit < claims.exit, CENSORED, claims.cause))
    is_at_risk = entry < exit
    return cut.where(is_at_risk if reported is None else is_at_risk & ~(reported >= end))


def transition_history(claims: Observations, period: Period, reported: Dates | None = None) -> History:
    """Claims present, and their exits, by duration year, calendar year and completed entry age.

    Args:
        claims: from `prevoyance.disability.observe_claims`.
        period: what the records cover.
        reported: report dates, shape (claims,). Each year then counts the claims reported by its own 31 December:
            the last year lacks its late reports, and would otherwise look like a change of trend.

    Returns:
        The history that `process_error` and `calibrate_shocks` take: `years`, and `exits` and `present` of shape
        (2, 3, calendar years, ages), passage before recovery.

    >>> from prevoyance.disability import observe_claims
    >>> frame = pd.DataFrame({"age": 40.0, "occurrence_date": pd.date_range("2012-01-01", "2025-12-31")})
    >>> frame["exit_date"] = frame["occurrence_date"] + pd.to_timedelta(frame.index * 37 % 1090, unit="D")
    >>> frame["exit_reason"] = np.where(frame.index % 7, "recovered", "invalidity")
    >>> claims = observe_claims(frame)
    >>> history = transition_history(claims, Period.of(claims, date(2025, 12, 31)))
    >>> history.exits[:, 0, -1].sum(axis=-1).tolist()  # in 2025, in the first year of incapacity
    [17.0, 104.0]
    """
    shape = (len(TRANSITIONS), len(YEAR_ENDS) - 1, period.years.size, _AGES)
    exits, present = np.zeros(shape), np.zeros(shape)
    for column, year in enumerate(period.years):
        seen = within_years(claims, year, year, reported)
        age = _age_index(seen.age)
        for duration in range(shape[1]):
            here = (seen.entry < YEAR_ENDS[duration + 1]) & (seen.exit > YEAR_ENDS[duration])
            present[:, duration, column] = np.bincount(age[here], minlength=_AGES)
            for row, transition in enumerate(TRANSITIONS):
                leaves = here & (seen.exit <= YEAR_ENDS[duration + 1]) & (seen.cause == CAUSES[transition])
                exits[row, duration, column] = np.bincount(age[leaves], minlength=_AGES)
    is_used = np.array([period.is_observable(duration) for duration in range(shape[1])])
    return History(TRANSITIONS, period.years, exits, present, is_used)


def incidence_history(
    lives: pd.DataFrame, claims: pd.DataFrame, period: Period
) -> tuple[AnnualRates, History]:
    """New claims per insured life-year: the rate over the whole years of `period`, and its history.

    `lives` has birth_date, start_date and end_date (blank: in force); `claims` has birth_date, occurrence_date
    and perhaps report_date. Age is the calendar year less the year of birth. The history counts the claims
    reported within their year; the rate counts all.
    """
    start = as_days(lives["start_date"])
    end = np.fmin(as_days(lives["end_date"]), np.datetime64(period.as_of)) + 1
    life_birth, claim_birth = calendar_year(lives["birth_date"]), calendar_year(claims["birth_date"])
    occurred = calendar_year(claims["occurrence_date"])
    reported = as_days(claims["report_date"] if "report_date" in claims else claims["occurrence_date"])
    new, in_time, exposure = np.zeros((3, period.years.size, _AGES))
    for row, year in enumerate(period.years):
        opening, closing = new_year(year), new_year(year + 1)
        share = (np.minimum(end, closing) - np.maximum(start, opening)) / (closing - opening)
        exposure[row] = np.bincount(_age_index(year - life_birth), np.maximum(share, 0), _AGES)
        age = _age_index(year - claim_birth[occurred == year])
        new[row] = np.bincount(age, minlength=_AGES)
        in_time[row] = np.bincount(age, ~(reported[occurred == year] >= closing), _AGES)
    covered = exposure > 0
    is_used = period.is_whole() & covered.any(axis=1) & (new_year(period.years) >= start.min())
    count, life_years = (np.full((1, 1), (values * covered)[is_used].sum()) for values in (new, exposure))
    per_year = 1 / np.where(life_years > 0, life_years, 1)
    rates = AnnualRates(
        "poisson", count * per_year, np.sqrt(count) * per_year, life_years, count, ("incidence",)
    )
    counts = (in_time * covered)[None, None], exposure[None, None]
    return rates, History(("incidence",), period.years, *counts, is_used[None], is_poisson=True)


def _age_index(age: np.ndarray) -> IntArray:
    return np.clip(age, 0, _AGES - 1).astype(np.int64)
