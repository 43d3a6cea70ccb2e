"""The capital under each approach, then its risk margin and its basic SCR."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from prevoyance.base.arrays import IntArray
from prevoyance.base.warnings import Notice
from prevoyance.solvency import warnings
from prevoyance.solvency.aggregation import aggregate_modules, risk_margin
from prevoyance.solvency.capital import Capital, allocate, scenario_capital
from prevoyance.solvency.rates import TRANSITIONS
from prevoyance.solvency.settings import BASE, CALIBRATED, NON_LIFE, STANDARD_FORMULA, SolvencySettings
from prevoyance.solvency.stress import Scenario, stress_notices, stress_tables, tables_frame
from prevoyance.stoppages.claims import terms_of
from prevoyance.stoppages.projection import project
from prevoyance.stoppages.valuation import Valuation


@dataclass(frozen=True, eq=False)
class CapitalByApproach:
    """Each frame has a column `approach`."""

    totals: pd.DataFrame
    by_claim: pd.DataFrame
    stressed_tables: pd.DataFrame
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class Requirement:
    """`run_off` has one row per approach and year, and `totals` one per approach."""

    run_off: pd.DataFrame
    totals: pd.DataFrame
    notices: tuple[Notice, ...]


def build_scenarios(
    settings: SolvencySettings, shocks: pd.DataFrame, surface: pd.DataFrame, ages: IntArray
) -> dict[str, Scenario]:
    """The standard formula, the user's scenarios, and the calibrated shocks at the tables' `ages`."""
    column = "hazard_shock" if settings.calibrated_shock == "hazard" else "shock"
    chosen = (
        surface if settings.shocks_by_age else shocks[shocks["method"] == settings.method].assign(first_age=0)
    )
    by_age = chosen.pivot(index="first_age", columns=["transition", "year"], values=column).sort_index(axis=1)
    calibrated = {name: by_age[name].reindex(ages, method="ffill").to_numpy() for name in TRANSITIONS}
    return {
        STANDARD_FORMULA: Scenario.standard_formula(settings.article, settings.invalidity_recovery_share),
        **{name: Scenario(given.invalidity, given.recovery) for name, given in settings.scenarios.items()},
        CALIBRATED: Scenario(calibrated["invalidity"], calibrated["recovery"]),
    }


def capital_by_approach(
    valuation: Valuation,
    scenarios: Mapping[str, Scenario],
    settings: SolvencySettings,
    non_life: float | None = None,
    flat_rate: float | None = None,
) -> CapitalByApproach:
    """Stress the best estimate under each scenario, claim by claim, and share out the `non_life` capital.

    `flat_rate` is the rate that stands in for a curve, where there is none. The notices include the valuation's.
    """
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
    if non_life is not None:
        base = totals[CALIBRATED]["base"]
        by_claim[NON_LIFE] = allocate(non_life, by_claim[CALIBRATED])
        totals[NON_LIFE] = {"base": base, "stressed": base + non_life, "capital": non_life}
    return CapitalByApproach(
        totals=pd.DataFrame(totals.values()).assign(approach=list(totals)),
        by_claim=pd.concat([frame.assign(approach=name) for name, frame in by_claim.items()]),
        stressed_tables=_stressed_tables(valuation, scenarios, results),
        notices=tuple(_notices(valuation, results, settings, flat_rate)),
    )


def requirement(
    capitals: Mapping[str, float], valuation: Valuation, settings: SolvencySettings
) -> Requirement:
    """The risk margin of each approach's capital, and its basic SCR with the other modules."""
    reserves, run_offs, rows = valuation.run_off()["opening_reserve"], [], []
    for name, capital in capitals.items():
        run_off = risk_margin(capital, reserves, valuation.discount, settings.cost_of_capital)
        run_offs.append(run_off.assign(approach=name))
        undiversified, basic = _with_other_modules(capital, settings)
        rows.append(
            {
                "approach": name,
                "capital": capital,
                "risk_margin": run_off["discounted_cost"].sum(),
                "modules_sum": undiversified,
                "diversification": basic - undiversified,
                "basic_scr": basic,
            }
        )
    notices = tuple(warnings.capital_negative(name) for name, capital in capitals.items() if capital < 0)
    return Requirement(pd.concat(run_offs), pd.DataFrame(rows), notices)


def _stressed_tables(
    valuation: Valuation, scenarios: Mapping[str, Scenario], results: Mapping[str, Capital]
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


def _notices(
    valuation: Valuation, results: Mapping[str, Capital], settings: SolvencySettings, flat_rate: float | None
) -> Iterator[Notice]:
    capped = {
        name: max(each.first_year.capped_cells, each.later.capped_cells) for name, each in results.items()
    }
    yield from stress_notices(valuation.tables, capped)
    yield from valuation.notices
    if settings.shock_on == "counts":
        yield warnings.COUNTS_SHOCKED
    if flat_rate is not None:
        yield warnings.best_estimate_at_flat_rate(flat_rate)
    own = terms_of(valuation.claims, valuation.terms)
    if ((own.own_share < 1) | (own.ceded_share > 0) | own.has_layer).any():
        yield warnings.CAPITAL_BEFORE_SHARES
    if valuation.claims.is_invalidity.all():
        yield warnings.NO_CLAIM_IN_INCAPACITY
    if not settings.invalidity_recovery_share:
        shortfall = _annuity_shortfall(valuation, results[STANDARD_FORMULA])
        if shortfall >= 1:
            yield warnings.annuities_not_shocked(shortfall)


def _annuity_shortfall(valuation: Valuation, standard: Capital) -> float:
    """The most that the standard formula lacks when it leaves the invalidity table alone."""
    every_exit = Scenario.standard_formula(invalidity_recovery_share=1)
    invalidity = stress_tables(valuation.tables, every_exit).tables.invalidity
    later = replace(standard.later.tables, invalidity=invalidity)
    projection = project(valuation.claims, later, valuation.terms, first_year=standard.first_year.tables)
    return projection.reserves(valuation.discount)["total"].sum() - standard.by_claim["stressed"].sum()
