"""Each claim on its own terms, against sums written out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.reserves.loop import TextbookReserves
from prevoyance.base.errors import DataError
from prevoyance.disability import BenefitTerms, DisabilityTables, Discount, project
from prevoyance.stoppages.discounting import TechnicalRate
from prevoyance.stoppages.laws import with_mortality
from prevoyance.stoppages.sums import PARTS
from prevoyance.stoppages.terms import DEFAULT_TERMS, resolve_terms
from tests.stoppages.support import (
    FRAMES,
    LIFE_TABLES,
    MORTALITY,
    TABLES,
    claims_frame,
    mixed_portfolio,
    position_of,
    unit_claims,
    with_terms,
)

ARREARS, OWN = BenefitTerms("arrears"), TechnicalRate.flat(0.0)
STAYING, PASSAGE = (grid[40 - TABLES.ages[0]] for grid in (TABLES.staying, TABLES.passage))


def factors(age, months, is_invalidity=False, waiting=0.0, tables=LIFE_TABLES, **terms):
    claims = with_terms(unit_claims(age, 0 * np.asarray(months), is_invalidity, waiting), **terms)
    claims = replace(claims, elapsed_months=claims.elapsed_months + months)
    return project(claims, tables, ARREARS).reserves(OWN)


def test_a_term_is_the_claims_else_its_contracts_at_the_occurrence_else_the_default():
    contracts = pd.DataFrame(
        {
            "contract_id": ["B", "A", "A"],
            "start_date": pd.to_datetime([None, "2024-01-01", "2020-01-01"]),
            "end_date": pd.to_datetime([None, None, "2022-12-31"]),
            "end_age": [np.nan, 64, 60],
            "is_lifetime": pd.array([True, None, None]),
        }
    )
    rows = [
        ("A", "2019-12-31", None, 62, -1),
        ("A", "2020-01-01", None, 60, 2),
        ("A", "2022-12-31", None, 60, 2),
        ("A", "2023-01-01", None, 62, -1),
        ("A", "2024-01-01", None, 64, 1),
        ("A", "2024-01-01", 67, 67, 1),
        ("B", "1990-01-01", None, 62, 0),
        ("Z", "2024-01-01", None, 62, -1),
        (None, "2024-01-01", None, 62, -1),
    ]
    claims = pd.DataFrame(rows, columns=["contract_id", "occurrence_date", "end_age", "expected", "row"])
    terms = resolve_terms(claims, contracts, {"end_age": 62})
    assert terms.end_age.tolist() == claims["expected"].tolist()
    assert terms.contract_row.tolist() == claims["row"].tolist()
    assert terms.is_lifetime.tolist() == (claims["contract_id"] == "B").tolist()


@settings(max_examples=4)
@given(seed=st.integers(0, 1000))
def test_mixed_terms_equal_a_separate_valuation_of_each_set(seed):
    claims = mixed_portfolio(seed, 16).drop(columns="insured_id")
    position = position_of(claims)
    together = position.value(position.claims).set_index(position.claims.claim_id)
    for _, claim in claims[claims["claim_id"].isin(together.index)].groupby("claim_id"):
        keys = claim[list(DEFAULT_TERMS)].iloc[0].dropna().rename({"end_age": "invalidity_end_age"})
        alone = position_of(claim.drop(columns=list(DEFAULT_TERMS)), **keys.to_dict())
        np.testing.assert_allclose(
            alone.value(alone.claims), together.loc[claim["claim_id"]], rtol=1e-12, atol=1e-8
        )


@pytest.mark.parametrize("count", [40, 400])
def test_each_claim_at_its_own_rate_is_the_textbooks(count):
    """Beyond 256 rates a series takes over."""
    rng = np.random.default_rng(1)
    rate, indexation, end_age = (
        rng.uniform(-0.01, 0.15, count),
        rng.uniform(0, 0.03, count),
        rng.integers(60, 68, count),
    )
    age, is_invalidity = rng.uniform(20, 58, count), np.arange(count) % 2 == 0
    months = rng.uniform(0, 36, count)
    found = factors(age, months, is_invalidity, rate=rate, indexation=indexation, end_age=end_age)
    for n in range(20):
        v = (1 + indexation[n]) / (1 + rate[n])
        book = TextbookReserves(FRAMES, lambda years, v=v: v**years, end_age=end_age[n])
        expected = (
            (0, 0, book.in_invalidity(age[n], months[n] / 12))
            if is_invalidity[n]
            else (*book.in_incapacity(age[n], months[n]), 0)
        )
        assert found.loc[n, list(PARTS)].tolist() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("distinct", [3, 300])
def test_the_run_off_on_mixed_rates_is_the_sum_of_each_rates_own(distinct):
    rates, ages = np.linspace(0, 0.04, distinct), np.linspace(52, 60, distinct)
    claims = with_terms(
        unit_claims(ages, 7.0, np.arange(distinct) % 2 == 0), rate=rates, indexation=rates[::-1] / 2
    )
    projection = project(claims, TABLES)
    found, columns = projection.by_year(OWN), ["total", "present_value", "opening_reserve", "closing_reserve"]
    assert found["opening_reserve"][0] == pytest.approx(projection.reserves(OWN)["total"].sum(), rel=1e-12)
    # Each claim's reserve at the end of year 2, from its own later payments.
    later = projection.weighted(projection.month > 24, OWN)["total"] @ (1 + rates) ** 2
    assert found["closing_reserve"][1] == pytest.approx(later, rel=1e-12)
    if distinct == 3:
        each = [projection.cash_flows(rates == rate).by_year(Discount.flat(rate)) for rate in rates]
        np.testing.assert_allclose(found[columns], pd.concat(each).groupby("year")[columns].sum(), atol=1e-12)


@given(age=st.floats(50, 64), years=st.floats(0, 5), end_age=st.floats(60, 67))
def test_an_annuity_certain_is_worth_the_time_to_a_fractional_end_age(age, years, end_age):
    certain = DisabilityTables.from_frames(*FRAMES[:2])
    found = factors(age, 12 * years, True, tables=certain, end_age=end_age)["invalidity"].item()
    assert found == pytest.approx(max(end_age - age - years, 0), abs=1e-9)


def test_a_pending_annuity_lies_between_those_of_the_whole_end_ages():
    low, middle, high = factors([40.0] * 3, 12, end_age=[62, 62.25, 63])["pending_invalidity"]
    assert middle == pytest.approx(0.75 * low + 0.25 * high) and low < high


@pytest.mark.parametrize(("sex", "age", "years"), [("M", 50, 3), ("F", 50, 3), ("M", 55, 20), ("F", 70, 0)])
def test_a_life_annuity_follows_the_invalidity_table_then_mortality(sex, age, years):
    in_table = FRAMES[2][FRAMES[2]["age"] == age]["value"].tolist() or [1.0]
    lx = MORTALITY[MORTALITY["sex"] == sex].set_index("age")["lx"]
    last = age + len(in_table) - 1
    alive = [*in_table, *(in_table[-1] * lx.loc[last + 1 :] / lx[last])]
    expected = sum(count / alive[years] / 1.01**k for k, count in enumerate(alive[years + 1 :], 1))
    found = factors(age, 12 * years, True, is_lifetime=True, sex=sex, rate=0.01)
    assert found["invalidity"].item() == pytest.approx(expected, rel=1e-9)


def test_without_an_invalidity_table_a_life_annuity_is_not_certain():
    tables = with_mortality(DisabilityTables.from_frames(*FRAMES[:2]), MORTALITY)
    lx = MORTALITY[MORTALITY["sex"] == "M"].set_index("age")["lx"]
    found = factors(50, 0, True, tables=tables, is_lifetime=True, sex="M")["invalidity"].item()
    assert found == pytest.approx(lx.loc[51:].sum() / lx[50])


@pytest.mark.parametrize(
    ("sex", "tables", "message"), [("", LIFE_TABLES, "its `sex`"), ("F", TABLES, "`mortality_female` under")]
)
@pytest.mark.parametrize("is_invalidity", [False, True])
def test_a_life_annuity_without_its_table_is_refused(sex, tables, message, is_invalidity):
    with pytest.raises(DataError, match=f"Claim 0 has a life annuity.*{message}"):
        factors(50, 0, is_invalidity, tables=tables, is_lifetime=True, sex=sex)


@pytest.mark.parametrize(
    ("terms", "waiting", "first", "last"),
    [
        ({"max_days": 365.25}, 0, 3, 12),
        ({"max_days": 365.25, "deductible_days": 182.625}, 4, 7, 18),
        ({"incapacity_end_age": 42}, 0, 3, 24),
        ({"max_days": 1095, "deductible_days": 30}, 0, 3, 36),
        ({"max_days": 30}, 0, 3, 2),
    ],
)
def test_daily_benefits_stop_early_and_the_pending_annuity_stays(terms, waiting, first, last):
    found = factors(40, 2, waiting=waiting, **terms).iloc[0]
    assert found["incapacity"] == pytest.approx(STAYING[first : last + 1].sum() / STAYING[2], abs=1e-12)
    assert found["pending_invalidity"] == pytest.approx(factors(40, 2)["pending_invalidity"].item())


@pytest.mark.parametrize("elapsed", [30, 36, 50])
def test_beyond_1095_days_the_last_rates_go_on_and_nobody_is_made_to_pass(elapsed):
    staying, passing = STAYING[35] / STAYING[34], PASSAGE[34] / STAYING[34]
    present = [*STAYING[:35], *(STAYING[35] * staying ** np.arange(26))]
    passages = [*PASSAGE[:35], *(count * passing for count in present[35:60])]
    annuities = factors(40 + np.arange(1, 61) / 12, 0, True)["invalidity"]
    found = factors(40, elapsed, max_days=60 * 30.4375).iloc[0]
    assert found["incapacity"] == pytest.approx(sum(present[elapsed + 1 :]) / present[elapsed])
    assert found["pending_invalidity"] == pytest.approx(
        annuities[elapsed:] @ passages[elapsed:] / present[elapsed]
    )


def test_benefits_due_and_the_state_follow_the_terms():
    old = {"occurrence_date": "2022-06-01", "exit_date": "2025-12-21"}
    claims = claims_frame(
        {"exit_date": "2025-12-01", "max_days": 164},
        {"exit_date": "2025-12-01", "incapacity_end_age": 45 + 157 / 365},
        old | {"max_days": 1825},
        old,
    )
    ledger = position_of(claims).ledger
    assert ledger.benefits_due(180) == pytest.approx([10 * 100, 3 * 100, 10 * 100, 10 * 50])
    assert ledger.state.tolist() == [1, 1, 1, 2]


def test_the_days_after_max_days_are_not_unpaid():
    passed = {"occurrence_date": "2022-12-01", "exit_date": "2025-11-30", "exit_reason": "invalidity"}
    ledger = position_of(claims_frame(passed), max_days=730).ledger
    assert replace(ledger, last_paid=ledger.last_daily_day).unpaid_days().tolist() == [31]


def test_a_contractual_date_stops_the_pending_annuity_as_that_end_age_does():
    dated = claims_frame({"invalidity_end_date": "2042-07-01"}, {"invalidity_end_date": "2025-07-01"})
    found = position_of(dated, invalidity_end_age=67, contractual_end_dates=True).reserved()
    assert found[0] == pytest.approx(position_of(claims_frame({})).reserved()[0], rel=1e-12)
    assert found[1] == pytest.approx(position_of(claims_frame({"annual_annuity": 0.0})).reserved()[0])
    ignored = position_of(dated, invalidity_end_age=67).reserved()
    assert ignored[0] == ignored[1] > found[0]


def test_the_curve_replaces_own_rates_and_a_shift_moves_them_all():
    claims = with_terms(unit_claims([40.0, 40.0], 5), rate=[0.0, 0.02])
    projection, plain = project(claims, TABLES), project(replace(claims, own=None), TABLES)
    pd.testing.assert_frame_equal(
        projection.reserves(Discount.flat(0.01)), plain.reserves(Discount.flat(0.01))
    )
    expected = [plain.reserves(Discount.flat(rate))["total"][0] for rate in (0.005, 0.025)]
    assert projection.reserves(OWN.shifted(0.005))["total"].tolist() == pytest.approx(expected)
