from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import prevoyance.care
from prevoyance.base.errors import DataError
from prevoyance.care import CareLaws, CareSettings, estimate_laws, level_premiums, value_members
from prevoyance.care.annuities import care_annuities
from prevoyance.care.laws import AGES, BANDS
from prevoyance.synthetic.care import TRUTH, CareTruth, seen, simulate
from prevoyance.synthetic.files import DEMO_AS_OF

LAWS = TRUTH.laws()
FLAT = CareLaws(np.full((2, 95), 0.02), np.full((2, 95), 0.05), np.full((2, 95, BANDS), 0.6))


def members(ages, **columns):
    """Lives that start their cover on the valuation date, which is their birthday."""
    births = [date(DEMO_AS_OF.year - age, 12, 31) for age in ages]
    amounts = {"annual_premium": 100.0, "annual_annuity": 4000.0}
    return pd.DataFrame({"birth_date": births, "sex": "F", "start_date": DEMO_AS_OF, **amounts, **columns})


def annuity(laws, years_in_care=0.0, entry_age=60, **terms):
    life = np.array([0]), np.array([entry_age]), np.array([years_in_care])
    return care_annuities(laws, *life, CareSettings(**terms))[0]


def paid(first, last, per_year, rate):
    """Present value of 1 / m at first + k / m, k = 0, 1, ..., for times before `last`."""
    count, step = np.maximum(np.ceil((last - first) * per_year), 0), (1 + rate) ** (-1 / per_year)
    return (1 + rate) ** -first * (1 - step**count) / (1 - step) / per_year


def test_public_names():
    assert set(prevoyance.care.__all__) == {
        *("CareExperience", "CareLaws", "CareSettings", "CareValuation"),
        *("estimate_laws", "level_premiums", "value_members"),
    }


@pytest.mark.parametrize("per_year", [1, 4, 12])
def test_annuity_under_a_constant_rate_is_a_geometric_series(per_year):
    force = 0.6 + np.log(1.02)
    whole = 1 / (per_year * np.expm1(force / per_year))
    terms = {"rate": 0.02, "payments_per_year": per_year}
    assert annuity(FLAT, deductible_days=0, **terms) == pytest.approx(whole)
    assert annuity(FLAT, 30 / 365.25, **terms) == pytest.approx(whole * np.exp(-force * 60 / 365.25))
    assert annuity(FLAT, 0.5, **terms) == pytest.approx(whole)
    by_year = 1 / np.expm1(force) + (per_year - 1) / (2 * per_year)
    assert annuity(FLAT, 0.5, annuity_sum="yearly", **terms) == pytest.approx(by_year)


@pytest.mark.parametrize("per_year", [1, 4, 12])
def test_contract_terms_under_a_constant_rate_give_a_geometric_series(per_year):
    terms = {"rate": 0.02, "payments_per_year": per_year, "indexation": 0.03, "expense_loading": 0.05}
    growth = np.log(1.03 / 1.02)
    force = 0.6 - growth
    in_arrears = 1.05 / (per_year * np.expm1(force / per_year))
    assert annuity(FLAT, 0.5, **terms) == pytest.approx(in_arrears)
    terms["pays_period_of_death"] = True
    to_the_heirs = in_arrears * np.exp(0.6 / per_year)
    assert annuity(FLAT, 0.5, **terms) == pytest.approx(to_the_heirs)
    assert annuity(FLAT, 0.0, **terms) == pytest.approx(to_the_heirs * np.exp(-force * 90 / 365.25))
    in_advance = 1 / np.expm1(force) + (per_year + 1) / (2 * per_year)
    by_year = 1.05 * np.exp(growth / per_year) * in_advance
    assert annuity(FLAT, 0.5, annuity_sum="yearly", **terms) == pytest.approx(by_year)


def test_yearly_sum_runs_high_when_many_die_early():
    exact, yearly = (
        annuity(LAWS, entry_age=83, deductible_days=0, annuity_sum=s) for s in ("exact", "yearly")
    )
    assert 1.01 < yearly / exact < 1.05


