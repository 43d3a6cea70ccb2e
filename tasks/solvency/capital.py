"""Tasks of `[solvency]` that turn shocks into capital, a risk margin and a basic SCR."""

from dataclasses import replace

from prevoyance.base.assumptions import Assumption
from prevoyance.base.text import Text
from prevoyance.solvency import outputs, warnings
from prevoyance.solvency.approaches import build_scenarios, capital_by_approach, requirement
from prevoyance.solvency.non_life_risks import non_life_capital
from prevoyance.solvency.settings import CALIBRATED, STANDARD_FORMULA, SolvencySettings
from prevoyance.stoppages.bases import best_estimate
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.settings import VALUATION
from prevoyance.stoppages.valuation import Valuation
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reserves.inputs import BASIS_TABLES, CLAIM_CHANGES, CLAIMS, Books

_HAS_RESERVES = Assumption("whether [reserves] is there", lambda closing: "reserves" in closing.studies)


def can_value(run: Run) -> bool:
    """Whether the run has the benefit amounts and the tables that a best estimate needs."""
    has_tables = any(
        run.has(f"{source}_incapacity") and run.has(f"{source}_passage")
        for source in ("experience", "reference")
    )
    return has_tables and {"daily_benefit", "annual_annuity"} <= run.supplied("claims")


def read_best_estimate(run: Run, ledger: ClaimLedger | None = None) -> Valuation:
    """Each claim on its own terms, at 100%."""
    books = Books.of(run)
    return best_estimate(books.ledger() if ledger is None else ledger, books.bases, books.settings.terms)


@step(
    settings=[SolvencySettings, VALUATION, CLAIM_CHANGES, _HAS_RESERVES],
    reads=[
        *CLAIMS,
        *BASIS_TABLES,
        outputs.SHOCKS,
        outputs.SHOCK_SURFACE,
        outputs.NON_LIFE_RISKS,
    ],
    writes=[outputs.CAPITAL, outputs.CLAIM_CAPITAL, outputs.STRESSED_TABLES],
)
def compute_capital(run: Run) -> None:
    """Stress the best estimate under each approach, claim by claim."""
    if not can_value(run):
        run.warn(warnings.CAPITAL_SKIPPED)
        return
    settings, valuation = run.settings(SolvencySettings), read_best_estimate(run)
    if run.settings(_HAS_RESERVES):
        valuation = replace(valuation, notices=())  # that study gives them
    shocks, surface = run.read(outputs.SHOCKS.name), run.read(outputs.SHOCK_SURFACE.name)
    risks = run.read_optional(outputs.NON_LIFE_RISKS.name)
    capital = capital_by_approach(
        valuation,
        build_scenarios(settings, shocks, surface, valuation.tables.ages),
        settings,
        non_life=None if risks is None else non_life_capital(risks),
        flat_rate=None if run.has("reference_curve") else run.settings(VALUATION).rate,
    )
    run.write(outputs.CAPITAL, capital.totals)
    run.write(outputs.CLAIM_CAPITAL, capital.by_claim)
    run.write(outputs.STRESSED_TABLES, capital.stressed_tables)
    run.warn(*capital.notices)


@step(
    settings=[SolvencySettings, VALUATION, CLAIM_CHANGES],
    reads=[*CLAIMS, *BASIS_TABLES, outputs.SHOCKS, outputs.CAPITAL],
    writes=[outputs.RUN_OFF, outputs.REQUIREMENT],
)
def aggregate_capital(run: Run) -> None:
    """The risk margin of each approach, its basic SCR with the other modules, and the headline figures."""
    if not run.has(outputs.CAPITAL.name):
        _headline_shocks(run)
        return
    capitals = run.read(outputs.CAPITAL.name).set_index("approach")["capital"].to_dict()
    valuation = read_best_estimate(run)
    required = requirement(capitals, valuation, run.settings(SolvencySettings))
    run.write(outputs.RUN_OFF, required.run_off)
    run.write(outputs.REQUIREMENT, required.totals)
    run.warn(*required.notices)
    by_approach = required.totals.set_index("approach")
    for name, approach, column, label in _HEADLINES:
        run.headline(name, label, by_approach[column][approach], "amount")


def _headline_shocks(run: Run) -> None:
    shocks = run.read(outputs.SHOCKS.name).set_index(["transition", "year", "method"])["shock"]
    for transition, label in (
        ("invalidity", Text("Shock on passage, first year", "Choc de passage, première année")),
        ("recovery", Text("Shock on recovery, first year", "Choc de reprise, première année")),
    ):
        shock = shocks[transition, 0, run.settings(SolvencySettings).method]
        run.headline(f"{transition}_shock", label, shock, "share")


_HEADLINES = (
    (
        "standard_formula_capital",
        STANDARD_FORMULA,
        "capital",
        Text("Disability capital (SCR), standard formula", "SCR arrêt de travail, formule standard"),
    ),
    (
        "calibrated_capital",
        CALIBRATED,
        "capital",
        Text("Disability capital (SCR), calibrated shocks", "SCR arrêt de travail, chocs calibrés"),
    ),
    (
        "risk_margin",
        STANDARD_FORMULA,
        "risk_margin",
        Text("Risk margin, standard formula", "Marge de risque, formule standard"),
    ),
)
