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
    """Shocked rate = q + η q ± z √((Δ q)² + se²), in [0, 1]: upward for passage, downward for recovery.

    Without a process error η = Δ = 0. A zero rate has a zero shock.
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
    """Kaplan-Meier shocks by entry-age band, each from its own claims and its own history.

    `age_bands` are the completed ages at which a new band starts. Adds `age_band`, `first_age` and `is_capped`
    to the columns of `Shocks.to_frame`.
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
