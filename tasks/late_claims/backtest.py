"""The back-test of a run: at each cutoff the data is cut in SQL, so that no method can see what followed."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from prevoyance.base.database import Connection
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import outputs
from prevoyance.late_claims.backtest import (
    Forecast,
    IndividualTrial,
    compare,
    individual_prediction,
    triangle_forecast,
)
from prevoyance.late_claims.cells import PAID, Cells
from prevoyance.late_claims.individual import missing_history
from prevoyance.late_claims.periods import months_since
from prevoyance.late_claims.ranking import by_tenth, rank_methods, relative_errors
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.tasks.late_claims.data import (
    CLAIMS_AND_PAYMENTS,
    VOLUMES,
    Known,
    check_columns,
    connect_to_claims,
    large_threshold,
    read_business,
)
from prevoyance.tasks.late_claims.individual import model_options
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step

_LEAST_ORIGINS = 2


@dataclass(frozen=True, eq=False)
class _Cutoff:
    cells: Cells
    forecast: Forecast
    trial: IndividualTrial | None
    claim_ids: pd.Series
    outcomes: pd.DataFrame


@step(
    settings=[LateClaimsSettings],
    reads=[*CLAIMS_AND_PAYMENTS, *VOLUMES, "reference_incapacity", outputs.SCOPE],
    writes=[outputs.BACKTEST, outputs.BACKTEST_ORIGINS, outputs.BACKTEST_CLAIMS, outputs.RANKING],
    fans_out=True,
)
def backtest_methods(run: Run) -> None:
    if not run.has(outputs.SCOPE.name):
        return
    settings = run.settings(LateClaimsSettings)
    with connect_to_claims(run) as connection:
        prepared = [_prepare(run, connection, day) for day in settings.cutoff_dates(run.as_of)]
    cutoffs = [cutoff for cutoff in prepared if cutoff is not None]
    if not cutoffs:
        return
    trials = [cutoff.trial for cutoff in cutoffs if cutoff.trial is not None]
    fitted = iter(
        run.mapper(individual_prediction, trials, shared=model_options(run), label="Back-test")
        if trials
        else ()
    )

    rows, tenths, ranges = [], [], []
    for cutoff in cutoffs:
        day, forecast = cutoff.cells.valuation, cutoff.forecast
        if cutoff.trial is not None:
            individual = next(fitted)
            forecast |= individual.forecast
            paid = cutoff.outcomes.set_index("claim_id")["paid"].reindex(cutoff.claim_ids, fill_value=0.0)
            tenths.append(by_tenth(individual.by_claim, paid.to_numpy()).assign(cutoff=day))
        ranges += [(day, method, PAID, *bounds) for method, bounds in forecast.ranges.items()]
        rows.append(compare(forecast.by_origin, cutoff.outcomes, cutoff.cells).assign(cutoff=day))

    by_origin, key = pd.concat(rows), ["cutoff", "method", "quantity"]
    totals = by_origin.groupby(key, as_index=False, sort=False)[["predicted", "actual"]].sum()
    totals = totals.merge(pd.DataFrame(ranges, columns=[*key, "lower", "upper"]), how="left")
    run.write(outputs.BACKTEST, totals.assign(relative_error=relative_errors(totals)))
    run.write(outputs.BACKTEST_ORIGINS, by_origin[by_origin["quantity"] == PAID].drop(columns="quantity"))
    run.write(outputs.RANKING, rank_methods(totals))
    if tenths:
        run.write(outputs.BACKTEST_CLAIMS, pd.concat(tenths))


def _prepare(run: Run, connection: Connection, day: date) -> _Cutoff | None:
    settings, features = run.settings(LateClaimsSettings), check_columns(run)
    if day >= run.as_of:
        run.warn(_skipped(day, "a cutoff must come before `as_of`", "une coupure doit précéder `as_of`"))
        return None
    known = Known(connection, settings, day)
    claims = known.claims(features)
    cells = known.cells(large_threshold(settings, claims))
    if cells is None or len(cells.origins) < _LEAST_ORIGINS:
        en, fr = (
            f"it needs {_LEAST_ORIGINS} origins of history",
            f"il faut {_LEAST_ORIGINS} survenances d'historique",
        )
        run.warn(_skipped(day, en, fr))
        return None
    business, months = read_business(run, day), float(months_since(day, [run.as_of])[0])
    volumes = business.volumes(cells, settings.loss_ratio)
    forecast = triangle_forecast(cells, volumes, settings, months, run.seed)

    trial = None
    if "individual" in settings.methods:
        portfolio = known.portfolio(claims, features)
        if (reason := missing_history(portfolio)) is None:
            trial = IndividualTrial(portfolio, cells, business.exposure, months, settings.range_level)
        else:
            run.warn(reason)
    outcomes = Known(connection, settings, run.as_of, money=day).query("outcomes", cutoff=day)
    return _Cutoff(cells, forecast, trial, claims["claim_id"][~claims["is_set_aside"]], outcomes)


def _skipped(day: date, en: str, fr: str) -> Notice:
    return Notice(
        "cutoff_skipped",
        f"The back-test at {day} is skipped: {en}.",
        f"Le back-test au {day:%d/%m/%Y} est écarté : {fr}.",
    )
