"""The worth of late claims, against hand calculations and the synthetic insurer's truth."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.late_claims.booked import Situation, error, score_portfolio
from prevoyance.late_claims.unreported import Unreported
from prevoyance.late_claims.valuation import backtest_valuation, benefit_trend, value_unreported
from prevoyance.late_claims.worth import ClaimValuer, as_it_stood
from prevoyance.stoppages.discounting import TechnicalRate
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.terms import ClaimTerms
from prevoyance.synthetic.stoppages import simulate

TODAY = date(2025, 12, 31)


@pytest.fixture(scope="module")
def insurer():
    return simulate(2, 4000, start=date(2018, 1, 1), reported_as_invalid_share=0.3)


@settings(max_examples=10, deadline=None)
@given(st.dates(date(2021, 1, 1), TODAY))
def test_a_claim_put_back_to_a_day_is_as_the_insurer_saw_it_then(insurer, day):
    today, then = (ClaimLedger.from_frame(insurer.seen(each).claims, each) for each in (TODAY, day))
    rows = today.claim_id.get_indexer(then.claim_id)
    stood = as_it_stood(today, rows, np.full(len(rows), np.datetime64(day)), today.terms.take(rows))
    assert (stood.in_incapacity == then.in_incapacity).all() and (
        stood.in_invalidity == then.in_invalidity
    ).all()
    assert stood.open_claims().elapsed_months == pytest.approx(then.open_claims().elapsed_months)
    assert stood.open_claims().entry_age == pytest.approx(then.open_claims().entry_age, abs=2 / 365)
    # A birthday moves by a day with the leap years, and so does the end of an annuity.
    gap = np.abs(stood.earned(stood.as_of) - then.earned(then.as_of))
    assert (gap <= 1e-6 + 2 * then.annual_annuity / 365 * (then.retirement <= then.as_of + 2)).all()


def flat_value(claims):
    """Round figures in place of tables."""
    is_invalid = claims.is_invalidity
    columns = {"incapacity": 1000 * ~is_invalid, "pending_invalidity": 500 * ~is_invalid}
    return pd.DataFrame(columns).assign(invalidity=20_000 * is_invalid, death_cover=70)


@pytest.fixture
def four_claims():
    """All occur on 1 January 2024 and are reported on day 100, when each stands in another state."""
    start = pd.Timestamp("2024-01-01")
    claims = pd.DataFrame(
        {
            "claim_id": ["recovered", "open then", "passed", "died"],
            "exit_date": start + pd.to_timedelta([29, 299, 59, 49], "D"),
            "exit_reason": ["recovered", "recovered", "invalidity", "death"],
        }
    ).assign(birth_date=pd.Timestamp("1980-01-01"), daily_benefit=10.0, annual_annuity=365.25 * 5)
    claims["occurrence_date"], claims["benefit_start_date"] = start, start + pd.Timedelta(days=10)
    claims["report_date"] = start + pd.Timedelta(days=99)
    reported = claims.assign(segment="all", month=-23, delay=3, entry=[0.0, 0, 1, 0], is_unpaid=False)
    cell = pd.DataFrame({"method": ["chain_ladder"], "segment": "all", "month": -1, "delay": 3})
    unreported = Unreported(TODAY, cell.assign(count=8.0), cell.assign(count=3.0), reported)

    def valuer(**terms):
        ledger = ClaimLedger.from_frame(claims, TODAY, ClaimTerms.uniform(4, {"death_capital": 900, **terms}))
        return ClaimValuer(ledger, flat_value, TechnicalRate.flat(0), np.arange(4) == 3)

    return unreported, valuer


def test_a_late_claim_is_worth_its_earned_benefits_and_its_reserve_at_the_report(four_claims):
    unreported, valuer = four_claims
    valued = value_unreported(unreported, valuer(rate=0.1), "individual").set_index(["approach", "reserve"])
    annuity = 40 * 5 + 20_000
    undiscounted = {
        ("counts", "late_death_cover"): 2 * (70 + 70 + 900),
        ("counts", "late_incapacity"): 2 * (10 * (20 + 90 + 50 + 40) + 1000),
        ("counts", "late_invalidity"): 2 * (500 + annuity),
        ("entries", "late_invalidity"): 3 * annuity,
    }
    assert (valued["whole"] * 1.1 ** (1.5 / 12)).to_dict() == pytest.approx(undiscounted)
    assert valued["count"].tolist() == pytest.approx([8, 8, 8, 3])
    assert set(valued["origin"]) == {2025}


def test_earned_benefits_take_the_loading_and_a_refused_claim_earns_nothing(four_claims):
    unreported, valuer = four_claims
    unreported.reported.loc[0, "is_unpaid"] = True
    valued = value_unreported(unreported, valuer(expense_loading=0.25), "chain_ladder").set_index("reserve")
    whole, expenses = valued.loc["late_incapacity", ["whole", "expenses"]]
    assert (whole, expenses) == pytest.approx((2 * (1.25 * 10 * 180 + 1000), whole / 5))


def test_the_back_test_sets_the_prediction_against_what_emerged(four_claims):
    today, valuer = four_claims
    then = replace(today, valuation=date(2024, 1, 31), reported=today.reported[:0])
    backtest = backtest_valuation(today, [then], valuer(), "chain_ladder").query("approach == 'counts'")
    annuity_days = (pd.Timestamp(TODAY) - pd.Timestamp("2024-02-29")).days
    assert backtest["actual"].tolist() == pytest.approx([10 * 400, 5 * annuity_days + 20_000, 70 + 900])
    assert (backtest["predicted"] == 0).all()


def test_the_trend_of_benefits_is_found_and_noise_is_not():
    random = np.random.default_rng(0)
    years_ago, benefit = random.uniform(0, 8, 20_000), random.lognormal(4, 0.5, 20_000)
    assert benefit_trend(benefit * np.exp(-0.03 * years_ago), years_ago) == pytest.approx(0.03, abs=0.005)
    assert abs(benefit_trend(benefit, years_ago)) < 0.003


def test_booked_reserves_agree_with_what_the_synthetic_insurer_later_pays():
    """One large portfolio. Bounds are about three standard deviations; the benchmark measures the mean errors."""
    scores = score_portfolio((Situation(30_000, growth=0.15, reported_as_invalid_share=0.3), 0))
    for _, rows in scores.query("tables == 'true'").groupby("method"):
        assert abs(error(rows, "reported", "late_incapacity", "late_invalidity")[0]) < 0.05
        assert abs(error(rows, "late_incapacity", "late_invalidity")[0]) < 0.2
        assert abs(error(rows, "late_incapacity", "entries")[0]) < 0.2