def test_prc_equals_the_sum_over_years_written_out():
    terms = CareSettings(
        rate=0.01, lapse_rate=0.03, waiting_days=548, premiums_per_year=1, premium_scale={0: 1, 75: 2}
    )
    lapse, waiting = -np.log(0.97), 548 / 365.25
    healthy, insurer, member = 1.0, 0.0, 0.0
    for k, age in enumerate(range(70, 111)):
        incidence = LAWS.incidence[1, age - 16]
        leaving = incidence + LAWS.healthy_death[1, age - 16] + lapse
        entering = incidence / leaving * (np.exp(-leaving * min(max(waiting - k, 0), 1)) - np.exp(-leaving))
        at_entry = care_annuities(LAWS, np.array([1]), np.array([age]), np.zeros(1), terms)[0]
        insurer += healthy * entering * 1.01 ** -(k + 0.5) * 4000 * at_entry
        member += healthy * 1.01**-k * (200 if age >= 75 else 100)
        healthy *= np.exp(-leaving)
    row = value_members(members([70]), DEMO_AS_OF, LAWS, terms).reserves.iloc[0]
    assert row[["insurer", "member"]].tolist() == pytest.approx([insurer, member], rel=1e-12)
    assert row["prc"] == max(row["prc_unfloored"], 0)


@pytest.fixture(scope="module")
def frail_lives():
    frail = CareTruth(incidence_level=4)  # enough lives in care to see an error of 5% in the PSC
    return frail, simulate(3, 500_000, frail)


# Quarterly, so that the period of death weighs more than the simulation's error.
LOADED = {
    "premium_loading": 0.1,
    "expense_loading": 0.08,
    "indexation": 0.04,
    "pays_period_of_death": True,
    "payments_per_year": 4,
}


@pytest.mark.parametrize("contract", [{}, LOADED], ids=["pure", "loaded"])
def test_reserves_agree_with_what_simulated_lives_go_on_to_pay_and_receive(frail_lives, contract):
    """The lives are drawn in continuous time from the forces, and share no code with the closed forms."""
    (frail, lives), rate = frail_lives, 0.02
    terms = CareSettings(rate=rate, lapse_rate=-np.expm1(-TRUTH.lapse), waiting_days=1096, **contract)
    valued = value_members(seen(lives), DEMO_AS_OF, frail.laws(), terms)
    reserves = valued.reserves
    future = lives.loc[reserves.index]
    start, care, end = (
        (future[name] - pd.Timestamp(DEMO_AS_OF)).dt.days / 365.25
        for name in ("start_date", "care_start_date", "end_date")
    )
    in_care = reserves["state"] == "in_care"
    covered = in_care | (care >= start + 1096 / 365.25)
    period, growth = 1 / terms.payments_per_year, 1 + terms.indexation
    first, last = np.maximum(care + 90 / 365.25, 0) + period, end + period * terms.pays_period_of_death
    indexed = paid(first, last, terms.payments_per_year, (1 + rate) / growth - 1) / growth ** care.clip(
        lower=0
    )
    benefits = indexed.where(covered, 0) * future["annual_annuity"] * (1 + terms.expense_loading)
    net_premium = future["annual_premium"] * (1 - terms.premium_loading)
    premiums = paid(0, np.fmin(care, end), 12, rate) * net_premium
    for name, outcome in (
        ("psc", benefits * in_care),
        ("insurer", benefits * ~in_care),
        ("member", premiums),
    ):
        gaps = outcome - reserves[name]
        error = np.sqrt((gaps**2).sum())
        assert abs(gaps.sum()) < 3 * error < 0.05 * reserves[name].sum()
    next_year = (paid(0, np.minimum(np.fmin(care, end), 1), 12, 1e-9) * net_premium).sum()
    assert valued.cash_flows["premiums"][0] == pytest.approx(next_year, rel=2e-3)


