"""The priority and aggregate deductible (AAD) that meet a target loss ratio with the least volatility kept."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import pandas as pd
import scipy

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import SettingsError
from prevoyance.base.warnings import Notice
from prevoyance.reinsurance import warnings
from prevoyance.reinsurance.pricing import premium_multiple
from prevoyance.reinsurance.settings import OptimisationSettings
from prevoyance.reinsurance.simulation import Simulation
from prevoyance.reinsurance.treaties import RETAINED, Layer, Totals

_KEY = ["priority", "aggregate_deductible"]


@dataclass(frozen=True)
class Optimisation:
    """Frames of priority, aggregate_deductible, limit, mean, loss_ratio, ceded_sd and retained_sd.

    `curve` holds the points that meet the target. `choice` holds the `current` terms and either the `best`
    point of the curve or, where none lies within the bounds, the `nearest` point of the grid.
    """

    grid: pd.DataFrame
    curve: pd.DataFrame
    choice: pd.DataFrame
    notices: tuple[Notice, ...]


class _Surface:
    """One layer repriced from the stored claims at any priority and AAD, with its top fixed."""

    def __init__(self, simulation: Simulation, layer: Layer, premium: float) -> None:
        self.simulation, self.layer, self.premium = simulation, layer, premium
        self.losses = lru_cache(maxsize=4)(self._losses)
        self.loss_ratio = cache(self._loss_ratio)

    def terms(self, priority: float, deductible: float) -> Layer:
        limit = None if self.layer.limit is None else self.layer.top - priority
        changes = {"priority": priority, "limit": limit, "aggregate_deductible": deductible}
        return self.layer.model_copy(update=changes)

    def _losses(self, priority: float) -> FloatArray:
        return self.simulation.claims.losses(self.terms(priority, 0))

    def _loss_ratio(self, priority: float, deductible: float) -> float:
        layer, losses = self.terms(priority, deductible), self.losses(priority)
        return float(layer.recoveries(losses).mean()) / (self.premium * premium_multiple(layer, losses))

    def point(self, priority: float, deductible: float) -> dict[str, float]:
        layer, losses = self.terms(priority, deductible), self.losses(priority)
        ceded = layer.recoveries(losses)
        return {
            "priority": priority,
            "aggregate_deductible": deductible,
            "limit": layer.limit or np.nan,
            "mean": ceded.mean(),
            "loss_ratio": self.loss_ratio(priority, deductible),
            "ceded_sd": ceded.std(ddof=1),
            "retained_sd": self._retained_sd(layer, losses),
        }

    def _retained_sd(self, layer: Layer, losses: FloatArray) -> float:
        simulation, totals = self.simulation, self.simulation.totals
        if totals is None:
            return np.nan
        layers = tuple(layer if each.name == layer.name else each for each in simulation.programme.layers)
        outside = totals.outside_layers + simulation.losses[layer.name] - losses
        accounts = simulation.programme.model_copy(update={"layers": layers}).accounts(
            simulation.losses | {layer.name: losses}, Totals(totals.gross, totals.surplus, outside)
        )
        return float(accounts[RETAINED].std(ddof=1))

    def deductible_for(self, target: float, priority: float, low: float, high: float) -> float | None:
        """The AAD within [low, high] that meets the target at this priority, if there is one."""
        if low == high or not self.loss_ratio(priority, high) <= target <= self.loss_ratio(priority, low):
            return None
        return float(
            scipy.optimize.brentq(lambda aad: self.loss_ratio(priority, aad) - target, low, high, rtol=1e-9)
        )

    def priority_for(self, target: float, deductible: float, priorities: list[float]) -> float | None:
        """The priority within the grid that meets the target at this AAD, if there is one."""
        gaps = np.array([self.loss_ratio(priority, deductible) - target for priority in priorities])
        crossings = np.flatnonzero(gaps[:-1] * gaps[1:] <= 0)
        if not crossings.size:
            return None
        low, high = priorities[crossings[0] : crossings[0] + 2]
        return float(
            scipy.optimize.brentq(
                lambda priority: self.loss_ratio(priority, deductible) - target, low, high, rtol=1e-9
            )
        )


def optimise(simulation: Simulation, settings: OptimisationSettings) -> Optimisation:
    """The priority and annual aggregate deductible (AAD) of one layer that meet a target loss ratio.

    The loss ratio E[ceded] / premium is mapped over a grid, with priority + limit fixed, and solved for the target
    along the grid's lines. Every point uses the same years, so their differences carry little Monte-Carlo error.

    Args:
        simulation: its claims must be stored from the grid's lowest priority: see `stored_threshold` in `simulate`.
        settings: the layer, its premium, the target, the grid and the bounds.

    Returns:
        An `Optimisation`, with the frames `grid`, `curve` (the points that meet the target) and `choice` (the
        current terms, then the best). If the target is out of reach, `choice` ends with the nearest point and
        `notices` says so.

    >>> from datetime import date
    >>> import pandas as pd
    >>> from prevoyance.reinsurance import Laws, Layer, Programme, build_portfolio, simulate
    >>> from prevoyance.survival import ParametricLaw
    >>> lives = pd.DataFrame({"insured_id": range(100), "birth_date": pd.Timestamp("1980-01-01")})
    >>> covers = lives[["insured_id"]].assign(guarantee="incapacity", daily_benefit=200.0)
    >>> portfolio = build_portfolio(lives, covers, date(2025, 12, 31))
    >>> laws = Laws.given(0.05, ParametricLaw("weibull", 100, 1))
    >>> programme = Programme(layers=[Layer(name="XS", priority=20_000, limit=50_000)])
    >>> simulation = simulate(portfolio, laws, programme, 100_000, stored_threshold=10_000)
    >>> result = optimise(simulation, OptimisationSettings(premium=40_000, target_loss_ratio=0.75))
    >>> result.choice.set_index("point")["loss_ratio"].round(2).to_dict()
    {'current': 0.84, 'best': 0.75}
    """
    layer, target = settings.chosen_layer(simulation.programme), settings.target_loss_ratio
    objective = settings.objective or ("ceded_sd" if simulation.totals is None else "retained_sd")
    if objective == "retained_sd" and simulation.totals is None:
        raise SettingsError("The objective `retained_sd` needs a full simulation.")
    surface = _Surface(simulation, layer, settings.premium or layer.premium or np.nan)
    priorities = settings.priority_grid(simulation.programme)
    deductibles = sorted(set(settings.aggregate_deductibles)) or _deductibles(
        surface, priorities[0], settings
    )
    grid = pd.DataFrame([surface.point(priority, aad) for priority in priorities for aad in deductibles])

    priority_bounds = _within(settings.priority_bounds, priorities)
    aad_bounds = _within(settings.aggregate_deductible_bounds, deductibles)
    solutions = [
        (priority, surface.deductible_for(target, priority, deductibles[0], deductibles[-1]))
        for priority in sorted({*priorities, *priority_bounds})
    ] + [
        (surface.priority_for(target, aad, priorities), aad)
        for aad in sorted({deductibles[0], deductibles[-1], *aad_bounds})
    ]
    points = sorted(
        {(priority, aad) for priority, aad in solutions if priority is not None and aad is not None}
    )
    curve = pd.DataFrame([surface.point(*point) for point in points], columns=grid.columns, dtype=float)
    curve["is_within_bounds"] = curve["priority"].between(*priority_bounds) & curve[_KEY[1]].between(
        *aad_bounds
    )

    allowed = curve[curve["is_within_bounds"]]
    notices: tuple[Notice, ...] = ()
    if len(allowed):
        best = allowed["retained_sd"].idxmin() if objective == "retained_sd" else allowed["ceded_sd"].idxmax()
        chosen = {"point": "best", **surface.point(*allowed.loc[best, _KEY])}
    else:
        corners = [(priority, aad) for priority in priority_bounds for aad in aad_bounds]
        nearest = surface.point(*min(corners, key=lambda corner: abs(surface.loss_ratio(*corner) - target)))
        chosen = {"point": "nearest", **nearest}
        notices = (warnings.target_loss_ratio_out_of_reach(layer.name, target, nearest),)
    current = {"point": "current", **surface.point(layer.priority, layer.aggregate_deductible)}
    choice = pd.DataFrame([current, chosen]).assign(
        layer=layer.name, premium=surface.premium, target_loss_ratio=target, objective=objective
    )
    return Optimisation(grid, curve, choice, notices)


def _deductibles(surface: _Surface, priority: float, settings: OptimisationSettings) -> list[float]:
    """Nine round values, from 0 to past the lower bound and the AAD that brings `priority` to the target."""
    losses, target = surface.losses(priority), settings.target_loss_ratio
    needed = surface.deductible_for(target, priority, 0, float(losses.max())) or float(losses.mean())
    needed = max(needed, (settings.aggregate_deductible_bounds or (0, 0))[0])
    if needed == 0:
        return [0.0]
    unit = 10 ** np.floor(np.log10(needed / 7) - 1)
    return [float(rank * np.ceil(needed / 7 / unit) * unit) for rank in range(9)]


def _within(bounds: tuple[float, float] | None, grid: list[float]) -> tuple[float, float]:
    low, high = bounds or (grid[0], grid[-1])
    return max(low, grid[0]), min(high, grid[-1])
