"""What every smoother takes and returns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.warnings import Notice
from prevoyance.graduation import warnings
from prevoyance.survival.estimators import normal_quantile


@dataclass(frozen=True)
class Graduation:
    """Graduated rates, as every method returns them.

    Attributes:
        method: The name of the method.
        rate: Central rates per unit of exposure, in the shape of the events.
        degrees_of_freedom: The effective number of parameters.
        parameters: The penalties, bandwidths or coefficients, given or chosen. In two dimensions their
            names end in `_rows` and `_columns`.
        log_se: The standard error of log(rate) in each cell; None for a method without a likelihood.
        notices: What the reader must know about the fit.
    """

    method: str
    rate: FloatArray
    degrees_of_freedom: float
    parameters: dict[str, float] = field(default_factory=dict)
    log_se: FloatArray | None = None
    notices: tuple[Notice, ...] = ()

    def interval(self, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """Pointwise bounds rate * exp(-z se) and rate * exp(+z se)."""
        if self.log_se is None:
            raise SettingsError(
                f"The method {self.method} gives no interval; whittaker_poisson, makeham and thatcher do."
            )
        spread = np.exp(np.minimum(normal_quantile(level) * self.log_se, 50.0))
        return self.rate / spread, self.rate * spread

    def probability(self, width: ArrayLike = 1.0) -> FloatArray:
        """q = 1 - exp(-rate * width), for cells `width` units of exposure long."""
        return -np.expm1(-self.rate * np.asarray(width, dtype=float))


def checked_counts(events: ArrayLike, exposure: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Events and central exposure as float arrays of one shape, in one or two dimensions."""
    counts, time = np.asarray(events, dtype=float), np.asarray(exposure, dtype=float)
    if counts.shape != time.shape or counts.ndim not in (1, 2):
        raise DataError(
            f"Events {counts.shape} and exposure {time.shape} must share one shape, of one or two dimensions."
        )
    for name, values in (("Events", counts), ("Exposure", time)):
        bad = ~np.isfinite(values) | (values < 0)
        if bad.any():
            raise DataError(
                f"{name} must be finite and not negative, but cell {first_cell(bad)} holds {values[bad][0]}; "
                "give 0 for an empty cell."
            )
    unexposed = (counts > 0) & (time == 0)
    if unexposed.any():
        raise DataError(f"Cell {first_cell(unexposed)} has events but no exposure.")
    if not counts.any():
        raise DataError("There is no event to graduate; pool this table with another or use a reference.")
    return counts, time


def checked_positions(positions: object, shape: tuple[int, ...]) -> tuple[FloatArray, ...]:
    """The coordinates of the cells along each axis; 0, 1, 2... where none are given."""
    given = [positions] * len(shape) if positions is None or len(shape) == 1 else positions
    if not isinstance(given, list | tuple) or len(given) != len(shape):
        raise DataError("A two-way table takes a pair of positions, one array (or None) for each axis.")
    axes = tuple(
        np.arange(size, dtype=float) if axis is None else np.asarray(axis, dtype=float)
        for axis, size in zip(given, shape, strict=True)
    )
    for axis, size in zip(axes, shape, strict=True):
        if axis.shape != (size,) or not np.isfinite(axis).all() or (np.diff(axis) <= 0).any():
            raise DataError(f"Positions must be {size} increasing numbers, one for each cell of the axis.")
    return axes


def one_way(
    events: ArrayLike, exposure: ArrayLike, positions: object, method: str
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Checked events, exposure and positions, for a method that has no two-way form."""
    counts, time = checked_counts(events, exposure)
    if counts.ndim != 1:
        raise SettingsError(
            f"The method {method} graduates one dimension only; "
            "for a two-way table use whittaker_poisson, whittaker_classic or kernel."
        )
    return counts, time, checked_positions(positions, counts.shape)[0]


def per_axis(value: ArrayLike, dimensions: int, name: str) -> FloatArray:
    """One positive value for each axis, from a single value or a pair."""
    values = np.atleast_1d(np.asarray(value, dtype=float))
    if values.shape not in ((1,), (dimensions,)) or not (np.isfinite(values) & (values > 0)).all():
        raise SettingsError(f"The {name} must be one positive number, or one for each axis, not {value!r}.")
    return np.broadcast_to(values, (dimensions,)).copy()


def named(name: str, values: ArrayLike) -> dict[str, float]:
    """{'penalty': a} in one dimension, {'penalty_rows': a, 'penalty_columns': b} in two."""
    numbers = np.atleast_1d(values)
    names = [name] if len(numbers) == 1 else [f"{name}_rows", f"{name}_columns"]
    return {key: float(number) for key, number in zip(names, numbers, strict=True)}


def crude_rates(events: FloatArray, exposure: FloatArray) -> FloatArray:
    """Events over exposure, and 0 in an empty cell (which every smoother gives no weight)."""
    return np.divide(events, exposure, out=np.zeros_like(events), where=exposure > 0)


def floored(rate: FloatArray, method: str) -> tuple[FloatArray, tuple[Notice, ...]]:
    """Rates with the negative ones raised to zero, and a notice if there were any."""
    count = int((rate < -1e-12 * rate.max()).sum())
    return np.maximum(rate, 0.0), (warnings.negative_rates(method, count),) if count else ()


def first_cell(mask: np.ndarray) -> list[int]:
    """The index of the first true cell, for a message."""
    return np.argwhere(mask)[0].tolist()
