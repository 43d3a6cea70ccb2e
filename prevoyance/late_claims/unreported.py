"""How many claims, and how many entries into invalidity, are still to be reported: by three methods, month by month.

An entry is late-reported when its claim is unknown on the valuation date. A known claim's passage is no such entry:
it is reserved as pending invalidity.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from math import inf

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_MONTH
from prevoyance.base.parallel import serial
from prevoyance.late_claims.boosting import TreeOptions
from prevoyance.late_claims.development import estimate, project, ratio
from prevoyance.late_claims.frequency import (
    covering_exposure,
    history_months,
    late_counts,
    month_of,
    reported_counts,
)
from prevoyance.late_claims.individual import missing_history
from prevoyance.late_claims.periods import Periods, month_number, months_since
from prevoyance.late_claims.portfolio import Portfolio
from prevoyance.late_claims.ranking import relative_errors
from prevoyance.late_claims.reporting import calendar_months
from prevoyance.survival import risk_table

LEAST_MONTHS = 12
"""Of history, for late claims to be counted."""
_LEAST_ENTRIES_FOR_TREES = 50
_PREFERRED = ("individual", "schnieper", "chain_ladder")
_RECOVERY, _ENTRY = 1, 2


@dataclass(frozen=True, eq=False)
class Unreported:
    """What is still to be reported on `valuation`, and the claims reported by then.

    `counts` and `entries` have one row per method and future cell: method, segment, month (of occurrence; 0 is the
    month that ends on the valuation date, -1 the one before), delay (in months) and count. Entries have one segment.
    `reported` has one row per claim, those taken over aside: claim_id, occurrence_date, report_date, segment, month,
    delay, `entry` (its chance of being an entry into invalidity) and is_unpaid (its incapacity ended with no benefit).
    """

    valuation: date
    counts: pd.DataFrame
    entries: pd.DataFrame
    reported: pd.DataFrame

    def within(self, day: date) -> "Unreported":
        """Only what is to be reported by `day`."""
        span = months_since(self.valuation, [day])[0]

        def cut(cells: pd.DataFrame) -> pd.DataFrame:
            share = (span + 1 - cells["month"] - cells["delay"]).clip(0, 1)
            return cells.assign(count=cells["count"] * share)

        return replace(self, counts=cut(self.counts), entries=cut(self.entries))

    def calendar_month(self, cells: pd.DataFrame) -> IntArray:
        """The month number of each cell's occurrence; a month that straddles two takes the later."""
        first = month_number(self.reported["occurrence_date"].min())
        return np.maximum(month_number(self.valuation) + cells["month"].to_numpy(), first)

    def by_origin(self, cells: pd.DataFrame, periods: Periods) -> pd.DataFrame:
        """Columns method, segment, origin and count."""
        rows = cells.assign(origin=periods.labels(self.calendar_month(cells)))
        return rows.groupby(["method", "segment", "origin"], as_index=False)["count"].sum()

    def reported_since(self, cutoff: date) -> pd.DataFrame:
        """The rows of `reported` that were late claims at `cutoff`."""
        claims, day = self.reported, pd.Timestamp(cutoff)
        return claims[(claims["occurrence_date"] <= day) & (claims["report_date"] > day)]


def chosen_method(cells: pd.DataFrame, wanted: str) -> str:
    """`wanted` if it gave these cells; else the individual model, else Schnieper, else Chain-Ladder."""
    ran = set(cells["method"])
    return next((method for method in (wanted, *_PREFERRED) if method in ran), _PREFERRED[-1])


def count_unreported(
    portfolio: Portfolio,
    claims: pd.DataFrame,
    exposure: pd.Series | None,
    methods: Collection[str],
    trees: TreeOptions,
    window_months: int | None = None,
) -> Unreported | None:
    """None with under `LEAST_MONTHS` of history. Chain-Ladder always runs, and the other `methods` if they can.

    `claims` has claim_id, occurrence_date, report_date and is_unpaid, in the portfolio's order. Chain-Ladder and
    Schnieper learn from the reports of the last `window_months`; from all of them by default.
    """
    if history_months(portfolio) < LEAST_MONTHS:
        return None
    heads, window = covering_exposure(portfolio, exposure), window_months or inf
    has_trees = "individual" in methods and missing_history(portfolio) is None

    def cells(population: Portfolio, weights: FloatArray | None, has_trees: bool) -> pd.DataFrame:
        counts, names = reported_counts(population, weights), np.array(population.segment_names)
        grids = {"chain_ladder": chain_ladder_cells(counts, window)}
        if "schnieper" in methods and heads is not None:
            grids["schnieper"] = schnieper_cells(counts, heads, window)
        frames = [_long(method, grid, names) for method, grid in grids.items()]
        if has_trees:
            late = late_counts(population, heads, inf, trees, serial, weights)
            frames.append(_rows("individual", names[late.segment], late.origin, late.delay, late.count))
        return pd.concat(frames, ignore_index=True)

    chances, month = entry_chances(portfolio), month_of(portfolio.occurrence)
    reported = claims[["claim_id", "occurrence_date", "report_date", "is_unpaid"]].assign(
        segment=pd.Categorical.from_codes(portfolio.segment, pd.Index(portfolio.segment_names)),
        month=month,
        delay=month_of(portfolio.report) - month,
        entry=chances,
    )[~portfolio.taken_over]
    pooled = replace(portfolio, segment=np.zeros_like(portfolio.segment), segment_names=("all",))
    entries = cells(pooled, chances, has_trees and (reported["entry"] == 1).sum() >= _LEAST_ENTRIES_FOR_TREES)
    return Unreported(portfolio.valuation, cells(portfolio, None, has_trees), entries, reported)


