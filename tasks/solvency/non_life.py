"""The task of `[solvency]` that shocks the reserve and next year's premium, as non-life insurers do."""

import pandas as pd

from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.solvency import non_life_risks, outputs, warnings
from prevoyance.solvency.settings import SolvencySettings
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.settings import VALUATION
from prevoyance.tasks.late_claims.data import CLAIMS_AND_PAYMENTS, paid_triangle
from prevoyance.tasks.late_claims.files import FILE_CELLS, file_triangles
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reserves.inputs import BASIS_TABLES, CLAIM_CHANGES, Books, pays_annuities
from prevoyance.tasks.solvency.capital import can_value, read_best_estimate


@step(
    settings=[SolvencySettings, VALUATION, CLAIM_CHANGES, LateClaimsSettings],
    reads=[*CLAIMS_AND_PAYMENTS, "contracts", "exposure", FILE_CELLS, *BASIS_TABLES],
    writes=[outputs.NON_LIFE_RISKS, outputs.LOSS_RATIOS],
)
def shock_reserve_and_premium(run: Run) -> None:
    """Each shock whose inputs are there, with its capital where there is an amount to apply it to."""
    settings = run.settings(SolvencySettings).non_life
    ledger = Books.of(run).ledger() if can_value(run) else None
    reserves = (
        None if ledger is None else non_life_risks.reserves_by_origin(read_best_estimate(run, ledger), ledger)
    )
    volatility, premiums = _reserve_volatility(run), _premiums(run)
    if volatility is None:
        run.warn(warnings.NON_LIFE_SKIPPED)
    if (
        settings.loss_ratios
        or premiums.empty
        or ledger is None
        or reserves is None
        or not run.has("payments")
    ):
        ratios = pd.Series(settings.loss_ratios or (), dtype=float)
    else:
        ratios = _own_loss_ratios(run, ledger, premiums, reserves)
    found = non_life_risks.measure_risks(volatility, reserves, ratios, premiums, settings.premium)
    run.warn(*found.notices)
    if len(found.risks):
        run.write(outputs.NON_LIFE_RISKS, found.risks)


def _reserve_volatility(run: Run) -> float | None:
    settings = run.settings(SolvencySettings).non_life
    if settings.volatility is not None:
        return settings.volatility
    triangle = paid_triangle(run) if settings.triangle is None else file_triangles(run)[settings.triangle]
    return None if triangle is None else non_life_risks.reserve_volatility(triangle, settings.origins)


def _premiums(run: Run) -> pd.Series:
    if not run.has("exposure"):
        return pd.Series(dtype=float)
    by_year = run.query(
        "studies/solvency/premium_by_origin", last_year=non_life_risks.last_whole_year(run.as_of)
    )
    return by_year.set_index("origin")["premium"]


def _own_loss_ratios(run: Run, ledger: ClaimLedger, premiums: pd.Series, reserves: pd.Series) -> pd.Series:
    """Publish the portfolio's loss ratios, and return those that are used."""
    ratios = non_life_risks.past_loss_ratios(
        run.query("studies/solvency/paid_by_origin"),
        premiums,
        reserves,
        run.as_of,
        run.settings(SolvencySettings).excluded_years,
        annuities=None if pays_annuities(run) else non_life_risks.annuities_by_origin(ledger),
    )
    run.warn(*ratios.notices)
    if len(ratios.years):
        run.write(outputs.LOSS_RATIOS, ratios.years)
    return ratios.used
