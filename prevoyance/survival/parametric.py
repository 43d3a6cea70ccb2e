"""Maximum likelihood for parametric and accelerated failure time laws, under truncation and censoring.

Written here because SciPy has no late entry, statsmodels has no such models, and lifelines, which
differentiates automatically over every row, is far slower. Equal rows collapse to weights and Newton's
method runs on exact derivatives. The tests hold it to lifelines.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.base.errors import DataError
from prevoyance.survival.parametric_laws import Family, ParametricLaw, check_family, log_density, log_survival

_MAX_ITERATIONS = 80
_Q_STEP, _WIDE_Q_STEP = 1e-3, 1e-2
# Past these the maximum lies on the edge of the family: a Pareto tail, or all the mass on one day.
_MAX_LOG_SIGMA, _MAX_Q = 5.0, 12.0


class ConvergenceError(DataError):
    """A likelihood has no maximum that the data can locate."""


@dataclass(frozen=True)
class ParametricFit:
    """A fitted law: log T = intercept + covariates . coefficients + sigma W. `law()` gives its survival.

    Attributes:
        family: the law of W.
        covariates: their names.
        estimate: the intercept, the coefficients, log sigma and, for the generalised gamma, q, in the order of
            `names`.
        covariance: that of `estimate`: the inverse of the observed information.
        log_likelihood: at the maximum.
        observations, events: the summed weights of all rows, and of those that end in an event.
    """

    family: Family
    covariates: tuple[str, ...]
    estimate: FloatArray
    covariance: FloatArray
    log_likelihood: float
    observations: float
    events: float

    @property
    def names(self) -> tuple[str, ...]:
        """What each element of `estimate` is."""
        return ("intercept", *self.covariates, "log_sigma", "q")[: len(self.estimate)]

    @property
    def se(self) -> FloatArray:
        """The standard errors of `estimate`."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 k − 2 log L: among fits to the same data, the lowest is best."""
        return 2 * len(self.estimate) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k log n − 2 log L."""
        return float(np.log(self.observations)) * len(self.estimate) - 2 * self.log_likelihood

    def law(self, covariates: Mapping[str, float] | None = None) -> ParametricLaw:
        """The law at given values of the covariates; one left out is zero."""
        given = dict(covariates or {})
        if unknown := sorted(given.keys() - set(self.covariates)):
            raise DataError(f"The fit has no covariate {unknown[0]!r}; it has {list(self.covariates)}.")
        width = 1 + len(self.covariates)
        row = np.array([1.0, *(given.get(name, 0.0) for name in self.covariates)])
        q = float(self.estimate[-1]) if self.family == "generalised_gamma" else 0.0
        scale, sigma = np.exp([row @ self.estimate[:width], self.estimate[width]])
        return ParametricLaw(self.family, float(scale), float(sigma), q)


@dataclass(frozen=True)
class _Terms:
    """Distinct terms of a likelihood: log time (n,), design (n, p) and signed weight (n,)."""

    log_time: FloatArray
    design: FloatArray
    weight: FloatArray


def fit_parametric(
    family: Family,
    exit: ArrayLike,
    event: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    covariates: pd.DataFrame | None = None,
    weights: ArrayLike | None = None,
) -> ParametricFit:
    """Fit a law of duration: maximise the product of f(exit)^event S(exit)^(1 - event) / S(entry) over rows.

    Args:
        family: "weibull", "loglogistic", "lognormal" or "generalised_gamma".
        exit, entry, weights: as for `risk_table`, shape (n,).
        event: true for an exit, false for a censoring.
        covariates: numeric columns, shape (n, p); they multiply the scale by exp(covariates . coefficients).

    Returns:
        A `ParametricFit`, whose scale is in the unit of the durations.

    Raises:
        DataError: the family has no best member for these data.

    >>> law = fit_parametric("weibull", exit=[5, 12, 20, 45, 60, 90], event=[1, 1, 1, 1, 0, 1]).law()
    >>> round(law.scale, 1), round(law.shape, 2)
    (46.9, 1.09)
    """
    check_family(family)
    exits = np.asarray(exit, dtype=float)
    events = np.asarray(event, dtype=bool)
    entries = np.zeros_like(exits) if entry is None else np.asarray(entry, dtype=float)
    weight = np.ones_like(exits) if weights is None else np.asarray(weights, dtype=float)
    frame = pd.DataFrame(index=range(exits.size)) if covariates is None else covariates
    columns = frame.to_numpy(dtype=float)
    _check_rows(entries, exits, events, weight, columns)

    centre = np.average(columns, axis=0, weights=weight) if columns.size else np.zeros(0)
    spread = columns.std(axis=0)
    if (spread == 0).any():
        raise DataError(f"Covariate {frame.columns[np.argmin(spread)]!r} is constant: leave it out.")
    columns = (columns - centre) / spread
    densities = _collapse(exits, columns, weight, events)
    censored = _collapse(exits, columns, weight, ~events)
    late = _collapse(entries, columns, -weight, entries > 0)
    tails = _Terms(
        np.concatenate([censored.log_time, late.log_time]),
        np.concatenate([censored.design, late.design]),
        np.concatenate([censored.weight, late.weight]),
    )
    if np.linalg.matrix_rank(densities.design.T @ densities.design) <= len(centre):
        raise ConvergenceError(
            f"The {family} fit does not converge: among the rows that end in an event, the covariates "
            f"{list(frame.columns)} repeat one another or one of them is constant. Merge or drop one."
        )
    with np.errstate(all="ignore"):
        estimate, information, value = _maximise(family, densities, tails)

    unscale = np.eye(len(estimate))
    slopes = np.arange(1, 1 + len(centre))
    unscale[0, slopes], unscale[slopes, slopes] = -centre / spread, 1 / spread
    return ParametricFit(
        family=family,
        covariates=tuple(str(name) for name in frame.columns),
        estimate=unscale @ estimate,
        covariance=unscale @ np.linalg.inv(information) @ unscale.T,
        log_likelihood=value,
        observations=float(weight.sum()),
        events=float(densities.weight.sum()),
    )


def _check_rows(
    entry: FloatArray, exit: FloatArray, event: BoolArray, weight: FloatArray, columns: FloatArray
) -> None:
    if not (exit.ndim == 1 and entry.shape == exit.shape == event.shape == weight.shape == columns.shape[:1]):
        raise DataError("Entries, exits, events, weights and covariates must have one row per duration.")
    problems = {
        "needs 0 <= entry < exit": ~((entry >= 0) & (entry < exit) & np.isfinite(exit)),
        "has a negative or missing weight": ~((weight >= 0) & np.isfinite(weight)),
        "has a missing covariate": ~np.isfinite(columns).all(axis=1),
    }
    for problem, rows in problems.items():
        if rows.any():
            row = int(np.argmax(rows))
            raise DataError(f"Row {row} (entry {entry[row]:g}, exit {exit[row]:g}) {problem}.")
    if not weight[event].sum() > 0:
        raise ConvergenceError("The fit does not converge: no duration ends in an event.")


def _collapse(time: FloatArray, columns: FloatArray, weight: FloatArray, rows: BoolArray) -> _Terms:
    """Sum the weights of the chosen rows that share a time and covariates."""
    rows = rows & (weight != 0)
    time, columns = time[rows], columns[rows]
    codes, distinct = pd.factorize(time)
    for column in columns.T:
        levels, values = pd.factorize(column)
        codes, distinct = pd.factorize(codes * len(values) + levels)
    example = np.empty(len(distinct), dtype=np.intp)
    example[codes] = np.arange(len(codes))
    design = np.column_stack([np.ones(len(example)), columns[example]])
    sums = np.bincount(codes, weight[rows], len(example)).astype(float)
    return _Terms(np.log(time[example]), design, sums)


def _at_fixed_q(
    family: Family, point: FloatArray, q: float, densities: _Terms, tails: _Terms
) -> tuple[float, FloatArray, FloatArray]:
    """Log-likelihood, gradient and Hessian in (coefficients, log sigma)."""
    sigma, events = np.exp(point[-1]), densities.weight.sum()
    value = -events * point[-1] - densities.weight @ densities.log_time
    gradient, hessian = np.zeros(len(point)), np.zeros((len(point), len(point)))
    gradient[-1] = -events
    for terms in (densities, tails):
        z = (terms.log_time - terms.design @ point[:-1]) / sigma
        level, slope, curve = log_density(family, z, q)
        if terms is tails:
            survival = log_survival(family, z, q)
            hazard = np.exp(level - survival)
            level, slope, curve = survival, -hazard, -hazard * (hazard + slope)
        slope, curve = terms.weight * slope, terms.weight * curve
        mixed = curve * z + slope
        value += terms.weight @ level
        gradient[:-1] -= slope @ terms.design / sigma
        gradient[-1] -= slope @ z
        hessian[:-1, :-1] += (terms.design.T * curve) @ terms.design / sigma**2
        hessian[-1, :-1] += mixed @ terms.design / sigma
        hessian[-1, -1] += mixed @ z
    hessian[:-1, -1] = hessian[-1, :-1]
    return float(value), gradient, hessian


def _derivatives(
    family: Family, point: FloatArray, densities: _Terms, tails: _Terms, q_step: float = _Q_STEP
) -> tuple[float, FloatArray, FloatArray]:
    """As `_at_fixed_q`, with central differences in q: the incomplete gamma has no closed form for them."""
    if family != "generalised_gamma":
        return _at_fixed_q(family, point, 0.0, densities, tails)
    below, middle, above = (
        _at_fixed_q(family, point[:-1], point[-1] + step, densities, tails) for step in (-q_step, 0, q_step)
    )
    hessian = np.pad(middle[2], (0, 1))
    hessian[-1, :-1] = hessian[:-1, -1] = (above[1] - below[1]) / (2 * q_step)
    hessian[-1, -1] = (above[0] - 2 * middle[0] + below[0]) / q_step**2
    return middle[0], np.append(middle[1], (above[0] - below[0]) / (2 * q_step)), hessian


def _last_step(
    family: Family, point: FloatArray, densities: _Terms, tails: _Terms
) -> tuple[FloatArray, FloatArray, float]:
    """Narrow differences in q keep a millionth of rounding: two wide ones are extrapolated (Richardson) instead."""
    near, far = (_derivatives(family, point, densities, tails, k * _WIDE_Q_STEP) for k in (1, 2))
    gradient, information = (4 * near[1] - far[1]) / 3, (far[2] - 4 * near[2]) / 3
    step = np.linalg.solve(information, gradient)
    return point + step, information, near[0] + float(gradient @ step) / 2


def _maximise(family: Family, densities: _Terms, tails: _Terms) -> tuple[FloatArray, FloatArray, float]:
    """Newton's method with halved steps; gives the estimate, the information and the maximum."""
    width = densities.design.shape[1]
    point = np.zeros(width + 1 + (family == "generalised_gamma"))
    point[0] = np.average(densities.log_time, weights=densities.weight)
    variance = np.average((densities.log_time - point[0]) ** 2, weights=densities.weight)
    point[width] = 0.5 * np.log(max(variance, 0.1))
    value, gradient, hessian = _derivatives(family, point, densities, tails)
    for _ in range(_MAX_ITERATIONS):
        if not np.isfinite(hessian).all() or abs(point[width]) > _MAX_LOG_SIGMA:
            break
        if family == "generalised_gamma" and abs(point[-1]) > _MAX_Q:
            break
        curvature, axes = np.linalg.eigh(-hessian)
        step = axes @ (axes.T @ gradient / np.maximum(np.abs(curvature), 1e-12 * np.abs(curvature).max()))
        longest = np.abs(step).max()
        if curvature[0] > 0 and longest < 1e-4 and gradient @ step < 1e-6:
            if family == "generalised_gamma":
                return _last_step(family, point + step, densities, tails)
            return point + step, -hessian, value + float(gradient @ step) / 2
        step /= max(1.0, longest / 2)
        for _halving in range(25):
            trial = _derivatives(family, point + step, densities, tails)
            if np.isfinite(trial[0]) and trial[0] >= value - 1e-12 * abs(value):
                break
            step /= 2
        else:
            break
        point, (value, gradient, hessian) = point + step, trial
    raise ConvergenceError(
        f"The {family} fit does not converge on {densities.weight.sum():,.0f} events: the likelihood has no "
        f"maximum within the family (last tried: scale {np.exp(point[0]):.3g}, "
        f"sigma {np.exp(point[width]):.3g}). Choose another family, or pool more claims."
    )
