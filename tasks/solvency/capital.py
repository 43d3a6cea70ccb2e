"""Tasks of `[solvency]` that turn shocks into capital, a risk margin and a basic SCR."""

from dataclasses import replace

import numpy as np
import pandas as pd

from prevoyance.base.arrays import IntArray
from prevoyance.base.assumptions import Assumption
from prevoyance.base.text import Text, format_value
from prevoyance.base.warnings import Notice
from prevoyance.solvency import outputs
from prevoyance.solvency.aggregation import aggregate_modules, risk_margin
from prevoyance.solvency.capital import Capital, allocate, scenario_capital
from prevoyance.solvency.non_life import correlated_sum
from prevoyance.solvency.rates import TRANSITIONS
from prevoyance.solvency.settings import BASE, CALIBRATED, NON_LIFE, STANDARD_FORMULA, SolvencySettings
from prevoyance.solvency.stress import Scenario, stress_notices, stress_tables, tables_frame
from prevoyance.stoppages.projection import project
from prevoyance.stoppages.settings import RATE, TERMS
from prevoyance.stoppages.valuation import Valuation
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reserves.inputs import BASIS_TABLES
from prevoyance.tasks.reserves.valuation import best_estimate

_HAS_RESERVES = Assumption("whether [reserves] is there", lambda closing: "reserves" in closing.studies)


def can_value(run: Run) -> bool:
    """Whether the run has the benefit amounts and the tables that a best estimate needs."""
    has_tables = any(
        run.has(f"{source}_incapacity") and run.has(f"{source}_passage")
        for source in ("experience", "reference")
    )
    return has_tables and {"daily_benefit", "annual_annuity"} <= run.supplied("claims")


