"""From the claims to the published rates and shocks."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import pandas as pd

from prevoyance.base.dates import Dates, as_days
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.solvency import warnings
from prevoyance.solvency.history import History, Period, incidence_history, transition_history
from prevoyance.solvency.process import PRUDENT_MODEL, process_error, process_notices, yearly_rates
from prevoyance.solvency.rates import AnnualRates
from prevoyance.solvency.settings import SolvencySettings
from prevoyance.solvency.shocks import calibrate_shocks, shock_surface, surface_notices
from prevoyance.stoppages.observations import Observations, observations
from prevoyance.stoppages.window import Window


@dataclass(frozen=True, eq=False)
class ObservedClaims:
    """The claims at risk, each one's report date, and the period that the records cover."""

    claims: Observations
    reported: Dates
    period: Period
    notices: tuple[Notice, ...]

    def history(self) -> History:
        return transition_history(self.claims, self.period, self.reported)


@dataclass(frozen=True, eq=False)
class ShockTables:
    """The shocks by each method and on incidence, the history behind them, and the shocks by age band."""

    shocks: pd.DataFrame
    yearly_rates: pd.DataFrame
    process_error: pd.DataFrame
    surface: pd.DataFrame
    notices: tuple[Notice, ...]


def observe(
    claims: pd.DataFrame,
    as_of: date,
    window: Window,
    past_limit: Literal["invalidity", "censor"],
    excluded_years: Collection[int] = (),
    spells: pd.DataFrame | None = None,
) -> ObservedClaims:
    """The claims as the experience study observes them."""
    at_risk = observations(claims, window.start, past_limit=past_limit, spells=spells)
    if not len(at_risk):
        raise DataError(
            "No claim spends a day in incapacity within the period observed, so [solvency] has no rate to "
            "estimate. Check as_of, window_start and the mapping of the claims' dates."
        )
    period = Period.of(at_risk, as_of, window.start, excluded_years)
    return ObservedClaims(at_risk, as_days(claims["report_date"])[at_risk.row], period, window.notices)


def shock_tables(
    observed: ObservedClaims,
    rates_by_method: Sequence[AnnualRates],
    settings: SolvencySettings,
    lives_and_claims: tuple[pd.DataFrame, pd.DataFrame] | None = None,
) -> ShockTables:
    """Shocks on each method's rates and, given the two frames of `incidence_history`, on incidence."""
    history, notices = observed.history(), []
    sources = [(rates, history) for rates in rates_by_method]
    if lives_and_claims is not None:
        if incidence := _incidence(*lives_and_claims, observed.period):
            sources.append(incidence)
        else:
            notices.append(warnings.INCIDENCE_SHOCK_SKIPPED)

    shocks, yearly, errors = [], [], []
    for rates, counts in sources:
        calibrated = calibrate_shocks(rates, counts, settings.process_model)
        prudent = calibrate_shocks(rates, counts, PRUDENT_MODEL)
        shocks.append(calibrated.to_frame().assign(prudent_shock=prudent.total.ravel()))
        if rates.method in (settings.method, "poisson"):
            by_estimate = {"pooled": process_error(counts), "unpooled": process_error(counts, pooled=False)}
            yearly.append(yearly_rates(counts))
            errors += [error.to_frame().assign(estimate=name) for name, error in by_estimate.items()]
            notices += [*process_notices(counts, by_estimate[settings.process_error]), *calibrated.notices()]
            if settings.process_error == "pooled" and by_estimate["unpooled"].is_measured.any():
                notices.append(warnings.POOLED_SHOCKS_LOW)
    surface = shock_surface(observed.claims, history, settings.age_bands, settings.process_model)
    return ShockTables(
        shocks=by_transition(shocks),
        yearly_rates=by_transition(yearly),
        process_error=by_transition(errors),
        surface=by_transition([surface.drop(columns="method")]),
        notices=(*notices, *surface_notices(surface)),
    )


def by_transition(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The frames as one, in the order of transitions and duration years."""
    return pd.concat(frames).sort_values(["transition", "year"], kind="stable", ignore_index=True)


def _incidence(
    lives: pd.DataFrame, claims: pd.DataFrame, period: Period
) -> tuple[AnnualRates, History] | None:
    if lives[["birth_date", "start_date"]].isna().any(axis=None):
        return None
    rates, history = incidence_history(lives, claims, period)
    return (rates, history) if rates.exits.any() else None
