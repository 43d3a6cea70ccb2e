"""Is there geography in the residuals, and is any left after smoothing?"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import sparse
from scipy.special import ndtr, ndtri

from prevoyance.base.arrays import FloatArray
from prevoyance.zoning.residuals import Residual

QUANTILES = (np.arange(100) + 0.5) / 100


@dataclass(frozen=True)
class Moran:
    moran: float
    z_score: float
    p_value: float
    """One-sided, against neighbours that resemble each other."""


def morans_i(adjacency: sparse.csr_array, values: FloatArray) -> Moran | None:
    """I = n / S0 * z'Wz / z'z over the areas whose value is not NaN, with its moments under permutation.

    None where it is undefined: under four areas, no pair of neighbours, or no variation.
    """
    kept = np.flatnonzero(~np.isnan(values))
    graph, n = adjacency[kept][:, kept], len(kept)
    if n < 4 or not graph.nnz or np.ptp(values[kept]) < 1e-9:
        return None
    z, s0 = values[kept] - values[kept].mean(), float(graph.nnz)
    s1, s2 = 2 * s0, 4 * np.sum(graph.sum(axis=1) ** 2)
    statistic, kurtosis = n / s0 * (z @ (graph @ z)) / (z @ z), n * np.sum(z**4) / (z @ z) ** 2
    second = n * ((n**2 - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
    second -= kurtosis * ((n**2 - n) * s1 - 2 * n * s2 + 6 * s0**2)
    variance = second / ((n - 1) * (n - 2) * (n - 3) * s0**2) - 1 / (n - 1) ** 2
    if variance < 1e-14:
        return None
    score = (statistic + 1 / (n - 1)) / np.sqrt(variance)
    return Moran(float(statistic), float(score), float(ndtr(-score)))


def pearson_residuals(residual: Residual, ratio: FloatArray | float) -> FloatArray:
    """(y - m) / sqrt(dispersion * m) with m = e * ratio, by area; NaN where nothing is expected."""
    fitted = _fitted(residual, ratio)
    return (residual.observed - fitted) / np.sqrt(residual.dispersion * np.where(fitted > 0, fitted, np.nan))


def residual_quantiles(
    residual: Residual, ratio: FloatArray, is_count: bool, generator: np.random.Generator
) -> FloatArray:
    """Percentiles of the areas' residuals, which are standard normal under the model.

    Counts that are close to Poisson get Dunn and Smyth's randomised quantile residuals: most communes have no
    claim or one, and any other residual would show only that. The rest get deviance residuals.
    """
    fitted = _fitted(residual, ratio)
    y, mean = residual.observed[fitted > 0], fitted[fitted > 0]
    if is_count and abs(residual.dispersion - 1) < 0.2:
        poisson = scipy.stats.poisson
        uniform = poisson.cdf(y - 1, mean) + generator.random(len(y)) * poisson.pmf(np.floor(y), mean)
        values = ndtri(np.clip(uniform, 1e-12, 1 - 1e-12))
    else:
        # Written on y - mean, since the root would magnify the rounding of an area that is fitted closely.
        log_ratio = np.log1p((np.where(y > 0, y, 1) - mean) / mean)
        deviance = 2 * (y * log_ratio - (y - mean)) / residual.dispersion
        values = np.sign(y - mean) * np.sqrt(np.maximum(deviance, 0))
    return np.quantile(values, QUANTILES)


def _fitted(residual: Residual, ratio: FloatArray | float) -> FloatArray:
    fitted = residual.expected * ratio
    return fitted * residual.observed.sum() / fitted.sum()
