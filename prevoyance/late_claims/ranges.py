"""A range from a mean and a standard error."""

from math import exp, log1p, sqrt
from statistics import NormalDist


def lognormal_range(mean: float, se: float, level: float) -> tuple[float, float]:
    """The central range of the lognormal law with that mean and standard error; normal if the mean is not positive."""
    quantile = NormalDist().inv_cdf((1 + level) / 2)
    if mean <= 0:
        return mean - quantile * se, mean + quantile * se
    variance = log1p((se / mean) ** 2)
    median, spread = mean * exp(-variance / 2), exp(quantile * sqrt(variance))
    return median / spread, median * spread
