"""What a claim not yet reported will cost. No contract is invented: reported claims stand in for late ones.

Each reported claim's cost is its payments, completed by its RBNS. XGBoost (`reg:tweedie`) learns that cost from
what is known at the report. A late claim then costs the mean prediction of the claims lately reported in its
segment with a like delay, so a changing mix of claims is followed long before its costs are seen.
"""

from dataclasses import dataclass
from math import isinf

import numpy as np

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.parallel import Mapper
from prevoyance.late_claims.boosting import Job, Model, Sample, TreeOptions, fit
from prevoyance.late_claims.correction import Classes, correct
from prevoyance.late_claims.development import ratio
from prevoyance.late_claims.examples import Features, with_covariates
from prevoyance.late_claims.frequency import LateCounts, month_of
from prevoyance.late_claims.portfolio import Portfolio
from prevoyance.late_claims.reporting import DELAY_BANDS, damped, local_trend

_BANDS = np.append(1, DELAY_BANDS)
_MIX_HALF_LIFE = 9.0
_MIX_CREDIBILITY = 5.0
_COST_CLASSES = 3
_RECENT_HALF_LIFE = 12.0


@dataclass(frozen=True, eq=False)
class StandIns:
    """Reported claims, each followed until `until` (months from the valuation), as a late one would be."""

    claim: IntArray
    months: FloatArray
    until: FloatArray


@dataclass(frozen=True, eq=False)
class Severity:
    """The mean cost of each cell of the late counts. `dispersion` is a claim's variance over its mean."""

    cost: FloatArray
    dispersion: float
    relative_error: float
    model: Model


def stand_ins(portfolio: Portfolio, late: LateCounts, span: float, random: np.random.Generator) -> StandIns:
    """Within a finite span a late claim has only the months after its report to be paid in.

    Each stand-in is therefore given the months of a future cell, drawn among those with a like delay.
    """
    claim = np.flatnonzero(~portfolio.taken_over)
    months = np.full(len(claim), span)
    if not isinf(span):
        band, late_band = _claim_bands(portfolio, late)[claim], _cell_bands(late)
        months -= 1
        for value in np.unique(late_band):
            rows, cells = np.flatnonzero(band == value), np.flatnonzero(late_band == value)
            chances = late.count[cells] / late.count[cells].sum()
            months[rows] = span - random.choice(late.report[cells], len(rows), p=chances)
    return StandIns(claim, months, month_of(portfolio.report[claim]) + months)


def fit_severity(
    portfolio: Portfolio,
    late: LateCounts,
    standing: StandIns,
    still_to_pay: FloatArray,
    half_life: float,
    options: TreeOptions,
    random: np.random.Generator,
    mapper: Mapper,
) -> Severity:
    claim = standing.claim
    cost = portfolio.paid_until(claim, standing.until) + still_to_pay
    unit, time = portfolio.unit[claim], month_of(portfolio.report[claim]).astype(float)
    weight = 0.5 ** (-time / half_life)
    columns = {"report_delay": late.restated_delays(portfolio)[claim]}
    if np.isfinite(standing.months).all():
        columns["horizon"] = standing.months
    features = Features.of(with_covariates(columns, portfolio, claim), portfolio.categories)

    mean = max(float(weight @ np.maximum(cost, 0) / (weight @ unit)), 1e-9)
    sample = Sample(features, np.full(len(claim), np.log(mean)), cost / unit, weight)
    later = np.argsort(np.argsort(portfolio.report[claim], kind="stable")) >= 0.8 * len(claim)
    rows = options.max_training_rows
    job = Job(sample.draw(~later, rows, random), sample.draw(later, rows, random), options.max_trees, options)
    (model,) = mapper(fit, [job], label="Cost of late claims")
    shift = model.shift(features)
    predicted = unit * mean * np.exp(shift)

    band = _claim_bands(portfolio, late)[claim]
    cost_class = np.digitize(shift, np.quantile(shift, np.arange(1, _COST_CLASSES) / _COST_CLASSES))
    group = np.digitize(band, [1, 3, 5, 7]) * _COST_CLASSES + cost_class
    correction = correct(predicted, lambda _: cost, Classes(claim, time, weight, group, np.zeros_like(group)))
    excess, excess_variance = recent_excess(cost, correction.corrected, time)
    today = predicted * correction.today[group] * (1 + excess)
    by_cell, share = _recent_means(today, portfolio.segment[claim], band, time, late)
    total = max(abs(float(late.count @ by_cell)), 1e-9)
    mix_variance = float(((share * (today - ratio(share @ today, share.sum()))) ** 2).sum())
    # Whether or not a recent change was seen, one of that size could not have been ruled out.
    level_variance = max(correction.variance(group, share * predicted) / total**2, excess_variance)
    return Severity(
        cost=by_cell,
        dispersion=float(ratio(share @ (cost - correction.corrected) ** 2, share @ np.abs(today))),
        relative_error=float(np.sqrt(level_variance + mix_variance / total**2)),
        model=model,
    )


