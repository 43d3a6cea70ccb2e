"""The individual model of a run: its fit, its tables and its stored trees."""

from typing import Any

import pandas as pd

from prevoyance.late_claims import outputs
from prevoyance.late_claims.base_table import StayingTable
from prevoyance.late_claims.explanation import explain
from prevoyance.late_claims.individual import individual_reserves, missing_history
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.tasks.late_claims.data import (
    CLAIMS_AND_PAYMENTS,
    VOLUMES,
    KnownClaims,
    connect_to_claims,
    model_features,
    read_volumes,
)
from prevoyance.tasks.pipeline.declarations import File
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step


def model_options(run: Run) -> dict[str, Any]:
    """The keywords of `individual_reserves` that do not depend on the valuation date."""
    settings = run.settings(LateClaimsSettings).individual
    in_days = "daily_benefit" in run.supplied("claims")
    has_table = settings.use_staying_table and in_days and run.has("reference_incapacity")
    return {
        "staying": StayingTable.from_frame(run.read("reference_incapacity")) if has_table else None,
        "half_life_months": settings.half_life_months,
        "trees": settings.trees(),
        "seed": run.seed,
    }


@step(
    settings=[LateClaimsSettings],
    reads=[*CLAIMS_AND_PAYMENTS, *VOLUMES, "reference_incapacity", outputs.SCOPE],
    writes=[
        outputs.INDIVIDUAL_ORIGINS,
        outputs.LATE_COUNTS,
        outputs.CLAIM_RESERVES,
        outputs.CONTRIBUTIONS,
        outputs.IMPORTANCE,
        outputs.MODELS,
        File("models/late_claims_*.ubj"),
    ],
    fans_out=True,
)
def reserve_individually(run: Run) -> None:
    """RBNS claim by claim with its explanation, and IBNR, where the history is long enough."""
    settings = run.settings(LateClaimsSettings)
    if "individual" not in settings.methods or not run.has(outputs.SCOPE.name):
        return
    features = model_features(run)
    with connect_to_claims(run) as connection:
        known = KnownClaims(connection, settings, run.as_of)
        claims = known.claims(features)
        portfolio = known.portfolio(claims, features)
    if (reason := missing_history(portfolio)) is not None:
        run.warn(reason)
        return
    exposure = read_volumes(run, run.as_of).exposure
    result = individual_reserves(portfolio, exposure=exposure, mapper=run.mapper, **model_options(run))
    run.warn(*result.notices)

    periods, claims = settings.periods(), claims.iloc[portfolio.claim_ids]
    contributions, importance = explain(result.rbns)
    contributions["claim_id"] = claims["claim_id"].array.take(contributions.pop("claim").to_numpy())
    run.write(outputs.INDIVIDUAL_ORIGINS, result.with_total(periods))
    run.write(outputs.LATE_COUNTS, result.late_by_segment(periods))
    run.write(outputs.CLAIM_RESERVES, result.by_claim(claims[["claim_id", "segment", "paid"]], periods))
    run.write(outputs.CONTRIBUTIONS, contributions)
    run.write(outputs.IMPORTANCE, importance)

    stored = []
    for name, model in result.models.items():
        stored.append((name, model.trees, f"models/late_claims_{name}.ubj"))
        run.save_file(stored[-1][2], model.content)
    run.write(outputs.MODELS, pd.DataFrame(stored, columns=outputs.MODELS.names))
