"""The three tables that drive a disability reserve, and the faults that published ones carry."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.rules.social_security import INCAPACITY_MONTHS
from prevoyance.stoppages import warnings

MONTHS = INCAPACITY_MONTHS.value
"""Longest incapacity, in months."""

OLDEST_AGE = 120


@dataclass(frozen=True, eq=False)
class DisabilityTables:
    """Staying in incapacity, passage to invalidity and staying in invalidity, by whole entry age.

    Attributes:
        ages: consecutive entry ages in incapacity, shape (n,). Where the staying and passage tables cover
            different ages, the shorter one is extended with its edge row.
        staying: l(x, k), claims still in incapacity after k = 0..36 months, shape (n, 37).
        passage: d(x, k), passages between months k and k + 1 in the radix of `staying`, shape (n, 36).
        invalidity_ages: consecutive entry ages in invalidity, shape (m,).
        invalidity: L(y, k), claims still in invalidity after k years, shape (m, years); NaN past a row's end.
        staying_span, passage_span: first and last age that each table really gives.
        mortality: by sex, the chance of living one more year at each age from 0; only life annuities need it.

    Build them with `from_frames`:

    >>> staying = pd.DataFrame({"age": 40, "duration": range(37), "value": 10_000 * 0.9 ** np.arange(37)})
    >>> tables = DisabilityTables.from_frames(staying, passage=staying[:36].assign(value=5.0))
    >>> tables.staying_rates[0, :2].round(4).tolist(), tables.passage_rates[0, :2].round(5).tolist()
    ([0.9, 0.9], [0.0005, 0.00056])
    """

    ages: IntArray
    staying: FloatArray
    passage: FloatArray
    invalidity_ages: IntArray
    invalidity: FloatArray
    staying_span: tuple[int, int]
    passage_span: tuple[int, int]
    mortality: Mapping[str, FloatArray] = field(default_factory=dict)

    @classmethod
    def from_frames(
        cls, incapacity: pd.DataFrame, passage: pd.DataFrame, invalidity: pd.DataFrame | None = None
    ) -> Self:
        """Build from long frames (age, duration, value), as published: zero or blank padding is understood.

        Args:
            incapacity: claims still in incapacity after 0 to 36 months, in any radix.
            passage: passages to invalidity after 0 to 35 months, in the same radix.
            invalidity: claims still in invalidity after whole years. Without it, nobody leaves before the end age.
        """
        staying_ages, staying = _staying_grid(incapacity)
        passage_ages, passages = _passage_grid(passage)
        ages = np.arange(min(staying_ages[0], passage_ages[0]), max(staying_ages[-1], passage_ages[-1]) + 1)
        staying, passages = edge_rows(staying, staying_ages, ages), edge_rows(passages, passage_ages, ages)
        too_many = passages.sum(axis=1) > staying[:, 0] * (1 + 1e-9)
        if too_many.any():
            row = int(too_many.argmax())
            raise DataError(
                f"The passage table has {passages[row].sum():g} passages at age {ages[row]} for "
                f"{staying[row, 0]:g} entrants in the incapacity table. Give both in the same radix."
            )
        if invalidity is None:
            invalidity_ages = np.arange(OLDEST_AGE + 1)
            in_invalidity = np.ones((OLDEST_AGE + 1, OLDEST_AGE + 1))
        else:
            invalidity_ages, in_invalidity = survivors_grid(invalidity, "invalidity")
        return cls(
            ages=ages,
            staying=staying,
            passage=passages,
            invalidity_ages=invalidity_ages,
            invalidity=in_invalidity,
            staying_span=(int(staying_ages[0]), int(staying_ages[-1])),
            passage_span=(int(passage_ages[0]), int(passage_ages[-1])),
        )

    @property
    def staying_rates(self) -> FloatArray:
        """l(x, k + 1) / l(x, k), shape (n, 36). Above 1 where the table rises."""
        return self._per_claim_present(self.staying[:, 1:])

    @property
    def passage_rates(self) -> FloatArray:
        """d(x, k) / l(x, k), shape (n, 36)."""
        return self._per_claim_present(self.passage)

    @property
    def recovery_rates(self) -> FloatArray:
        """(l(x, k) - l(x, k + 1) - d(x, k)) / l(x, k), shape (n, 36): every exit but passage.

        Negative where a published table rises or has more passages than exits.
        """
        return self._per_claim_present(self.staying[:, :-1] - self.staying[:, 1:] - self.passage)

    def with_rates(self, recovery: FloatArray, passage: FloatArray) -> Self:
        """The tables rebuilt from monthly rates, shape (n, 36): l(k + 1) = l(k) (1 - recovery - passage).

        Where the two rates exceed 1 together, everybody leaves in that month.
        """
        rates = np.maximum(1 - recovery - passage, 0)
        staying = self.staying[:, :1] * np.column_stack([np.ones(len(self.ages)), rates.cumprod(axis=1)])
        return replace(self, staying=staying, passage=staying[:, :-1] * passage)

    def invalidity_rates(self, ages: IntArray, years: int) -> FloatArray:
        """L(y, k + 1) / L(y, k) for k < years, shape (len(ages), years).

        Past the end of its row, an age keeps its last yearly rate: padding is not an exit.
        """
        return edge_rows(extended_rates(self.invalidity, years), self.invalidity_ages, ages)

    @property
    def invalidity_last_age(self) -> int:
        """The attained age that every row of the invalidity table reaches."""
        return int((self.invalidity_ages + np.isfinite(self.invalidity).sum(axis=1) - 1).min())

    def _per_claim_present(self, counts: FloatArray) -> FloatArray:
        """counts / l(x, k); a cell that nobody reaches takes the rate of the nearest age that has one."""
        present = self.staying[:, :-1]
        rates = np.divide(counts, present, out=np.full(counts.shape, np.nan), where=present > 0)
        return np.nan_to_num(_from_nearest_age(rates))


def extended_rates(counts: FloatArray, steps: int) -> FloatArray:
    """counts[x, k + 1] / counts[x, k] for k < steps. Past its last count, a row keeps its last rate, at most 1."""
    rates = counts[:, 1:] / counts[:, :-1]
    last = np.isfinite(rates).sum(axis=1, keepdims=True) - 1
    extended = np.take_along_axis(rates, np.minimum(np.arange(steps), last), axis=1)
    return np.where(np.arange(steps) > last, np.minimum(extended, 1), extended)


def edge_rows(grid: FloatArray, grid_ages: IntArray, ages: IntArray) -> FloatArray:
    """The rows of `grid` at `ages`; an age outside the grid takes its first or last row."""
    return grid[np.clip(ages, grid_ages[0], grid_ages[-1]) - grid_ages[0]]


def with_mortality(tables: DisabilityTables, mortality: pd.DataFrame | None) -> DisabilityTables:
    """The tables with the survivors (sex, age, lx) that life annuities follow. Nobody outlives a table."""
    by_sex = {}
    for sex, rows in () if mortality is None else mortality.sort_values("age").groupby("sex"):
        alive, first = rows["lx"].to_numpy(dtype=float), int(rows["age"].iloc[0])
        rates = np.divide(alive[1:], alive[:-1], out=np.zeros(len(alive) - 1), where=alive[:-1] > 0)
        by_sex[str(sex)] = np.concatenate([np.repeat(rates[:1], first), rates, [0.0]])
    return replace(tables, mortality=by_sex)


def lifetime_rates(tables: DisabilityTables, rates: FloatArray, ages: IntArray, sex: str) -> FloatArray:
    """The `invalidity_rates` of these entry ages up to the table's end, then the mortality of that sex."""
    years = np.isfinite(tables.invalidity).sum(axis=1) - 1
    if np.nanmin(tables.invalidity / tables.invalidity[:, :1]) >= 1:  # nobody leaves: there is no table
        years = 0 * years
    length, last_age = (
        edge_rows(each, tables.invalidity_ages, ages) for each in (years, tables.invalidity_ages + years)
    )
    duration = np.arange(rates.shape[1])
    attained, living = ages[:, None] + duration, tables.mortality[sex]
    is_in_table = (duration < length[:, None]) & (attained < last_age[:, None])
    return np.where(is_in_table, rates, living[np.minimum(attained, len(living) - 1)])


