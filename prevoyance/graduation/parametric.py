"""Gompertz-Makeham and Thatcher laws, fitted to events and central exposure by Poisson likelihood."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import expit

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.graduation.result import Graduation, one_way
from prevoyance.graduation.search import settle

Family = Literal["makeham", "thatcher"]
FEWEST_CELLS_WITH_EVENTS = 3
CLEAR_RISE = 0.7
"""In log rate, for one standard deviation of the ages at the events."""


@dataclass(frozen=True)
class HazardLaw:
    """mu(x) = constant + g(level + slope x), with g = exp (Makeham) or the logistic function (Thatcher)."""

    family: Family
    constant: float
    level: float
    slope: float

    def hazard(self, ages: ArrayLike) -> FloatArray:
        """The force of transition at exact ages."""
        return self.constant + _rise(self.family, self.level + self.slope * np.asarray(ages, dtype=float))[0]

    def parameters(self) -> dict[str, float]:
        """As usually written: a + b c^x, or gamma + alpha e^(beta x) / (1 + alpha e^(beta x))."""
        if self.family == "makeham":
            return {"a": self.constant, "b": float(np.exp(self.level)), "c": float(np.exp(self.slope))}
        return {"alpha": float(np.exp(self.level)), "beta": self.slope, "gamma": self.constant}


def fit_law(family: Family, events: ArrayLike, exposure: ArrayLike, positions: object) -> HazardLaw:
    """Maximise sum(d log mu(x) - e mu(x)), the constant not negative; x is the middle of each cell."""
    counts, time, x = one_way(events, exposure, positions, family)
    if (counts > 0).sum() < FEWEST_CELLS_WITH_EVENTS:
        raise DataError(
            f"The {family} law has three parameters, and only {(counts > 0).sum()} cells have events."
        )
    total, mean_rate = counts.sum(), counts.sum() / time.sum()
    centre = counts @ x / total
    spread = np.sqrt(counts @ (x - centre) ** 2 / total)
    z = (x - centre) / spread

    def loss(scaled: FloatArray) -> tuple[float, FloatArray]:
        rise, gradient = _rise(family, scaled[1] + scaled[2] * z)
        rate = scaled[0] * mean_rate + rise
        residual = time - counts / rate
        slopes = np.array([mean_rate * residual.sum(), residual @ gradient, residual @ (gradient * z)])
        return float(time @ rate - counts @ np.log(rate)) / total, slopes / total

    level = np.log(mean_rate)
    bounds = [(0.0, np.inf), (level - 25, level + 15), (-8.0, 8.0)]
    search = partial(
        scipy.optimize.minimize,
        loss,
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"ftol": 1e-15, "gtol": 1e-8},
    )
    fits = [search((0.01, level, 1.0))]
    # Without a clear rise, curves with a large constant, rising or falling, can be other optima.
    if fits[0].x[2] < CLEAR_RISE or not fits[0].success:
        fits += [search((0.5, level, slope)) for slope in (2.0, -1.0)]
    share, level, slope = settle(loss, min(fits, key=lambda fit: fit.fun).x, bounds, probe=1e-6)
    return HazardLaw(
        family, float(share * mean_rate), float(level - slope * centre / spread), float(slope / spread)
    )


def makeham(events: ArrayLike, exposure: ArrayLike, *, positions: object = None) -> Graduation:
    """mu(x) = a + b c^x. Give the middle of each year of age as `positions`."""
    return _graduated("makeham", events, exposure, positions)


def thatcher(events: ArrayLike, exposure: ArrayLike, *, positions: object = None) -> Graduation:
    """mu(x) = gamma + alpha e^(beta x) / (1 + alpha e^(beta x)), for rates per year."""
    return _graduated("thatcher", events, exposure, positions)


def _graduated(family: Family, events: ArrayLike, exposure: ArrayLike, positions: object) -> Graduation:
    """The fitted law, with delta-method errors; a constant of zero counts as fixed."""
    _, time, x = one_way(events, exposure, positions, family)
    law = fit_law(family, events, exposure, x)
    rate = law.hazard(x)
    gradient = _rise(family, law.level + law.slope * x)[1]
    columns = [gradient, gradient * (x - x.mean())] + ([np.ones_like(x)] if law.constant > 0 else [])
    design = np.column_stack(columns) / rate[:, None]
    design /= np.linalg.norm(design, axis=0)
    covariance = np.linalg.pinv(design.T @ (design * (time * rate)[:, None]), hermitian=True)
    variance = np.maximum(((design @ covariance) * design).sum(axis=1), 0.0)
    return Graduation(family, rate, float(len(columns)), law.parameters(), np.sqrt(variance))


def _rise(family: Family, argument: FloatArray) -> tuple[FloatArray, FloatArray]:
    """g and its derivative."""
    argument = np.clip(argument, -100.0, 100.0)
    if family == "makeham":
        return np.exp(argument), np.exp(argument)
    return expit(argument), expit(argument) * expit(-argument)
