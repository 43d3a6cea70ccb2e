"""Cut a column into levels: bands of equal exposure, k-means classes, or its own codes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.association import cramers_v_of
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.text import suggestion
from prevoyance.zoning.grouping import group_into_zones
from prevoyance.zoning.settings import FactorSettings
from prevoyance.zoning.sums import sum_by

MISSING = "(missing)"
MOST_LEVELS = 200


@dataclass(frozen=True)
class Factor:
    """The levels of a rating factor, an area feature or a zoning."""

    name: str
    labels: tuple[str, ...]
    positions: FloatArray
    """Where each level stands on the factor's own scale; NaN for a level with no order."""
    forced: tuple[int, ...] = ()
    base: int | None = None
    """The level that every model should take as its reference, if it can."""

    @property
    def size(self) -> int:
        return len(self.labels)


def cut_factor(
    name: str, values: pd.Series, exposure: FloatArray, bands: int, options: FactorSettings
) -> tuple[Factor, IntArray]:
    """A factor and each row's level. Blank values form a last level of their own."""
    codes, distinct = pd.factorize(values, sort=True)
    is_number = pd.api.types.is_numeric_dtype(distinct) and not pd.api.types.is_bool_dtype(distinct)
    if is_number and not (options.categorical or options.order):
        weights = sum_by(codes + 1, exposure, len(distinct) + 1)[1:]
        level, labels, positions = _band(distinct.to_numpy(dtype=float), weights, bands, options.edges)
    else:
        found = [_number(value) if is_number else str(value) for value in distinct]
        level, labels, positions = _name_levels(name, found, options)
    if (codes < 0).any():
        level, positions = np.append(level, len(labels)), np.append(positions, np.nan)
        labels = [*labels, MISSING]
    for label in options.forced_levels:
        if label not in labels:
            raise SettingsError(f"[zoning.rating.{name}] has no level `{label}`. {suggestion(label, labels)}")
    if options.forced_levels and set(labels) <= set(options.forced_levels):
        raise SettingsError(f"[zoning.rating.{name}] forces every level. Leave one as the reference.")
    forced = tuple(labels.index(label) for label in options.forced_levels)
    weights = sum_by(level[codes], exposure, len(labels))
    # Bands weigh the same, so the heaviest is arbitrary: an ordered factor is centred on its median.
    ordered = np.cumsum(weights * ~np.isnan(positions))
    base = np.searchsorted(ordered, ordered[-1] / 2) if ordered[-1] else np.argmax(weights)
    return Factor(name, tuple(labels), positions, forced, int(base)), level[codes]


def classify_feature(name: str, values: FloatArray, classes: int) -> tuple[Factor, IntArray]:
    """k-means classes of an area feature, rising with its value, and each area's class.

    On a line, k-means has an exact solution, which needs no random start.
    """
    scaled = even_out(values)
    codes = (
        group_into_zones(scaled, np.ones(len(values)), classes, minimum_share=0.1 / classes, method="exact")
        - 1
    )
    ranges = pd.Series(values).groupby(codes).agg(["min", "max", "median"])
    labels = tuple(_range(low, high) for low, high in zip(ranges["min"], ranges["max"], strict=True))
    return Factor(name, labels, ranges["median"].to_numpy()), codes


def even_out(values: FloatArray) -> FloatArray:
    """Put a feature with a long right tail, such as a population, on a logarithmic scale."""
    if values.min() < 0 or not pd.Series(values).skew() > 2:
        return values
    return np.log(values + np.quantile(values[values > 0], 0.05))


def sturges(count: int) -> int:
    """Sturges' number of classes for `count` values: 1 + log2(count), rounded."""
    return round(1 + np.log2(count))


def cramers_v(first: IntArray, second: IntArray, weights: FloatArray) -> float:
    """sqrt(chi-square / (total * (min(rows, columns) - 1))) of the weighted cross table; 0 if either is constant."""
    width = int(second.max()) + 1
    table = sum_by(first.astype(np.int64) * width + second, weights, (int(first.max()) + 1) * width)
    return cramers_v_of(table.reshape(-1, width))


def _band(
    values: FloatArray, weights: FloatArray, bands: int, edges: tuple[float, ...]
) -> tuple[IntArray, list[str], FloatArray]:
    if edges:
        band = np.searchsorted(np.sort(edges), values, side="right")
    elif len(values) <= bands:
        band = np.arange(len(values))
    else:
        band = np.floor(bands * (np.cumsum(weights) - weights / 2) / weights.sum())
    level = np.unique(band, return_inverse=True)[1]
    members = [level == k for k in np.unique(level)]
    labels = [_range(values[m].min(), values[m].max()) for m in members]
    return level, labels, np.array([np.average(values[m], weights=weights[m]) for m in members])


def _name_levels(
    name: str, found: list[str], options: FactorSettings
) -> tuple[IntArray, list[str], FloatArray]:
    if len(found) > MOST_LEVELS:
        raise DataError(
            f"health: the factor `{name}` has {len(found):,} levels, such as `{found[0]}` and `{found[-1]}`; the "
            f"limit is {MOST_LEVELS}. If it is a number, remove the text in its column; otherwise group its levels."
        )
    if not options.order:
        if options.edges or options.curve:
            raise SettingsError(
                f"[zoning.rating.{name}]: the factor is text, such as `{found[-1]}`. `edges` needs numbers, and "
                "`curve` needs numbers or an `order`."
            )
        return np.arange(len(found)), found, np.full(len(found), np.nan)
    if absent := [label for label in found if label not in options.order]:
        raise SettingsError(f"[zoning.rating.{name}]: `order` lacks the level `{absent[0]}`. Add it.")
    labels = [label for label in dict.fromkeys(options.order) if label in found]
    return np.array([labels.index(label) for label in found]), labels, np.arange(len(labels), dtype=float)


def _number(value: float) -> str:
    return f"{value:.0f}" if float(value).is_integer() else np.format_float_positional(value, 6, trim="-")


def _range(low: float, high: float) -> str:
    return _number(low) if low == high else f"{_number(low)} – {_number(high)}"