def entry_chances(portfolio: Portfolio) -> FloatArray:
    """1 for a claim that has entered invalidity, 0 for one closed without, and for an open one its chance of entering.

    Without that chance the latest reports, whose passages lie ahead, would seem to bring no entries. It is Aalen and
    Johansen's, on claims followed from their report: p(t) = h_entry(t + 1) + (1 - h_any(t + 1)) p(t + 1).
    """
    has_entered = np.isfinite(portfolio.invalidity)
    is_open = np.isinf(portfolio.exit) & ~has_entered
    start, end = (
        np.rint((time - portfolio.occurrence) * DAYS_PER_MONTH)
        for time in (portfolio.report, np.minimum(np.minimum(portfolio.exit, portfolio.invalidity), 0))
    )
    followed = end > start
    if not (has_entered & followed).any():
        return has_entered.astype(float)
    cause = np.select([has_entered, is_open], [_ENTRY, 0], _RECOVERY)
    counts = risk_table(end[followed], cause[followed], entry=start[followed])
    entering, leaving = (ratio(exits, counts.at_risk) for exits in (counts.exits(_ENTRY), counts.exits()))
    chance = np.zeros(len(counts.time) + 1)
    for step in reversed(range(len(counts.time))):
        chance[step] = entering[step] + (1 - leaving[step]) * chance[step + 1]
    return np.where(is_open, chance[np.searchsorted(counts.time, end, side="right")], has_entered)


def schnieper_cells(counts: FloatArray, exposure: FloatArray, window: float = inf) -> FloatArray:
    """λ_d × exposure, with λ_d = ΣN / Σ exposure; shape (segments, months, delays) as `counts`, and 0 in the past."""
    months, calendar = counts.shape[1], calendar_months(counts[0])
    seen = (calendar < months) & (calendar >= months - window)
    arrivals = ratio((counts * seen).sum(axis=1), exposure @ seen)
    return arrivals[:, None, :] * exposure[:, None] * (calendar >= months)


def chain_ladder_cells(counts: FloatArray, window: float = inf) -> FloatArray:
    """Chain-Ladder on the whole years that end on the valuation date, spread over months as past reports were.

    Origins of a month would fail: behind a deductible the latest have no report at all. Where the triangle has no
    ratio, every month is taken to bring as many late claims as past months did. Shapes are those of `schnieper_cells`.
    """
    months = counts.shape[1]
    years, cells = months // 12, schnieper_cells(counts, np.ones(months), window)
    first = months - 12 * years
    origin = np.broadcast_to((np.arange(months)[:, None] - first) // 12, counts.shape[1:])
    age = (calendar_months(counts[0]) - first) // 12 - origin
    inside = (origin >= 0) & (age < years)
    position = (origin * years + age)[inside]
    diagonal = np.add.outer(np.arange(years), np.arange(years))
    allowed = (diagonal >= years - np.ceil(window / 12))[:, 1:]

    def by_year(grid: FloatArray) -> FloatArray:
        return np.bincount(position, grid[inside], years**2).astype(float).reshape(years, years)

    for reported, future in zip(counts, cells, strict=True):
        cumulative = np.where(diagonal < years, by_year(reported).cumsum(axis=1), np.nan)
        development = estimate(cumulative, allowed, 1.0)
        arrivals = np.diff(project(cumulative, development.factors)[:, :-1], prepend=0.0)
        has_ratio = np.append(False, development.volume[:-1] > 0)[:years]
        future[inside] *= np.where(has_ratio, ratio(arrivals, by_year(future)), 1.0).ravel()[position]
    return cells


def backtest_entries(today: Unreported, cutoffs: Iterable[Unreported]) -> pd.DataFrame:
    """Rows of cutoff, method, predicted, actual and relative_error; an open claim counts for its chance of entering."""
    rows = [
        (then.valuation, method, cells["count"].sum(), today.reported_since(then.valuation)["entry"].sum())
        for then in cutoffs
        for method, cells in then.within(today.valuation).entries.groupby("method")
    ]
    frame = pd.DataFrame(rows, columns=["cutoff", "method", "predicted", "actual"])
    return frame.assign(relative_error=relative_errors(frame))


def _long(method: str, grid: FloatArray, names: np.ndarray) -> pd.DataFrame:
    """A method that expects nothing keeps one empty cell, which shows that it ran."""
    kept = grid > 0
    kept[0, -1, 1] |= not kept.any()
    segment, month, delay = np.nonzero(kept)
    return _rows(method, names[segment], month + 1 - grid.shape[1], delay, grid[kept])


def _rows(
    method: str, segment: Sequence[str] | np.ndarray, month: IntArray, delay: IntArray, count: FloatArray
) -> pd.DataFrame:
    return pd.DataFrame(
        {"method": method, "segment": segment, "month": month, "delay": delay, "count": count}
    )
