"""Four laws of duration, written as log T = log(scale) + sigma W for a standard variable W.

| Family            | Survival of W at z                            | Usual parameters          |
|-------------------|-----------------------------------------------|---------------------------|
| weibull           | exp(-e^z)                                     | shape = 1 / sigma         |
| loglogistic       | 1 / (1 + e^z)                                 | shape = 1 / sigma         |
| lognormal         | 1 - Phi(z)                                    | sigma                     |
| generalised_gamma | Gamma(k, k e^(qz)) / Gamma(k), k = 1 / q^2    | sigma and Prentice's q    |

The generalised gamma is the Weibull at q = 1 and the log-normal at q = 0; for q < 0 the lower
incomplete gamma function takes the place of the upper.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import SettingsError

Family = Literal["weibull", "loglogistic", "lognormal", "generalised_gamma"]
FAMILIES: tuple[Family, ...] = get_args(Family)

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
# Below this |q| the incomplete gamma function loses more digits than its expansion in q does.
_NEARLY_LOGNORMAL = 1e-5


def check_family(family: str) -> None:
    """Refuse a family that is not one of `FAMILIES`."""
    if family not in FAMILIES:
        raise SettingsError(f"Unknown family of duration laws {family!r}: use one of {', '.join(FAMILIES)}.")


def log_density(family: Family, z: FloatArray, q: float = 0.0) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Log density of W at z and its first two derivatives in z, each of the shape of z."""
    if family == "weibull":
        growth = np.exp(z)
        return z - growth, 1 - growth, -growth
    if family == "loglogistic":
        share = special.expit(z)
        return z - 2 * np.logaddexp(0, z), 1 - 2 * share, -2 * share * (1 - share)
    if family == "lognormal":
        return -0.5 * z**2 - _LOG_ROOT_TWO_PI, -z, np.full_like(z, -1.0)
    if abs(q) < _NEARLY_LOGNORMAL:
        return -0.5 * z**2 - q * z**3 / 6 - _LOG_ROOT_TWO_PI, -z - q * z**2 / 2, -1 - q * z
    k = q**-2
    if k > 100:  # Stirling's series: the direct form is a difference of huge terms.
        constant = -_LOG_ROOT_TWO_PI - 1 / (12 * k) + 1 / (360 * k**3)
    else:
        constant = (k - 0.5) * np.log(k) - k - special.gammaln(k)
    excess = np.expm1(q * z)
    return constant - k * (excess - q * z), -excess / q, -(excess + 1)


def log_survival(family: Family, z: FloatArray, q: float = 0.0) -> FloatArray:
    """log P(W > z), of the shape of z."""
    if family == "weibull":
        return -np.exp(z)
    if family == "loglogistic":
        return -np.logaddexp(0, z)
    if family == "lognormal":
        return special.log_ndtr(-z)
    if abs(q) < _NEARLY_LOGNORMAL:
        z = np.maximum(z, -40.0)
        normal = special.log_ndtr(-z)
        return normal - q * (z**2 + 2) / 6 * np.exp(-0.5 * z**2 - _LOG_ROOT_TWO_PI - normal)
    k = q**-2
    tail = special.gammaincc if q > 0 else special.gammainc
    with np.errstate(divide="ignore", over="ignore"):
        return np.log(tail(k, k * np.exp(q * z)))


@dataclass(frozen=True)
class ParametricLaw:
    """One law of duration: log T = log(scale) + sigma W, for the standard variable W of its family.

    Attributes:
        family: "weibull", "loglogistic", "lognormal" or "generalised_gamma".
        scale: in the unit of the durations.
        sigma: the spread of log T; 1 / shape for the Weibull and the log-logistic.
        q: Prentice's parameter of the generalised gamma: 1 gives the Weibull and 0 the log-normal.

    >>> ParametricLaw("weibull", scale=30, sigma=2).survival([30, 365], given=3).round(3).tolist()
    [0.505, 0.042]
    """

    family: Family
    scale: float
    sigma: float
    q: float = 0.0

    def __post_init__(self) -> None:
        check_family(self.family)
        if not (0 < self.scale < np.inf and 0 < self.sigma < np.inf and np.isfinite(self.q)):
            raise SettingsError(
                f"A {self.family} law needs a positive scale and spread, "
                f"not scale {self.scale} and sigma {self.sigma}."
            )

    @property
    def shape(self) -> float:
        """1 / sigma: the shape of the Weibull and log-logistic laws."""
        return 1 / self.sigma

    def log_survival(self, time: ArrayLike) -> FloatArray:
        """log P(T > time), zero at time 0."""
        with np.errstate(divide="ignore"):
            z = np.log(np.asarray(time, dtype=float) / self.scale) / self.sigma
        return log_survival(self.family, z, self.q)

    def survival(self, time: ArrayLike, given: float = 0.0) -> FloatArray:
        """P(T > time | T > given)."""
        return np.exp(self.log_survival(np.maximum(time, given)) - self.log_survival(given))