def table_notices(tables: DisabilityTables, end_age: float) -> tuple[Notice, ...]:
    """What a reader should know about these tables. They are used as given all the same."""
    notices = []
    first, last = tables.staying_span
    own = (tables.ages >= first) & (tables.ages <= last)
    rises = (tables.staying_rates > 1 + 1e-9) & own[:, None]
    if rises.any():
        low, high = tables.ages[rises.any(axis=1)][[0, -1]]
        notices.append(warnings.table_rises(int(rises.sum()), low, high))
    own &= (tables.ages >= tables.passage_span[0]) & (tables.ages <= tables.passage_span[1])
    excess = int(((tables.recovery_rates < -1e-9) & (tables.passage > 0))[own].sum())
    if excess:
        notices.append(warnings.passage_exceeds_exits(excess))
    if 0 < tables.passage.max() <= 1 and tables.staying[:, 0].min() >= 1000:
        notices.append(warnings.PASSAGE_LOOKS_LIKE_RATES)
    empty = int((tables.staying[:, :-1] == 0).sum())
    if empty:
        notices.append(warnings.table_runs_out(empty))
    if end_age > tables.invalidity_last_age:
        notices.append(warnings.end_age_beyond_table(end_age, tables.invalidity_last_age))
    return tuple(notices)


