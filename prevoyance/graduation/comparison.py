"""Every smoother on the same table, scored side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.text import format_value
from prevoyance.base.warnings import Notice
from prevoyance.graduation.labels import METHOD_LABELS
from prevoyance.graduation.methods import METHODS, TWO_WAY_METHODS, graduate
from prevoyance.graduation.result import Graduation, checked_counts
from prevoyance.graduation.scores import deviance, score

LARGEST_IMBALANCE = 0.02


@dataclass(frozen=True)
class Comparison:
    """The graduation by each method, the name of the one chosen, and one row of `scores` a method."""

    graduations: dict[str, Graduation]
    method: str
    scores: pd.DataFrame
    notices: tuple[Notice, ...]

    @property
    def chosen(self) -> Graduation:
        """The graduation by the chosen method."""
        return self.graduations[self.method]


def compare(
    events: ArrayLike,
    exposure: ArrayLike,
    *,
    method: str = "whittaker_poisson",
    folds: tuple[ArrayLike, ArrayLike] | None = None,
    positions: object = None,
    methods: Sequence[str] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    width: ArrayLike = 1.0,
) -> Comparison:
    """Graduate by each of `methods` (all that fit the table's dimension), with its `options`.

    `folds` is (events, exposure) counted apart for k groups of lives, shape (k, *table), adding up
    to the table. Each group is held out in turn, the smoother and its parameters are refitted on the
    rest, and the group's Poisson deviance is summed. It is NaN without folds, or if a method gave
    a rate of zero to a held-out event. `method="best"` chooses the lowest.

    A method that the data cannot bear is left out with a notice, unless it is the one asked for.
    There is a notice too when the chosen rates do not give back the number of events.
    """
    counts, time = checked_counts(events, exposure)
    if unknown := sorted(set(options or ()) - set(METHODS)):
        raise SettingsError(
            f"Options are given by method, and {unknown[0]!r} is none of {', '.join(METHODS)}."
        )
    parts = None if folds is None else _checked_folds(folds, counts, time)
    names = list(methods or (METHODS if counts.ndim == 1 else TWO_WAY_METHODS))
    if method != "best" and method not in names:
        names.insert(0, method)
    graduations: dict[str, Graduation] = {}
    rows: list[dict[str, Any]] = []
    notices: list[Notice] = []
    for name in names:
        keywords = {"positions": positions, **(options or {}).get(name, {})}
        try:
            fit = graduations[name] = graduate(name, counts, time, **keywords)
        except DataError as error:
            if name == method:
                raise
            notices.append(_left_out(name, error))
            continue
        rows.append(
            {
                "method": name,
                "parameters": ", ".join(f"{key} = {value:.4g}" for key, value in fit.parameters.items()),
                **asdict(score(counts, time, fit, width=width)),
                "held_out_deviance": np.nan if parts is None else _held_out(name, *parts, keywords),
            }
        )
    scores = pd.DataFrame(rows)
    if method == "best":
        if scores.empty or scores["held_out_deviance"].isna().all():
            raise DataError("No method could be judged on held-out lives; name the graduation method.")
        method = str(scores["method"][scores["held_out_deviance"].idxmin()])
    scores.insert(1, "is_chosen", scores["method"] == method)
    chosen = graduations[method]
    notices += (*chosen.notices, *_unbalanced(method, counts.sum(), (chosen.rate * time).sum()))
    return Comparison(graduations, method, scores, tuple(notices))


def _checked_folds(
    folds: tuple[ArrayLike, ArrayLike], counts: FloatArray, time: FloatArray
) -> tuple[FloatArray, FloatArray]:
    events, exposure = (np.asarray(part, dtype=float) for part in folds)
    for part, whole in ((events, counts), (exposure, time)):
        if part.shape[1:] != whole.shape or len(part) < 2 or not np.allclose(part.sum(axis=0), whole):
            raise DataError(
                f"Folds must have shape (k, *{whole.shape}), k at least 2, and add up to the table."
            )
    return events, exposure


def _held_out(method: str, events: FloatArray, exposure: FloatArray, keywords: Mapping[str, Any]) -> float:
    total = 0.0
    for fold in range(len(events)):
        kept = np.arange(len(events)) != fold
        try:
            fit = graduate(method, events[kept].sum(axis=0), exposure[kept].sum(axis=0), **keywords)
        except DataError:
            return np.nan
        total += deviance(events[fold], fit.rate * exposure[fold])
    return total if np.isfinite(total) else np.nan


def _left_out(method: str, error: DataError) -> Notice:
    return Notice(
        "graduation_method_left_out",
        f"The method {method} is left out of the comparison. {error}",
        f"La méthode {method} est écartée de la comparaison : les données ne suffisent pas à l'ajuster.",
    )


def _unbalanced(method: str, actual: float, expected: float) -> tuple[Notice, ...]:
    """A notice if the fitted events miss those observed by over 2% and over one standard deviation."""
    if abs(expected - actual) <= max(LARGEST_IMBALANCE * actual, np.sqrt(actual)):
        return ()
    label, share = METHOD_LABELS[method], expected / actual
    return (
        Notice(
            "graduation_unbalanced",
            f"The chosen rates ({label.en}) give {format_value(share, 'share')} of the events observed. "
            "Smooth less, or use whittaker_poisson, which keeps their number.",
            f"Les taux retenus ({label.fr}) donnent {format_value(share, 'share', 'fr')} des événements "
            "observés. Lissez moins, ou choisissez whittaker_poisson, qui en conserve le nombre.",
        ),
    )
