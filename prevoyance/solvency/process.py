"""Process error: how much a rate moves from one calendar year to the next."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.base.errors import SettingsError
from prevoyance.base.warnings import Notice
from prevoyance.solvency import warnings
from prevoyance.solvency.history import History
from prevoyance.solvency.rates import by_cell, name_cells

Estimate = Literal["pooled", "unpooled"]
Trend = Literal["observed", "adverse", "none"]
FEWEST_CHANGES = 2
_FEW_YEARLY_EXITS = 10
_UNEVEN_RATIO, _UNEVEN_ERRORS = 1.5, 4
"""Claims present in two successive years are uneven beyond both this ratio and this many standard errors."""


@dataclass(frozen=True)
class ProcessModel:
    """Which process error enters the shocks.

    Attributes:
        estimate: the volatility of two years "pooled", or of single years, "unpooled". Neither is net of sampling
            noise, since next year's exits will have theirs and the insurer pays for it.
        trend: the mean change is kept as "observed", only where it is "adverse" to the insurer, or "none".

    >>> ProcessModel(trend="adverse")
    ProcessModel(estimate='pooled', trend='adverse')
    """

    estimate: Estimate = "pooled"
    trend: Trend = "observed"

    def __post_init__(self) -> None:
        for name, choices in (("estimate", get_args(Estimate)), ("trend", get_args(Trend))):
            if getattr(self, name) not in choices:
                raise SettingsError(f"{name} is {getattr(self, name)!r}; choose from: {', '.join(choices)}.")


DEFAULT_MODEL = ProcessModel()
PRUDENT_MODEL = ProcessModel("unpooled", "adverse")


@dataclass(frozen=True, eq=False)
class ProcessError:
    """Relative yearly changes τ(a + 1)/τ(a) − 1; shapes (transitions, duration years).

    `drift` (η) and `volatility` (Δ) are their mean and standard deviation, and `noise` the volatility that
    sampling alone would give. All three are NaN with fewer than two `changes`. `yearly` is τ, with a last axis
    of calendar years, NaN where a year is left out.
    """

    transitions: tuple[str, ...]
    yearly: FloatArray
    changes: FloatArray
    drift: FloatArray
    volatility: FloatArray
    noise: FloatArray

    @property
    def is_measured(self) -> BoolArray:
        return self.changes >= FEWEST_CHANGES

    @property
    def net_volatility(self) -> FloatArray:
        """√(Δ² − noise²), or zero where sampling explains everything."""
        return np.sqrt(np.maximum(self.volatility**2 - self.noise**2, 0))

    def to_frame(self) -> pd.DataFrame:
        """One row per transition and duration year."""
        values = {"drift": self.drift, "volatility": self.volatility, "noise": self.noise}
        return by_cell(self.transitions, changes=self.changes, **values, net_volatility=self.net_volatility)


def process_error(history: History, *, pooled: bool = True) -> ProcessError:
    """How much each rate moves from one calendar year to the next, at a constant mix of ages.

    τ(a) = Σ_u λ(a, u) E(last, u) / Σ_u E(last, u), on the age mix of the last year used. An age absent from a
    year takes that year's rate over all ages. Changes are between consecutive years only, and never from a zero
    rate.

    Args:
        history: from `transition_history`.
        pooled: λ(a, u) = D/E over years a − 1 and a, rather than over year a alone.

    Returns:
        The number of relative `changes` of τ, their mean `drift`, their standard deviation `volatility`, and the
        `noise` that sampling alone would give; shapes (2, 3), passage and recovery by duration year. It has
        `to_frame()`.

    >>> from datetime import date
    >>> from prevoyance.solvency import Period, transition_history
    >>> from prevoyance.disability import observe_claims
    >>> frame = pd.DataFrame({"age": 40.0, "occurrence_date": pd.date_range("2012-01-01", "2025-12-31")})
    >>> frame["exit_date"] = frame["occurrence_date"] + pd.to_timedelta(frame.index * 37 % 1090, unit="D")
    >>> frame["exit_reason"] = np.where(frame.index % 7, "recovered", "invalidity")
    >>> claims = observe_claims(frame)
    >>> history = transition_history(claims, Period.of(claims, date(2025, 12, 31)))
    >>> process_error(history).volatility[:, 0].round(3).tolist()
    [0.026, 0.007]
    """
    cells = history.exits.shape[:2]
    yearly, summary = np.full(history.exits.shape[:3], np.nan), np.full((4, *cells), np.nan)
    for cell in np.ndindex(cells):
        exits, present = history.exits[cell], history.present[cell]
        is_used = history.is_used[cell[1]] & (present.sum(axis=1) > 0)
        weights = _restating_weights(present, is_used, pooled)
        yearly[cell] = np.einsum("abu,bu->a", weights, exits)
        crude = exits.sum(axis=1, keepdims=True) / np.maximum(present.sum(axis=1, keepdims=True), 1e-300)
        variance = present * crude * (1 if history.is_poisson else 1 - crude)
        summary[(slice(None), *cell)] = _summarise(yearly[cell], weights, variance)
    return ProcessError(history.transitions, yearly, *summary)


def yearly_rates(history: History) -> pd.DataFrame:
    """Counts and restated rates, alone and pooled, by transition, duration year and calendar year."""
    alone, pooled = (process_error(history, pooled=choice).yearly for choice in (False, True))
    values = {
        "present": history.present.sum(axis=-1),
        "exits": history.exits.sum(axis=-1),
        "is_used": ~np.isnan(alone),
        "rate": alone,
        "pooled_rate": pooled,
    }
    frames = [
        by_cell(history.transitions, **{name: value[..., column] for name, value in values.items()}).assign(
            calendar_year=year
        )
        for column, year in enumerate(history.years)
    ]
    return pd.concat(frames).sort_values(["transition", "year", "calendar_year"], ignore_index=True)


def process_notices(history: History, error: ProcessError) -> tuple[Notice, ...]:
    """Too short, too thin or too uneven a history, and calendar years without an exit."""
    notices = _uneven_notices(history)
    if not error.is_measured.all():
        cells = name_cells(error.transitions, ~error.is_measured)
        notices.append(warnings.short_history(cells))
    exits = (history.exits.sum(axis=-1) * history.is_used).sum(axis=-1)
    years_used = history.is_used.sum(axis=-1)
    if (thin := error.is_measured & (exits < _FEW_YEARLY_EXITS * years_used)).any():
        cells = name_cells(error.transitions, thin)
        notices.append(warnings.few_exits(cells, _FEW_YEARLY_EXITS))
    empty = (history.exits.sum(axis=-1) == 0) & (history.present.sum(axis=-1) > 0) & history.is_used
    if empty.any():
        cells = name_cells(error.transitions, empty.any(axis=-1))
        years = ", ".join(map(str, history.years[empty.any(axis=(0, 1))]))
        notices.append(warnings.year_without_exits(cells, years))
    return tuple(notices)


def _uneven_notices(history: History) -> list[Notice]:
    """A jump in the claims present means that the records, rather than the rates, have changed."""
    present = history.present[0].sum(axis=-1)
    low, high = np.sort([present[:, :-1], present[:, 1:]], axis=0)
    jumps = (high > _UNEVEN_RATIO * low) & (high - low > _UNEVEN_ERRORS * np.sqrt(high + low))
    jumps &= history.is_used[:, :-1] & history.is_used[:, 1:]
    if history.is_poisson or not jumps.any():
        return []
    years = ", ".join(f"{year}-{year + 1}" for year in history.years[:-1][jumps.any(axis=0)])
    return [warnings.history_uneven(years)]


def _restating_weights(present: FloatArray, is_used: BoolArray, pooled: bool) -> FloatArray:
    """w with τ(a) = Σ_{b, u} w[a, b, u] D(b, u); shape (years, years, ages), NaN where τ(a) is left out."""
    weights = np.full((len(present), *present.shape), np.nan)
    for year in np.flatnonzero(is_used):
        if pooled and not (year > 0 and is_used[year - 1]):
            continue
        span = slice(year - 1 if pooled else year, year + 1)
        mix, seen = present[is_used][-1] / present[is_used][-1].sum(), present[span].sum(axis=0)
        own = np.divide(mix, seen, out=np.zeros_like(mix), where=seen > 0)
        weights[year] = 0
        weights[year, span] = own + mix[seen == 0].sum() / seen.sum()
    return weights


def _summarise(rate: FloatArray, weights: FloatArray, variance: FloatArray) -> FloatArray:
    """Count, mean and standard deviation of the changes, and the standard deviation expected of noise."""
    before = np.flatnonzero((rate[:-1] > 0) & ~np.isnan(rate[1:]))
    if before.size < FEWEST_CHANGES:
        return np.array([before.size, np.nan, np.nan, np.nan])
    ratio = rate[before + 1] / rate[before]
    # Delta method. Successive changes share a year's noise, so it is centred as the changes themselves are.
    slopes = (weights[before + 1] - ratio[:, None, None] * weights[before]) / rate[before, None, None]
    noise = ((slopes - slopes.mean(axis=0)) ** 2 * variance).sum() / (before.size - 1)
    return np.array([before.size, ratio.mean() - 1, ratio.std(ddof=1), np.sqrt(noise)])
