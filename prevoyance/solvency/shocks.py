"""One-in-200 shocks on the annual rates, from the estimation error and the process error."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import ndtri

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.base.warnings import Notice
from prevoyance.rules.solvency_ii import CONFIDENCE_LEVEL
from prevoyance.solvency import warnings
from prevoyance.solvency.history import History
from prevoyance.solvency.process import DEFAULT_MODEL, ProcessModel, process_error
from prevoyance.solvency.rates import AnnualRates, by_cell, kaplan_meier_rates, name_cells
from prevoyance.stoppages.observations import Observations
from prevoyance.survival.age_bands import age_band_names

Z = float(ndtri(CONFIDENCE_LEVEL.value))
_OLDEST = 200


@dataclass(frozen=True, eq=False)
class Shocks:
    """Relative changes of the `rates`; shapes (transitions, duration years).

    `estimation` and `process` are each error's shock on its own, and `total` both together; they do not add up.
    `process` is NaN where the history is too short. `is_capped` marks shocked rates held in [0, 1].
    """

    rates: AnnualRates
    estimation: FloatArray
    process: FloatArray
    total: FloatArray
    shocked_rate: FloatArray
    is_capped: BoolArray

    @property
    def on_hazard(self) -> FloatArray:
        """ln(1 − shocked rate) / ln(1 − q) − 1: the change of the hazard that gives the shocked annual rate.

        Where no finite hazard does, because either rate is 1, it is the shock on the rate.
        """
        rate, shocked = self.rates.rate, self.shocked_rate
        finite = (rate > 0) & (rate < 1) & (shocked < 1) & (self.rates.method != "poisson")
        ratio = np.log1p(-np.where(finite, shocked, 0.5)) / np.log1p(-np.where(finite, rate, 0.5))
        return np.where(finite, ratio - 1, self.total)

    def to_frame(self) -> pd.DataFrame:
        """One row per transition and duration year."""
        return by_cell(
            self.rates.transitions,
            exits=self.rates.exits,
            rate=self.rates.rate,
            shocked_rate=self.shocked_rate,
            estimation_shock=self.estimation,
            process_shock=self.process,
            shock=self.total,
            hazard_shock=self.on_hazard,
        ).assign(method=self.rates.method)

    def notices(self) -> tuple[Notice, ...]:
        """Shocks that were cut short, and those that the trend turns in the insurer's favour."""
        transitions, notices = self.rates.transitions, []
        if self.is_capped.any():
            cells = name_cells(transitions, self.is_capped)
            notices.append(warnings.shock_capped(cells))
        if (favourable := self.total * adverse_sign(transitions) < 0).any():
            cells = name_cells(transitions, favourable)
            notices.append(warnings.shock_favourable(cells))
        return tuple(notices)


def adverse_sign(transitions: Sequence[str]) -> FloatArray:
    """−1 for recovery and +1 for the others, shape (transitions, 1)."""
    return np.array([[-1.0 if transition == "recovery" else 1.0] for transition in transitions])


