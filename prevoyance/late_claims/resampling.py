"""The over-dispersed Poisson bootstrap of England and Verrall.

Written here to keep zero cells, and to draw whole blocks at once. The rule for negative cells: a fitted or
projected increment m has variance phi |m|, and keeps its sign. A draw in which a step starts from nothing or less
keeps the original factor for that step.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.parallel import Mapper, seeds, serial
from prevoyance.late_claims.development import ALL_RATIOS, Development, Selection, develop, ratio
from prevoyance.late_claims.mack_model import mack_with
from prevoyance.late_claims.triangle import Triangle, occurred_part

MAX_DRAWN_CELLS = 2_000_000_000
_CELLS_PER_CHUNK = 4_000_000


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """`draws` of each origin's reserve, shape (draws, origins); `dispersion` is Pearson's phi."""

    draws: FloatArray
    dispersion: float

    @property
    def totals(self) -> FloatArray:
        return self.draws.sum(axis=1)


@dataclass(frozen=True, eq=False)
class _Model:
    fitted: FloatArray
    pool: FloatArray
    dispersion: float
    factors: FloatArray
    used: BoolArray
    latest_age: IntArray
    counted: FloatArray


def bootstrap(
    triangle: Triangle,
    selection: Selection = ALL_RATIOS,
    *,
    periods: float = inf,
    draws: int = 10_000,
    seed: int = 0,
    mapper: Mapper = serial,
) -> Bootstrap:
    """The distribution of Chain-Ladder's reserve, by the over-dispersed Poisson bootstrap.

    Each draw resamples Pearson's residuals, scaled by sqrt(n / (n - p)), refits, and adds gamma process error.

    Args:
        triangle: cumulative amounts or counts; results are in the same unit.
        selection: the ratios to use, and a tail; by default all of them, and no tail.
        periods: draw only what is paid within this many development periods; by default, everything.
        draws: how many reserves to draw.
        seed: the same seed gives the same draws.
        mapper: spreads the work over processes; the result does not depend on it.

    Returns:
        A `Bootstrap`: `draws` of shape (draws, origins), their `totals`, and Pearson's `dispersion`.

    Raises:
        DataError: unless the triangle has more non-zero cells than parameters, which takes three origins.

    >>> triangle = Triangle.from_rows([[100, 150, 160, 162], [110, 170, 179], [90, 142], [105]])
    >>> np.quantile(bootstrap(triangle).totals, [0.05, 0.5, 0.95]).round().tolist()
    [71.0, 81.0, 91.0]
    """
    cells = triangle.cumulative.size
    if draws * cells > MAX_DRAWN_CELLS:
        raise SettingsError(
            f"{draws:,} bootstrap draws of {cells:,} cells exceed the limit of {MAX_DRAWN_CELLS:,} in all. "
            "Lower `bootstrap_draws`, or use a coarser `grain`."
        )
    model = _fit(triangle, develop(triangle, selection), periods)
    size = max(_CELLS_PER_CHUNK // cells, 1)
    sizes = [min(size, draws - start) for start in range(0, draws, size)]
    chunks = list(zip(sizes, seeds(seed, "bootstrap", len(sizes)), strict=True))
    reserves = np.vstack(
        (mapper if len(chunks) > 1 else serial)(_draw, chunks, shared=model, label="Bootstrap")
    )
    latest = triangle.latest
    return Bootstrap(
        occurred_part(latest + reserves, latest, triangle.occurred_share) - latest, model.dispersion
    )


def _fit(triangle: Triangle, development: Development, periods: float) -> _Model:
    origins, ages = triangle.cumulative.shape
    latest_age, latest = triangle.latest_age, triangle.latest
    cumulative = np.zeros((origins, ages + 1))
    for age in reversed(range(ages)):
        earlier = ratio(cumulative[:, age + 1], development.factors[age])
        cumulative[:, age] = np.where(latest_age == age, latest, earlier)
    past = np.arange(ages) <= latest_age[:, None]
    fitted = np.where(past, np.diff(cumulative[:, :-1], axis=1, prepend=0.0), 0.0)
    fitted[np.abs(fitted) < 1e-12 * np.abs(latest).max()] = 0.0

    informative = (fitted != 0) & ~np.isnan(triangle.incremental)
    informative[:, 1:] &= development.used
    count = int(informative.sum())
    freedom = count - (int(informative.any(axis=0).sum()) + int(informative.any(axis=1).sum()) - 1)
    if freedom < 1 or count == 0:
        raise DataError(
            "The bootstrap needs more non-zero cells than it has parameters: at least three origins."
        )
    pearson = (triangle.incremental - fitted)[informative] / np.sqrt(np.abs(fitted[informative]))
    pool = (pearson - pearson.mean()) * np.sqrt(count / freedom)
    dispersion, counted = (
        float(pearson @ pearson / freedom),
        mack_with(triangle, development).steps_within(periods),
    )
    return _Model(fitted, pool, dispersion, development.factors, development.used, latest_age, counted)


def _draw(chunk: tuple[int, np.random.SeedSequence], model: _Model) -> FloatArray:
    size, random = chunk[0], np.random.default_rng(chunk[1])
    origins, ages = model.fitted.shape
    cumulative = np.zeros((origins, size))
    rises, falls = np.zeros((2, origins, size))
    for age in range(ages + 1):
        rows = np.flatnonzero(model.fitted[:, age]) if age < ages else np.zeros(0, dtype=np.int64)
        mean = model.fitted[rows, min(age, ages - 1), None]
        increments = (
            mean + np.sqrt(np.abs(mean)) * model.pool[random.integers(0, len(model.pool), (len(rows), size))]
        )
        if age:
            growth = np.full(size, model.factors[age - 1] - 1)
            if age < ages:
                used = model.used[:, age - 1]
                volume = cumulative[used].sum(axis=0)
                np.divide(increments[used[rows]].sum(axis=0), volume, out=growth, where=volume > 0)
            future = model.latest_age < age
            expected = cumulative[future] * growth
            cumulative[future] += expected
            expected *= model.counted[future, age - 1, None]
            rises[future] += np.maximum(expected, 0)
            falls[future] -= np.minimum(expected, 0)
        cumulative[rows] += increments
    if model.dispersion < 1e-12 * np.abs(model.fitted).max():
        return (rises - falls).T
    # Gammas of one scale add up, so each origin needs one draw for its rises and one for its falls.
    rises, falls = random.gamma(np.stack([rises, falls]) / model.dispersion, model.dispersion)
    return (rises - falls).T
