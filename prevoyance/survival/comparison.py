"""The log-rank test between groups, with late entry and frequency weights."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.survival.counts import checked_sample, sum_at_risk, time_grid


@dataclass(frozen=True)
class LogRank:
    """A log-rank test.

    Attributes:
        groups: the groups' labels, sorted.
        observed, expected: each group's exits, and those expected under one law for all; shape (groups,).
        statistic, degrees_of_freedom, p_value: the χ² test.
    """

    groups: np.ndarray
    observed: FloatArray
    expected: FloatArray
    statistic: float
    degrees_of_freedom: int
    p_value: float


def log_rank(
    exit: ArrayLike,
    event: ArrayLike,
    group: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> LogRank:
    """Test whether groups leave at the same rate: (O − E)' V⁻ (O − E), with the hypergeometric variance.

    It is exact on ties. The degrees of freedom are the rank of V: groups − 1, less those never at risk beside
    another at an exit. With none left there is nothing to compare, and the p-value is 1.

    Args:
        exit, entry, weights: as for `risk_table`, shape (n,).
        event: any non-zero value is an exit, and 0 a censoring.
        group: each observation's group, as numbers or text.

    Returns:
        A `LogRank`. A small `p_value` says that the groups' laws differ.

    >>> test = log_rank([2, 3, 4, 6, 8, 9], [1, 1, 1, 1, 1, 0], ["F", "F", "F", "M", "M", "M"])
    >>> test.observed.tolist(), test.expected.round(2).tolist(), round(test.p_value, 3)
    ([3.0, 2.0], [1.15, 3.85], 0.025)
    """
    sample = checked_sample(exit, event, entry, weights)
    codes, groups = pd.factorize(pd.Series(group), sort=True)
    if codes.size != sample.exit.size or (codes < 0).any():
        raise DataError("group must hold one value for each observation, and none may be missing.")
    time, entered, left = time_grid(sample)
    weight = np.ones(codes.size) if sample.weights is None else sample.weights
    exits = weight * (sample.cause > 0)
    d = np.bincount(left, exits, time.size)
    members = (codes == code for code in range(len(groups)))
    at_risk = np.array([sum_at_risk(entered[i], left[i], weight[i], time.size)[d > 0] for i in members])
    d, n = d[d > 0], at_risk.sum(axis=0)
    share = at_risk / n
    spread = np.divide(d * (n - d), n - 1, out=np.zeros_like(d), where=n > 1)
    variance = np.diag(share @ spread) - (share * spread) @ share.T
    observed, expected = np.bincount(codes, exits, len(groups)).astype(np.float64), share @ d
    values, vectors = np.linalg.eigh(variance)
    informative = values > 1e-10 * max(values.max(), 1.0)
    statistic = float(np.sum((vectors.T @ (observed - expected))[informative] ** 2 / values[informative]))
    freedom = int(informative.sum())
    p_value = float(chdtrc(freedom, statistic)) if freedom else 1.0
    return LogRank(np.asarray(groups), observed, expected, statistic, freedom, p_value)
