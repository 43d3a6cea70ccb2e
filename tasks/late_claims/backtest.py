"""The back-test of a run: at each cutoff the data is cut in SQL, so that no method can see what followed."""

from datetime import date

from prevoyance.base.database import Connection
from prevoyance.late_claims import outputs, warnings
from prevoyance.late_claims.backtest import (
    LEAST_ORIGINS,
    Cutoff,
    IndividualTrial,
    run_backtest,
    triangle_forecast,
)
from prevoyance.late_claims.individual import missing_history
from prevoyance.late_claims.large import large_threshold
from prevoyance.late_claims.periods import months_since
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.tasks.late_claims.data import (
    CLAIMS_AND_PAYMENTS,
    VOLUMES,
    KnownClaims,
    connect_to_claims,
    model_features,
    read_volumes,
)
from prevoyance.tasks.late_claims.individual import model_options
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step


@step(
    settings=[LateClaimsSettings],
    reads=[*CLAIMS_AND_PAYMENTS, *VOLUMES, "reference_incapacity", outputs.SCOPE],
    writes=[outputs.BACKTEST, outputs.BACKTEST_ORIGINS, outputs.BACKTEST_CLAIMS, outputs.RANKING],
    fans_out=True,
)
def backtest_methods(run: Run) -> None:
    """Predict from each cutoff what has been paid since, and rank the methods."""
    if not run.has(outputs.SCOPE.name):
        return
    settings, features = run.settings(LateClaimsSettings), model_features(run)
    with connect_to_claims(run) as connection:
        prepared = [_prepare(run, connection, features, day) for day in settings.cutoff_dates(run.as_of)]
    cutoffs = [cutoff for cutoff in prepared if cutoff is not None]
    if not cutoffs:
        return
    backtest = run_backtest(cutoffs, model_options(run), run.mapper)
    run.write(outputs.BACKTEST, backtest.totals)
    run.write(outputs.BACKTEST_ORIGINS, backtest.by_origin)
    run.write(outputs.RANKING, backtest.ranking)
    if backtest.by_tenth is not None:
        run.write(outputs.BACKTEST_CLAIMS, backtest.by_tenth)


def _prepare(run: Run, connection: Connection, features: list[str], day: date) -> Cutoff | None:
    settings = run.settings(LateClaimsSettings)
    if day >= run.as_of:
        run.warn(warnings.cutoff_not_before(day))
        return None
    known = KnownClaims(connection, settings, day)
    claims = known.claims(features)
    increments = known.increments(large_threshold(settings, claims))
    if increments is None or len(increments.origins) < LEAST_ORIGINS:
        run.warn(warnings.cutoff_without_history(day, LEAST_ORIGINS))
        return None
    monthly, months = read_volumes(run, day), float(months_since(day, [run.as_of])[0])
    volumes = monthly.by_origin(increments, settings.loss_ratio)
    forecast = triangle_forecast(increments, volumes, settings, months, run.seed)

    trial = None
    if "individual" in settings.methods:
        portfolio = known.portfolio(claims, features)
        if (reason := missing_history(portfolio)) is None:
            trial = IndividualTrial(portfolio, increments, monthly.exposure, months, settings.range_level)
        else:
            run.warn(reason)
    outcomes = KnownClaims(connection, settings, run.as_of, money=day).query("outcomes", cutoff=day)
    return Cutoff(increments, forecast, trial, claims["claim_id"][~claims["is_set_aside"]], outcomes)
