"""Why each claim has its reserve, and which features matter most."""

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.late_claims.rbns import Rbns

BASE, OTHER_FEATURES, CORRECTION = "(base table)", "(other features)", "(correction)"
LEAST_RESERVE = 1.0
_DETAILED_SHARE = 0.99
_MOST_DETAILED = 50_000
_FEATURES_PER_CLAIM = 3


def explain(rbns: Rbns) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Contributions (claim, feature, amount) that add up to each reserve, and importance (feature, share).

    The trees multiply the base by exp(sum of SHAP values); the change is shared out in proportion to those values.
    The largest claims, up to 99% of the RBNS, show their three main features; the others, of 1 or more, none.
    """
    size = np.abs(rbns.reserve)
    ranked = np.argsort(-size, kind="stable")
    count = min(
        int(np.searchsorted(np.cumsum(size[ranked]), _DETAILED_SHARE * size.sum())) + 1, _MOST_DETAILED
    )
    detailed = np.sort(ranked[:count])
    amounts = _amounts(rbns, detailed)
    names = np.array(rbns.features.names)

    main = np.argsort(-np.abs(amounts), axis=1, kind="stable")[:, :_FEATURES_PER_CLAIM]
    shown = np.take_along_axis(amounts, main, axis=1)
    others = rbns.uncorrected - rbns.base
    others[detailed] -= shown.sum(axis=1)
    listed = np.union1d(detailed, np.flatnonzero(size >= LEAST_RESERVE))
    pieces = [
        (listed, BASE, rbns.base[listed]),
        (np.repeat(detailed, main.shape[1]), names[main].ravel(), shown.ravel()),
        (listed, OTHER_FEATURES, others[listed]),
        (listed, CORRECTION, (rbns.reserve - rbns.uncorrected)[listed]),
    ]
    contributions = pd.concat(pd.DataFrame({"claim": c, "feature": f, "amount": a}) for c, f, a in pieces)
    contributions = contributions[contributions["amount"] != 0].sort_values("claim", kind="stable")

    moved = np.abs(amounts).sum(axis=0)
    importance = pd.DataFrame({"feature": names, "amount": moved, "share": moved / max(moved.sum(), 1e-300)})
    return contributions, importance.sort_values("amount", ascending=False, kind="stable")


def _amounts(rbns: Rbns, claims: IntArray) -> FloatArray:
    values = np.zeros((len(claims), len(rbns.features.names)))
    for fold, model in enumerate(rbns.models):
        rows = np.flatnonzero(rbns.fold[claims] == fold)
        values[rows] = model.contributions(rbns.features.rows(claims[rows]))[:, :-1]
    shift = np.log(rbns.uncorrected[claims] / rbns.base[claims])
    per_unit_of_shift = np.divide(
        np.expm1(shift), shift, out=np.ones(len(claims)), where=np.abs(shift) > 1e-12
    )
    return values * (rbns.base[claims] * per_unit_of_shift)[:, None]
