"""Scores of a back-test, the ranking of methods, and their blend."""

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.late_claims.increments import PAID

# A few cutoffs cannot tell apart errors smaller than this, so none earns a method the whole blend.
_LUCK = 0.02
_DECILES = 10
RANGES_ONLY = ("mack", "bootstrap")
"""Methods that put a range around Chain-Ladder's prediction; ranking them would count it three times."""


def relative_errors(backtest: pd.DataFrame) -> pd.Series:
    """predicted / actual - 1; NaN where nothing happened."""
    return (backtest["predicted"] - backtest["actual"]) / backtest["actual"].abs().replace(0, np.nan)


def rank_methods(backtest: pd.DataFrame) -> pd.DataFrame:
    """One row for each quantity and method, from rows of cutoff, method, quantity, predicted and actual.

    Methods are compared on the cutoffs at which most of them ran, and ranked by mean absolute relative error.
    Weights in the blend are proportional to 1 / (mean squared relative error on `paid` + 2% squared).
    """
    backtest = backtest[~backtest["method"].isin(RANGES_ONLY)]
    rivals = backtest.groupby(["quantity", "cutoff"])["method"].transform("size")
    rows = backtest[rivals == rivals.groupby(backtest["quantity"]).transform("max")]
    miss, relative = rows["predicted"] - rows["actual"], relative_errors(rows)
    errors = pd.DataFrame(
        {
            "bias": relative,
            "relative_error": relative.abs(),
            "mae": miss.abs(),
            "mse": miss**2,
            "square": relative**2,
        }
    )
    grouped = errors.groupby([rows["quantity"], rows["method"]])
    scores = grouped.mean().assign(cutoffs=grouped.size()).reset_index()
    scores = scores.sort_values(["quantity", "relative_error", "mae", "method"], ignore_index=True)
    precision = (1 / (scores.pop("square") + _LUCK**2)).where(scores["quantity"] == PAID)
    return scores.assign(rank=scores.groupby("quantity").cumcount() + 1, weight=precision / precision.sum())


def by_tenth(predicted: FloatArray, actual: FloatArray) -> pd.DataFrame:
    """Claims in rising order of prediction, in ten groups that each hold a tenth of the predicted total."""
    order = np.argsort(predicted, kind="stable")
    size = np.abs(predicted[order])
    tenth = np.minimum(
        (np.cumsum(size) - size / 2) / max(size.sum(), 1e-300) * _DECILES, _DECILES - 1
    ).astype(int)
    frame = pd.DataFrame(
        {"tenth": tenth + 1, "claims": 1, "predicted": predicted[order], "actual": actual[order]}
    )
    return frame.groupby("tenth", as_index=False).sum()
