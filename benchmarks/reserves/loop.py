"""The textbook reserve of one claim, sum by sum in plain Python: the yardstick for accuracy and speed.

It shares no code with the library.
"""

from collections.abc import Callable
from datetime import date, timedelta
from functools import cache
from math import floor

import pandas as pd

Parts = tuple[float, float, float]


class TextbookReserves:
    """`discount(years)` is the value of 1 paid then; `advance` is the share of benefits paid in advance."""

    def __init__(
        self,
        frames: tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame],
        discount: Callable[[float], float],
        advance: float = 0.0,
        end_age: int = 62,
        remember_annuities: bool = False,
    ) -> None:
        self.staying, self.passage, self.invalidity = (_EdgeRows(frame) for frame in frames)
        self.discount, self.advance, self.end_age = discount, advance, end_age
        self.annuity = cache(self._annuity) if remember_annuities else self._annuity

    def claim(
        self, birth: date, occurrence: date, passage: date | None, daily: float, annuity: float, as_of: date
    ) -> Parts:
        """Incapacity, pending invalidity and invalidity of a claim whose deductible is over."""
        if passage is None and (as_of - occurrence).days + 1 >= 1096:
            passage = occurrence + timedelta(days=1095)
        if passage is not None:
            years = (as_of - passage).days / 365.25
            return 0.0, 0.0, annuity * self.in_invalidity(_age(birth, passage), years)
        months = ((as_of - occurrence).days + 1) / 30.4375
        monthly, pending = self.in_incapacity(_age(birth, occurrence), months)
        return daily * 30.4375 * monthly, annuity * pending, 0.0

    def in_incapacity(self, age: float, months: float, waiting: float = 0.0) -> tuple[float, float]:
        monthly = pending = 0.0
        for x, t, weight in _corners(age, months):
            staying, passage = self.staying[x], self.passage[x]
            if t == 36:
                pending += weight * self.annuity(x + 3, 0, 0)
            for k in range(t, 36):
                start = self.advance * staying[k] * self.discount((k - t) / 12) if self.advance else 0.0
                end = (1 - self.advance) * staying[k + 1] * self.discount((k + 1 - t) / 12)
                paid = min(max(k + 1 - t - waiting, 0), 1) if waiting else 1
                monthly += weight * paid * (start + end) / staying[t]
                years, twelfths = divmod(k + 1, 12)
                below, above = (
                    self.annuity(x + years, 0, k + 1 - t),
                    self.annuity(x + years + 1, 0, k + 1 - t),
                )
                pending += weight * passage[k] / staying[t] * (below + (above - below) * twelfths / 12)
        return monthly, pending if age + months / 12 < self.end_age else 0.0

    def in_invalidity(self, age: float, years: float) -> float:
        if floor(age) + floor(years) == self.end_age - 1:
            return max(self.end_age - age - years, 0) * self.annuity(floor(age), floor(years), 0)
        return sum(weight * self.annuity(y, s, 0) for y, s, weight in _corners(age, years))

    def _annuity(self, age: int, elapsed: int, months_ahead: int) -> float:
        """a(age, elapsed), for an annuity that begins `months_ahead` from now."""
        row, delay, total = self.invalidity[age], months_ahead / 12 - elapsed, 0.0
        if len(row) <= self.end_age - age or (age < self.end_age and row[self.end_age - age] == 0):
            row = [count for count in row if count > 0]
            while len(row) <= self.end_age - age:
                row.append(row[-1] * row[-1] / row[-2])
        for k in range(elapsed, self.end_age - age):
            if self.advance:
                total += self.advance * row[k] * self.discount(delay + k)
            total += (1 - self.advance) * row[k + 1] * self.discount(delay + k + 1)
        return total / row[elapsed] if total else 0.0


class _EdgeRows(dict[int, list[float]]):
    def __init__(self, frame: pd.DataFrame) -> None:
        rows = frame.sort_values(["age", "duration"]).groupby("age")["value"]
        super().__init__({age: values.tolist() for age, values in rows})

    def __missing__(self, age: int) -> list[float]:
        return self[min(max(age, min(self)), max(self))]


def _corners(age: float, duration: float) -> list[tuple[int, int, float]]:
    x, t = floor(age), floor(duration)
    by_age, by_duration = (x + 1 - age, age - x), (t + 1 - duration, duration - t)
    weights = [(x + i, t + j, by_age[i] * by_duration[j]) for i in (0, 1) for j in (0, 1)]
    return [corner for corner in weights if corner[2]]


def _age(birth: date, day: date) -> float:
    def birthday(year: int) -> date:
        try:
            return birth.replace(year=year)
        except ValueError:
            return date(year, 2, 28)

    year = day.year - (birthday(day.year) > day)
    return year - birth.year + (day - birthday(year)) / (birthday(year + 1) - birthday(year))