def _claim_bands(portfolio: Portfolio, late: LateCounts) -> IntArray:
    report = portfolio.occurrence + late.restated_delays(portfolio)
    return np.digitize(month_of(report) - month_of(portfolio.occurrence), _BANDS)


def _cell_bands(late: LateCounts) -> IntArray:
    return np.digitize(
        np.rint(late.at_todays_pace(late.delay.astype(float), late.segment, late.origin)), _BANDS
    )


def recent_excess(cost: FloatArray, expected: FloatArray, time: FloatArray) -> tuple[float, float]:
    """How far today's costs stand above `expected`, by a line through the latest reports, and the variance of that.

    The correction's drift is one line through all history, so it lags a change that began lately. The excess is
    drawn towards zero by James and Stein's rule, so one under its standard error is dropped.
    """
    weight = 0.5 ** (-time / _RECENT_HALF_LIFE)
    mass = weight * np.abs(expected)
    centre = ratio(mass @ time, mass.sum())
    pull = weight * (ratio(1.0, mass.sum()) - centre * ratio(time - centre, mass @ (time - centre) ** 2))
    pull *= cost - expected
    excess, variance = float(pull.sum()), float(pull @ pull)
    trust = max(1 - float(ratio(variance, excess**2, np.inf)), 0.0)
    return float(np.clip(trust * excess, -0.5, 0.5)), variance


def _recent_means(
    cost: FloatArray, segment: IntArray, band: IntArray, time: FloatArray, late: LateCounts
) -> tuple[FloatArray, FloatArray]:
    """The mean of `cost` for each late cell, and how many late claims each stand-in speaks for.

    Means are by segment and band of delay, with a local trend by segment; a thin band leans on the one before.
    """
    bands, segments = len(_BANDS) + 1, max(segment.max(), late.segment.max(initial=0)) + 1
    weight = 0.5 ** (-time / _MIX_HALF_LIFE)
    row, late_row = segment * bands + band, late.segment * bands + _cell_bands(late)
    scale = max(float(ratio(weight @ cost, weight.sum())), 1e-9)
    back = np.minimum(-time, 10 * _MIX_HALF_LIFE).astype(np.int64)
    totals, claims = np.zeros((2, segments * bands, back.max() + 1))
    np.add.at(totals, (row, back), weight * cost / scale)
    np.add.at(claims, (row, back), weight)
    noise = float(weight @ (cost / scale) ** 2 / weight.sum())
    months = -np.arange(back.max() + 1.0)[None, :]
    level, slope = local_trend(
        np.maximum(totals, 0), claims, months, np.arange(segments * bands) // bands, noise
    )

    size, level = claims.sum(axis=1).reshape(segments, bands), level.reshape(segments, bands)
    neighbour = ratio((size * level).sum(axis=1), size.sum(axis=1), 1.0)
    for index in range(bands):
        trust = size[:, index] / (size[:, index] + _MIX_CREDIBILITY)
        neighbour = level[:, index] = trust * level[:, index] + (1 - trust) * neighbour
    by_cell = scale * level.ravel()[late_row] * np.exp(slope[late_row] * damped(late.report.astype(float)))
    spoken_for = ratio(np.bincount(late_row, late.count, segments * bands), size.ravel())
    return by_cell, weight * spoken_for[row]
