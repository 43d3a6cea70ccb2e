"""Date arithmetic of the synthetic insurer, on days since 1970.

It is written apart from `prevoyance.survival.clock`, so that the truth shares no code with the estimates.
"""

from datetime import date

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prevoyance.base.arrays import FloatArray, IntArray

NEVER = 10**6
"""Stands for a date that never comes."""


def day_number(day: date) -> int:
    """Days since 1 January 1970."""
    return int(np.datetime64(day, "D").astype(np.int64))


def to_dates(days: IntArray) -> NDArray[np.datetime64]:
    """Dates of day numbers; NEVER gives NaT."""
    return np.where(days >= NEVER, np.datetime64("NaT", "us"), days.astype("M8[D]").astype("M8[us]"))


def month_number(days: ArrayLike) -> IntArray:
    """Months since January 1970."""
    return np.asarray(days).astype("M8[D]").astype("M8[M]").astype(np.int64)


def month_start(months: ArrayLike) -> IntArray:
    """Day number of the first of each month."""
    return np.asarray(months).astype("M8[M]").astype("M8[D]").astype(np.int64)


def year_of(days: ArrayLike) -> IntArray:
    """Calendar year."""
    return month_number(days) // 12 + 1970


def year_start(years: ArrayLike) -> IntArray:
    """Day number of each 1 January."""
    return month_start((np.asarray(years) - 1970) * 12)


def birthday(births: IntArray, age: ArrayLike) -> IntArray:
    """Day on which each life reaches `age`; 29 February falls on the 28th in other years."""
    month = month_number(births)
    later = month + 12 * np.asarray(age)
    return np.minimum(month_start(later) + births - month_start(month), month_start(later + 1) - 1)


def exact_age(births: IntArray, days: IntArray) -> FloatArray:
    """Birthdays passed, plus the elapsed part of the time between two birthdays."""
    age = year_of(days) - year_of(births)
    age -= birthday(births, age) > days
    last = birthday(births, age)
    return age + (days - last) / (birthday(births, age + 1) - last)
