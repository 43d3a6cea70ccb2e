"""Graduating the rate of one exit over entry age and duration."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.disability.experience.cells import ExposureGrid
from prevoyance.disability.experience.reference import HIGHEST_HAZARD
from prevoyance.disability.experience.settings import ExperienceSettings
from prevoyance.graduation import Comparison, Graduation, compare, whittaker_poisson

POISSON = "whittaker_poisson"
# Exits needed to fix a trend along age, and along duration.
_EXITS_FOR_TRENDS = (200, 20)
_FEWEST_EXITS_TO_COMPARE = 50
_RIGID = 1e6


@dataclass(frozen=True)
class Surface:
    """One exit's graduated rates, each array of shape (ages, periods).

    `log_se` is the standard error of the Poisson graduation's log rate whatever the method: it measures what
    the data says of a cell, and is infinite beyond the ages and durations observed. `lower` and `upper` are
    NaN there, and for methods without a likelihood.
    """

    rate: FloatArray
    log_se: FloatArray
    lower: FloatArray
    upper: FloatArray
    method: str = POISSON
    scores: pd.DataFrame | None = None
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Job:
    """The exit at position `exit` of the clock; with `folds`, the smoothers are compared on held-out lives."""

    cells: ExposureGrid
    exit: int
    settings: ExperienceSettings
    method: str
    folds: tuple[ExposureGrid, ...] = ()


def graduate_exit(job: Job) -> Surface:
    """Smooth over the ages and durations observed; cells beyond them take the nearest rates.

    Durations are placed at their square roots, so that one penalty suits the steep start and the flat tail.
    A spike in the last period stays out of the surface and is smoothed along age alone.
    """
    events, exposure = job.cells.events[job.exit], job.cells.exposure
    periods = job.cells.clock.periods - job.cells.clock.ends_in_spike
    body = _smooth(job, periods) if events[:, :periods].any() else _without_exits(events[:, :periods].shape)
    if not job.cells.clock.ends_in_spike:
        return body
    spike = _without_exits(events[:, -1].shape)
    if events[:, -1].any():
        penalty = _RIGID if events[:, -1].sum() < _EXITS_FOR_TRENDS[1] else None
        fit = whittaker_poisson(events[:, -1], exposure[:, -1], order=1, penalty=penalty)
        spike = _surface(fit, fit, job.settings.level)
    return replace(
        body,
        rate=np.column_stack([body.rate, spike.rate]),
        log_se=np.column_stack([body.log_se, spike.log_se]),
        lower=np.column_stack([body.lower, spike.lower]),
        upper=np.column_stack([body.upper, spike.upper]),
    )


def _smooth(job: Job, periods: int) -> Surface:
    """The first periods, graduated as if of equal length: a month of 31 days has 3% more exits than one of 30."""
    cells = job.cells
    length = cells.clock.relative_length[:periods]
    rows, columns = (np.flatnonzero(cells.exposure[:, :periods].any(axis=axis)) for axis in (1, 0))
    box = (slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1))
    found = _compared(job, box)
    inner = _surface(found.chosen, found.graduations[POISSON], job.settings.level)
    margins = ((rows[0], cells.ages.size - rows[-1] - 1), (columns[0], periods - columns[-1] - 1))
    rate = np.pad(inner.rate, margins, mode="edge")
    # The very last period observed is the least sure, so later ones take the mean of the last third.
    late = columns[-max(len(columns) // 3, 1) :]
    mean = np.average(rate[:, late], axis=1, weights=cells.exposure[:, late].sum(axis=0))
    rate[:, columns[-1] + 1 :] = mean[:, None]
    return Surface(
        rate=rate * length,
        log_se=np.pad(inner.log_se, margins, constant_values=np.inf),
        lower=np.pad(inner.lower, margins, constant_values=np.nan) * length,
        upper=np.pad(inner.upper, margins, constant_values=np.nan) * length,
        method=found.method,
        scores=found.scores,
        notices=found.notices,
    )


def _compared(job: Job, box: tuple[slice, slice]) -> Comparison:
    """Some cells graduated by the job's method and by the Poisson one; by all, if lives can be held out."""
    clock = job.cells.clock

    def counts(cells: ExposureGrid) -> tuple[FloatArray, FloatArray]:
        return cells.events[job.exit][box], (cells.exposure * clock.relative_length)[box]

    events, exposure = counts(job.cells)
    positions = (job.cells.ages[box[0]] + 0.5, np.sqrt(np.arange(clock.periods)[box[1]] + 0.5))
    options = _options(job.settings, events.sum())
    if not clock.ends_in_spike and events.sum() < _EXITS_FOR_TRENDS[1]:
        # Annuities end at a nearly level rate; a handful of ends must not bend a table that spans decades.
        options[POISSON].setdefault("penalty", _RIGID)
    judge = partial(compare, events, exposure, positions=positions)
    try:
        if job.folds and events.sum() >= _FEWEST_EXITS_TO_COMPARE:
            fold_events, fold_exposure = zip(*map(counts, job.folds), strict=True)
            found = judge(method=job.method, options=options, folds=(fold_events, fold_exposure))
        else:
            method = POISSON if job.method == "best" else job.method
            found = judge(method=method, options=options, methods=[POISSON])
        if POISSON not in found.graduations:
            raise DataError("The Poisson graduation, which weighs the data, does not converge.")
    except DataError as error:
        found = judge(methods=[POISSON], options={POISSON: {"order": 1}})
        return replace(found, notices=(_replaced(job, error),))
    return found


def _options(settings: ExperienceSettings, exits: float) -> dict[str, dict[str, Any]]:
    order = settings.order or tuple(1 + int(exits >= needed) for needed in _EXITS_FOR_TRENDS)
    options: dict[str, dict[str, Any]] = {
        POISSON: {"order": order},
        "whittaker_classic": {"order": order, "weights": settings.weights},
        "kernel": {"kernel": settings.kernel, "bandwidth": settings.bandwidth},
    }
    if settings.penalty is not None:
        options[settings.graduation]["penalty"] = settings.penalty
    return options


def _surface(chosen: Graduation, poisson: Graduation, level: float) -> Surface:
    assert poisson.log_se is not None
    unknown = np.full(chosen.rate.shape, np.nan)
    lower, upper = (unknown, unknown) if chosen.log_se is None else chosen.interval(level)
    rate, lower, upper = (np.minimum(values, HIGHEST_HAZARD) for values in (chosen.rate, lower, upper))
    return Surface(rate, poisson.log_se, lower, upper)


def _without_exits(shape: tuple[int, ...]) -> Surface:
    return Surface(np.zeros(shape), np.full(shape, np.inf), np.full(shape, np.nan), np.full(shape, np.nan))


def _replaced(job: Job, error: DataError) -> Notice:
    return Notice(
        "graduation_replaced",
        f"The graduation {job.method} cannot be fitted, so the Poisson Whittaker-Henderson with first "
        f"differences stands in. {error}",
        f"Le lissage {job.method} ne peut pas être ajusté : il est remplacé par Whittaker-Henderson (Poisson) "
        "en différences premières.",
    )
