"""The tables of work stoppages: entry ages down, durations across, in one block or more."""

import re
from dataclasses import dataclass

import numpy as np

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.errors import DataError
from prevoyance.extracts.grid_blocks import OLDEST, number_in
from prevoyance.extracts.grids import Grid
from prevoyance.extracts.words import plain, quoted

AGE = r"x|(entry ?)?age( .{0,12})?"


@dataclass(frozen=True)
class _Block:
    """Durations rise. `values` has a row for each age, and NaN for blanks."""

    grid: Grid
    ages: IntArray
    durations: IntArray
    values: FloatArray

    def place(self, row: int = 0) -> str:
        return f"{self.grid.name}, line {self.grid.lines[row]}"


def two_way(grids: list[Grid], kind: str) -> dict[str, np.ndarray]:
    """(age, duration, value) without blank cells, by age and then by duration."""
    blocks = sorted((_block(grid, kind) for grid in grids), key=lambda block: block.durations[0])
    figures: dict[int, dict[int, float]] = {}
    last = int(blocks[0].durations[0])
    for block in blocks:
        if block.durations[0] > last + 1:
            raise DataError(
                f"{block.place()}: this block starts at duration {block.durations[0]}, and the one before ends "
                f"at {last}. Add the durations between them."
            )
        last = max(last, int(block.durations[-1]))
        for row, age in enumerate(block.ages):
            _carry_on(figures.setdefault(int(age), {}), block, row, int(blocks[0].durations[0]))
    if len(blocks) > 1:
        _refuse_short_rows(figures, blocks, kind)
    cells = sorted((age, duration, value) for age, row in figures.items() for duration, value in row.items())
    ages, durations, values = np.array(cells, dtype=float).reshape(-1, 3).T
    return {"age": ages.astype(np.int64), "duration": durations.astype(np.int64), "value": values}


def _block(grid: Grid, kind: str) -> _Block:
    ages = ages_of(grid)
    # Blocks that stand side by side each have a column of ages.
    places = [
        place
        for place, header in enumerate(grid.headers)
        if not (re.fullmatch(AGE, plain(header)) and np.array_equal(grid.values[:, place], ages))
    ] or [0]
    durations = [number_in(grid.headers[place]) for place in places]
    for place, duration in zip(places, durations, strict=True):
        if duration is None or not duration.is_integer() or duration > 1e6 or durations.count(duration) > 1:
            raise DataError(
                f"{grid.name}: the header {quoted(grid.headers[place])} is not a duration of its own. The {kind} "
                "table has entry ages down and durations across, headed 0, 1, 2 or `Mois 0`, `Mois 1`."
            )
    whole = np.array(durations, dtype=np.int64)
    by_duration = np.array(places)[np.argsort(whole)]
    values = grid.values[:, by_duration]
    is_blank = np.isnan(values)
    # Blanks pad the end of a row; one with a figure after it is a hole.
    is_hole = is_blank & (np.cumsum(~is_blank[:, ::-1], axis=1)[:, ::-1] > 0)
    for faults, problem in ((is_hole, "is blank between figures"), (values < 0, "is negative")):
        if faults.any():
            row, column = np.argwhere(faults)[0]
            raise DataError(
                f"{grid.name}, line {grid.lines[row]}, column {quoted(grid.headers[by_duration[column]])}: "
                f"the cell {problem}. Correct it."
            )
    return _Block(grid, ages, np.sort(whole), values)


def _carry_on(known: dict[int, float], block: _Block, row: int, first_duration: int) -> None:
    """Add a block's row to its age's figures. A block may start with the last duration of the one before."""
    is_filled = ~np.isnan(block.values[row])
    new = dict(zip(block.durations[is_filled].tolist(), block.values[row, is_filled].tolist(), strict=True))
    age, start, expected = block.ages[row], block.durations[0], max(known, default=first_duration - 1) + 1
    if new and start > expected:
        raise DataError(
            f"{block.place(row)}: age {age} goes on at duration {start}, but has no figure at duration "
            f"{expected} in the block before. Give each block the same ages."
        )
    if clashes := [duration for duration, value in new.items() if known.get(duration, value) != value]:
        raise DataError(
            f"{block.place(row)}: age {age} already has another figure at duration {clashes[0]}. "
            "Keep one table a file or sheet."
        )
    known |= new


def _refuse_short_rows(figures: dict[int, dict[int, float]], blocks: list[_Block], kind: str) -> None:
    """Only invalidity ends at an age, so that a late block leaves out the entrants who have reached it."""
    youngest = min(figures)
    end_age = youngest + max(figures[youngest], default=0)
    for age, row in figures.items():
        later = [block for block in blocks if row and max(row) + 1 in block.durations]
        if not later or any(age in block.ages for block in later):
            continue
        is_over = kind.endswith("invalidity") and age != youngest and age + max(row) >= end_age
        if not is_over:
            raise DataError(
                f"{later[0].place()}: the block from duration {later[0].durations[0]} has no row for age {age}. "
                "Give each block the same ages."
            )


def ages_of(grid: Grid) -> IntArray:
    """`23`, `23 ans`, `23 ans ou moins` and `≤ 23` are all 23: younger entrants take a table's first row."""
    ages = [number_in(label) for label in grid.labels]
    for age, label, line in zip(ages, grid.labels, grid.lines, strict=True):
        if age is None or not age.is_integer() or age > OLDEST:
            raise DataError(
                f"{grid.name}, line {line}: {quoted(label)} is not one whole age. Give a row an age."
            )
    whole = np.array(ages, dtype=np.int64)
    whole -= [bool(re.match(r"moins de|under|<(?!=)", plain(label))) for label in grid.labels]
    refuse_repeats(grid, whole, "age")
    return whole


def refuse_repeats(grid: Grid, labels: np.ndarray, what: str) -> None:
    for row, label in enumerate(labels):
        if label in labels[:row]:
            raise DataError(
                f"{grid.name}, line {grid.lines[row]}: {what} {label:g} comes twice. Keep one table a sheet."
            )
