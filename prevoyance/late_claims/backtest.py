"""The back-test: each method's predictions from what was known at a cutoff, set against what followed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.parallel import Mapper, serial
from prevoyance.late_claims.development import Selection
from prevoyance.late_claims.increments import CLAIM_COUNTS, INVALIDITY_COUNTS, PAID, TAKEN_OVER, Increments
from prevoyance.late_claims.individual import individual_reserves
from prevoyance.late_claims.mack_model import mack
from prevoyance.late_claims.methods import (
    Projections,
    add_up,
    draw_reserves,
    project_parts,
    split_in_parts,
    summarise_draws,
)
from prevoyance.late_claims.portfolio import Portfolio
from prevoyance.late_claims.ranking import by_tenth, rank_methods, relative_errors
from prevoyance.late_claims.schnieper_model import schnieper
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.volumes import Volumes

Predictions = dict[tuple[str, str], FloatArray]
"""By (method, quantity), one figure for each origin."""
LEAST_ORIGINS = 2
"""Of history, for a cutoff to be tested."""
_MOST_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class Forecast:
    """`ranges` are by method, for the total paid."""

    by_origin: Predictions
    ranges: dict[str, tuple[float, float]]

    def __or__(self, other: "Forecast") -> "Forecast":
        return Forecast(self.by_origin | other.by_origin, self.ranges | other.ranges)


def triangle_forecast(
    increments: Increments, volumes: Volumes, settings: LateClaimsSettings, months: float, seed: int
) -> Forecast:
    """What the triangle methods expect within `months`."""
    periods, origins = months / increments.periods.months, increments.triangle().origins
    seen = {(origin, age) for rank, origin in enumerate(origins) for age in range(len(origins) - 1 - rank)}
    selection = settings.selection()
    selection = replace(selection, excluded=tuple(ratio for ratio in selection.excluded if ratio in seen))
    parts = split_in_parts(increments, selection)
    result = project_parts(parts, volumes, selection, settings.methods)
    predictions = _point_predictions(increments, volumes, selection, result, periods)

    frames = {"mack": add_up(result.mack_within(parts, periods), settings.range_level)}
    if "bootstrap" in settings.methods:
        count = min(settings.bootstrap_draws, _MOST_DRAWS)
        if (draws := draw_reserves(parts, result, selection, count, seed, serial, periods)) is not None:
            frames["bootstrap"] = summarise_draws(draws, frames["mack"], settings.range_level)
    ranges: dict[str, tuple[float, float]] = {}
    for method, frame in frames.items():
        if method in settings.methods:
            predictions[method, PAID] = frame["reserve"].to_numpy()[:-1]
            ranges[method] = frame["lower"].iloc[-1], frame["upper"].iloc[-1]
    return Forecast(predictions, ranges)


def _point_predictions(
    increments: Increments, volumes: Volumes, selection: Selection, result: Projections, periods: float
) -> Predictions:
    predictions = {
        ("chain_ladder" if method == "mack" else method, PAID): result.paid_within(method, periods)
        for method in result.by_method
    }
    own, by_diagonals = increments.without(TAKEN_OVER), Selection(last_diagonals=selection.last_diagonals)
    counts = own.triangle(CLAIM_COUNTS)
    predictions["chain_ladder", "late_count"] = mack(counts, by_diagonals).paid_within(periods)
    if own.frame[INVALIDITY_COUNTS].any():
        invalidities = mack(own.triangle(INVALIDITY_COUNTS), by_diagonals)
        predictions["chain_ladder", "invalidity_count"] = invalidities.paid_within(periods)
    if "schnieper" in result.by_method:
        rbns = np.sum([part.paid_within(periods) for part in result.reported()], axis=0)
        predictions["schnieper", "rbns"], predictions["schnieper", "ibnr"] = (
            rbns,
            predictions["schnieper", PAID] - rbns,
        )
        exposure = pd.Series(volumes.exposure).bfill()
        arrivals = schnieper(counts, counts.incremental, exposure, by_diagonals)
        if counts.last_origin_share < 1:
            early = own.early().triangle(CLAIM_COUNTS)
            arrivals = arrivals.with_last_origin_of(
                schnieper(early, early.incremental, exposure, by_diagonals)
            )
        predictions["schnieper", "late_count"] = arrivals.paid_within(periods)
    return predictions


@dataclass(frozen=True, eq=False)
class IndividualTrial:
    """All that a worker needs to fit the individual model at one cutoff."""

    portfolio: Portfolio
    increments: Increments
    exposure: pd.Series
    months: float
    level: float


@dataclass(frozen=True, eq=False)
class IndividualPrediction:
    forecast: Forecast
    by_claim: FloatArray


def individual_prediction(trial: IndividualTrial, options: Mapping[str, Any]) -> IndividualPrediction:
    """`options` are further keywords of `individual_reserves`."""
    result = individual_reserves(trial.portfolio, months=trial.months, exposure=trial.exposure, **options)
    rows = result.by_origin(trial.increments.periods)
    rows[PAID] = rows["rbns"] + rows["ibnr"]
    by_origin = {("individual", name): rows[name].to_numpy() for name in (PAID, "rbns", "ibnr", "late_count")}
    return IndividualPrediction(
        Forecast(by_origin, {"individual": result.range(trial.level)}), result.rbns.reserve
    )


@dataclass(frozen=True, eq=False)
class Cutoff:
    """One past date: the triangle methods' forecast, the individual model's trial if it has one, and what followed.

    `claim_ids` are those of the trial's portfolio, and `outcomes` is as for `compare`, with claim_id.
    """

    increments: Increments
    forecast: Forecast
    trial: IndividualTrial | None
    claim_ids: pd.Series
    outcomes: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Backtest:
    """Predicted against actual: in `totals`, for payments `by_origin`, and `by_tenth` of the individual reserves."""

    totals: pd.DataFrame
    by_origin: pd.DataFrame
    by_tenth: pd.DataFrame | None
    ranking: pd.DataFrame


def run_backtest(cutoffs: Sequence[Cutoff], options: Mapping[str, Any], mapper: Mapper = serial) -> Backtest:
    """Fit the individual model, under `options`, at each cutoff that has a trial; then score and rank every method."""
    trials = [cutoff.trial for cutoff in cutoffs if cutoff.trial is not None]
    fitted = iter(mapper(individual_prediction, trials, shared=options, label="Back-test") if trials else ())
    rows, tenths, ranges = [], [], []
    for cutoff in cutoffs:
        day, forecast = cutoff.increments.valuation, cutoff.forecast
        if cutoff.trial is not None:
            individual = next(fitted)
            forecast |= individual.forecast
            paid = cutoff.outcomes.set_index("claim_id")["paid"].reindex(cutoff.claim_ids, fill_value=0.0)
            tenths.append(by_tenth(individual.by_claim, paid.to_numpy()).assign(cutoff=day))
        ranges += [(day, method, PAID, *bounds) for method, bounds in forecast.ranges.items()]
        rows.append(compare(forecast.by_origin, cutoff.outcomes, cutoff.increments).assign(cutoff=day))

    by_origin, key = pd.concat(rows), ["cutoff", "method", "quantity"]
    totals = by_origin.groupby(key, as_index=False, sort=False)[["predicted", "actual"]].sum()
    totals = totals.merge(pd.DataFrame(ranges, columns=[*key, "lower", "upper"]), how="left")
    return Backtest(
        totals=totals.assign(relative_error=relative_errors(totals)),
        by_origin=by_origin[by_origin["quantity"] == PAID].drop(columns="quantity"),
        by_tenth=pd.concat(tenths) if tenths else None,
        ranking=rank_methods(totals),
    )


def compare(predictions: Predictions, outcomes: pd.DataFrame, increments: Increments) -> pd.DataFrame:
    """Rows of method, quantity, origin, predicted and actual.

    `outcomes` has a row for each claim: occurrence_month, is_late, becomes_invalid, and what was `paid` later.
    A late claim older than every origin known at the cutoff counts with the first.
    """
    origins = [increments.periods.label(index) for index in increments.origins]
    rank = np.maximum(increments.periods.index(outcomes["occurrence_month"]) - increments.first_origin, 0)
    paid, is_late = outcomes["paid"], outcomes["is_late"]
    actual = {
        PAID: paid,
        "rbns": paid * ~is_late,
        "ibnr": paid * is_late,
        "late_count": is_late,
        "invalidity_count": outcomes["becomes_invalid"],
    }
    return pd.concat(
        pd.DataFrame(
            {
                "method": method,
                "quantity": quantity,
                "origin": origins,
                "predicted": predicted,
                "actual": np.bincount(rank, actual[quantity].to_numpy(dtype=float), len(origins)),
            }
        )
        for (method, quantity), predicted in predictions.items()
    )
