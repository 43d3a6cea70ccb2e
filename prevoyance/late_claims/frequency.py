"""Counts of claims not yet reported, by segment, month of occurrence and delay.

XGBoost (`count:poisson`) starts from ln(exposure x frequency x share of that delay), in fit and in prediction,
and learns what that leaves out, such as a slow month of August. Claims taken over are not counted.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.parallel import Mapper
from prevoyance.late_claims.boosting import Job, Model, Sample, TreeOptions, fit
from prevoyance.late_claims.examples import Features
from prevoyance.late_claims.periods import month_number, months_later
from prevoyance.late_claims.portfolio import Portfolio
from prevoyance.late_claims.reporting import HELD_OUT_MONTHS, calendar_months, fit_reporting

MAX_MONTHS = 180
_TRAINING_MONTHS = 24
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class LateCounts:
    """One entry for each future cell. `origin` is in months from the valuation, 0 being the month just ended.

    `slowness`, shape (segments, months), is each origin's mean delay over that of the latest.
    """

    segment: IntArray
    origin: IntArray
    delay: IntArray
    count: FloatArray
    relative_error: float
    model: Model
    slowness: FloatArray

    def at_todays_pace(self, delay: FloatArray, segment: IntArray, origin: IntArray) -> FloatArray:
        """Delays as they would be at today's speed of reporting.

        A delay tells of a claim's cost by being long for its time. Left as they were, the delays of a portfolio
        that reports faster and faster would pass for a change in the mix of claims.
        """
        return delay / self.slowness[segment, np.maximum(origin - 1, -self.slowness.shape[1])]

    def restated_delays(self, portfolio: Portfolio) -> FloatArray:
        delay = portfolio.report - portfolio.occurrence
        return self.at_todays_pace(delay, portfolio.segment, month_of(portfolio.occurrence))

    @property
    def report(self) -> IntArray:
        """The future month of the report, from 1."""
        return self.origin + self.delay


def month_of(time: FloatArray) -> IntArray:
    """The month that holds each time: 0 for the one that ends on the valuation date, -1 for the one before."""
    return np.ceil(time - 1e-9).astype(np.int64)


def history_months(portfolio: Portfolio) -> int:
    """Months of occurrence from the first that has a claim of the insurer's own."""
    own = portfolio.occurrence[~portfolio.taken_over]
    return min(1 - int(month_of(own).min()), MAX_MONTHS) if own.size else 0


def covering_exposure(portfolio: Portfolio, exposure: pd.Series | None) -> FloatArray | None:
    """Exposure of each month of history, or None unless the last two years are covered."""
    if exposure is None:
        return None
    months = month_number(portfolio.valuation) + np.arange(1 - history_months(portfolio), 1)
    given = exposure.reindex(months)
    if given.iloc[-_TRAINING_MONTHS:].isna().any() or not given.sum() > 0:
        return None
    return given.bfill().to_numpy(dtype=float)


def late_counts(
    portfolio: Portfolio,
    exposure: FloatArray | None,
    span: float,
    options: TreeOptions,
    mapper: Mapper,
    weights: FloatArray | None = None,
) -> LateCounts:
    """Claims to be reported within `span` months. Without exposure, the trend of reported counts stands in."""
    counts = reported_counts(portfolio, weights)
    months = counts.shape[1]
    if exposure is None:
        ends = [months_later(portfolio.valuation, step).toordinal() for step in range(-months, 1)]
        exposure = np.diff(ends).astype(float)
    fitted = [fit_reporting(cells, exposure) for cells in counts]
    expected = np.stack([reporting.expected for reporting in fitted])
    calendar = np.broadcast_to(calendar_months(counts[0]), counts.shape)

    earlier, end = np.stack([reporting.earlier for reporting in fitted]), months - HELD_OUT_MONTHS
    options = replace(options, max_depth=min(options.max_depth, 3))

    def sample(base: FloatArray, first: int, last: int) -> Sample:
        return _sample(
            portfolio, counts, base, (calendar >= first) & (calendar < last) & (base > _NEGLIGIBLE)
        )

    tuning = Job(
        sample(earlier, end - _TRAINING_MONTHS, end),
        sample(earlier, end, months),
        options.max_trees,
        options,
        True,
    )
    if tuning.validation is not None and not len(tuning.validation.label):
        tuning = replace(tuning, training=sample(expected, 0, months), validation=None, trees=1)
    (tuned,) = mapper(fit, [tuning], label="Late counts: early stopping")
    final = Job(sample(expected, months - _TRAINING_MONTHS, months), None, tuned.trees, options, True)
    (model,) = mapper(fit, [final], label="Late counts: trees")

    future = (calendar >= months) & (calendar < months + span) & (expected > _NEGLIGIBLE)
    cells = _sample(portfolio, counts, expected, future)
    segment, origin, delay = np.nonzero(future)
    count = np.exp(cells.margin + model.shift(cells.features)) * np.minimum(
        months + span - calendar[future], 1
    )
    errors = np.bincount(segment, count, len(counts)) * [reporting.relative_error for reporting in fitted]
    error = float(np.linalg.norm(errors) / max(count.sum(), _NEGLIGIBLE))
    return LateCounts(
        segment,
        origin - (months - 1),
        delay,
        count,
        error,
        model,
        np.stack([reporting.slowness for reporting in fitted]),
    )


def reported_counts(portfolio: Portfolio, weights: FloatArray | None = None) -> FloatArray:
    """Shape (segments, months, delays). Each claim counts for its weight, 1 by default."""
    months = history_months(portfolio)
    origin = month_of(portfolio.occurrence)
    kept = ~portfolio.taken_over & (origin > -months)
    delay = (month_of(portfolio.report) - origin)[kept]
    counts = np.zeros((len(portfolio.segment_names), months, max(int(delay.max()) + 1, 2)))
    cell = portfolio.segment[kept], origin[kept] + months - 1, delay
    np.add.at(counts, cell, 1 if weights is None else weights[kept])
    return counts


def _sample(portfolio: Portfolio, counts: FloatArray, base: FloatArray, cells: BoolArray) -> Sample:
    segment, origin, delay = np.nonzero(cells)
    month = month_number(portfolio.valuation) + origin - (counts.shape[1] - 1)
    columns = {
        "origin": origin,
        "report_delay": delay,
        "segment": segment,
        "month_of_occurrence": month % 12,
        "month_of_report": (month + delay) % 12,
    }
    features = Features.of(columns, {"segment": portfolio.segment_names})
    recency = 0.5 ** (((origin + delay).max(initial=0) - origin - delay) / 12)
    return Sample(features, np.log(base[cells]), counts[cells], recency)
