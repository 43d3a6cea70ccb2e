"""Carrying graduated rates to the ages without enough data."""

from dataclasses import dataclass

import numpy as np

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.base.errors import DataError
from prevoyance.care.laws import LAST_AGE
from prevoyance.graduation.parametric import Family, fit_law

EVENTS_TO_FIT_BY_HALVES = 400
EVENTS_FOR_A_MULTIPLE = 100
AGES_FOR_A_MULTIPLE = 10
FASTEST_FADE = 0.1
"""In log rate a year: a wide gap at the junction takes more than `blend_years` to close."""


@dataclass(frozen=True)
class Extension:
    """The curve that takes over on one side, `young` or `old`, of `junction_age`."""

    side: str
    junction_age: int
    curve: str
    parameters: dict[str, float]


def extend(
    graduated: FloatArray,
    events: FloatArray,
    exposure: FloatArray,
    reference: FloatArray | None,
    blend_years: int,
) -> tuple[FloatArray, tuple[Extension, ...]]:
    """Rates at every age, from `graduated` (NaN outside its ages); all arrays are by age from 0.

    With `reference` rates, each side is a multiple of them; otherwise Gompertz-Makeham below and
    Thatcher above. The curve is scaled to meet the graduated rate at the junction, and the scale
    fades to one, geometrically, over `blend_years`: no jump, and no noise of the last age carried far.
    """
    ages, rate, extensions = np.arange(len(graduated)), graduated.copy(), []
    known = np.flatnonzero(graduated > 0)
    for side, junction, outward in (("young", int(known[0]), -1), ("old", int(known[-1]), 1)):
        beyond = outward * (ages - junction)
        curve, parameters, values = "level", {}, np.full(len(ages), graduated[junction])
        if reference is not None:
            table = reference[np.minimum(ages, LAST_AGE)]
            near = _outermost(events, beyond) & (beyond <= 0)
            if table[junction] > 0:
                multiple = float(events[near].sum() / (exposure * table)[near].sum())
                curve, parameters, values = "reference", {"multiple": multiple}, multiple * table
        else:
            family: Family = "makeham" if side == "young" else "thatcher"
            used = _half(events, outward) & (ages <= LAST_AGE)
            try:
                law = fit_law(family, events[used], exposure[used], ages[used] + 0.5)
            except DataError:
                law = None
            if law is not None and law.slope > 0:
                curve, parameters, values = family, law.parameters(), law.hazard(ages + 0.5)
        gap = np.log(graduated[junction] / values[junction])
        scale = np.exp(gap * np.clip(1 - beyond / max(blend_years, abs(gap) / FASTEST_FADE), 0, 1))
        rate[beyond > 0] = (values * scale)[beyond > 0]
        extensions.append(Extension(side, junction, curve, parameters))
    return rate, tuple(extensions)


def _outermost(events: FloatArray, beyond: np.ndarray) -> BoolArray:
    """The ten graduated ages next to the junction, and further ones until they hold 100 events."""
    depth = AGES_FOR_A_MULTIPLE
    while depth < len(events) and events[(beyond <= 0) & (beyond > -depth)].sum() < EVENTS_FOR_A_MULTIPLE:
        depth += 1
    return beyond > -depth


def _half(events: FloatArray, outward: int) -> BoolArray:
    """The ages on one side of the median event; all of them when events are too few to split."""
    ages = np.arange(len(events))
    if events.sum() < EVENTS_TO_FIT_BY_HALVES:
        return ages >= 0
    return outward * (ages - np.searchsorted(np.cumsum(events), events.sum() / 2)) >= 0
