"""The run-off triangle, and the reserves that a method draws from one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice

MAX_PERIODS = 600
TOTAL = "total"


@dataclass(frozen=True, eq=False)
class Triangle:
    """A run-off triangle; it need not be square. `from_rows` is the usual way to build one.

    Attributes:
        cumulative: amounts or counts, shape (origins, ages), oldest origin first. NaN is a cell not observed;
            zero is an observation.
        origins: one distinct label for each row.
        periods_per_year: 1 for years, 4 for quarters, 12 for months. It sets the horizon of the one-year error.
        last_origin_share: when the valuation date falls inside the last origin period, the part of that period's
            claims that has occurred: only those are reserved. Every age then ends on an anniversary of that date.

    >>> triangle = Triangle.from_rows([[100, 150, 160, 162], [110, 170, 179], [90, 142], [105]])
    >>> triangle.latest.tolist(), triangle.latest_age.tolist()
    ([162.0, 179.0, 142.0, 105.0], [3, 2, 1, 0])
    """

    cumulative: FloatArray
    origins: tuple[str, ...]
    periods_per_year: int = 1
    last_origin_share: float = 1.0

    def __post_init__(self) -> None:
        if self.cumulative.ndim != 2 or self.cumulative.size == 0:
            raise DataError("A triangle needs at least one origin and one development age.")
        if max(self.cumulative.shape) > MAX_PERIODS:
            raise DataError(
                f"The triangle has {len(self.cumulative)} origins and {self.cumulative.shape[1]} ages; the "
                f"limit is {MAX_PERIODS} of each. Use a coarser `grain`, or a later `first_origin`."
            )
        if len(set(self.origins)) != len(self.cumulative) or len(self.origins) != len(self.cumulative):
            raise DataError("A triangle needs one distinct origin label for each row.")
        if np.isinf(self.cumulative).any():
            raise DataError("A cell of the triangle is infinite.")
        empty = np.flatnonzero(np.isnan(self.cumulative).all(axis=1))
        if empty.size:
            raise DataError(
                f"Origin {self.origins[empty[0]]} has no filled cell. Write 0 if nothing was paid."
            )
        if not 0 < self.last_origin_share <= 1:
            raise DataError("The elapsed share of the last origin must be above 0 and at most 1.")

    @classmethod
    def from_rows(
        cls,
        rows: Sequence[ArrayLike] | FloatArray,
        origins: Sequence[object] | None = None,
        periods_per_year: int = 1,
    ) -> "Triangle":
        """From rows of cumulative values, which may be ragged or hold NaN; origins default to 1, 2, ..."""
        values = [np.asarray(row, dtype=float) for row in rows]
        cumulative = np.full((len(values), max(map(len, values), default=0)), np.nan)
        for index, row in enumerate(values):
            cumulative[index, : len(row)] = row
        labels = range(1, len(values) + 1) if origins is None else origins
        return cls(cumulative, tuple(map(str, labels)), periods_per_year)

    @property
    def incremental(self) -> FloatArray:
        """Differences along ages; NaN where either cell is not observed."""
        return np.diff(self.cumulative, axis=1, prepend=0.0)

    @property
    def latest_age(self) -> IntArray:
        """Each origin's last observed age, counted from 0."""
        return last_filled(self.cumulative)

    @property
    def latest(self) -> FloatArray:
        """Each origin's last observed cell: the latest diagonal."""
        return self.cumulative[np.arange(len(self.origins)), self.latest_age]

    @property
    def occurred_share(self) -> FloatArray:
        """One for each origin, except a last origin still in progress."""
        return np.append(np.ones(len(self.origins) - 1), self.last_origin_share)


def last_filled(cumulative: FloatArray) -> IntArray:
    """Index of the last observed age of each origin, shape (..., origins)."""
    return cumulative.shape[-1] - 1 - np.argmax(~np.isnan(cumulative[..., ::-1]), axis=-1)


@dataclass(frozen=True, eq=False)
class Reserves:
    """A method's projection of a triangle. Errors are by origin, then for the total; None if it gives none.

    `projected` has shape (origins, ages + 1): whole origin periods, with the tail in the last column.
    """

    triangle: Triangle
    projected: FloatArray
    ultimate: FloatArray
    se: FloatArray | None = None
    total_se: float | None = None
    one_year_se: FloatArray | None = None
    total_one_year_se: float | None = None
    notices: tuple[Notice, ...] = ()

    @property
    def reserve(self) -> FloatArray:
        """Ultimate less latest, by origin."""
        return self.ultimate - self.triangle.latest

    @property
    def total_reserve(self) -> float:
        return float(self.reserve.sum())

    def paid_within(self, periods: float) -> FloatArray:
        """The part of each origin's reserve expected within `periods` development periods."""
        share, latest = self.triangle.occurred_share, self.triangle.latest
        return occurred_part(self._reached(periods)[1], latest, share) - latest

    def steps_within(self, periods: float) -> FloatArray:
        """How much of each future step falls within `periods`, from 0 to 1, shape (origins, ages)."""
        age, reached = self._reached(periods)
        steps, rises = np.arange(self.projected.shape[1] - 1), np.diff(self.projected)
        made = np.clip(age[:, None] - steps, 0, 1) * (steps >= self.triangle.latest_age[:, None])
        under_way = (made % 1 > 0) & (rises != 0)
        return np.divide(reached[:, None] - self.projected[:, :-1], rises, out=made, where=under_way)

    def _reached(self, periods: float) -> tuple[FloatArray, FloatArray]:
        """Each whole origin's age and cumulative figure, `periods` later."""
        # The elapsed part of an origin is older, on average, than the whole period will be.
        ages = self.triangle.latest_age + periods + (1 - self.triangle.occurred_share) / 2
        return ages, np.array([at_age(row, age) for row, age in zip(self.projected, ages, strict=True)])

    def to_frame(self) -> pd.DataFrame:
        """Columns origin, latest, ultimate, reserve, se, one_year_se; the last row is the total."""
        missing = np.full(len(self.ultimate) + 1, np.nan)
        return pd.DataFrame(
            {
                "origin": [*self.triangle.origins, TOTAL],
                "latest": with_total(self.triangle.latest),
                "ultimate": with_total(self.ultimate),
                "reserve": with_total(self.reserve),
                "se": missing if self.se is None else [*self.se, self.total_se],
                "one_year_se": (
                    missing if self.one_year_se is None else [*self.one_year_se, self.total_one_year_se]
                ),
            }
        )


def with_total(values: FloatArray) -> FloatArray:
    return np.append(values, values.sum())


def occurred_part(whole: FloatArray, latest: FloatArray, share: FloatArray) -> FloatArray:
    """Cut a whole period's projection down to the claims that have occurred; the cut alone releases nothing."""
    return np.where(share < 1, np.maximum(whole * share, np.minimum(latest, whole)), whole)


def at_age(row: FloatArray, age: float) -> float:
    """A cumulative row at a fractional age, by a monotone cubic through its cells.

    Within the origin period (ages -1 to 0) claims both occur and get paid, so the row grows as time squared.
    """
    age = min(age, len(row) - 1.0)
    nearest = round(age)
    if nearest >= 0 and abs(age - nearest) < 1e-9 and not np.isnan(row[nearest]):
        return float(row[nearest])
    from scipy.interpolate import PchipInterpolator

    known = np.flatnonzero(~np.isnan(row))
    if age < known[0] or len(known) == 1:
        return float(row[known[0]] * min((age + 1) / (known[0] + 1), 1) ** 2)
    return float(PchipInterpolator(known, row[known])(age))
