"""Actual over expected exits against a reference table."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.arrays import IntArray
from prevoyance.base.dates import as_days, calendar_year
from prevoyance.disability.experience.cells import Cells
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
    observed: Observations, cells: Cells, reference: Rates, age_bands: Sequence[int], level: float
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
    exit_year = calendar_year(observed.last_date)
    years = list(_years(observed, int(exit_year.max())))
    frames = []
    for name, (rate, has_left) in exits.items():
        due = cells.exposure * rate
        by_day = np.pad(np.cumsum(rate[:, clock.period_of_day] * cells.day_weight, axis=1), ((0, 0), (1, 0)))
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
            "year": (
                [str(year) for year, *_ in years],
                [np.count_nonzero(has_left & (exit_year == year)) for year, *_ in years],
                [(by_day[row[who], last] - by_day[row[who], first]).sum() for _, who, first, last in years],
            ),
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


def _years(observed: Observations, last_year: int) -> Iterator[tuple[int, IntArray, IntArray, IntArray]]:
    """Each calendar year, the observations at risk in it, and their entry and exit within it."""
    first_year = calendar_year((observed.occurrence + observed.entry.astype("timedelta64[D]")).min())
    for year in range(int(first_year), last_year + 1):
        start, end = (
            (as_days(f"{y}-01-01") - observed.occurrence).astype(np.int64) for y in (year, year + 1)
        )
        entry, exit = np.maximum(observed.entry, start), np.minimum(observed.exit, end)
        who = np.flatnonzero(entry < exit)
        yield year, who, entry[who], exit[who]
