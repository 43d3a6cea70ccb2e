"""The correction of a model's totals on data that it has not seen, with any drift over time.

In class g of family s:  actual = predicted x (level_g + slope_s (t - mean time of g)), t being 0 today.
Levels are drawn towards 1, and slopes towards 0, according to standard errors that treat all the rows of one
claim as one observation. A slope under two standard errors is dropped.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.late_claims.development import ratio

_LEVEL_SPREAD = 0.3
_SLOPE_THRESHOLD = 2.0
_MAX_DRIFT = 0.6
_ROUNDS = 25


@dataclass(frozen=True, eq=False)
class Classes:
    """For each row: its claim, date, weight, class, and the family of classes that share a slope."""

    claim: IntArray
    time: FloatArray
    weight: FloatArray
    group: IntArray
    family: IntArray


@dataclass(frozen=True, eq=False)
class Correction:
    """`corrected` is by row; `today` by class. The other arrays give each row's pull on its level and slope."""

    corrected: FloatArray
    today: FloatArray
    classes: Classes
    level_pull: FloatArray
    slope_pull: FloatArray
    lever: FloatArray

    def variance(self, group: IntArray, predicted: FloatArray) -> float:
        """Estimation variance of the corrected sum of `predicted`, rows of today in the classes `group`."""
        classes = self.classes
        at_stake = np.bincount(group, predicted, len(self.today))
        family_of = np.zeros(len(self.today), dtype=np.int64)
        family_of[classes.group] = classes.family
        levered = np.bincount(family_of, at_stake * self.lever)
        pull = at_stake[classes.group] * self.level_pull + levered[classes.family] * self.slope_pull
        return float((np.bincount(classes.claim, pull) ** 2).sum())


def correct(
    predicted: FloatArray, actual: Callable[[FloatArray], FloatArray], classes: Classes
) -> Correction:
    """`actual(corrected)` gives the targets, which may depend on the corrected predictions themselves."""
    group, family, weight = classes.group, classes.family, classes.weight
    mass = np.bincount(group, weight * predicted)
    lever = -ratio(np.bincount(group, weight * predicted * classes.time), mass)
    centred = classes.time + lever[group]
    level_weight = ratio(weight, mass[group])
    slope_weight = ratio(weight * centred, np.bincount(family, weight * predicted * centred**2)[family])

    residual = actual(predicted) - predicted
    residual -= predicted * np.bincount(group, level_weight * residual)[group]
    # The second term stands for one more claim, so that a class of one claim is not taken as certain.
    variance = _by_claim(level_weight * residual, group, classes) + _by_claim(
        level_weight * predicted, group, classes
    )
    trust = _LEVEL_SPREAD**2 / (_LEVEL_SPREAD**2 + variance)
    slope_trust = np.zeros(family.max() + 1)

    corrected, total = predicted, 0.0
    for with_slopes in (False, True):
        if with_slopes:
            pull = slope_weight * (actual(corrected) - corrected)
            noise = _by_claim(pull, family, classes) + _by_claim(slope_weight * predicted, family, classes)
            slope_trust = np.maximum(
                1 - _SLOPE_THRESHOLD**2 * ratio(noise, np.bincount(family, pull) ** 2, np.inf), 0
            )
        for _ in range(_ROUNDS):
            residual = actual(corrected) - predicted
            level = 1 + trust * np.bincount(group, level_weight * residual)
            slope = slope_trust * np.bincount(family, slope_weight * residual)
            bound = _MAX_DRIFT * np.abs(level)[group]
            corrected = predicted * (level[group] + np.clip(slope[family] * centred, -bound, bound))
            previous, total = total, float(corrected[classes.time == 0].sum())
            if abs(total - previous) <= 2e-4 * abs(total):
                break

    today = level.copy()
    today[group] = level[group] + np.clip(slope[family] * lever[group], -bound, bound)
    residual = actual(corrected) - corrected
    return Correction(
        corrected,
        today,
        classes,
        level_weight * residual,
        slope_trust[family] * slope_weight * residual,
        lever,
    )


def _by_claim(values: FloatArray, codes: IntArray, classes: Classes) -> FloatArray:
    """For each code, the sum over claims of the square of the claim's total."""
    from scipy.sparse import coo_array

    totals = coo_array((values, (classes.claim, codes))).tocsr()
    return np.bincount(totals.indices, totals.data**2, codes.max() + 1).astype(float)
