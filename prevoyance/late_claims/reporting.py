"""How many claims of each month are still to be reported, and when.

Counts N[o, d] by month of occurrence and months of delay are modelled as level_o x share(d | o).

- Shares come from the ratios r = N[o, d] / (claims of o reported before d), which need no exposure and are
  not biased by the claims still unseen. ln r has a level for each delay and a trend over calendar time, fitted
  with weights that fade into the past. Several memories, with and without trend, and the models of a moving
  scale in `delay_scale`, are averaged according to how well each predicted past quarters. So reporting that speeds
  up is followed, and the noise of stable reporting is not.
- Levels weigh each month's own reports against exposure x a local trend x a season, by credibility.
"""

from dataclasses import dataclass

import numpy as np

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.late_claims.delay_scale import MAX_DELAY, scaled_ratios
from prevoyance.late_claims.development import ratio

# (half-life in months, with a trend), then (spread of the steps, of the bends) of a moving scale.
_MEMORIES = ((60.0, False), (18.0, False), (4.0, False), (24.0, True), (8.0, True))
_SCALES = ((1.0, 0.004), (1.0, 0.025), (0.06, 1.0))
DELAY_BANDS = np.array([2, 3, 4, 6, 9, 13, 19, 31])
_WINDOW_MONTHS = 84
_TRIALS = 8
HELD_OUT_MONTHS = 6
_LEAST_MONTHS = 9
_LEAST_DELAY = 0.05
_LEVEL_HALF_LIVES = (12.0, 3.0)
_BREAK_ERROR, _BREAK_DISPERSION = 0.1, 3.0
_SLOPE_SPREAD = 0.03
_DAMPING_MONTHS = 12.0


@dataclass(frozen=True, eq=False)
class Reporting:
    """`expected` has the shape of the counts, past cells and future ones alike.

    `earlier` is what was expected HELD_OUT_MONTHS before, for the origins known then. `slowness` is each
    month's mean delay over that of the latest.
    """

    expected: FloatArray
    earlier: FloatArray
    relative_error: float
    slowness: FloatArray


def fit_reporting(counts: FloatArray, exposure: FloatArray) -> Reporting:
    """`counts` has shape (months, delays), the latest month last, and zeros in the future.

    The error is the root mean square of the relative misses that the model would have made on past quarters.
    """
    ends = list(range(len(counts) - 3, _LEAST_MONTHS - 1, -3))[:_TRIALS]
    trials = [_candidates(counts, end) for end in ends]
    weights = _memory_weights(counts, ends, trials)
    today = np.tensordot(weights, _candidates(counts, len(counts)), 1)
    expected = _expected(counts, exposure, today)
    mean_delay = _LEAST_DELAY + (1 - _reached(today)[:, :MAX_DELAY]).sum(axis=1)

    calendar = calendar_months(counts)
    hindsight = np.where(calendar < len(counts), counts, expected)
    misses, earlier = [], np.zeros(counts.shape)
    for end, ratios in zip(ends, trials, strict=True):
        future = calendar[:end] >= end
        then = _expected(
            np.where(future, 0.0, counts[:end]), exposure[:end], np.tensordot(weights, ratios, 1)[:end]
        )
        misses.append(np.log((then[future].sum() + 1) / (hindsight[:end][future].sum() + 1)))
        if end == len(counts) - HELD_OUT_MONTHS:
            earlier[:end] = then
    chance = 1 / (expected[calendar >= len(counts)].sum() + 1)
    error = float(np.sqrt(max(np.mean(np.square(misses)) if misses else 0.0, chance)))
    return Reporting(expected, earlier, error, mean_delay / mean_delay[-1])


def calendar_months(cells: FloatArray) -> IntArray:
    """The month in which each cell is reported, the first origin being month 0."""
    return np.add.outer(np.arange(cells.shape[0]), np.arange(cells.shape[1]))


def damped(time: FloatArray) -> FloatArray:
    """Time as a trend sees it: unchanged in the past, and never more than a year into the future."""
    return np.where(time > 0, -_DAMPING_MONTHS * np.expm1(-np.maximum(time, 0) / _DAMPING_MONTHS), time)


def local_trend(
    actual: FloatArray, base: FloatArray, time: FloatArray, band: IntArray, noise: FloatArray | float = 1.0
) -> tuple[FloatArray, FloatArray]:
    """Fit actual = base x level_k x exp(slope x time) for each row k; the rows of a band share their slope.

    Inputs have shape (rows, points) and carry their weights. `noise` is the variance over the mean.
    """
    slope = np.zeros(len(actual))
    total = actual.sum(axis=1)
    tilted = base
    for _ in range(4):
        share = ratio(tilted, tilted.sum(axis=1, keepdims=True))
        centred = time - (share * time).sum(axis=1, keepdims=True)
        informative = share.any(axis=1) / noise
        score = np.bincount(band, informative * (actual * centred).sum(axis=1))[band]
        information = np.bincount(band, informative * total * (share * centred**2).sum(axis=1))[band]
        slope += (score - slope / _SLOPE_SPREAD**2) / (information + 1 / _SLOPE_SPREAD**2)
        slope = slope.clip(-0.15, 0.15)
        tilted = base * np.exp(slope[:, None] * time)
    return ratio(total, tilted.sum(axis=1)), slope


def _candidates(counts: FloatArray, end: int) -> FloatArray:
    """The ratios of every candidate, shape (candidates, months, delays - 1)."""
    by_memory = {memory: _ratios(counts, end, *memory) for memory in _MEMORIES}
    longest_delays = by_memory[24.0, True][:, MAX_DELAY:]
    by_scale = [np.hstack([ratios, longest_delays]) for ratios in scaled_ratios(counts, end, _SCALES)]
    return np.stack([*by_memory.values(), *by_scale])


