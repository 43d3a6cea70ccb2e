from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.reserves.backtest import later_paid
from benchmarks.reserves.loop import TextbookReserves
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.disability import (
    BenefitTerms,
    DisabilityTables,
    Discount,
    invalidity_factor,
    open_claims,
    project,
    reserve_factors,
)
from prevoyance.stoppages.sums import PARTS
from prevoyance.synthetic.stoppages.insurer import simulate
from tests.stoppages.support import AS_OF, FRAMES, TABLES, bcac_frames, by_the_textbook, unit_claims

ARREARS, RATE = BenefitTerms("arrears"), Discount.flat(0.02)
CURVE = Discount.from_curve(pd.DataFrame({"maturity": [1, 5, 20], "rate": [0.01, 0.025, 0.03]}))
MIXED = unit_claims([25.2, 47.9, 60.4, 33.3, 58.6], [0.1, 14.6, 35.4, 70.0, 30.0], [False] * 3 + [True] * 2)
TIMINGS = {"arrears": 0.0, "advance": 1.0, "mid": 0.5}
quick = settings(max_examples=30)


def test_reference_factors_on_bcac_2010(public_data):
    tables = DisabilityTables.from_frames(*bcac_frames(public_data, 2010))
    factors = reserve_factors(tables, [40, 40, 47, 55], [0, 12, 19, 35], 0.005, ARREARS)
    annuities = invalidity_factor(tables, [40, 50, 61], [0, 5, 0], 0.005, ARREARS)
    assert list(factors["incapacity"]) == pytest.approx([2.447157, 11.994667, 10.479320, 0.142453], abs=5e-7)
    assert list(factors["pending_invalidity"]) == pytest.approx(
        [0.397829, 5.970922, 6.071735, 2.674686], abs=5e-7
    )
    assert annuities == pytest.approx([16.745683, 6.240243, 0.978209], abs=5e-7)


@cache
def textbook_on_the_curve(timing, end_age):
    return TextbookReserves(FRAMES, cache(lambda t: float(CURVE.factors(t))), TIMINGS[timing], end_age, True)


@quick
@given(
    age=st.floats(16, 70),
    months=st.floats(0, 36),
    years=st.floats(0, 25),
    waiting=st.sampled_from([0, 0.4, 3, 11.7]),
    timing=st.sampled_from(list(TIMINGS)),
    end_age=st.integers(60, 67),
)
def test_any_claim_matches_the_textbook_sums(age, months, years, waiting, timing, end_age):
    textbook = textbook_on_the_curve(timing, end_age)
    claims = unit_claims(age, [months, 12 * years], [False, True], [waiting, 0])
    reserves = project(claims, TABLES, BenefitTerms(timing, end_age)).reserves(CURVE)
    expected = [
        [*textbook.in_incapacity(age, months, waiting), 0],
        [0, 0, textbook.in_invalidity(age, years)],
    ]
    np.testing.assert_allclose(reserves[list(PARTS)], expected, atol=1e-10)


@pytest.mark.parametrize("year", [2010, 2013])
def test_a_portfolio_matches_the_per_claim_loop_on_the_bcac_tables(public_data, year):
    frames, claims = bcac_frames(public_data, year), simulate(3, 4000).seen().claims
    in_payment = open_claims(claims, AS_OF)
    textbook = TextbookReserves(frames, lambda t: 1.02**-t, 0.5, 64, remember_annuities=True)
    expected = by_the_textbook(textbook, claims[claims["claim_id"].isin(in_payment.claim_id)], AS_OF)
    reserves = project(in_payment, DisabilityTables.from_frames(*frames), BenefitTerms("mid", 64)).reserves(
        RATE
    )
    assert (reserves[list(PARTS)] > 0).sum().min() > 20
    np.testing.assert_allclose(reserves[list(PARTS)], expected, rtol=1e-10, atol=1e-7)


def test_reserves_set_in_the_past_agree_with_what_was_later_paid():
    insurer = simulate(1, 100_000, start=date(2016, 1, 1), end=date(2020, 12, 31))
    outcome = later_paid(insurer, date(2020, 12, 31), 0.015)
    assert ((outcome["paid"] - outcome["reserve"]).abs() < 3 * outcome["se"]).all(), outcome
    assert outcome.loc["total", "se"] < 0.04 * outcome.loc["total", "reserve"]


def test_a_claim_is_worth_the_same_just_before_and_after_month_36():
    claims = unit_claims([45.5, 48.5], [36 - 1e-9, 0], [False, True])
    before, after = project(claims, TABLES).reserves(RATE)["total"]
    assert before == pytest.approx(after)


def test_an_annuity_runs_down_to_zero_at_the_end_age():
    last_year = invalidity_factor(TABLES, 60, 1, 0.0, ARREARS)[0]
    factors = invalidity_factor(TABLES, 60.5, [1.25, 1.5, 1.75], 0.0, ARREARS)
    assert factors == pytest.approx([last_year / 4, 0, 0])


