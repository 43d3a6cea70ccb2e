"""The safety loading that a quoted premium implies, under six premium principles."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import scipy

from prevoyance.base.arrays import FloatArray
from prevoyance.reinsurance.pricing import premium_multiple
from prevoyance.reinsurance.treaties import Layer

LOSS_RATIOS = (0.9, 0.8, 0.75, 0.7, 0.6, 0.5, 0.4, 0.3, 0.25)
COLUMNS = [
    "premium",
    "loss_ratio",
    "expected_value",
    "standard_deviation",
    "variance",
    "quantile",
    "exponential",
    "esscher",
    "effective_years",
]
_CELLS = 4096


def implied_loadings(ceded: FloatArray, premiums: Sequence[float]) -> pd.DataFrame:
    """The safety loading that each quoted premium implies, under six premium principles.

    Args:
        ceded: a treaty's payment X in each simulated year, shape (years,), of mean E and deviation s.
        premiums: yearly premiums P, in the same currency.

    Returns:
        One row per distinct premium, in rising order; none if X does not vary. Beside `premium`:

        - `loss_ratio` E / P; `expected_value` P / E - 1; `standard_deviation` (P - E) / s;
          `variance` (P - E) / s^2; `quantile` F(P).
        - `exponential`, the r of P = ln E[exp(r X)] / r, and `esscher`, the h of P = E[X exp(h X)] / E[exp(h X)].
          They are NaN unless P lies strictly between the lowest and the highest year.
        - `effective_years`, (sum w)^2 / sum w^2 for w = exp(r X): on how many years those two lean.

    >>> table = implied_loadings(np.array([0.0, 0.0, 100.0, 300.0]), [125.0])
    >>> table.loc[0, ["loss_ratio", "expected_value", "quantile"]].tolist()
    [0.8, 0.25, 0.75]
    """
    ordered, mean, sd = np.sort(ceded), float(ceded.mean()), float(ceded.std(ddof=1))
    if ordered[0] == ordered[-1]:
        return pd.DataFrame(columns=COLUMNS, dtype=float)
    # Years are pooled into narrow cells at their mean, so that each root costs nothing.
    cell = ((ordered - ordered[0]) * (_CELLS / (ordered[-1] - ordered[0]))).astype(np.int64)
    counts = np.bincount(cell)
    standard = np.bincount(cell, (ordered - mean) / sd)[counts > 0] / counts[counts > 0]
    log_shares = np.log(counts[counts > 0] / len(ordered))

    def exponential(r: float) -> float:
        return float(scipy.special.logsumexp(log_shares + r * standard)) / r if abs(r) > 1e-6 else r / 2

    def esscher(h: float) -> float:
        return float(scipy.special.softmax(log_shares + h * standard) @ standard)

    rows = []
    for premium in sorted(set(premiums)):
        margin = (premium - mean) / sd
        r, h = (
            _solve(principle, margin) if standard[0] < margin < standard[-1] else np.nan
            for principle in (exponential, esscher)
        )
        log_sum, log_squares = (scipy.special.logsumexp(log_shares + n * r * standard) for n in (1, 2))
        effective_years = len(ordered) * np.exp(2 * log_sum - log_squares)
        level = np.searchsorted(ordered, premium, side="right") / len(ordered)
        loadings = (premium / mean - 1, margin, margin / sd, level, r / sd, h / sd)
        rows.append((premium, mean / premium, *loadings, effective_years))
    return pd.DataFrame(rows, columns=COLUMNS)


def layer_loadings(layer: Layer, losses: FloatArray) -> pd.DataFrame:
    """`implied_loadings` of the layer's own and quoted premiums, with their expected reinstatements."""
    ceded, multiple = layer.recoveries(losses), premium_multiple(layer, losses)
    usual = [float(f"{ceded.mean() / multiple / ratio:.3g}") for ratio in LOSS_RATIOS]
    quoted = sorted({*(layer.quoted_premiums or usual), *([layer.premium] if layer.premium else [])})
    table = implied_loadings(ceded, [premium * multiple for premium in quoted])
    return table.assign(expected_premium=table["premium"], premium=quoted[: len(table)])


def _solve(principle: Callable[[float], float], margin: float) -> float:
    """The root of an increasing function through the origin; NaN if it lies beyond any sensible value."""
    if abs(margin) < 1e-12:
        return 0.0
    bound = float(np.copysign(1.0, margin))
    while abs(principle(bound)) < abs(margin):
        bound *= 4
        if abs(bound) > 1e9:
            return np.nan
    return float(scipy.optimize.brentq(lambda parameter: principle(parameter) - margin, 0, bound, xtol=1e-12))