terms = st.builds(
    CareSettings,
    rate=st.floats(-0.02, 0.08),
    payments_per_year=st.sampled_from([1, 4, 12]),
    premiums_per_year=st.sampled_from([1, 12]),
    annuity_sum=st.sampled_from(["exact", "yearly"]),
    deductible_days=st.integers(0, 400),
    waiting_days=st.integers(0, 1200),
    lapse_rate=st.floats(0, 0.2),
    premium_scale=st.sampled_from([{}, {30: 1.0, 60: 1.8}]),
    premium_loading=st.floats(0, 0.4),
    expense_loading=st.floats(0, 0.2),
    indexation=st.floats(-0.01, 0.04),
    pays_period_of_death=st.booleans(),
)


@settings(max_examples=15)
@given(terms)
def test_prc_at_entry_under_the_level_premium_is_zero(terms):
    premiums = level_premiums(LAWS, terms).query("sex == 'F'")
    if not terms.premium_scale:
        np.testing.assert_allclose(premiums["first_premium"], premiums["level_premium"])
    lives = members(AGES, annual_premium=4000 * premiums["first_premium"].to_numpy())
    np.testing.assert_allclose(
        value_members(lives, DEMO_AS_OF, LAWS, terms).reserves["prc_unfloored"], 0, atol=1e-8
    )


@settings(max_examples=15)
@given(terms)
def test_discounted_cash_flows_equal_the_reserves(small_portfolio, terms):
    lives = pd.concat(
        [
            small_portfolio[:2000],
            members([3, 110, 115]).astype({"birth_date": "M8[s]", "start_date": "M8[s]"}),
        ]
    )
    valued = value_members(lives, DEMO_AS_OF, LAWS, terms)
    flows, totals = valued.cash_flows, valued.reserves[["psc", "insurer", "member"]].sum()
    values = flows[["current_annuities_value", "future_annuities_value", "premiums_value"]].sum()
    np.testing.assert_allclose(values, totals, rtol=1e-8)
    assert flows["reserve"][0] == pytest.approx(totals["psc"] + totals["insurer"] - totals["member"])
    assert [notice.code for notice in valued.notices] == ["care_very_old_members"]


def test_estimated_laws_give_the_true_reserves_on_424000_members(portfolio, mortality_table):
    terms = CareSettings(rate=0.005, folds=2)
    laws = estimate_laws(portfolio, DEMO_AS_OF, mortality_table, terms).laws
    estimated, true = (
        value_members(portfolio, DEMO_AS_OF, each, terms).reserves[["psc", "insurer", "member"]]
        for each in (laws, LAWS)
    )
    assert (np.abs(estimated.sum() / true.sum() - 1) < [0.1, 0.1, 0.005]).all()
    assert (estimated["psc"] - true["psc"]).abs().sum() < 0.1 * true["psc"].sum()


def test_blank_amounts_are_filled_or_said_to_be_missing():
    valued = value_members(members([60, 70, 80], annual_annuity=[1000, np.nan, 3000]), DEMO_AS_OF, LAWS)
    assert valued.reserves["annual_annuity"][1] == 2000
    assert [notice.code for notice in valued.notices] == ["care_amounts_estimated"]
    lives = members([60, 80], annual_premium=np.nan, care_start_date=[None, DEMO_AS_OF])
    valued = value_members(lives, DEMO_AS_OF, LAWS)
    assert valued.reserves["state"].tolist() == ["in_care"]
    assert [notice.code for notice in valued.notices] == ["care_no_prc"]
    with pytest.raises(DataError, match="annual_annuity"):
        value_members(members([60], annual_annuity=np.nan), DEMO_AS_OF, LAWS)


def test_missing_law_is_refused_by_name(small_portfolio, mortality_table):
    with pytest.raises(DataError, match="Incidence: not estimated"):
        estimate_laws(small_portfolio.drop(columns="care_start_date"), DEMO_AS_OF, mortality_table)
    with pytest.raises(DataError, match="incidence has the rate -"):
        replace(LAWS, incidence=-LAWS.incidence)
