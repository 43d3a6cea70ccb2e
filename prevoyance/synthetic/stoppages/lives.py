"""Who the synthetic insurer covers: lives, their contracts and benefits, next year's covers, premiums."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.synthetic.stoppages import calendar
from prevoyance.synthetic.stoppages.laws import AGES, EXITS, MOST_PAID_DAYS, StoppageLaws

PRICED_LOSS_RATIO = 0.75
_FEMALE_SHARE = 0.6
_LAPSE_RATE = 0.05
_RETIREMENT_RATE = 0.02
_CONTRACTS_PER_DEDUCTIBLE = 50
_LARGEST_DAILY_BENEFIT = 1500.0


@dataclass(frozen=True)
class Population:
    """One element per life. Dates are day numbers; `end` is the last day covered, claims aside."""

    birth: IntArray
    start: IntArray
    end: IntArray
    is_female: BoolArray
    job: IntArray
    contract: IntArray
    deductible: IntArray
    daily_benefit: FloatArray
    annual_annuity: FloatArray


def draw_population(
    rng: np.random.Generator,
    laws: StoppageLaws,
    count: int,
    first_day: int,
    last_day: int,
    growth: float,
    deductibles: Mapping[int, float],
) -> Population:
    """`count` lives on the first day, then entrants who replace the leavers and add `growth` a year.

    Job, sex, age and deductible are independent. Benefits are log-normal by job, and one in twenty is
    multiplied by a Pareto factor of index 2.2.
    """
    days = np.arange(first_day, last_day + 1)
    entry_rate = max(_LAPSE_RATE + _RETIREMENT_RATE + growth, 0.0)
    entrants = rng.poisson(count * entry_rate * np.exp(growth * (days - first_day) / 365.25) / 365.25)
    start = np.concatenate([np.full(count, first_day), np.repeat(days, entrants)])
    size = start.size
    older = np.arange(size) < count
    age = 20 + (laws.end_age - 20.1) * rng.beta(np.where(older, 1.8, 1.4), np.where(older, 1.5, 2.4))
    birth = start - np.ceil(age * 365.25).astype(np.int64) - 1
    lapse = start + rng.exponential(365.25 / _LAPSE_RATE, size).astype(np.int64)

    job = rng.choice(len(laws.jobs), size, p=_shares([job.share for job in laws.jobs]))
    plan = rng.choice(len(deductibles), size, p=_shares(list(deductibles.values())))
    median = np.array([job.median_daily_benefit for job in laws.jobs])[job]
    tail = np.where(rng.random(size) < 0.05, 1 + rng.pareto(2.2, size), 1.0)
    daily = np.minimum(median * rng.lognormal(0, 0.4, size) * tail, _LARGEST_DAILY_BENEFIT).round(2)
    return Population(
        birth=birth,
        start=start,
        end=np.minimum(lapse, calendar.birthday(birth, laws.end_age) - 1),
        is_female=rng.random(size) < _FEMALE_SHARE,
        job=job,
        contract=plan * _CONTRACTS_PER_DEDUCTIBLE + rng.integers(_CONTRACTS_PER_DEDUCTIBLE, size=size),
        deductible=np.array(list(deductibles))[plan],
        daily_benefit=daily,
        annual_annuity=(daily * 365 * rng.uniform(0.5, 0.8, size)).round(-1),
    )


def _shares(weights: list[float]) -> FloatArray:
    return np.array(weights) / sum(weights)


def draw_covers(rng: np.random.Generator, lives: pd.DataFrame, end_age: int) -> pd.DataFrame:
    """Next year's covers of `lives`: both guarantees as in the past, and top-ups that are new.

    One head in ten adds half its daily benefit for a year after 90 days; one in twenty adds half its annuity.
    """
    incapacity = lives[["insured_id", "deductible_days", "daily_benefit"]].assign(
        guarantee="incapacity", max_days=MOST_PAID_DAYS
    )
    invalidity = lives[["insured_id", "annual_annuity"]].assign(guarantee="invalidity", end_age=end_age)
    more_daily = incapacity[rng.random(len(lives)) < 0.1]
    more_annuity = invalidity[rng.random(len(lives)) < 0.05]
    covers = pd.concat(
        [
            incapacity,
            more_daily.assign(
                deductible_days=more_daily["deductible_days"].clip(lower=90),
                max_days=365,
                daily_benefit=(more_daily["daily_benefit"] / 2).round(2),
            ),
            invalidity,
            more_annuity.assign(annual_annuity=more_annuity["annual_annuity"] / 2),
        ]
    )
    columns = ["deductible_days", "max_days", "daily_benefit", "annual_annuity", "end_age"]
    return covers.sort_index(kind="stable")[["insured_id", "guarantee", *columns]].reset_index(drop=True)


def exposure_by_year(
    laws: StoppageLaws, people: Population, end: IntArray, first_day: int, last_day: int
) -> pd.DataFrame:
    """Life-years, premium and expected incapacity cost (`prior_ultimate`) by calendar year.

    The premium is the undiscounted expected cost of both guarantees over PRICED_LOSS_RATIO, at mid-year ages.
    """
    deductibles, plan = np.unique(people.deductible, return_inverse=True)
    paid_days, annuity_years = _expected_benefits(laws, deductibles)
    job_factor = np.array([job.incidence_factor for job in laws.jobs])[people.job]
    incidence = laws.incidence_by_cause(AGES[:, None], [False, True]).sum(axis=-1)
    rows = []
    for year in range(int(calendar.year_of(first_day)), int(calendar.year_of(last_day)) + 1):
        opening, closing = int(calendar.year_start(year)), int(calendar.year_start(year + 1))
        days = np.minimum(end + 1, min(closing, last_day + 1)) - np.maximum(people.start, opening)
        years = np.maximum(days, 0) / (closing - opening)
        age = np.clip((opening + 182 - people.birth) // 365.25, AGES[0], AGES[-1]).astype(int) - AGES[0]
        stoppages = years * job_factor * incidence[age, people.is_female.astype(int)]
        incapacity = stoppages @ (people.daily_benefit * paid_days[people.job, age, plan])
        invalidity = stoppages @ (people.annual_annuity * annuity_years[people.job, age, plan])
        rows.append((str(year), years.sum(), (incapacity + invalidity) / PRICED_LOSS_RATIO, incapacity))
    return pd.DataFrame(rows, columns=["origin", "exposure", "premium", "prior_ultimate"]).round(2)


def _expected_benefits(laws: StoppageLaws, deductibles: IntArray) -> tuple[FloatArray, FloatArray]:
    """Days of benefit and years of annuity per stoppage, each of shape (jobs, AGES, deductibles)."""
    days = np.arange(1, MOST_PAID_DAYS + 1)
    exits = np.stack([laws.exit_probabilities(AGES, job.name) for job in laws.jobs])
    by_age = laws.invalidity_table().groupby("age")["value"]
    years = (by_age.sum() - (by_age.first() + by_age.last()) / 2) / by_age.first()
    passage_age = AGES[:, None] + 0.5 + days / 365.25
    annuity = np.interp(passage_age, [*years.index, laws.end_age], [*years, 0.0])
    beyond = days[:, None] - deductibles
    passages = exits[..., EXITS.index("invalidity")]
    return exits.sum(axis=-1) @ np.maximum(beyond, 0), (passages * annuity) @ (beyond > 0)
