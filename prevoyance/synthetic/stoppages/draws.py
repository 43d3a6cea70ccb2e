"""Random draws of the synthetic insurer's stoppages: onsets, durations, exits, relapses and annuities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.synthetic.stoppages import calendar
from prevoyance.synthetic.stoppages.laws import AGES, EXITS, MOST_PAID_DAYS, StoppageLaws
from prevoyance.synthetic.stoppages.lives import Population

RELAPSE_SIZE = 0.8
"""Size of the negative binomial count of relapses: its variance is m + m^2 / size."""

_RECOVERED, _INVALIDITY, _DEATH = range(3)
_LONGEST_GAP_DAYS = 60


@dataclass(frozen=True)
class Volatility:
    """Standard deviation of the yearly change in each log hazard: a random walk by calendar year."""

    incidence: float = 0.0
    recovery: float = 0.0
    invalidity: float = 0.0


def draw_yearly_factors(
    rng: np.random.Generator, volatility: Volatility, first_year: int, last_year: int
) -> pd.DataFrame:
    """Multipliers of the hazards, indexed by calendar year until every stoppage has ended; 1 in the first."""
    years = pd.RangeIndex(first_year, last_year + 5, name="year")
    steps = rng.normal(size=(len(years), 3)) * [
        volatility.incidence,
        volatility.recovery,
        volatility.invalidity,
    ]
    steps[0] = 0
    return pd.DataFrame(np.exp(steps.cumsum(axis=0)), years, ["incidence", "recovery", "invalidity"])


class _Durations:
    """Draws competing exits by inverting each one's cumulative hazard, calendar year by calendar year."""

    def __init__(self, laws: StoppageLaws, factors: pd.DataFrame) -> None:
        days = np.arange(MOST_PAID_DAYS)
        staying = np.stack([laws.survival(days, AGES[:, None], job.name) for job in laws.jobs])
        hazards = -np.diff(np.log(staying))[..., None] * laws.exit_shares(days[1:], AGES[:, None])
        # Rows (job, age) are laid end to end, so that one search serves every claim.
        padded = np.pad(hazards, ((0, 0), (0, 0), (1, 0), (0, 0)))
        self._cumulative = np.ascontiguousarray(padded.reshape(-1, len(EXITS)).cumsum(axis=0).T)
        self._factors = factors.assign(death=1.0)[["recovery", "invalidity", "death"]].to_numpy().T
        self._first_year = int(factors.index[0])
        self._last_day_passage_share = laws.last_day_passage_share

    def draw(
        self, rng: np.random.Generator, onset: IntArray, age: IntArray, job: IntArray
    ) -> tuple[IntArray, IntArray]:
        """Days in incapacity and index in EXITS."""
        row = (job * AGES.size + age - AGES[0]) * MOST_PAID_DAYS
        years = calendar.year_of(onset)[:, None] + np.arange(4)
        year_ends = row[:, None] + np.minimum(
            calendar.year_start(years + 1) - onset[:, None], MOST_PAID_DAYS - 1
        )
        times = np.full((len(EXITS), onset.size), np.inf)
        for time, cumulative, factors in zip(times, self._cumulative, self._factors, strict=True):
            left, reached = rng.exponential(size=onset.size), cumulative[row]
            for year, year_end in zip(years.T, year_ends.T, strict=True):
                factor = factors[year - self._first_year]
                target = reached + left / factor
                reached = cumulative[year_end]
                ends = np.isinf(time) & (target < reached)
                time[ends] = _invert(cumulative, target[ends]) - row[ends]
                left = (target - reached) * factor
        first = times.min(axis=0)
        last_exit = np.where(rng.random(onset.size) < self._last_day_passage_share, _INVALIDITY, _RECOVERED)
        days = np.floor(np.minimum(first, MOST_PAID_DAYS - 1)).astype(np.int64) + 1
        return days, np.where(np.isinf(first), last_exit, times.argmin(axis=0))


def _invert(cumulative: FloatArray, target: FloatArray) -> FloatArray:
    below = np.searchsorted(cumulative, target, side="right") - 1
    return below + (target - cumulative[below]) / (cumulative[below + 1] - cumulative[below])


