"""The task of `[solvency]` that shocks the reserve and next year's premium, as non-life insurers do."""

from datetime import timedelta

import numpy as np
import pandas as pd

from prevoyance.base.dates import calendar_year
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import merz_wuthrich
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.solvency import outputs
from prevoyance.solvency.non_life import FEWEST_LOSS_RATIOS, correlated_sum, premium_shock, reserve_shock
from prevoyance.solvency.settings import SolvencySettings
from prevoyance.stoppages.settings import RATE, TERMS
from prevoyance.tasks.late_claims.data import CLAIMS_AND_PAYMENTS, paid_triangle
from prevoyance.tasks.late_claims.files import FILE_CELLS, file_triangles
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reserves.inputs import BASIS_TABLES, pays_annuities, read_ledger
from prevoyance.tasks.reserves.valuation import best_estimate
from prevoyance.tasks.solvency.capital import can_value


@step(
    settings=[SolvencySettings, TERMS, RATE, LateClaimsSettings],
    reads=[*CLAIMS_AND_PAYMENTS, "exposure", FILE_CELLS, *BASIS_TABLES],
    writes=[outputs.NON_LIFE_RISKS, outputs.LOSS_RATIOS],
)
def shock_reserve_and_premium(run: Run) -> None:
    """Each shock whose inputs are there, with its capital where there is an amount to apply it to."""
    reserves = _reserves(run) if can_value(run) else None
    volatility, premiums, rows = _reserve_volatility(run), _premiums(run), []
    if volatility is None:
        run.warn(_NO_RESERVE_RISK)
    else:
        volume = np.nan if reserves is None else reserves.sum()
        rows.append(("reserve", volume, volatility, reserve_shock(volatility)))

    ratios = _loss_ratios(run, premiums, reserves)
    last_premium = premiums.iloc[-1] if len(premiums) else np.nan
    premium = run.settings(SolvencySettings).non_life.premium or last_premium
    has_ratios = len(ratios) >= FEWEST_LOSS_RATIOS and ratios.mean() > 0
    if has_ratios:
        rows.append(("premium", premium * ratios.mean(), ratios.std() / ratios.mean(), premium_shock(ratios)))
    if volatility is not None and (not has_ratios or np.isnan(premium)):
        run.warn(_NO_PREMIUM_RISK)
    if rows:
        risks = pd.DataFrame(rows, columns=["risk", "volume", "volatility", "shock"])
        run.write(outputs.NON_LIFE_RISKS, risks.assign(capital=risks["volume"] * risks["shock"]))


def _reserves(run: Run) -> pd.Series:
    """The best estimate by year of occurrence."""
    valuation = best_estimate(run)
    occurrence = run.read("claims", ["claim_id", "occurrence_date"]).set_index("claim_id")["occurrence_date"]
    origin = occurrence.loc[valuation.claims.claim_id].dt.year.to_numpy()
    return valuation.reserves()["total"].groupby(origin).sum()


def _reserve_volatility(run: Run) -> float | None:
    settings = run.settings(SolvencySettings).non_life
    if settings.volatility is not None:
        return settings.volatility
    triangle = paid_triangle(run) if settings.triangle is None else file_triangles(run)[settings.triangle]
    if triangle is None:
        return None
    risk = merz_wuthrich(triangle)
    se = risk.total_se if settings.origins == "exact" else correlated_sum(risk.se)
    return se / risk.total_reserve if risk.total_reserve > 0 and se > 0 else None


def _last_whole_year(run: Run) -> int:
    return (run.as_of + timedelta(days=1)).year - 1


def _premiums(run: Run) -> pd.Series:
    if not run.has("exposure"):
        return pd.Series(dtype=float)
    by_year = run.query("studies/solvency/premium_by_origin", last_year=_last_whole_year(run))
    return by_year.set_index("origin")["premium"]


def _loss_ratios(run: Run, premiums: pd.Series, reserves: pd.Series | None) -> pd.Series:
    """The given loss ratios, or those of the portfolio, which are then published."""
    settings = run.settings(SolvencySettings)
    if settings.non_life.loss_ratios or premiums.empty or reserves is None or not run.has("payments"):
        return pd.Series(settings.non_life.loss_ratios or (), dtype=float)
    years = run.query("studies/solvency/paid_by_origin").join(premiums, on="origin", how="inner")
    if not pays_annuities(run) and (annuities := _annuities_to_date(run)).any():
        years["paid"] += annuities.reindex(years["origin"], fill_value=0.0).to_numpy()
        run.warn(_ANNUITIES_DERIVED)
    years["reserve"] = reserves.reindex(years["origin"], fill_value=0.0).to_numpy()
    years["loss_ratio"] = (years["paid"] + years["reserve"]) / years["premium"]
    # The latest year still lacks its late reports, and would pass for a good one.
    years["is_used"] = (years["origin"] < _last_whole_year(run)) & ~years["origin"].isin(
        settings.excluded_years
    )
    if len(years):
        run.write(outputs.LOSS_RATIOS, years)
    return years["loss_ratio"][years["is_used"]]


def _annuities_to_date(run: Run) -> pd.Series:
    """The annuities earned so far, by year of occurrence."""
    ledger = read_ledger(run, run.as_of).annuities_only()
    earned = ledger.earned(ledger.as_of, run.settings(TERMS).invalidity_end_age)
    return pd.Series(earned).groupby(calendar_year(ledger.occurrence)).sum()


_ANNUITIES_DERIVED = Notice(
    "loss_ratio_annuities_derived",
    "The payments hold no annuity: those in the past loss ratios are derived from the days in invalidity and "
    "`annual_annuity`.",
    "Les règlements ne contiennent aucune rente : celles des S/P passés sont déduites des jours d'invalidité "
    "et de `annual_annuity`.",
)
_NO_RESERVE_RISK = Notice(
    "non_life_skipped",
    "The non-life approach is skipped. It needs a paid triangle with a reserve and a one-year error (from "
    "`payments` and report dates, or named by `triangle`), or else `volatility` under [solvency.non_life].",
    "L'approche non-vie n'est pas calculée. Il faut un triangle de règlements qui donne une provision et une "
    "erreur à un an (tiré de `payments` et des dates de déclaration, ou désigné par `triangle`), ou bien "
    "`volatility` sous [solvency.non_life].",
)
_NO_PREMIUM_RISK = Notice(
    "premium_risk_skipped",
    "The non-life capital covers the reserve only. Premium risk needs three past loss ratios and a premium: "
    "from `payments` and `exposure`, or `loss_ratios` and `premium` under [solvency.non_life].",
    "Le capital non-vie ne couvre que le risque de réserve. Le risque de prime demande trois S/P passés et des "
    "cotisations : tirés de `payments` et `exposure`, ou `loss_ratios` et `premium` sous [solvency.non_life].",
)
