"""The Besag-York-Mollié model, as both engines state it.

    y_i / phi ~ Poisson(e_i exp(x_i) / phi),   x_i = u_i + c_k(i) + v_i

u is an intrinsic autoregression of variance tau, centred on each connected component k; c_k ~ N(0, kappa) is
that component's level; v_i ~ N(0, lambda). With phi other than 1 the likelihood is a quasi-likelihood.
"""

from dataclasses import dataclass

import numpy as np

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.zoning.geography import AreaMap

EPSILON = 0.01
# The prior exp(-epsilon / 2 tau) is improper: without a ceiling, so is the posterior of a few thin areas.
LARGEST_VARIANCE = 2.0
# A map has too few components to learn kappa from a flat prior: it gets the weight of two levels of 15%.
LEVEL_PRIOR_COUNT = 2.0
LEVEL_PRIOR_SD = 0.15


@dataclass(frozen=True)
class Variances:
    """tau, lambda and kappa, on the log scale of the relativity."""

    spatial: float
    noise: float
    level: float

    def as_array(self) -> FloatArray:
        return np.array([self.spatial, self.noise, self.level])

    def scaled(self, multiplier: float) -> "Variances":
        return Variances(*np.minimum(self.as_array() * multiplier, LARGEST_VARIANCE))


@dataclass(frozen=True)
class Posterior:
    """The posterior of x by area; every array has shape (areas,)."""

    ratio: FloatArray
    """E[exp(x)]: the smoothed ratio of observed to expected."""
    log_mean: FloatArray
    log_variance: FloatArray
    structured: FloatArray
    """E[u + c]."""
    variances: Variances
    is_converged: bool
    iterations: int
    r_hat: float | None = None
    """Gibbs only: the largest split R-hat over all areas and variances."""


def variance_prior(epsilon: float) -> tuple[FloatArray, FloatArray]:
    """(a, b) such that log s, for s = tau, lambda, kappa, has prior density s^(-a/2) exp(-b / 2s)."""
    return (
        np.array([-2.0, -2.0, LEVEL_PRIOR_COUNT]),
        np.array([epsilon, epsilon, LEVEL_PRIOR_COUNT * LEVEL_PRIOR_SD**2]),
    )


def pseudo_counts(
    area_map: AreaMap, observed: FloatArray, expected: FloatArray, dispersion: float
) -> tuple[FloatArray, FloatArray]:
    """Observed and expected in units of the dispersion, once checked."""
    observed, expected = np.asarray(observed, dtype=float), np.asarray(expected, dtype=float)
    for name, values in (("observed", observed), ("expected", expected)):
        if values.shape != (area_map.size,) or not (np.isfinite(values) & (values >= 0)).all():
            raise DataError(
                f"`{name}` must hold one finite value, zero or more, for each of {area_map.size} areas."
            )
    if (is_impossible := (observed > 0) & (expected == 0)).any():
        code = area_map.codes[int(np.argmax(is_impossible))]
        raise DataError(
            f"Area {code} has claims but none expected. Give it its exposure, or leave its claims out."
        )
    if not dispersion > 0:
        raise DataError(f"The dispersion must be above zero, not {dispersion}.")
    return observed / dispersion, expected / dispersion