def calibrate_shocks(rates: AnnualRates, history: History, model: ProcessModel = DEFAULT_MODEL) -> Shocks:
    """One-in-200 shocks. Shocked rate = q + η q ± z √((Δ q)² + se²), in [0, 1]: up for passage, down for recovery.

    η and Δ are the drift and the volatility of `process_error`; without one, both are 0. A zero rate has a zero shock.

    Args:
        rates: from `kaplan_meier_rates` or `binomial_rates`, or the `rates` of `bootstrap_rates`.
        history: from `transition_history`.
        model: which volatility and which trend.

    Returns:
        The relative shock `total`, the `estimation` and `process` shocks each on its own, and the `shocked_rate`;
        shapes (2, 3), passage and recovery by duration year. It has `to_frame()` and `notices()`.

    >>> from datetime import date
    >>> from prevoyance.solvency import Period, transition_history
    >>> from prevoyance.disability import observe_claims
    >>> frame = pd.DataFrame({"age": 40.0, "occurrence_date": pd.date_range("2012-01-01", "2025-12-31")})
    >>> frame["exit_date"] = frame["occurrence_date"] + pd.to_timedelta(frame.index * 37 % 1090, unit="D")
    >>> frame["exit_reason"] = np.where(frame.index % 7, "recovered", "invalidity")
    >>> claims = observe_claims(frame)
    >>> history = transition_history(claims, Period.of(claims, date(2025, 12, 31)))
    >>> calibrate_shocks(kaplan_meier_rates(claims), history).total[:, 0].round(2).tolist()
    [0.18, -0.06]
    """
    error, q = process_error(history, pooled=model.estimate == "pooled"), rates.rate
    drift = np.nan_to_num(error.drift) * q
    spread = np.nan_to_num(error.volatility) * q
    z, highest = Z * adverse_sign(rates.transitions), np.inf if history.is_poisson else 1.0
    if model.trend != "observed":
        drift = np.where((drift * z > 0) & (model.trend == "adverse"), drift, 0.0)

    def change(shocked: FloatArray) -> FloatArray:
        return np.divide(np.clip(shocked, 0, highest) - q, q, out=np.zeros_like(q), where=q > 0)

    shocked = q + drift + z * np.hypot(spread, rates.se)
    return Shocks(
        rates=rates,
        estimation=change(q + z * rates.se),
        process=np.where(error.is_measured, change(q + drift + z * spread), np.nan),
        total=change(shocked),
        shocked_rate=np.clip(shocked, 0, highest),
        is_capped=(shocked < 0) | (shocked > highest),
    )


def shock_surface(
    claims: Observations, history: History, age_bands: Sequence[int], model: ProcessModel = DEFAULT_MODEL
) -> pd.DataFrame:
    """Kaplan-Meier shocks by band of entry age, each from its own claims and its own history.

    Args:
        claims: from `prevoyance.disability.observe_claims`.
        history, model: as for `calibrate_shocks`.
        age_bands: the completed ages at which a new band starts.

    Returns:
        One row per `age_band`, transition and duration year, with its rate, shocked_rate and shock, the band's
        `first_age`, and whether the shocked rate `is_capped`.

    >>> from datetime import date
    >>> from prevoyance.solvency import Period, transition_history
    >>> from prevoyance.disability import observe_claims
    >>> frame = pd.DataFrame({"age": 40.0, "occurrence_date": pd.date_range("2012-01-01", "2025-12-31")})
    >>> frame["exit_date"] = frame["occurrence_date"] + pd.to_timedelta(frame.index * 37 % 1090, unit="D")
    >>> frame["exit_reason"] = np.where(frame.index % 7, "recovered", "invalidity")
    >>> claims = observe_claims(frame)
    >>> history = transition_history(claims, Period.of(claims, date(2025, 12, 31)))
    >>> surface = shock_surface(claims, history, age_bands=[50])
    >>> surface.query("transition == 'invalidity' and year == 0").set_index("age_band")["shock"].round(2).to_dict()
    {'<50': 0.18, '50+': 0.0}
    """
    frames = []
    for label, (first, end) in zip(
        age_band_names(age_bands), pairwise([0, *age_bands, _OLDEST]), strict=True
    ):
        rates = kaplan_meier_rates(claims.where((claims.age >= first) & (claims.age < end)))
        shocks = calibrate_shocks(rates, history.of_ages(first, end), model)
        frames.append(
            shocks.to_frame().assign(age_band=label, first_age=first, is_capped=shocks.is_capped.ravel())
        )
    return pd.concat(frames, ignore_index=True)


def surface_notices(surface: pd.DataFrame) -> tuple[Notice, ...]:
    """The age bands whose shocks rest on too little."""
    thin = surface[(surface["exits"] == 0) | surface["process_shock"].isna() | surface["is_capped"]]
    if thin.empty:
        return ()
    bands, count = ", ".join(thin["age_band"].unique()), len(thin)
    return (warnings.surface_thin(count, len(surface), bands),)
