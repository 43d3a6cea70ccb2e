"""Every smoother on the same table, scored side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.warnings import Notice
from prevoyance.graduation import warnings
from prevoyance.graduation.methods import METHODS, TWO_WAY_METHODS, graduate
from prevoyance.graduation.result import Graduation, checked_counts
from prevoyance.graduation.scores import deviance, score

LARGEST_IMBALANCE = 0.02


@dataclass(frozen=True)
class Comparison:
    """The graduations of one table, side by side.

    Attributes:
        graduations: The graduation by each method that the data could bear, by name.
        method: The name of the one chosen.
        scores: One row a method: its parameters, fidelity, regularity, tests and `held_out_deviance`.
        notices: What the reader must know about the chosen method, and about those left out.
    """

    graduations: dict[str, Graduation]
    method: str
    scores: pd.DataFrame
    notices: tuple[Notice, ...]

    @property
    def chosen(self) -> Graduation:
        """The graduation by the chosen method."""
        return self.graduations[self.method]


class _Sample:
    """A table to graduate. It keeps its default Poisson graduation, on which the classic one's weights may rest."""

    def __init__(self, events: FloatArray, exposure: FloatArray) -> None:
        self.events, self.exposure = events, exposure
        self._poisson: Graduation | None = None
        self._poisson_positions: object = None

    def graduate(self, method: str, keywords: Mapping[str, Any]) -> Graduation:
        if method == "whittaker_classic" and keywords["positions"] is self._poisson_positions:
            keywords = {"poisson": self._poisson, **keywords}
        fit = graduate(method, self.events, self.exposure, **keywords)
        if method == "whittaker_poisson" and _are_poisson_defaults(keywords):
            self._poisson, self._poisson_positions = fit, keywords["positions"]
        return fit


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
    """Graduate one table by several methods, score them, and choose one.

    Args:
        events: Counts, shape (n,) or (rows, columns).
        exposure: Central exposure, in the same shape.
        method: The method to choose, or "best" for the lowest held-out deviance, which needs `folds`.
        folds: (events, exposure) counted apart for k groups of lives, each of shape (k, *table), adding up
            to the table. Each group is held out in turn, the method and its parameters are refitted on the
            rest, and the group's Poisson deviance is summed.
        positions: The middles of the cells, as in `graduate`.
        methods: The names to compare; by default all that fit the table's dimension.
        options: The options of `graduate`, by method.
        width: The length of a cell in units of exposure, to score fidelity and regularity on probabilities.

    Returns:
        The graduations and their scores. The held-out deviance is NaN without folds, or if a method gave
        a rate of zero to a held-out event. A method that the data cannot bear is left out with a notice,
        unless it is the one asked for. There is a notice too when the chosen rates do not give back the
        number of events.

    Example:
        >>> compared = compare([10, 14, 13, 22, 25, 37], [1000] * 6, methods=["makeham"])
        >>> compared.scores["method"].tolist(), compared.chosen.method
        (['whittaker_poisson', 'makeham'], 'whittaker_poisson')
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
    whole = _Sample(counts, time)
    trainings = [] if parts is None else _without_each_fold(*parts)
    for name in names:
        keywords = {"positions": positions, **(options or {}).get(name, {})}
        try:
            fit = graduations[name] = whole.graduate(name, keywords)
        except DataError as error:
            if name == method:
                raise
            notices.append(warnings.method_left_out(name, str(error)))
            continue
        rows.append(
            {
                "method": name,
                "parameters": ", ".join(f"{key} = {value:.4g}" for key, value in fit.parameters.items()),
                **asdict(score(counts, time, fit, width=width)),
                "held_out_deviance": np.nan
                if parts is None
                else _held_out(name, keywords, trainings, *parts),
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


def _are_poisson_defaults(keywords: Mapping[str, Any]) -> bool:
    is_second_order = bool(np.all(np.equal(keywords.get("order", 2), 2)))
    return is_second_order and keywords.get("penalty") is None and keywords.get("reference") is None


def _without_each_fold(events: FloatArray, exposure: FloatArray) -> list[_Sample]:
    others = ~np.eye(len(events), dtype=bool)
    return [_Sample(events[kept].sum(axis=0), exposure[kept].sum(axis=0)) for kept in others]


def _held_out(
    method: str,
    keywords: Mapping[str, Any],
    trainings: list[_Sample],
    events: FloatArray,
    exposure: FloatArray,
) -> float:
    total = 0.0
    for fold, training in enumerate(trainings):
        try:
            fit = training.graduate(method, keywords)
        except DataError:
            return np.nan
        total += deviance(events[fold], fit.rate * exposure[fold])
    return total if np.isfinite(total) else np.nan


def _unbalanced(method: str, actual: float, expected: float) -> tuple[Notice, ...]:
    """A notice if the fitted events miss those observed by over 2% and over one standard deviation."""
    if abs(expected - actual) <= max(LARGEST_IMBALANCE * actual, np.sqrt(actual)):
        return ()
    return (warnings.unbalanced(method, expected / actual),)
