"""A seeded synthetic work-stoppage insurer with known laws.

`simulate` gives the whole truth, future included; `Insurer.seen` gives what the insurer knew on a date::

    insurer = simulate(seed=1, lives=20_000)
    claims = insurer.seen(date(2022, 12, 31)).claims
    truth = insurer.laws.incapacity_table()
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from types import MappingProxyType

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.synthetic.stoppages import calendar, draws
from prevoyance.synthetic.stoppages.draws import Volatility
from prevoyance.synthetic.stoppages.laws import CAUSES, EXITS, StoppageLaws
from prevoyance.synthetic.stoppages.lives import Population, draw_covers, draw_population, exposure_by_year

DEDUCTIBLES: Mapping[int, float] = MappingProxyType({0: 0.15, 15: 0.4, 30: 0.25, 90: 0.2})
"""Share of lives by deductible, in days."""

_DAY = pd.Timedelta(days=1)


class Insurer:
    """Everything that happens to the lives covered from `start` to `end`, until the last benefit is paid.

    Frames carry the product's column names and the feature `job`; each is built when first read.

    - `lives`: `end_date` is the last day covered, even when it lies after `end`.
    - `stoppages`: all of them; `claims`: those that outlast their deductible, in their final state.
      `invalidity_end_date` is given only when the annuity ends before the end age.
    - `spells`, `payments`: of every claim, future included.
    - `deaths`: `claim_id`, `death_date` and `state` (incapacity or invalidity) of the claims that end by death.
    - `covers`: held in the year after `end`. `exposure`: by calendar year.
    - `yearly_factors`: the multipliers of the hazards that the volatility drew.
    """

    def __init__(
        self,
        laws: StoppageLaws,
        start: date,
        end: date,
        people: Population,
        events: pd.DataFrame,
        yearly_factors: pd.DataFrame,
        seed: np.random.SeedSequence,
        reported_as_invalid_share: float = 0.0,
    ) -> None:
        self.laws, self.start, self.end, self.yearly_factors = laws, start, end, yearly_factors
        self._people, self._events = people, events
        self._claims = events[events["days"] > people.deductible[events["life"]]].reset_index(drop=True)
        self._claim_seed, self._spell_seed, self._lag_seed, self._cover_seed = seed.spawn(4)
        self._death_seed, self._silence_seed = seed.spawn(2)
        self._reported_as_invalid_share = reported_as_invalid_share
        self._cover_end = people.end.copy()
        final = events[events["exit"] != EXITS.index("recovered")]
        np.minimum.at(self._cover_end, final["life"].to_numpy(), final["end"].to_numpy())

    @cached_property
    def lives(self) -> pd.DataFrame:
        people = self._people
        return pd.DataFrame(
            {
                "insured_id": _ids("A", np.arange(people.birth.size)),
                "birth_date": calendar.to_dates(people.birth),
                "sex": _names(("M", "F"), people.is_female.astype(int)),
                "start_date": calendar.to_dates(people.start),
                "end_date": calendar.to_dates(self._cover_end),
                "job": _names(tuple(job.name for job in self.laws.jobs), people.job),
                "contract_id": _ids("C", people.contract, width=3),
                "deductible_days": people.deductible,
                "daily_benefit": people.daily_benefit,
                "annual_annuity": people.annual_annuity,
            }
        )

    @cached_property
    def stoppages(self) -> pd.DataFrame:
        return self._describe(self._events)

    @cached_property
    def claims(self) -> pd.DataFrame:
        rng, events = np.random.default_rng(self._claim_seed), self._claims
        life, end = events["life"].to_numpy(), events["end"].to_numpy()
        benefit_start = events["onset"].to_numpy() + self._people.deductible[life]
        report_delay = np.minimum(rng.lognormal(np.log(20), 1.2, life.size), 1095).astype(np.int64)

        passed = events["exit"].to_numpy() == EXITS.index("invalidity")
        birth, annuity_end = self._people.birth[life[passed]], np.full(life.size, calendar.NEVER)
        age = calendar.exact_age(birth, end[passed]).astype(np.int64)
        stop = end[passed] + draws.draw_annuity_days(rng, self.laws, age)
        annuity_end[passed] = np.where(
            stop < calendar.birthday(birth, self.laws.end_age), stop, calendar.NEVER
        )

        silence = np.random.default_rng(self._silence_seed)
        is_silent = passed & (silence.random(life.size) < self._reported_as_invalid_share)
        wait = 1 + np.minimum(silence.lognormal(np.log(90), 0.8, life.size), 729).astype(np.int64)

        claims = self._describe(events).assign(
            report_date=calendar.to_dates(np.where(is_silent, end + wait, benefit_start + report_delay)),
            benefit_start_date=calendar.to_dates(benefit_start),
            invalidity_end_date=calendar.to_dates(annuity_end),
            is_direct_invalidity=False,
            is_taken_over=False,
            spell_count=events["relapses"] + 1,
        )
        claims.insert(0, "claim_id", _ids("S", np.arange(life.size)))
        return claims

    @cached_property
    def deaths(self) -> pd.DataFrame:
        claims = self.claims
        passage, annuity_end = day_numbers(claims["exit_date"]), day_numbers(claims["invalidity_end_date"])
        ended = np.flatnonzero(annuity_end < calendar.NEVER)
        age = calendar.exact_age(day_numbers(claims["birth_date"])[ended], passage[ended])
        share = self.laws.invalidity_death_share(age, (annuity_end - passage - 1)[ended] / 365.25)
        as_invalid = np.zeros(len(claims), dtype=bool)
        as_invalid[ended] = np.random.default_rng(self._death_seed).random(ended.size) < share
        deaths = claims[["claim_id"]].assign(
            death_date=calendar.to_dates(np.where(as_invalid, annuity_end, passage)),
            state=_names(("incapacity", "invalidity"), as_invalid.astype(int)),
        )
        return deaths[as_invalid | (claims["exit_reason"] == "death")].reset_index(drop=True)

    def _describe(self, events: pd.DataFrame) -> pd.DataFrame:
        heads = self.lives.drop(columns=["start_date", "end_date"]).take(events["life"].to_numpy())
        return heads.reset_index(drop=True).assign(
            cause=_names(CAUSES, events["cause"].to_numpy()),
            occurrence_date=calendar.to_dates(events["onset"].to_numpy()),
            exit_date=calendar.to_dates(events["end"].to_numpy()),
            exit_reason=_names(EXITS, events["exit"].to_numpy()),
            age=events["age"],
            duration_days=events["days"],
        )

    @cached_property
    def _spells(self) -> pd.DataFrame:
        deductible = self._people.deductible[self._claims["life"]]
        return draws.draw_spells(np.random.default_rng(self._spell_seed), self._claims, deductible)

    @cached_property
    def spells(self) -> pd.DataFrame:
        claim, spell, start, end = self._spells.to_numpy().T
        return pd.DataFrame(
            {
                "claim_id": self.claims["claim_id"].array.take(claim),
                "spell": spell,
                "start_date": calendar.to_dates(start),
                "end_date": calendar.to_dates(end),
                "days": end - start + 1,
            }
        )

    @cached_property
    def payments(self) -> pd.DataFrame:
        """One per claim, spell and calendar month, some days after both the period and the report."""
        claims = self.claims
        claim, _, start, end = self._spells.to_numpy().T
        start = np.maximum(start, day_numbers(claims["benefit_start_date"])[claim])
        incapacity = by_month(claim, start, end, claims["daily_benefit"].to_numpy())

        passed = np.flatnonzero(claims["exit_reason"] == "invalidity")
        last = calendar.birthday(day_numbers(claims["birth_date"])[passed], self.laws.end_age) - 1
        last = np.minimum(last, day_numbers(claims["invalidity_end_date"])[passed])
        first = day_numbers(claims["exit_date"])[passed] + 1
        invalidity = by_month(passed, first, last, claims["annual_annuity"].to_numpy() / 365.25)

        periods = pd.concat([incapacity.assign(guarantee=0), invalidity.assign(guarantee=1)])
        periods = periods.sort_values(["claim", "start"], ignore_index=True)
        claim = periods["claim"].to_numpy()
        lag = 1 + np.random.default_rng(self._lag_seed).gamma(2.0, 7.0, len(claims)).astype(np.int64)
        paid = np.maximum(periods["end"].to_numpy(), day_numbers(claims["report_date"])[claim]) + lag[claim]
        return pd.DataFrame(
            {
                "claim_id": claims["claim_id"].array.take(claim),
                "payment_date": calendar.to_dates(paid),
                "amount": periods["amount"],
                "period_start": calendar.to_dates(periods["start"].to_numpy()),
                "period_end": calendar.to_dates(periods["end"].to_numpy()),
                "guarantee": _names(("incapacity", "invalidity"), periods["guarantee"].to_numpy()),
            }
        )

    @cached_property
    def covers(self) -> pd.DataFrame:
        in_force = self.lives[self._cover_end > calendar.day_number(self.end)]
        return draw_covers(np.random.default_rng(self._cover_seed), in_force, self.laws.end_age)

    @cached_property
    def exposure(self) -> pd.DataFrame:
        return self.exposure_until(self.end)

    def exposure_until(self, as_of: date) -> pd.DataFrame:
        """Life-years, premium and expected incapacity cost by calendar year, earned by that date."""
        first_day, last_day = calendar.day_number(self.start), calendar.day_number(min(as_of, self.end))
        return exposure_by_year(self.laws, self._people, self._cover_end, first_day, last_day)

    def seen(self, as_of: date | None = None) -> "Snapshot":
        """What the insurer knew on a date, `end` by default."""
        return Snapshot(self, as_of or self.end)


@dataclass(frozen=True)
class Snapshot:
    """The insurer's records on `as_of`, shaped like a run's stored inputs.

    The state of a reported claim is known exactly: an open one has `exit_date = as_of`, and one between two
    spells looks recovered.
    """

    insurer: Insurer
    as_of: date

    @cached_property
    def spells(self) -> pd.DataFrame:
        today, insurer = pd.Timestamp(self.as_of), self.insurer
        reported = np.repeat(
            (insurer.claims["report_date"] <= today).to_numpy(), insurer.claims["spell_count"]
        )
        spells = insurer.spells[reported & (insurer.spells["start_date"] <= today)]
        end = spells["end_date"].clip(upper=today)
        return spells.assign(
            end_date=end, days=(end - spells["start_date"]) // _DAY + 1, is_open=spells["end_date"] > today
        ).reset_index(drop=True)

    @cached_property
    def claims(self) -> pd.DataFrame:
        today, claims = pd.Timestamp(self.as_of), self.insurer.claims
        claims = claims[claims["report_date"] <= today].reset_index(drop=True)
        claim = (self.spells["spell"].to_numpy() == 1).cumsum() - 1
        count = np.bincount(claim, minlength=len(claims))
        latest = self.spells.take(count.cumsum() - 1).reset_index(drop=True)
        reason = claims["exit_reason"].where(claims["exit_date"] <= today, "recovered")
        return claims.assign(
            exit_date=latest["end_date"],
            exit_reason=reason.mask(latest["is_open"], "open"),
            invalidity_end_date=claims["invalidity_end_date"].where(claims["invalidity_end_date"] <= today),
            duration_days=np.bincount(claim, self.spells["days"], len(claims)).astype(np.int64),
            spell_count=count,
        )

    @cached_property
    def payments(self) -> pd.DataFrame:
        payments = self.insurer.payments
        return payments[payments["payment_date"] <= pd.Timestamp(self.as_of)].reset_index(drop=True)

    @cached_property
    def lives(self) -> pd.DataFrame:
        today, lives = pd.Timestamp(self.as_of), self.insurer.lives
        lives = lives[lives["start_date"] <= today].reset_index(drop=True)
        return lives.assign(end_date=lives["end_date"].where(lives["end_date"] <= today))

    @cached_property
    def exposure(self) -> pd.DataFrame:
        return self.insurer.exposure_until(self.as_of)


def simulate(
    seed: int,
    lives: int = 20_000,
    *,
    start: date = date(2016, 1, 1),
    end: date = date(2025, 12, 31),
    laws: StoppageLaws | None = None,
    deductibles: Mapping[int, float] = DEDUCTIBLES,
    growth: float = 0.02,
    volatility: Volatility | None = None,
    relapse_mean: float = 0.0,
    reported_as_invalid_share: float = 0.0,
) -> Insurer:
    """Draw an insurer that opens on `start` with `lives` lives: about 0.07 claims per life and year.

    Relapses cut a claim's days into spells and keep their total. Their count is negative binomial with
    mean `relapse_mean`, but always below the number of days paid.

    `reported_as_invalid_share` of the claims that pass to invalidity are unheard of until after the passage,
    three months after it at the median. Their daily benefits are then paid at once. Nothing else changes.
    """
    if not 0 <= reported_as_invalid_share <= 1:
        raise ValueError(f"reported_as_invalid_share must be from 0 to 1, not {reported_as_invalid_share}.")
    laws = laws or StoppageLaws()
    people_seed, factor_seed, event_seed, later_seed = np.random.SeedSequence(seed).spawn(4)
    first_day, last_day = calendar.day_number(start), calendar.day_number(end)
    people = draw_population(
        np.random.default_rng(people_seed), laws, lives, first_day, last_day, growth, deductibles
    )
    factors = draws.draw_yearly_factors(
        np.random.default_rng(factor_seed), volatility or Volatility(), start.year, end.year
    )
    events = draws.draw_stoppages(
        np.random.default_rng(event_seed), laws, people, factors, last_day, relapse_mean
    )
    return Insurer(laws, start, end, people, events, factors, later_seed, reported_as_invalid_share)


def by_month(claim: IntArray, start: IntArray, end: IntArray, daily_amount: FloatArray) -> pd.DataFrame:
    """Cut periods at month ends. `daily_amount` has one element per claim."""
    first_month = calendar.month_number(start)
    period, rank = draws.ragged_range(np.where(end >= start, calendar.month_number(end) - first_month + 1, 0))
    month = first_month[period] + rank
    first = np.maximum(start[period], calendar.month_start(month))
    last = np.minimum(end[period], calendar.month_start(month + 1) - 1)
    amount = (daily_amount[claim[period]] * (last - first + 1)).round(2)
    return pd.DataFrame({"claim": claim[period], "start": first, "end": last, "amount": amount})


def day_numbers(dates: pd.Series) -> IntArray:
    return np.where(dates.isna(), calendar.NEVER, dates.to_numpy().astype("M8[D]").astype(np.int64))


def _ids(prefix: str, numbers: IntArray, width: int = 7) -> pd.Series:
    return prefix + pd.Series(numbers + 1).astype("str").str.zfill(width)


def _names(names: tuple[str, ...], codes: IntArray) -> pd.api.extensions.ExtensionArray:
    return pd.array(names, dtype="str").take(codes)
