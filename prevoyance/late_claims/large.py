"""Where large claims begin: four readings of the tail of benefits, and their median."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import outputs, warnings
from prevoyance.late_claims.settings import LateClaimsSettings

LEVELS = np.arange(180, 200) / 200
LEAST_VALUES = 400
_LEAST_ABOVE = 10
_WINDOW = 5


@dataclass(frozen=True, eq=False)
class TailStudy:
    """`curves` has a row for each quantile from 90% in steps of 0.5%; `candidates` a threshold for each reading."""

    curves: pd.DataFrame
    candidates: dict[str, float]

    @property
    def proposed(self) -> float:
        return float(np.median(list(self.candidates.values())))


@dataclass(frozen=True, eq=False)
class ThresholdStudy:
    """The `curves` of the tail, if it can be read, and one row for each of the `thresholds` read or given."""

    curves: pd.DataFrame | None
    thresholds: pd.DataFrame
    notices: tuple[Notice, ...]


def large_threshold(settings: LateClaimsSettings, claims: pd.DataFrame) -> float | None:
    """The threshold given, or the one proposed from these claims; None if nothing is to be separated."""
    if settings.large_threshold != "proposed":
        return settings.large_threshold
    tail = study_tail(_own_amounts(settings, claims))
    return None if tail is None else tail.proposed


def study_thresholds(settings: LateClaimsSettings, claims: pd.DataFrame) -> ThresholdStudy:
    """Every reading of the tail beside the threshold in use, with the count of claims above each."""
    amounts, used = _own_amounts(settings, claims), large_threshold(settings, claims)
    tail = study_tail(amounts)
    readings = {} if tail is None else tail.candidates | {"proposed": tail.proposed}
    chosen = "proposed" if settings.large_threshold == "proposed" else "given"
    notices: tuple[Notice, ...] = ()
    if used is not None:
        readings[chosen] = used
    elif settings.large_threshold is not None:
        notices = (warnings.large_threshold_skipped(settings.large_by, LEAST_VALUES),)
    rows = [(name, value, int((amounts > value).sum()), name == chosen) for name, value in readings.items()]
    thresholds = pd.DataFrame(rows, columns=outputs.THRESHOLDS.names)
    return ThresholdStudy(None if tail is None else tail.curves, thresholds, notices)


def _own_amounts(settings: LateClaimsSettings, claims: pd.DataFrame) -> pd.Series:
    """The amount that makes a claim large, for the claims neither set aside nor taken over."""
    return claims.loc[~claims["is_set_aside"] & ~claims["is_taken_over"], settings.large_by].dropna()


def study_tail(amounts: ArrayLike) -> TailStudy | None:
    """None where there are too few amounts, or too few distinct ones in the top tenth.

    At a threshold u: the mean excess is the mean of x - u, Hill's index the mean of ln(x / u), over x > u; the
    Pareto distance is Kolmogorov-Smirnov's, to the Pareto law of that index. The jump is the relative
    rise of u to the next quantile.
    """
    values = np.asarray(amounts, dtype=float)
    values = np.sort(values[values > 0])
    if len(values) < LEAST_VALUES:
        return None
    quantiles = np.quantile(values, LEVELS)
    jumps = np.append(quantiles[1:] / quantiles[:-1] - 1, np.nan)
    rows = []
    for level, threshold, jump in zip(LEVELS, quantiles, jumps, strict=True):
        above = values[values > threshold]
        if len(above) >= _LEAST_ABOVE:
            hill = np.log(above / threshold).mean()
            fitted = 1 - (threshold / above) ** (1 / hill)
            distance = np.abs(fitted - (np.arange(len(above)) + 0.5) / len(above)).max() + 0.5 / len(above)
            rows.append((level, threshold, len(above), (above - threshold).mean(), hill, distance, jump))
    columns = ["level", "threshold", "claims_above", "mean_excess", "hill", "pareto_distance", "jump"]
    curves = pd.DataFrame(rows, columns=columns)
    distinct = curves.drop_duplicates("threshold", keep="last").reset_index(drop=True)
    if len(distinct) < _WINDOW:
        return None
    chosen = {
        "mean_excess": _start_of_straight_line(distinct),
        "hill": _start_of_plateau(distinct),
        "pareto": int(distinct["pareto_distance"].idxmin()),
        "quantile_jump": int(
            (distinct["jump"] >= min(2 * distinct["jump"].median(), distinct["jump"].max())).idxmax()
        ),
    }
    return TailStudy(curves, {name: float(distinct["threshold"][row]) for name, row in chosen.items()})


def _start_of_plateau(curves: pd.DataFrame) -> int:
    """The first row from which every later Hill index is within two standard errors of it."""
    hill = curves["hill"].to_numpy()
    se = hill / np.sqrt(curves["claims_above"].to_numpy())
    return next(row for row in range(len(hill)) if (np.abs(hill[row:] - hill[row]) <= 2 * se[row:]).all())


def _start_of_straight_line(curves: pd.DataFrame) -> int:
    """The row from which the mean excess lies closest to a line, in standard errors."""
    threshold, excess = curves["threshold"].to_numpy(), curves["mean_excess"].to_numpy()
    precision: FloatArray = np.sqrt(curves["claims_above"].to_numpy()) / excess
    misfits = []
    for start in range(len(curves) - _WINDOW + 1):
        x, y, weight = threshold[start:], excess[start:], precision[start:]
        line = np.polynomial.Polynomial.fit(x, y, 1, w=weight)
        misfits.append((((y - line(x)) * weight) ** 2).sum() / (len(x) - 2))
    return int(np.argmin(misfits))
