"""Exits and exposure in the cells of a two-way table, entry age by duration.

Exits are far from even within a month: most of the first month's fall in its first ten days. Exits over plain
time at risk then depend on which days are observed, that is on the deductibles, and do not give back the share
still there at the month's end. So each day at risk is weighted by the portfolio's own hazard on that day,
relative to its month. Exits over this exposure estimate −log(l(m)/l(m − 1)), as Kaplan-Meier does.
"""

from dataclasses import dataclass, replace

import numpy as np

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_MONTH, LAST_MONTH, month_end
from prevoyance.disability.experience.reference import HIGHEST_HAZARD
from prevoyance.stoppages.observations import CAUSES, Observations
from prevoyance.survival.counts import RiskTable

# A day's hazard is drawn towards its period's by this many exits, so thin data gets plain time at risk.
_PRIOR_EXITS = 2.0
_HIGHEST_DAILY_RATE = 0.9


@dataclass(frozen=True)
class Clock:
    """The periods of a table, (edges[j], edges[j + 1]] in days, and its exits in the order of their codes.

    With `ends_in_spike`, benefits stop with the last period: its rates are probabilities, not hazards.
    """

    edges: IntArray
    exits: tuple[str, ...]
    ends_in_spike: bool

    @property
    def periods(self) -> int:
        return self.edges.size - 1

    @property
    def relative_length(self) -> FloatArray:
        """Each month's days over their mean. Years differ too little to count."""
        return np.diff(self.edges) / DAYS_PER_MONTH if self.ends_in_spike else np.ones(self.periods)

    @property
    def period_of_day(self) -> IntArray:
        """The period of days 1, 2, ... up to the last."""
        return np.repeat(np.arange(self.periods), np.diff(self.edges))

    def sum_days(self, daily: FloatArray) -> FloatArray:
        """Values for days 1, 2, ... along the last axis, summed by period."""
        return np.add.reduceat(daily, self.edges[:-1], axis=-1)

    def staying(self, rates: FloatArray) -> FloatArray:
        """The share still there after 0, 1, ... periods, from the rates of all exits along the last axis."""
        kept = np.exp(-np.minimum(rates, HIGHEST_HAZARD))
        if self.ends_in_spike:
            kept[..., -1] = np.where(rates[..., -1] < 1 - 1e-12, 1 - rates[..., -1], 0.0)
        return np.cumprod(np.insert(kept, 0, 1.0, axis=-1), axis=-1, dtype=np.float64)


INCAPACITY = Clock(month_end(np.arange(LAST_MONTH + 1)), tuple(CAUSES), ends_in_spike=True)


def invalidity_clock(years: int) -> Clock:
    """Whole years since the passage; the one exit is an annuity that ends before retirement."""
    return Clock(month_end(12 * np.arange(years + 1)), ("annuity_end",), ends_in_spike=False)


@dataclass(frozen=True)
class ExposureGrid:
    """`events` has shape (exits, ages, periods) and `exposure` (ages, periods), by completed entry age.

    `day_weight[t − 1]` is the exposure that day t at risk brings. Nothing up to `from_day` is counted.
    """

    clock: Clock
    ages: IntArray
    events: FloatArray
    exposure: FloatArray
    day_weight: FloatArray
    from_day: int

    @property
    def observed_share(self) -> FloatArray:
        """The share of each period that comes after `from_day`."""
        edges = self.clock.edges
        return np.clip((edges[1:] - self.from_day) / np.diff(edges), 0, 1)

    def rows(self, observed: Observations) -> IntArray:
        """The row of each observation."""
        return observed.age.astype(np.int64) - self.ages[0]

    def of(self, observed: Observations) -> "ExposureGrid":
        """The cells of some of the same observations, with the same weights, so that parts add up."""
        at_risk, events = _count(observed, self.clock, self.ages)
        return replace(self, events=events, exposure=self.clock.sum_days(at_risk * self.day_weight))


def count_cells(observed: Observations, clock: Clock, ages: IntArray, from_day: int) -> ExposureGrid:
    """Count observations, none of which enters before `from_day`; `ages` must cover theirs."""
    at_risk, events = _count(observed, clock, ages)
    exits = np.bincount(observed.exit[observed.cause > 0] - 1, minlength=clock.edges[-1])
    weight = _day_weights(at_risk.sum(axis=0), exits.astype(np.float64), clock, from_day)
    return ExposureGrid(clock, ages, events, clock.sum_days(at_risk * weight), weight, from_day)


def first_day(counts: RiskTable, min_at_risk: int) -> int:
    """The day on which estimates are conditional: the last before enough claims are at risk.

    A few early claims that all leave before the bulk enters would bring survival to zero; they are passed over.
    """
    peak = int(counts.at_risk.argmax())
    emptied = np.flatnonzero(counts.at_risk[:peak] == counts.exits()[:peak])[-1]
    enough = counts.at_risk[emptied + 1 :] >= min(min_at_risk, counts.at_risk[peak])
    return int(counts.time[emptied + 1 + enough.argmax()]) - 1


def observed_after(observed: Observations, day: int) -> Observations:
    """The observations with their days up to `day` taken off."""
    if day <= 0:
        return observed
    return replace(observed, entry=np.maximum(observed.entry, day)).where(observed.exit > day)


def _count(observed: Observations, clock: Clock, ages: IntArray) -> tuple[FloatArray, FloatArray]:
    """Claims at risk by age and day, and exits by kind, age and period."""
    row, width = observed.age.astype(np.int64) - ages[0], clock.edges[-1] + 1
    entering, leaving = (
        np.bincount(row * width + days, minlength=ages.size * width).reshape(ages.size, width)
        for days in (observed.entry, observed.exit)
    )
    shape = (len(clock.exits) + 1, ages.size, clock.periods)
    cell = np.ravel_multi_index((observed.cause, row, clock.period_of_day[observed.exit - 1]), shape)
    events = np.bincount(cell, minlength=int(np.prod(shape))).reshape(shape)[1:]
    return np.cumsum(entering - leaving, axis=1, dtype=np.float64)[:, :-1], events.astype(np.float64)


def _day_weights(at_risk: FloatArray, exits: FloatArray, clock: Clock, from_day: int) -> FloatArray:
    """h(t) / Λ, with h the daily exit rate and Λ = −Σ log(1 − h) over the whole period of day t."""
    period, length = clock.period_of_day, np.diff(clock.edges)
    total = clock.sum_days(exits)
    # In a period without exits the level is arbitrary, and so small that each day weighs 1 / length.
    mean = np.where(total > 0, total / np.maximum(clock.sum_days(at_risk), 1), 1e-12)[period]
    daily = np.minimum((exits + _PRIOR_EXITS) / (at_risk + _PRIOR_EXITS / mean), _HIGHEST_DAILY_RATE)
    seen = (np.arange(period.size) >= from_day).astype(np.float64)
    hazard = clock.sum_days(-np.log1p(-daily) * seen) * length / np.maximum(clock.sum_days(seen), 1)
    weight = np.divide(daily, hazard[period], out=np.zeros_like(daily), where=seen > 0)
    if clock.ends_in_spike and total[-1] > 0:
        last = period == period[-1]
        crude = exits[last] / np.maximum(at_risk[last], 1)
        weight[last] = crude / (1 - np.prod(1 - crude))
    return weight