def _ratios(counts: FloatArray, end: int, half_life: float, trend: bool) -> FloatArray:
    """The ratios r of every cell, shape (months, delays - 1), from the reports of the months before `end`."""
    delays = np.arange(1, counts.shape[1])
    time = np.arange(1 - min(end, _WINDOW_MONTHS), 1, dtype=np.float64)
    origin = (time + end - 1).astype(np.int64) - delays[:, None]
    weight = np.where(origin >= 0, 0.5 ** (-time / half_life), 0.0)
    origin = np.maximum(origin, 0)
    new = weight * counts[origin, delays[:, None]]
    before = weight * np.cumsum(counts, axis=1)[origin, delays[:, None] - 1]
    # Where nothing is ever reported sooner, a tenth of a claim keeps the ratio finite.
    level = new.sum(axis=1) / np.maximum(before.sum(axis=1), 0.1)
    if not trend:
        return np.broadcast_to(level, (len(counts), len(delays)))
    seen = before.sum(axis=1) > 0.1
    moving, slope = local_trend(new, before, time[None, :], np.digitize(delays, DELAY_BANDS), 1 + level)
    when = damped(np.maximum(np.arange(sum(counts.shape)) - (end - 1.0), -4 * half_life))
    return np.where(seen, moving * np.exp(slope * when[calendar_months(counts)[:, 1:]]), level)


def _memory_weights(counts: FloatArray, ends: list[int], trials: list[FloatArray]) -> FloatArray:
    """Weights from the binomial deviance of the quarter that followed each trial, by band of delays."""
    if not ends:
        return np.eye(len(_MEMORIES) + len(_SCALES))[0]
    calendar, reported = calendar_months(counts)[:, 1:], np.cumsum(counts, axis=1)[:, 1:]
    band = np.broadcast_to(np.digitize(np.arange(1, counts.shape[1]), DELAY_BANDS), calendar.shape)
    deviance, cells = np.zeros(len(trials[0])), 0.0
    for rank, (end, ratios) in enumerate(zip(ends, trials, strict=True)):
        following = (calendar >= end) & (calendar < end + 3)
        new, size = (np.bincount(band[following], values[following]) for values in (counts[:, 1:], reported))
        for memory, candidate in enumerate(ratios):
            chance = candidate[following] / (1 + candidate[following])
            mean = np.bincount(band[following], chance * reported[following])
            for seen, foreseen in ((new, mean), (size - new, size - mean)):
                deviance[memory] += 2 * 0.85**rank * seen @ np.log((seen + 0.5) / (foreseen + 0.5))
        cells += 0.85**rank * np.count_nonzero(new)
    dispersion = max(deviance.min() / max(cells, 1), 1.0)
    weights = np.exp(-(deviance - deviance.min()) / (4 * dispersion))
    return weights / weights.sum()


def _reached(ratios: FloatArray) -> FloatArray:
    """The share of each month's claims that is reported by each delay."""
    reached = np.exp(-np.cumsum(np.log1p(ratios)[:, ::-1], axis=1)[:, ::-1])
    return np.pad(reached, ((0, 0), (0, 1)), constant_values=1.0)


def _expected(counts: FloatArray, exposure: FloatArray, ratios: FloatArray) -> FloatArray:
    months, reached = len(counts), _reached(ratios)
    seen = reached[np.arange(months), np.minimum(months - 1 - np.arange(months), counts.shape[1] - 1)]
    return _levels(counts.sum(axis=1), seen, exposure)[:, None] * np.diff(reached, axis=1, prepend=0.0)


def _levels(reported: FloatArray, seen: FloatArray, exposure: FloatArray) -> FloatArray:
    """Ultimate counts: prior x (reported + k) / (prior x seen + k), where 1 / k is the prior's squared error.

    A prior that misses by far more than chance has met a break, such as a contract won or lost that exposure
    does not show. It is then drawn again with a short memory.
    """
    months = np.arange(len(reported))
    for half_life in _LEVEL_HALF_LIVES:
        kernel = (0.5 ** (months / half_life))[np.abs(months[None, :] - months[:, None])]
        prior = _prior_levels(reported, seen, exposure, kernel)
        due = prior * seen
        missed, chance = kernel[-1] @ (reported - due) ** 2, kernel[-1] @ due
        error = float(ratio(missed - chance, kernel[-1] @ due**2))
        if error < _BREAK_ERROR**2 or missed < _BREAK_DISPERSION * chance:
            break
    strength = 1 / max(error, 0.03**2)
    return np.where(prior > 0, prior * (reported + strength) / (due + strength), reported)


def _prior_levels(
    reported: FloatArray, seen: FloatArray, exposure: FloatArray, kernel: FloatArray
) -> FloatArray:
    """Exposure x a local trend x a season; row k of `kernel` weighs the months around month k."""
    months = np.arange(len(reported))
    apart = (months[None, :] - months[:, None]).astype(float)

    def smoothed(base: FloatArray) -> FloatArray:
        return base * local_trend(kernel * reported, kernel * base * seen, apart, months)[0]

    prior = smoothed(exposure)
    if len(reported) >= 24:
        season, recency = months % 12, 0.5 ** ((months[-1] - months) / 48)
        mass = np.bincount(season, recency * prior * seen)
        effect = ratio(np.bincount(season, recency * reported), mass, 1.0) - 1
        scatter = recency * (reported - prior * seen * (1 + effect[season]))
        noise = float((ratio(np.bincount(season, scatter**2), mass**2)).mean()) / (1 - 12 / len(reported))
        prior = smoothed(exposure * (1 + effect[season] * max(1 - noise / max((effect**2).mean(), 1e-12), 0)))
    return prior
