"""The clock of a work stoppage: days from the occurrence, month ends and exact ages."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.rules.social_security import INCAPACITY_MONTHS

DAYS_PER_YEAR = 365.25
DAYS_PER_MONTH = DAYS_PER_YEAR / 12
LAST_MONTH = INCAPACITY_MONTHS.value
LAST_DAY = 1096
"""The day on which month 36 ends."""
MOST_PAID_DAYS = 365 * LAST_MONTH // 12
"""Contracts pay daily benefits for three years of 365 days: 1,095."""

Dates = NDArray[np.datetime64]


def month_end(month: ArrayLike) -> IntArray:
    """The day of a stoppage on which each `month` m ends: floor(m × 365.25 / 12 + 0.5).

    >>> month_end([0, 1, 2, 3, 12, 36]).tolist()
    [0, 30, 61, 91, 365, 1096]
    """
    return np.floor(np.asarray(month) * DAYS_PER_MONTH + 0.5).astype(np.int64)


def month_of(day: ArrayLike) -> IntArray:
    """The month m that holds a day: month_end(m − 1) < day ≤ month_end(m). Day 1 is in month 1."""
    return np.ceil((np.asarray(day) - 0.5) / DAYS_PER_MONTH).astype(np.int64)


def as_days(dates: ArrayLike) -> Dates:
    """Dates of any resolution as whole days; missing dates become NaT."""
    return np.asarray(dates, dtype="datetime64[D]")


def anniversary(dates: ArrayLike, years: ArrayLike) -> Dates:
    """The same day a whole number of years later; 29 February falls on 28 February in other years."""
    days = as_days(dates)
    months = _cast(days, "M")
    later = months + (12 * np.asarray(years, dtype=np.int64)).astype("timedelta64[M]")
    last_day = _cast(later + np.timedelta64(1, "M"), "D") - np.timedelta64(1, "D")
    return np.minimum(_cast(later, "D") + (days - _cast(months, "D")), last_day)


def calendar_year(dates: ArrayLike) -> IntArray:
    """The year of each date."""
    return _cast(as_days(dates), "Y").astype(np.int64) + 1970


def completed_age(birth: ArrayLike, on: ArrayLike) -> IntArray:
    """Birthdays reached on or before each date."""
    if np.isnat(as_days(birth)).any() or np.isnat(as_days(on)).any():
        raise ValueError("An age needs both dates, and some are missing.")
    years = calendar_year(on) - calendar_year(birth)
    return years - (anniversary(birth, years) > as_days(on))


def exact_age(birth: ArrayLike, on: ArrayLike) -> FloatArray:
    """Age in years of those born on `birth`, on the dates `on`; the two arrays broadcast.

    It is the completed age, plus the share of days elapsed between the last birthday and the next. A birthday
    on 29 February falls on 28 February in other years.

    >>> exact_age(["1980-01-01"], ["2020-07-02"]).tolist()
    [40.5]
    """
    age = completed_age(birth, on)
    last, following = anniversary(birth, age), anniversary(birth, age + 1)
    return age + (as_days(on) - last) / (following - last)


def date_at_age(birth: ArrayLike, age: FloatArray) -> Dates:
    """The first day on which the exact age is reached.

    >>> date_at_age(["1980-01-01"], np.array([40.5])).astype(str).tolist()
    ['2020-07-02']
    """
    whole = np.floor(age)
    birthday = anniversary(birth, whole)
    if (whole == age).all():
        return birthday
    days = (age - whole) * (anniversary(birth, whole + 1) - birthday).astype(np.int64)
    return birthday + np.ceil(days.round(6)).astype("timedelta64[D]")


def _cast(dates: Dates, unit: str) -> Dates:
    """Dates in another unit. NumPy's calendar is slow, so many dates are looked up in their converted range."""
    ticks = dates.astype(np.int64)
    if dates.size == 0 or int(ticks.max()) - int(ticks.min()) >= dates.size:
        return dates.astype(f"datetime64[{unit}]")
    span = np.arange(ticks.min(), ticks.max() + 1)
    return span.astype(dates.dtype).astype(f"datetime64[{unit}]")[ticks - span[0]]