def test_a_future_end_date_stops_an_annuity_only_when_it_is_contractual():
    claims = replace(unit_claims(50, [24, 24, 24], True), months_to_end=np.array([30, 200, np.inf]))
    row = TABLES.invalidity[50 - TABLES.invalidity_ages[0]]
    to_end_age = invalidity_factor(TABLES, 50, 2, 0.02, ARREARS)[0]
    to_date = row[3:6] / row[2] @ (np.array([1, 1, 0.5]) / 1.02 ** np.arange(1, 4))
    contractual = project(claims, TABLES, replace(ARREARS, contractual_end_dates=True))
    assert list(contractual.reserves(RATE)["total"]) == pytest.approx([to_date, to_end_age, to_end_age])
    assert contractual.cash_flows().by_year(RATE)["opening_reserve"][0] == pytest.approx(
        to_date + 2 * to_end_age
    )
    assert list(project(claims, TABLES, ARREARS).reserves(RATE)["total"]) == pytest.approx([to_end_age] * 3)


def test_no_benefit_falls_inside_a_running_deductible():
    free, waiting = (project(unit_claims(40.5, 0.5, waiting=w), TABLES).cash_flows() for w in (0, 2.25))
    share = np.select([free.month <= 2, free.month == 3], [0, 0.75], 1)
    np.testing.assert_allclose(waiting.incapacity, share * free.incapacity)
    assert free.incapacity[0] == pytest.approx(0.5)


def test_indexation_acts_as_a_lower_rate_and_expenses_as_a_factor():
    loaded = project(MIXED, TABLES, BenefitTerms(indexation=0.012, expense_loading=0.04)).reserves(RATE)
    net = project(MIXED, TABLES).reserves(Discount.flat(1.02 / 1.012 - 1))
    np.testing.assert_allclose(loaded, 1.04 * net)


@pytest.mark.parametrize("timing", list(TIMINGS))
def test_cash_flows_discount_to_the_reserves_and_run_off(timing):
    projection = project(MIXED, TABLES, BenefitTerms(timing))
    reserves, years = projection.reserves(CURVE), projection.cash_flows().by_year(CURVE)
    assert years["present_value"].sum() == pytest.approx(reserves["total"].sum())
    assert years["opening_reserve"][0] == pytest.approx(reserves["total"].sum())
    assert years["closing_reserve"].iloc[-1] == 0
    one_claim = projection.cash_flows(np.arange(5) == 1)
    assert one_claim.total @ CURVE.factors(one_claim.years) == pytest.approx(reserves["total"][1])


@pytest.mark.parametrize("timing", list(TIMINGS))
def test_the_run_off_of_an_annuity_is_next_year_s_reserve_of_its_survivors(timing):
    terms, row = BenefitTerms(timing), TABLES.invalidity[50 - TABLES.invalidity_ages[0]]
    years = project(unit_claims(50, 24, True), TABLES, terms).cash_flows().by_year(RATE)
    later = invalidity_factor(TABLES, 50, np.arange(3, 13), 0.02, terms)
    np.testing.assert_allclose(years["closing_reserve"], row[3:13] / row[2] * later, atol=1e-12)


def test_first_year_rates_apply_to_the_next_twelve_months_whatever_the_duration():
    early = TABLES.with_rates(0.8 * TABLES.recovery_rates, 1.1 * TABLES.passage_rates)
    row, elapsed = 40 - TABLES.ages[0], 7
    rates = np.concatenate([early.staying_rates[row, 7:19], TABLES.staying_rates[row, 19:]])
    passage = np.concatenate([early.passage_rates[row, 7:19], TABLES.passage_rates[row, 19:]])
    annuities = invalidity_factor(TABLES, 40 + np.arange(8, 37) / 12, 0, 0.0, ARREARS)
    present = np.concatenate([[1], rates.cumprod()])
    reserves = project(unit_claims(40, elapsed), TABLES, ARREARS, first_year=early).reserves(Discount.flat(0))
    assert reserves["incapacity"][0] == pytest.approx(present[1:].sum())
    assert reserves["pending_invalidity"][0] == pytest.approx(present[:-1] * passage @ annuities)


@quick
@given(rows=st.lists(st.integers(0, 4), max_size=6))
def test_a_claim_s_reserve_does_not_depend_on_the_others(rows):
    rows = np.array(rows, dtype=int)
    projection = project(MIXED.take(rows), TABLES)
    expected = project(MIXED, TABLES).reserves(CURVE).to_numpy()[rows]
    np.testing.assert_allclose(projection.reserves(CURVE), expected, atol=1e-12)
    assert projection.cash_flows().by_year(CURVE)["present_value"].sum() == pytest.approx(
        expected[:, 3].sum()
    )


@pytest.mark.parametrize(("age", "months", "name"), [(np.nan, 1, "entry_age"), (40, 37, "elapsed_months")])
def test_an_impossible_claim_is_refused(age, months, name):
    with pytest.raises(DataError, match=f"Claim 0 cannot be reserved: its {name}"):
        unit_claims(age, months)


def test_unknown_terms_are_refused():
    with pytest.raises(SettingsError, match="arrears, advance or mid"):
        BenefitTerms("monthly")
    with pytest.raises(SettingsError, match="an age in years"):
        BenefitTerms(invalidity_end_age=620)
