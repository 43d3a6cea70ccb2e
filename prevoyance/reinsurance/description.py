"""The laws as they fall on the portfolio."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.warnings import Notice
from prevoyance.reinsurance import warnings
from prevoyance.reinsurance.basis import Basis
from prevoyance.reinsurance.calibration import Calibration
from prevoyance.reinsurance.exposure import cover_days
from prevoyance.reinsurance.history import History
from prevoyance.reinsurance.laws import EVERY_DAY, Laws
from prevoyance.reinsurance.portfolio import Portfolio
from prevoyance.reinsurance.settings import CalibrationSettings
from prevoyance.reinsurance.simulation import LargeClaims


@dataclass(frozen=True)
class Description:
    """What a simulation rests on: one row of `summary`, and the `laws` by segment and age."""

    summary: pd.DataFrame
    laws: pd.DataFrame
    notices: tuple[Notice, ...]


def describe(
    portfolio: Portfolio,
    calibration: Calibration,
    choices: CalibrationSettings,
    laws: Laws,
    stored: LargeClaims,
) -> Description:
    """`laws` are the best estimate of the `calibration`, which was made under `choices`."""
    basis, history, deaths = calibration.basis, calibration.history, portfolio.deaths
    in_use = laws_in_use(portfolio, laws)
    claims = in_use["heads"] * in_use["incidence"]
    truncation = history.truncation_days if history else choices.truncation_days or 0
    row = {
        "heads": len(portfolio.heads),
        "covers": len(portfolio.covers),
        "claims_per_year": claims.sum(),
        "invalidity_share": claims @ in_use["invalidity_share"] / (claims.sum() or 1),
        "first_age": basis.known_ages[0],
        "last_age": basis.known_ages[1],
        "heads_outside_ages": portfolio.count_outside(np.array(basis.known_ages)),
        "segments": ", ".join(choices.segments or ()) or None,
        "truncation_days": truncation,
        "window_start": history.window_start if history else None,
        "window_end": calibration.exposure.end if calibration.exposure else None,
        "annuity_rate": portfolio.annuities.rate,
        "end_age": int(portfolio.annuities.end_age),
        "exact_end_age": portfolio.annuities.end_age,
        "heads_with_death_cover": np.count_nonzero(deaths.capital) if deaths else 0,
        "deaths_per_year": deaths.probability.sum() if deaths else 0.0,
        "stored_claims": len(stored.cost),
        "stored_threshold": stored.threshold,
    }
    notices = (*portfolio_notices(portfolio, basis, in_use), *truncation_notices(portfolio, truncation))
    if history and calibration.exposure:
        notices += exposure_notices(portfolio, history)
    return Description(pd.DataFrame([row]), in_use, notices)


def laws_in_use(portfolio: Portfolio, laws: Laws) -> pd.DataFrame:
    """For each segment and age with heads that hold a stoppage cover: their count, incidence, mean days and share
    of invalidity.
    """
    rows = portfolio.law_rows(laws)[portfolio.has_stoppage_cover]
    table = pd.DataFrame(
        {
            "segment": np.repeat(laws.segments, len(laws.ages)),
            "age": np.tile(laws.ages, len(laws.segments)),
            "heads": np.bincount(rows, minlength=laws.incidence.size),
            "incidence": laws.incidence.ravel(),
            "mean_days": (laws.outcomes.sum(axis=2) @ EVERY_DAY).ravel(),
            "invalidity_share": np.minimum(laws.outcomes[:, :, 1].sum(axis=2), 1).ravel(),
        }
    )
    return table[table["heads"] > 0]


def portfolio_notices(portfolio: Portfolio, basis: Basis, in_use: pd.DataFrame) -> list[Notice]:
    """What the reader must know of how the laws meet these heads."""
    notices, (first, last) = list(portfolio.notices), basis.known_ages
    if outside := portfolio.count_outside(np.array(basis.known_ages)):
        notices.append(warnings.heads_outside_ages(outside, first, last))
    if basis.is_rate and (capped := int(in_use["heads"][in_use["incidence"] == 1].sum())):
        notices.append(warnings.incidence_capped(capped))
    passes = bool(in_use["invalidity_share"].any())
    if portfolio.has_invalidity and passes and portfolio.annuities.tables is None:
        notices.append(warnings.NO_INVALIDITY_TABLE)
    return notices


def exposure_notices(portfolio: Portfolio, history: History) -> tuple[Notice, ...]:
    """Heads with a death cover alone, whose past may dilute the incidence of stoppages."""
    death_only = portfolio.heads["insured_id"][~portfolio.has_stoppage_cover]
    if death_only.empty:
        return ()
    first, after = cover_days(history.lives, history.window_start, history.as_of)
    count = len(pd.Index(death_only).intersection(pd.Index(history.lives["insured_id"][first < after])))
    return (warnings.death_only_heads_in_exposure(count),) if count else ()


def truncation_notices(portfolio: Portfolio, truncation_days: int) -> list[Notice]:
    """Covers that would pay for claims shorter than any that the laws describe."""
    covers = portfolio.covers
    count = int(((covers["guarantee"] == "incapacity") & (covers["deductible_days"] < truncation_days)).sum())
    return [warnings.deductible_below_truncation(count, truncation_days)] if count else []
