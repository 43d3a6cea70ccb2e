"""Actual over expected exits against a reference table."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.base.dates import as_days, calendar_year
from prevoyance.disability.experience.cells import ExposureGrid
from prevoyance.disability.experience.curves import ANY_EXIT
from prevoyance.disability.experience.reference import Rates
from prevoyance.stoppages.observations import INVALIDITY, Observations
from prevoyance.survival.age_bands import age_band_names, age_band_of
from prevoyance.survival.estimators import poisson_interval

MONTH_BANDS = (0, 1, 2, 3, 6, 12, 18, 24, 30, 35, 36)
_YEAR_BANDS = (0, 1, 2, 3, 5, 10, 20)


def band_names(edges: Sequence[int]) -> list[str]:
    """`1`, `2`, `4-6`: the periods, counted from 1, in each band (edges[j], edges[j + 1]]."""
    return [f"{low + 1}-{high}" if high > low + 1 else str(high) for low, high in pairwise(edges)]


def actual_over_expected(
    observed: Observations, cells: ExposureGrid, reference: Rates, age_bands: Sequence[int], level: float
) -> pd.DataFrame:
    """Exits seen, and those expected of the same days at risk: in total, by entry age, duration and calendar year.

    Expected exits are Σ exposure × reference rate. The interval is the exact Poisson one for the actual count.
    A calendar year holds the days at risk that fall in it, a claim's days being laid end to end.
    """
    clock, rates = cells.clock, reference.on(cells.ages, cells.clock.periods)
    exits = {ANY_EXIT if len(clock.exits) > 1 else clock.exits[0]: (rates.total, observed.cause > 0)}
    if rates.passage is not None:
        exits["invalidity"] = (rates.passage, observed.cause == INVALIDITY)
    edges = [edge for edge in (MONTH_BANDS if clock.ends_in_spike else _YEAR_BANDS) if edge < clock.periods]
    row, period = cells.rows(observed), clock.period_of_day[observed.exit - 1]
    band = age_band_of(cells.ages, age_bands)
    names = age_band_names(age_bands)
    by_year = _by_year(observed, cells, exits)
    frames = []
    for name, (rate, has_left) in exits.items():
        due = cells.exposure * rate
        parts: dict[str, tuple[list[str], ArrayLike, ArrayLike]] = {
            "total": (["total"], [has_left.sum()], [due.sum()]),
            "age": (
                names,
                np.bincount(band[row[has_left]], minlength=len(names)),
                np.bincount(band, due.sum(axis=1), len(names)),
            ),
            "duration": (
                band_names([*edges, clock.periods]),
                np.add.reduceat(np.bincount(period[has_left], minlength=clock.periods), edges),
                np.add.reduceat(due.sum(axis=0), edges),
            ),
            "year": by_year[name],
        }
        frames += [
            pd.DataFrame(
                {"exit": name, "dimension": dimension, "band": bands, "actual": seen, "expected": owed}
            )
            for dimension, (bands, seen, owed) in parts.items()
        ]
    table = pd.concat(frames, ignore_index=True)
    table = table[(table["actual"] > 0) | (table["expected"] > 0)]
    expected = table["expected"].where(table["expected"] > 0)
    lower, upper = poisson_interval(table["actual"], level)
    return table.assign(ratio=table["actual"] / expected, lower=lower / expected, upper=upper / expected)


def _by_year(
    observed: Observations, cells: ExposureGrid, exits: Mapping[str, tuple[FloatArray, BoolArray]]
) -> dict[str, tuple[list[str], list[int], list[float]]]:
    """For each exit, given as its rates and who left by it: the calendar years, their actual and expected exits."""
    clock = cells.clock
    expected_by_day = {
        name: np.pad(np.cumsum(rate[:, clock.period_of_day] * cells.day_weight, axis=1), ((0, 0), (1, 0)))
        for name, (rate, _) in exits.items()
    }
    # Dates as day numbers: a claim is at risk from `first_date` up to the eve of `end_date`.
    occurrence = observed.occurrence.astype(np.int32)
    first_date, end_date = (occurrence + days.astype(np.int32) for days in (observed.entry, observed.exit))
    # Adding a date to this gives the claim's place in a flattened `expected_by_day`.
    origin = cells.rows(observed).astype(np.int32) * np.int32(clock.edges[-1] + 1) - occurrence
    span = np.array([first_date.min(), end_date.max() - 1]).astype("datetime64[D]")
    first_year, last_year = calendar_year(span)
    found: dict[str, tuple[list[str], list[int], list[float]]] = {name: ([], [], []) for name in exits}
    for year in range(first_year, last_year + 1):
        start, end = as_days([f"{year}-01-01", f"{year + 1}-01-01"]).astype(np.int32)
        who = np.flatnonzero((first_date < end) & (end_date > start))
        entering = origin[who] + np.maximum(first_date[who], start)
        leaving = origin[who] + np.minimum(end_date[who], end)
        ends_in_year = end_date[who] <= end
        for name, (_, has_left) in exits.items():
            years, actual, expected = found[name]
            cumulative = expected_by_day[name].ravel()
            years.append(str(year))
            actual.append(int(np.count_nonzero(has_left[who] & ends_in_year)))
            expected.append((cumulative[leaving] - cumulative[entering]).sum())
    return found
