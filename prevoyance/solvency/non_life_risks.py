"""The non-life approach on a portfolio: its reserve and premium volumes, their volatilities and their capital."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np
import pandas as pd

from prevoyance.base.dates import calendar_year
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import Triangle, merz_wuthrich
from prevoyance.solvency import warnings
from prevoyance.solvency.non_life import FEWEST_LOSS_RATIOS, correlated_sum, premium_shock, reserve_shock
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.valuation import Valuation


@dataclass(frozen=True, eq=False)
class LossRatios:
    """`years` has origin, paid, premium, reserve, loss_ratio, and whether the year `is_used` for the shock."""

    years: pd.DataFrame
    notices: tuple[Notice, ...]

    @property
    def used(self) -> pd.Series:
        return self.years["loss_ratio"][self.years["is_used"]]


@dataclass(frozen=True, eq=False)
class NonLifeRisks:
    """`risks` has one row for each `risk` that could be measured: volume, volatility, shock and capital."""

    risks: pd.DataFrame
    notices: tuple[Notice, ...]


def last_whole_year(as_of: date) -> int:
    return (as_of + timedelta(days=1)).year - 1


def reserve_volatility(triangle: Triangle, origins: Literal["exact", "correlated"]) -> float | None:
    """Merz and Wüthrich's one-year error over the reserve; None where either is zero."""
    risk = merz_wuthrich(triangle)
    se = risk.total_se if origins == "exact" else correlated_sum(risk.se)
    return se / risk.total_reserve if risk.total_reserve > 0 and se > 0 else None


def reserves_by_origin(valuation: Valuation, ledger: ClaimLedger) -> pd.Series:
    """The reserves of a valuation of this ledger's claims in payment, by year of occurrence."""
    origin = calendar_year(ledger.occurrence[ledger.in_payment])
    return valuation.reserves()["total"].groupby(origin).sum()


def annuities_by_origin(ledger: ClaimLedger) -> pd.Series:
    """The annuities earned so far, by year of occurrence."""
    earned = ledger.annuities_only().earned(ledger.as_of)
    return pd.Series(earned).groupby(calendar_year(ledger.occurrence)).sum()


def past_loss_ratios(
    paid: pd.DataFrame,
    premiums: pd.Series,
    reserves: pd.Series,
    as_of: date,
    excluded_years: Collection[int] = (),
    annuities: pd.Series | None = None,
) -> LossRatios:
    """(paid + reserve) / premium for each year of occurrence that has a premium.

    `paid` is (origin, paid), and the series are by origin. `annuities` are added where the payments hold none.
    """
    years, notices = paid.join(premiums, on="origin", how="inner"), []
    if annuities is not None and annuities.any():
        years["paid"] += annuities.reindex(years["origin"], fill_value=0.0).to_numpy()
        notices.append(warnings.LOSS_RATIO_ANNUITIES_DERIVED)
    years["reserve"] = reserves.reindex(years["origin"], fill_value=0.0).to_numpy()
    years["loss_ratio"] = (years["paid"] + years["reserve"]) / years["premium"]
    # The latest year still lacks its late reports, and would pass for a good one.
    years["is_used"] = (years["origin"] < last_whole_year(as_of)) & ~years["origin"].isin(excluded_years)
    return LossRatios(years, tuple(notices))


def measure_risks(
    volatility: float | None,
    reserves: pd.Series | None,
    loss_ratios: pd.Series,
    premiums: pd.Series,
    next_premium: float | None = None,
) -> NonLifeRisks:
    """Each shock whose inputs are there, with its capital where there is an amount to apply it to.

    `reserves` and `premiums` are by origin. Next year's premium is by default the last of `premiums`.
    """
    rows, notices = [], []
    if volatility is not None:
        volume = np.nan if reserves is None else reserves.sum()
        rows.append(("reserve", volume, volatility, reserve_shock(volatility)))
    premium = next_premium or (premiums.iloc[-1] if len(premiums) else np.nan)
    has_ratios = len(loss_ratios) >= FEWEST_LOSS_RATIOS and loss_ratios.mean() > 0
    if has_ratios:
        mean = loss_ratios.mean()
        rows.append(("premium", premium * mean, loss_ratios.std() / mean, premium_shock(loss_ratios)))
    if volatility is not None and (not has_ratios or np.isnan(premium)):
        notices.append(warnings.PREMIUM_RISK_SKIPPED)
    risks = pd.DataFrame(rows, columns=["risk", "volume", "volatility", "shock"])
    return NonLifeRisks(risks.assign(capital=risks["volume"] * risks["shock"]), tuple(notices))


def non_life_capital(risks: pd.DataFrame) -> float | None:
    """The two risks' capital together; None without reserve risk, since premium risk alone is no approach."""
    return correlated_sum(risks["capital"].dropna()) if "reserve" in set(risks["risk"]) else None
