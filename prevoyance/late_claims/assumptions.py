"""Mack's checks on the assumptions of Chain-Ladder: residuals, calendar effects, correlated factors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.late_claims.development import Development, ratio
from prevoyance.late_claims.triangle import Triangle

_QUANTILE = 1.959964


@dataclass(frozen=True)
class AssumptionTest:
    """A statistic with its mean and variance under the assumption, judged at 95%."""

    statistic: float
    mean: float
    variance: float

    @property
    def bounds(self) -> tuple[float, float]:
        spread = _QUANTILE * self.variance**0.5
        return self.mean - spread, self.mean + spread

    @property
    def holds(self) -> bool:
        return self.bounds[0] <= self.statistic <= self.bounds[1]


def link_ratios(triangle: Triangle, development: Development) -> FloatArray:
    """C[i, j+1] / C[i, j] for the ratios used that start from a positive cell; NaN elsewhere."""
    start, end = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
    return ratio(end, np.where(development.used & (start > 0), start, 0.0), np.nan)


def residuals(triangle: Triangle, development: Development) -> FloatArray:
    """(ratio - f_j) sqrt(C[i, j]) / sigma_j, shape (origins, ages - 1); NaN where a step has no spread."""
    ratios = link_ratios(triangle, development)
    sigma = np.sqrt(development.sigma2[:-1]) * ((~np.isnan(ratios)).sum(axis=0) > 1)
    return ratio(
        (ratios - development.factors[:-1]) * np.sqrt(np.abs(triangle.cumulative[:, :-1])), sigma, np.nan
    )


def calendar_test(triangle: Triangle, development: Development) -> AssumptionTest | None:
    """Z = sum over diagonals of min(ratios above their step's median, ratios below). None if none can differ."""
    from scipy.stats import binom

    ratios = pd.DataFrame(link_ratios(triangle, development))
    side = (ratios - ratios.median()).to_numpy()
    diagonal = np.add.outer(*map(np.arange, side.shape)).ravel()
    above, below = (np.bincount(diagonal, sign * side.ravel() > 0) for sign in (1, -1))
    count = (above + below)[above + below > 1]
    if not count.size:
        return None
    middle = binom.pmf((count - 1) // 2, count - 1, 0.5) * count / 2
    mean = count / 2 - middle
    variance = count * (count - 1) / 4 - middle * (count - 1) + mean - mean**2
    return AssumptionTest(float(np.minimum(above, below).sum()), float(mean.sum()), float(variance.sum()))


def correlation_test(triangle: Triangle, development: Development) -> AssumptionTest | None:
    """T = mean of Spearman's correlations between successive steps, weighted by pairs less one."""
    from scipy.stats import rankdata

    ratios = link_ratios(triangle, development)
    total = weight = 0.0
    for step in range(1, ratios.shape[1]):
        pairs = ratios[:, step - 1 : step + 1]
        ranks = rankdata(pairs[~np.isnan(pairs).any(axis=1)], axis=0)
        if len(ranks) > 1 and ranks.std(axis=0).all():
            total += (len(ranks) - 1) * np.corrcoef(ranks.T)[0, 1]
            weight += len(ranks) - 1
    return AssumptionTest(float(total / weight), 0.0, 1 / weight) if weight else None