def _grid(frame: pd.DataFrame, name: str) -> tuple[IntArray, FloatArray]:
    """Ages and the age-by-duration grid of a long frame, NaN where a cell is absent."""
    cells = frame[["age", "duration", "value"]].dropna().to_numpy(dtype=float)
    if not len(cells):
        raise DataError(f"The {name} table is empty. Give one row per entry age and one column per duration.")
    keys, values = cells[:, :2], cells[:, 2]
    has_wrong_key = ((keys % 1 != 0) | (keys < 0) | (keys > OLDEST_AGE)).any(axis=1)
    is_repeated = pd.DataFrame(keys).duplicated().to_numpy()
    bad = has_wrong_key | is_repeated | (values < 0) | np.isinf(values)
    if bad.any():
        age, duration, value = cells[bad.argmax()]
        raise DataError(
            f"The {name} table has {value:g} at age {age:g}, duration {duration:g}. Give each cell once, at "
            f"a whole age and duration from 0 to {OLDEST_AGE}, with a count that is not negative."
        )
    rows, durations = keys.astype(np.int64).T
    ages = np.arange(rows.min(), rows.max() + 1)
    absent = np.setdiff1d(ages, rows)
    if len(absent):
        raise DataError(f"The {name} table has no row for age {absent[0]}. Give one row for every entry age.")
    grid = np.full((len(ages), durations.max() + 1), np.nan)
    grid[rows - ages[0], durations] = values
    return ages, grid


def _monthly_grid(frame: pd.DataFrame, name: str, width: int) -> tuple[IntArray, FloatArray]:
    """A grid of months 0..width - 1, with blanks at the end of a row read as padding."""
    ages, grid = _grid(frame, name)
    if grid.shape[1] < width or (grid[:, width:] > 0).any():
        raise DataError(
            f"The {name} table runs to month {grid.shape[1] - 1}; it must give months 0 to {width - 1}. "
            f"Check that the {name} key of [tables] names the right file."
        )
    grid = np.where(np.isnan(grid) & _is_padding(np.isnan(grid)), 0, grid)[:, :width]
    _refuse_holes(np.isnan(grid), ages, name)
    return ages, grid


def _staying_grid(frame: pd.DataFrame) -> tuple[IntArray, FloatArray]:
    ages, grid = _monthly_grid(frame, "incapacity", MONTHS + 1)
    holes = (grid == 0) & ~_is_padding(grid == 0)
    holes[:, 0] |= grid[:, 0] == 0
    _refuse_holes(holes, ages, "incapacity")
    reached = (grid[:, :-1] > 0).any(axis=0)
    if not reached.all():
        raise DataError(
            f"The incapacity table has nobody left at month {reached.argmin()} at any age, so older claims "
            "cannot be reserved. Give a table that runs to month 36."
        )
    return ages, grid


def _passage_grid(frame: pd.DataFrame) -> tuple[IntArray, FloatArray]:
    return _monthly_grid(frame, "passage", MONTHS)


def survivors_grid(frame: pd.DataFrame, name: str) -> tuple[IntArray, FloatArray]:
    """The entry ages that have a rate, and their counts by duration; NaN past a row's end."""
    ages, grid = _grid(frame, name)
    blank = ~(grid > 0)
    _refuse_holes(blank & ~_is_padding(blank), ages, name)
    has_rate = np.flatnonzero((~blank).sum(axis=1) >= 2)
    if not len(has_rate):
        raise DataError(
            f"The {name} table has nobody left after one period. Give durations 0, 1, 2 and so on."
        )
    kept = slice(has_rate[0], has_rate[-1] + 1)
    _refuse_holes(blank[kept, :2], ages[kept], name)
    return ages[kept], np.where(blank, np.nan, grid)[kept]


def _is_padding(blank: np.ndarray) -> np.ndarray:
    """The blank cells that run to the end of their row."""
    return np.logical_and.accumulate(blank[:, ::-1], axis=1)[:, ::-1]


def _refuse_holes(holes: np.ndarray, ages: IntArray, name: str) -> None:
    if holes.any():
        row, duration = np.argwhere(holes)[0]
        raise DataError(
            f"The {name} table has no count at age {ages[row]}, duration {duration}. "
            "Only the end of a row may be left empty: fill in this cell."
        )


def _from_nearest_age(rates: FloatArray) -> FloatArray:
    """Each NaN replaced by the nearest value of its column."""
    rows = np.arange(len(rates))
    for month in np.flatnonzero(np.isnan(rates).any(axis=0)):
        known = rows[~np.isnan(rates[:, month])]
        if len(known):
            rates[:, month] = rates[known[np.abs(rows[:, None] - known).argmin(axis=1)], month]
    return rates