def draw_stoppages(
    rng: np.random.Generator,
    laws: StoppageLaws,
    people: Population,
    factors: pd.DataFrame,
    last_day: int,
    relapse_mean: float,
) -> pd.DataFrame:
    """Every stoppage up to `last_day`, however short, in order of onset; dates are day numbers.

    Onsets are a Poisson process while at work, drawn by thinning. A passage or a death ends the cover.
    Columns: life, onset, age, cause, days, exit, relapses, gap (days back at work between spells), end.
    """
    durations = _Durations(laws, factors)
    job_factor = np.array([job.incidence_factor for job in laws.jobs])[people.job]
    by_cause = laws.incidence_by_cause(AGES[:, None], [False, True]).cumsum(axis=-1)
    sex = people.is_female.astype(int)
    yearly = factors["incidence"].to_numpy()
    ceiling = by_cause[laws.end_age > AGES, :, -1].max(axis=0)[sex] * yearly.max()
    clock, end = people.start.astype(float), np.minimum(people.end, last_day)
    life, rounds = np.arange(clock.size), []
    while life.size:
        clock[life] += rng.exponential(365.25 / (ceiling[life] * job_factor[life]))
        life = life[clock[life] < end[life] + 1]
        onset = np.floor(clock[life]).astype(np.int64)
        age = calendar.exact_age(people.birth[life], onset)
        level = rng.random(life.size) * ceiling[life] / yearly[calendar.year_of(onset) - factors.index[0]]
        cause = (level[:, None] >= by_cause[age.astype(int) - AGES[0], sex[life]]).sum(axis=1)
        kept = cause < by_cause.shape[-1]
        ill, onset, age = life[kept], onset[kept], age[kept]

        days, exit_kind = durations.draw(rng, onset, age.astype(int), people.job[ill])
        relapses = rng.poisson(rng.gamma(RELAPSE_SIZE, relapse_mean / RELAPSE_SIZE, ill.size))
        relapses = np.clip(days - people.deductible[ill] - 1, 0, relapses)
        gap = rng.integers(5, _LONGEST_GAP_DAYS + 1, ill.size)
        last = onset + days - 1 + relapses * gap
        clock[ill] = np.where(exit_kind == _RECOVERED, last + 1, np.inf)
        columns = {"life": ill, "onset": onset, "age": age, "cause": cause[kept], "days": days}
        rounds.append(
            pd.DataFrame({**columns, "exit": exit_kind, "relapses": relapses, "gap": gap, "end": last})
        )
    return pd.concat(rounds).sort_values(["onset", "life"], ignore_index=True)


def draw_spells(rng: np.random.Generator, claims: pd.DataFrame, deductible: IntArray) -> pd.DataFrame:
    """Cut each claim's days into one spell more than it has relapses, at random days after the deductible.

    Columns: claim (row of `claims`), spell (from 1), start, end.
    """
    relapses, days, onset, gap = (claims[name].to_numpy() for name in ("relapses", "days", "onset", "gap"))
    claim, rank = ragged_range(relapses + 1)
    position = np.where(rank == relapses[claim], 1.0, rng.random(claim.size))
    position = position[np.lexsort((position, claim))]
    spare = (days - deductible - relapses - 1)[claim]
    days_so_far = deductible[claim] + rank + 1 + np.floor(position * spare).astype(np.int64)
    days_before = np.where(rank == 0, 0, np.roll(days_so_far, 1))
    origin = onset[claim] + rank * gap[claim]
    return pd.DataFrame(
        {"claim": claim, "spell": rank + 1, "start": origin + days_before, "end": origin + days_so_far - 1}
    )


def draw_annuity_days(rng: np.random.Generator, laws: StoppageLaws, age: IntArray) -> IntArray:
    """Days until each annuity would end by death or recovery, for passages at these completed ages."""
    hazard = laws.invalidity_hazard(age[:, None], np.arange(laws.end_age))
    left = rng.exponential(size=(age.size, 1)) - (hazard.cumsum(axis=1) - hazard)
    return np.ceil(365.25 * np.clip(left / hazard, 0, 1).sum(axis=1)).astype(np.int64)


def ragged_range(counts: IntArray) -> tuple[IntArray, IntArray]:
    """For counts (2, 1): the owners (0, 0, 1) and the ranks (0, 1, 0)."""
    owner = np.repeat(np.arange(counts.size), counts)
    return owner, np.arange(owner.size) - (counts.cumsum() - counts)[owner]