@step(
    settings=[SolvencySettings, TERMS, RATE, _HAS_RESERVES],
    reads=[
        "claims",
        INPUT_COLUMNS,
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
        run.warn(_NO_CAPITAL)
        return
    settings, valuation = run.settings(SolvencySettings), best_estimate(run)
    scenarios = _scenarios(run, valuation.tables.ages)
    results = {
        name: scenario_capital(
            valuation.claims,
            valuation.tables,
            scenario,
            valuation.discount,
            valuation.terms,
            settings.shock_on,
        )
        for name, scenario in scenarios.items()
    }
    by_claim = {name: result.by_claim for name, result in results.items()}
    totals = {name: frame.drop(columns="claim_id").sum().to_dict() for name, frame in by_claim.items()}
    if (non_life := _non_life_capital(run)) is not None:
        base = totals[CALIBRATED]["base"]
        by_claim[NON_LIFE] = allocate(non_life, by_claim[CALIBRATED])
        totals[NON_LIFE] = {"base": base, "stressed": base + non_life, "capital": non_life}

    run.write(outputs.CAPITAL, pd.DataFrame(totals.values()).assign(approach=list(totals)))
    run.write(
        outputs.CLAIM_CAPITAL, pd.concat([frame.assign(approach=name) for name, frame in by_claim.items()])
    )
    run.write(outputs.STRESSED_TABLES, _stressed_tables(valuation, scenarios, results))
    capped = {
        name: max(each.first_year.capped_cells, each.later.capped_cells) for name, each in results.items()
    }
    run.warn(*stress_notices(valuation.tables, capped))
    if not run.settings(_HAS_RESERVES):
        run.warn(*valuation.notices)
    if settings.shock_on == "counts":
        run.warn(_ON_COUNTS)
    if not run.has("reference_curve"):
        run.warn(_flat_rate(run.settings(RATE)))
    if valuation.claims.is_invalidity.all():
        run.warn(_NOTHING_TO_SHOCK)
    if not settings.invalidity_recovery_share:
        run.warn(*_annuity_notices(valuation, results[STANDARD_FORMULA]))


@step(
    settings=[SolvencySettings, TERMS, RATE],
    reads=["claims", *BASIS_TABLES, outputs.SHOCKS, outputs.CAPITAL],
    writes=[outputs.RUN_OFF, outputs.REQUIREMENT],
)
def aggregate_capital(run: Run) -> None:
    """The risk margin of each approach, its basic SCR with the other modules, and the headline figures."""
    if not run.has(outputs.CAPITAL.name):
        _headline_shocks(run)
        return
    settings, valuation = run.settings(SolvencySettings), best_estimate(run)
    reserves, run_offs, rows = valuation.run_off()["opening_reserve"], [], {}
    for name, capital in run.read(outputs.CAPITAL.name, ["approach", "capital"]).itertuples(index=False):
        run_off = risk_margin(capital, reserves, valuation.discount, settings.cost_of_capital)
        run_offs.append(run_off.assign(approach=name))
        undiversified, basic = _with_other_modules(capital, settings)
        rows[name] = {
            "approach": name,
            "capital": capital,
            "risk_margin": run_off["discounted_cost"].sum(),
            "modules_sum": undiversified,
            "diversification": basic - undiversified,
            "basic_scr": basic,
        }
        if capital < 0:
            run.warn(_negative_capital(name))
    run.write(outputs.RUN_OFF, pd.concat(run_offs))
    run.write(outputs.REQUIREMENT, pd.DataFrame(rows.values()))
    for name, approach, column, label in _HEADLINES:
        run.headline(name, label, rows[approach][column], "amount")


def _scenarios(run: Run, ages: IntArray) -> dict[str, Scenario]:
    settings = run.settings(SolvencySettings)
    column = "hazard_shock" if settings.calibrated_shock == "hazard" else "shock"
    if settings.shocks_by_age:
        shocks = run.read(outputs.SHOCK_SURFACE.name)
    else:
        shocks = run.read(outputs.SHOCKS.name)
        shocks = shocks[shocks["method"] == settings.method].assign(first_age=0)
    by_age = shocks.pivot(index="first_age", columns=["transition", "year"], values=column).sort_index(axis=1)
    calibrated = {name: by_age[name].reindex(ages, method="ffill").to_numpy() for name in TRANSITIONS}
    return {
        STANDARD_FORMULA: Scenario.standard_formula(settings.article, settings.invalidity_recovery_share),
        **{name: Scenario(given.invalidity, given.recovery) for name, given in settings.scenarios.items()},
        CALIBRATED: Scenario(calibrated["invalidity"], calibrated["recovery"]),
    }


def _non_life_capital(run: Run) -> float | None:
    if not run.has(outputs.NON_LIFE_RISKS.name):
        return None
    risks = run.read(outputs.NON_LIFE_RISKS.name)
    return correlated_sum(risks["capital"].dropna()) if "reserve" in set(risks["risk"]) else None


def _stressed_tables(
    valuation: Valuation, scenarios: dict[str, Scenario], results: dict[str, Capital]
) -> pd.DataFrame:
    frames = [tables_frame(valuation.tables).assign(approach=BASE, horizon="all")]
    for name, result in results.items():
        has_two = scenarios[name].first_year_invalidity is not None
        horizons = (
            {"first_year": result.first_year, "later": result.later} if has_two else {"all": result.later}
        )
        frames += [
            tables_frame(each.tables).assign(approach=name, horizon=key) for key, each in horizons.items()
        ]
    return pd.concat(frames)


def _with_other_modules(capital: float, settings: SolvencySettings) -> tuple[float, float]:
    """The plain sum of the modules and their basic SCR; NaN where the user gives none."""
    if settings.modules is None:
        return np.nan, np.nan
    modules = dict(settings.modules)
    modules[settings.module] += max(capital, 0.0)
    return sum(modules.values()), aggregate_modules(modules)


def _headline_shocks(run: Run) -> None:
    shocks = run.read(outputs.SHOCKS.name).set_index(["transition", "year", "method"])["shock"]
    for transition, label in (
        ("invalidity", Text("Shock on passage, first year", "Choc de passage, première année")),
        ("recovery", Text("Shock on recovery, first year", "Choc de reprise, première année")),
    ):
        shock = shocks[transition, 0, run.settings(SolvencySettings).method]
        run.headline(f"{transition}_shock", label, shock, "share")


def _annuity_notices(valuation: Valuation, standard: Capital) -> list[Notice]:
    """The most that the standard formula lacks when it leaves the invalidity table alone."""
    every_exit = Scenario.standard_formula(invalidity_recovery_share=1)
    invalidity = stress_tables(valuation.tables, every_exit).tables.invalidity
    later = replace(standard.later.tables, invalidity=invalidity)
    projection = project(valuation.claims, later, valuation.terms, first_year=standard.first_year.tables)
    most = projection.reserves(valuation.discount)["total"].sum() - standard.by_claim["stressed"].sum()
    if most < 1:
        return []
    return [
        Notice(
            "annuities_not_shocked",
            "The standard formula also lowers recoveries from invalidity, but the table does not tell them from "
            f"deaths and is not shocked. Were every exit a recovery, the capital would be "
            f"{format_value(most, 'amount')} higher. Give their share as `invalidity_recovery_share`.",
            "La formule standard réduit aussi les reprises des invalides, mais la table ne les distingue pas des "
            "décès et n'est pas choquée. Si toute sortie était une reprise, le capital serait supérieur de "
            f"{format_value(most, 'amount', 'fr')}. Indiquez leur part dans `invalidity_recovery_share`.",
        )
    ]


def _flat_rate(rate: float) -> Notice:
    return Notice(
        "best_estimate_at_flat_rate",
        "There is no `curve` under [tables]: the best estimate and the capital are discounted at the `rate` of "
        f"[reserves], {format_value(rate, 'share')}.",
        "Il n'y a pas de `curve` sous [tables] : la meilleure estimation et le capital sont actualisés au taux "
        f"`rate` de [reserves], {format_value(rate, 'share', 'fr')}.",
    )


def _negative_capital(approach: str) -> Notice:
    return Notice(
        "capital_negative",
        f"The shocks of `{approach}` lower the best estimate. Its negative capital is shown as it is, and "
        "counts as zero in the risk margin and the basic SCR.",
        f"Les chocs de `{approach}` diminuent la meilleure estimation. Son capital négatif est affiché tel quel "
        "et compte pour zéro dans la marge de risque et le SCR de base.",
    )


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
_NO_CAPITAL = Notice(
    "capital_skipped",
    "Rates and shocks are published, but no capital. It needs `daily_benefit` and `annual_annuity` in the "
    "claims, and either `incapacity` and `passage` under [tables] or an [experience] section.",
    "Les taux et les chocs sont publiés, mais pas le capital. Il faut `daily_benefit` et `annual_annuity` dans "
    "les sinistres, et soit `incapacity` et `passage` sous [tables], soit une section [experience].",
)
_ON_COUNTS = Notice(
    "counts_shocked",
    'With `shock_on = "counts"`, those who no longer recover stay in the table to month 36 and dilute its rates '
    "of passage: old claims can have a negative capital. Use it for comparison only; the standard formula "
    "shocks rates.",
    'Avec `shock_on = "counts"`, ceux qui ne reprennent plus restent dans la table jusqu\'au mois 36 et diluent '
    "ses taux de passage : un sinistre ancien peut avoir un capital négatif. À réserver aux comparaisons : la "
    "formule standard choque les taux.",
)
_NOTHING_TO_SHOCK = Notice(
    "no_claim_in_incapacity",
    "No claim is in incapacity on the valuation date, so the shocks on leaving it give no capital.",
    "Aucun sinistre n'est en incapacité à la date d'inventaire : les chocs sur ses sorties ne "
    "donnent aucun capital.",
)
