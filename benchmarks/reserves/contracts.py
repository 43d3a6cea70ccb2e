"""A million open claims on their contracts' terms, with death cover, against one set of terms for all."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.harness import Measurement, isolated, timed
from benchmarks.reserves.loop import TextbookReserves
from benchmarks.reserves.portfolio import AS_OF, CLAIMS, illustrative_frames, reserve, synthetic_claims
from prevoyance.booking.position import Position
from prevoyance.disability import BenefitTerms, DisabilityTables
from prevoyance.stoppages.death import DeathCover, DeathTable
from prevoyance.stoppages.discounting import TechnicalRate
from prevoyance.stoppages.laws import with_mortality
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.sums import PARTS
from prevoyance.stoppages.terms import resolve_terms
from prevoyance.synthetic import mortality
from prevoyance.synthetic.stoppages.insurer import StoppageLaws

CONTRACTS, SETS, SAMPLE = 20_000, 200, 600
MOST_TIMES, MEMORY_MB, MOST_SECONDS = 10, 2_000, 600


def portfolio(own_rates: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every set has its own rate, and its draw of each other term."""
    rng, claims = np.random.default_rng(2), synthetic_claims(CLAIMS)
    sets = pd.DataFrame(
        {
            "rate": np.linspace(0, 0.025, SETS),
            "end_age": rng.choice([60, 62, 62, 62.5, 63.25, 64, 65, 67], SETS),
            "is_lifetime": rng.random(SETS) < 0.05,
            "incapacity_end_age": rng.choice([np.nan, np.nan, np.nan, 62], SETS),
            "max_days": rng.choice([365, 730, 1825, *[1095] * 7], SETS),
            "indexation": rng.choice([0, 0.01, 0.015], SETS),
            "expense_loading": rng.choice([0, 0.03, 0.05], SETS),
        }
    )
    ids = pd.Series(np.arange(CONTRACTS)).astype("str")
    contracts = sets.take(np.arange(CONTRACTS) % SETS).assign(contract_id=ids.array)
    claims = claims.assign(
        insured_id=claims["claim_id"],
        contract_id=ids.array.take(rng.integers(CONTRACTS, size=CLAIMS)),
        sex=pd.Categorical.from_codes(rng.integers(2, size=CLAIMS), pd.Index(["F", "M"])),
        death_capital=rng.uniform(2e4, 3e5, CLAIMS),
    )
    return claims.assign(rate=rng.uniform(0, 0.025, CLAIMS)) if own_rates else claims, contracts


def value(claims: pd.DataFrame, contracts: pd.DataFrame) -> tuple[Position, pd.DataFrame]:
    laws = StoppageLaws()
    lives = pd.concat([mortality.MALE.table().assign(sex="M"), mortality.FEMALE.table().assign(sex="F")])
    tables = with_mortality(DisabilityTables.from_frames(*illustrative_frames()), lives)
    deaths = laws.death_in_incapacity_table(), laws.death_in_invalidity_table()
    death = DeathCover(*(DeathTable.from_frame(frame, "death") for frame in deaths))
    ledger = ClaimLedger.from_frame(claims, AS_OF, resolve_terms(claims, contracts, {}))
    position = Position(ledger, tables, BenefitTerms("arrears"), TechnicalRate.flat(0), 180, death)
    return position, position.value(position.claims)


def value_all(own_rates: bool) -> float:
    return float(value(*portfolio(own_rates))[1]["total"].sum())


def gap_to_the_textbook(position: Position, values: pd.DataFrame) -> str:
    """On the sampled claims whose terms the textbook loop knows."""
    claims, frames, gaps = position.claims.take(np.arange(SAMPLE)), illustrative_frames(), []
    own = claims.own
    is_plain = (
        ~own.is_lifetime & (own.end_age % 1 == 0) & (own.max_days == 1095) & np.isnan(own.incapacity_end_age)
    )
    for n in np.flatnonzero(is_plain):
        v = (1 + own.indexation[n]) / (1 + own.rate[n])
        discount: Callable[[float], float] = v.__pow__
        book = TextbookReserves(frames, discount, end_age=int(own.end_age[n]), remember_annuities=True)
        age, months = claims.entry_age[n], claims.elapsed_months[n]
        factors = (
            (0, 0, book.in_invalidity(age, months / 12))
            if claims.is_invalidity[n]
            else (*book.in_incapacity(age, months), 0)
        )
        amounts = np.array([claims.monthly_benefit[n], *[claims.annual_annuity[n]] * 2]) * (
            1 + own.expense_loading[n]
        )
        gaps.append(np.abs(values.loc[n, list(PARTS)].to_numpy() - amounts * factors).max())
    return f"largest difference from the loop, on {len(gaps)} claims: {max(gaps):.0e} euro"


def measure_contracts() -> list[Measurement]:
    frames, measurements = illustrative_frames(), []
    for own_rates in (False, True):
        claims, contracts = portfolio(own_rates)
        plain = claims.drop(columns=["insured_id", "contract_id", "sex"])
        single, _ = timed(lambda plain=plain: reserve(plain, frames), repeat=5)
        seconds, valued = timed(lambda both=(claims, contracts): value(*both))
        _, peak_mb = isolated(value_all, own_rates)
        is_fast = seconds < MOST_SECONDS if own_rates else seconds <= MOST_TIMES * single
        measurements.append(
            Measurement(
                name="The same, each claim at its own rate"
                if own_rates
                else f"1 million open claims on {CONTRACTS:,} contracts and {SETS} sets of terms, with death cover",
                target="minutes" if own_rates else f"at most {MOST_TIMES} times one set of terms, under 2 GB",
                result=f"{seconds / single:.1f} times",
                met=bool(is_fast and peak_mb < MEMORY_MB),
                detail=f"{seconds:.2f} s against {single:.2f} s without contracts or death cover",
                accuracy=gap_to_the_textbook(*valued),
                peak_mb=peak_mb,
            )
        )
    return measurements
