"""Tables and claims that the tests of reserves share."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.booking.position import Position
from prevoyance.disability import DisabilityTables, OpenClaims
from prevoyance.stoppages.death import DeathCover, DeathTable
from prevoyance.stoppages.discounting import TechnicalRate
from prevoyance.stoppages.laws import with_mortality
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.settings import ValuationSettings
from prevoyance.stoppages.terms import ClaimTerms, resolve_terms
from prevoyance.synthetic import mortality
from prevoyance.synthetic.stoppages.insurer import StoppageLaws

AS_OF = date(2025, 12, 31)
LAWS = StoppageLaws()
FRAMES = LAWS.incapacity_table(), LAWS.passage_table(), LAWS.invalidity_table()
TABLES = DisabilityTables.from_frames(*FRAMES)
MORTALITY = pd.concat([mortality.MALE.table().assign(sex="M"), mortality.FEMALE.table().assign(sex="F")])
LIFE_TABLES = with_mortality(TABLES, MORTALITY)
DEATH_FRAMES = LAWS.death_in_incapacity_table(), LAWS.death_in_invalidity_table()
DEATH = DeathCover(*(DeathTable.from_frame(frame, "death") for frame in DEATH_FRAMES))


def long_frame(ages, grid):
    grid = pd.DataFrame(np.asarray(grid, dtype=float), index=ages)
    return grid.stack().dropna().rename_axis(["age", "duration"]).reset_index(name="value")


def bcac_frames(public_data, year):
    names = ("incapacity", "passage", "invalidity")
    grids = [pd.read_csv(public_data / "tables" / f"bcac{year}_{name}.csv", index_col=0) for name in names]
    return tuple(long_frame(grid.index, grid) for grid in grids)


def unit_claims(age, months, is_invalidity=False, waiting=0.0):
    age, months, is_invalidity, waiting = np.broadcast_arrays(
        np.atleast_1d(age), months, is_invalidity, waiting
    )
    ones = np.ones(len(age))
    return OpenClaims(
        np.arange(len(age)), is_invalidity, age * ones, months * ones, waiting * ones, ones, ones
    )


def claims_frame(*rows):
    """Claims born on 1 July 1980, open since 1 July 2025, at 100 a day and 50 a day of annuity."""
    usual = {
        "birth_date": "1980-07-01",
        "occurrence_date": "2025-07-01",
        "exit_date": None,
        "exit_reason": "open",
        "daily_benefit": 100.0,
        "annual_annuity": 50 * 365.25,
    }
    frame = pd.DataFrame([{"claim_id": f"C{number}", **usual, **row} for number, row in enumerate(rows)])
    return frame.assign(**{name: pd.to_datetime(frame[name]) for name in frame if name.endswith("_date")})


def by_the_textbook(textbook, claims, as_of):
    """The three parts of each claim's reserve, one claim at a time."""
    return [
        textbook.claim(
            row.birth_date.date(),
            row.occurrence_date.date(),
            row.exit_date.date() if row.exit_reason == "invalidity" else None,
            row.daily_benefit,
            row.annual_annuity,
            as_of,
        )
        for row in claims.itertuples()
    ]


def with_terms(claims, **terms):
    return replace(claims, own=ClaimTerms.uniform(len(claims), terms))


def mixed_portfolio(seed, count=60, as_of=AS_OF):
    """Claims in every state, each with its own terms."""
    rng, today = np.random.default_rng(seed), pd.Timestamp(as_of)

    def days(low, high):
        return pd.to_timedelta(rng.integers(low, high, count), "D")

    def one_of(*values):
        return rng.choice(values, count)

    reason = one_of("open", "open", "invalidity", "recovered")
    occurrence = today - days(5, 1300) - days(0, 3000) * (1 * (reason == "invalidity"))
    start = occurrence + pd.to_timedelta(one_of(0, 0, 30, 90), "D")
    end = pd.Series(start + days(0, 900)).clip(upper=today)
    return pd.DataFrame(
        {
            "claim_id": [f"C{number}" for number in range(count)],
            "insured_id": one_of(*(f"P{number}" for number in range(count))),
            "contract_id": one_of("A", "B", "C", None),
            "sex": one_of("M", "F"),
            "birth_date": occurrence - days(22 * 365, 63 * 365),
            "occurrence_date": occurrence,
            "benefit_start_date": start,
            "exit_date": end.mask(reason == "open"),
            "exit_reason": reason,
            "daily_benefit": one_of(0.0, 30.0, 55.0, 80.0, 200.0),
            "annual_annuity": one_of(0.0, 8e3, 12e3, 25e3, 60e3),
            "end_age": one_of(60, 62, 62.5, 64.25, 67),
            "is_lifetime": rng.random(count) < 0.15,
            "incapacity_end_age": one_of(np.nan, np.nan, 62),
            "max_days": one_of(365, 1095, 1095, 1825),
            "rate": one_of(0, 0.005, 0.02),
            "indexation": one_of(0, 0.01),
            "expense_loading": one_of(0, 0.03),
            "own_share": one_of(1, 1, 0.6, 0),
            "ceded_share": one_of(0, 0.3, 1),
            "priority": one_of(np.nan, 2e4, 1e5),
            "limit": one_of(np.nan, 5e4),
            "death_capital": one_of(0, 5e4, 2e5),
        }
    )


def position_of(claims, as_of=AS_OF, tables=LIFE_TABLES, death=DEATH, contracts=None, **keys):
    settings = ValuationSettings(**keys)
    ledger = ClaimLedger.from_frame(claims, as_of, resolve_terms(claims, contracts, settings.default_terms))
    discount = TechnicalRate.flat(settings.rate)
    return Position(ledger, tables, settings.terms, discount, 180, death, settings.default_terms, contracts)
