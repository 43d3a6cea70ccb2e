"""The non-life approach: a log-normal shock on the reserve and a normal shock on next year's loss ratio."""

import numpy as np
from numpy.typing import ArrayLike

from prevoyance.base.errors import DataError
from prevoyance.solvency.shocks import Z

CORRELATION = 0.5
"""Between origin years, and between premium risk and reserve risk."""

FEWEST_LOSS_RATIOS = 3


def reserve_shock(volatility: float) -> float:
    """exp(z √ln(1 + σ²)) / √(1 + σ²) − 1: the 99.5% quantile over the mean of a log-normal, less 1.

    Args:
        volatility: σ, the reserve's one-year standard error over the reserve.

    Returns:
        The capital as a fraction of the reserve.

    >>> round(reserve_shock(0.1), 4)
    0.2866
    """
    return float(np.exp(Z * np.sqrt(np.log1p(volatility**2))) / np.sqrt(1 + volatility**2) - 1)


def premium_shock(loss_ratios: ArrayLike) -> float:
    """z s / m: the 99.5% quantile over the mean of a normal fitted to past loss ratios, less 1.

    Args:
        loss_ratios: three or more ultimate loss ratios, as fractions; m is their mean and s their standard deviation.

    Returns:
        The capital as a fraction of next year's expected claims.

    >>> round(premium_shock([0.7, 0.8, 0.9]), 4)
    0.322
    """
    ratios = np.asarray(loss_ratios, dtype=float)
    if ratios.size < FEWEST_LOSS_RATIOS or not np.isfinite(ratios).all() or ratios.mean() <= 0:
        raise DataError(
            f"The premium shock needs {FEWEST_LOSS_RATIOS} loss ratios or more, with a positive mean; "
            f"got {ratios.tolist()}."
        )
    return float(Z * ratios.std(ddof=1) / ratios.mean())


def correlated_sum(amounts: ArrayLike) -> float:
    """√(Σ_ij ρ_ij a_i a_j), with ρ = 50% between any two different amounts."""
    values = np.asarray(amounts, dtype=float)
    return float(np.sqrt(CORRELATION * values.sum() ** 2 + (1 - CORRELATION) * (values**2).sum()))
