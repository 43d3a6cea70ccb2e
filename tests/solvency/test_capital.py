"""Stressed tables, capital, the non-life approach, the risk margin and aggregation."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.solvency import (
    Scenario,
    aggregate_modules,
    premium_shock,
    reserve_shock,
    risk_margin,
    scenario_capital,
    stress_tables,
)
from prevoyance.solvency.non_life import correlated_sum
from prevoyance.solvency.stress import stress_notices
from prevoyance.stoppages.claims import OpenClaims
from prevoyance.stoppages.discounting import Discount
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.stoppages.terms import BenefitTerms
from prevoyance.synthetic.stoppages.insurer import StoppageLaws

LAWS, RATE, END_AGE = StoppageLaws(), 0.02, 62
FRAMES = LAWS.incapacity_table(), LAWS.passage_table(), LAWS.invalidity_table()
TABLES = DisabilityTables.from_frames(*FRAMES)
STAYING, PASSAGE, INVALIDITY = (frame.set_index(["age", "duration"])["value"].to_dict() for frame in FRAMES)
SHOCKS = st.lists(st.floats(-1, 5), min_size=3, max_size=3)


def claims_at(ages, months, is_invalidity=False):
    ages, months, ones = np.array(ages, dtype=float), np.array(months, dtype=float), np.ones(len(ages))
    return OpenClaims(
        np.arange(len(ages)), ones * is_invalidity > 0, ages, months, 0 * ones, 1000 * ones, 9000 * ones
    )


def capital_of(claims, scenario, tables=TABLES, shock_on="rates"):
    return scenario_capital(claims, tables, scenario, Discount.flat(RATE), BenefitTerms("arrears"), shock_on)


@cache
def annuity(age):
    return sum(INVALIDITY[age, k] / 10_000 / (1 + RATE) ** k for k in range(1, END_AGE - age + 1))


def slow_reserve(age, elapsed, shocked):
    """One claim, a month at a time. `shocked(month, months ahead, recovery, passage)` gives the two rates."""
    present, reserve = 1.0, 0.0
    for ahead, month in enumerate(range(elapsed, 36), start=1):
        passage = PASSAGE[age, month] / STAYING[age, month]
        recovery = 1 - STAYING[age, month + 1] / STAYING[age, month] - passage
        recovery, passage = shocked(month, ahead, recovery, passage)
        years, twelfths = divmod(month + 1, 12)
        factor = annuity(age + years) * (1 - twelfths / 12) + annuity(age + years + 1) * twelfths / 12
        passing, present = present * min(passage, 1), present * max(1 - recovery - passage, 0)
        reserve += (1000 * present + 9000 * passing * factor) / (1 + RATE) ** (ahead / 12)
    return reserve


def article_139(month, ahead, recovery, passage):
    return 0.8 * recovery, passage * (1.35 if ahead <= 12 else 1.25)


def article_156(month, ahead, recovery, passage):
    lower = 0.8 * recovery if recovery < 0.5 else 1 - 1.2 * (1 - recovery)
    return lower, passage * (1.35 if ahead <= 12 else 1.25)


def by_duration_year(month, ahead, recovery, passage):
    return recovery * (0.94, 0.91, 0.85)[month // 12], passage * (1.46, 1.16, 1.1)[month // 12]


@pytest.mark.parametrize(
    ("scenario", "shocked"),
    [
        (Scenario.standard_formula(), article_139),
        (Scenario.standard_formula(156), article_156),
        (Scenario([0.46, 0.16, 0.1], [-0.06, -0.09, -0.15]), by_duration_year),
    ],
)
def test_capital_matches_a_slow_monthly_projection(scenario, shocked):
    ages, months = np.meshgrid([22, 40, 55, 60], [0, 1, 11, 12, 23, 24, 30, 35])
    points = list(zip(ages.ravel().tolist(), months.ravel().tolist(), strict=True))
    result = capital_of(claims_at(ages.ravel(), months.ravel()), scenario)

    def slow(rule):
        return np.array([slow_reserve(age, month, rule) for age, month in points])

    base = slow(lambda month, ahead, recovery, passage: (recovery, passage))
    expected = {
        "base": base,
        "capital": slow(shocked) - base,
        "passage_part": slow(lambda *rates: (rates[2], shocked(*rates)[1])) - base,
        "recovery_part": slow(lambda *rates: (shocked(*rates)[0], rates[3])) - base,
    }
    for name, amounts in expected.items():
        np.testing.assert_allclose(result.by_claim[name], amounts, rtol=1e-9, atol=1e-6, err_msg=name)
    assert result.total == pytest.approx(expected["capital"].sum())


@pytest.mark.parametrize("shock_on", ["rates", "counts"])
def test_a_zero_shock_gives_zero_capital_exactly(shock_on):
    result = capital_of(claims_at([33.3, 47.9, 70.0], [0.4, 17.7, 35.9]), Scenario(), shock_on=shock_on)
    assert (result.by_claim.filter(regex="capital|part") == 0).all(axis=None)
    np.testing.assert_array_equal(result.later.tables.staying, TABLES.staying)
    assert result.later.capped_cells == 0


def test_an_annuity_in_payment_has_no_capital():
    by_claim = capital_of(claims_at([45.2], [50.0], is_invalidity=True), Scenario.standard_formula()).by_claim
    assert by_claim["base"].item() > 0 and by_claim["capital"].item() == 0


def test_recoveries_from_invalidity_fall_by_their_share_of_its_exits():
    present, reserve = 1.0, 0.0
    for ahead, year in enumerate(range(2, END_AGE - 45), start=1):
        leaving = 1 - INVALIDITY[45, year + 1] / INVALIDITY[45, year]
        present *= 1 - 0.6 * leaving - 0.4 * leaving * 0.8
        reserve += 9000 * present / (1 + RATE) ** ahead
    claims, scenario = claims_at([45, 45], [24, 24], [True, False]), Scenario.standard_formula(139, 0.4)
    annuitant, pending = capital_of(claims, scenario).by_claim.itertuples()
    assert annuitant.stressed == pytest.approx(reserve)
    assert (annuitant.passage_part, annuitant.recovery_part) == pytest.approx(
        (0, annuitant.capital), abs=1e-6
    )
    assert pending.capital > capital_of(claims, Scenario.standard_formula()).by_claim["capital"][1]


def test_shocks_on_counts_follow_their_own_recursion():
    stressed = stress_tables(TABLES, Scenario(0.25, -0.1), "counts").tables
    recoveries = -np.diff(TABLES.staying) - TABLES.passage
    np.testing.assert_allclose(stressed.passage, 1.25 * TABLES.passage)
    np.testing.assert_allclose(
        stressed.staying[:, 1:], 10_000 - (1.25 * TABLES.passage + 0.9 * recoveries).cumsum(1)
    )


def test_shocks_may_differ_by_age():
    shocks = np.where(TABLES.ages[:, None] >= 50, [0.1, 0.1, 0.1], 0.0)
    stressed = stress_tables(TABLES, Scenario(invalidity=shocks)).tables
    np.testing.assert_allclose(
        stressed.passage_rates / TABLES.passage_rates, np.repeat(1 + shocks, 12, axis=1)
    )


def test_a_rate_pushed_past_one_is_held_and_later_claims_keep_their_reserve():
    result = capital_of(claims_at([40, 40], [0, 12]), Scenario(recovery=[5, 0, 0]))
    assert result.later.capped_cells >= len(TABLES.ages)
    assert result.by_claim["stressed"][0] < 0.05 * result.by_claim["base"][0]
    assert result.by_claim["capital"][1] == pytest.approx(0, abs=1e-6)
    (notice,) = stress_notices(TABLES, {"mild": 0, "wild": result.later.capped_cells})
    assert notice.code == "stressed_rate_capped" and "wild" in notice.en and "mild" not in notice.en


def assert_no_new_fault(base, stressed):
    assert (stressed.staying >= 0).all() and (stressed.passage >= 0).all()
    assert not ((stressed.staying_rates > 1 + 1e-9) & ~(base.staying_rates > 1)).any()
    assert not ((stressed.recovery_rates < -1e-9) & ~(base.recovery_rates < 0)).any()


@given(SHOCKS, SHOCKS, st.sampled_from(["rates", "counts"]), st.integers(0, 5))
def test_no_stressed_table_has_a_fault_that_the_base_lacks(invalidity, recovery, shock_on, seed):
    rng = np.random.default_rng(seed)
    rough = [
        frame.assign(value=(frame["value"] * rng.uniform(0.9, 1.1, len(frame))).round())
        for frame in FRAMES[:2]
    ]
    base = DisabilityTables.from_frames(*rough)
    assert_no_new_fault(base, stress_tables(base, Scenario(invalidity, recovery), shock_on).tables)


@pytest.mark.parametrize("shock_on", ["rates", "counts"])
@pytest.mark.parametrize("year", [2010, 2013])
def test_negative_recoveries_of_the_bcac_tables_are_left_alone(public_data, year, shock_on):
    def read(name):
        wide = pd.read_csv(public_data / f"tables/bcac{year}_{name}.csv", index_col=0)
        wide.columns = range(wide.shape[1])
        return wide.stack().rename_axis(["age", "duration"]).reset_index(name="value")

    base = DisabilityTables.from_frames(read("incapacity"), read("passage"))
    negative = base.recovery_rates < -1e-9
    for scenario in (Scenario.standard_formula(156), Scenario(-0.5, -0.9)):
        stressed = stress_tables(base, scenario, shock_on).tables
        assert_no_new_fault(base, stressed)
        np.testing.assert_allclose(stressed.recovery_rates[negative], base.recovery_rates[negative])
    assert [notice.code for notice in stress_notices(base, {})] == ["negative_recoveries"]
    np.testing.assert_array_equal(stress_tables(base, Scenario(), shock_on).tables.passage, base.passage)


@pytest.mark.parametrize("shock", [-1.5, [0.1, 0.2], float("nan")])
def test_a_meaningless_shock_is_refused(shock):
    with pytest.raises(SettingsError, match="recovery shock"):
        stress_tables(TABLES, Scenario(recovery=shock))


@given(st.floats(0.001, 1))
def test_reserve_shock_is_the_log_normal_quantile(volatility):
    law = stats.lognorm(np.sqrt(np.log(1 + volatility**2)))
    assert law.std() / law.mean() == pytest.approx(volatility)
    assert reserve_shock(volatility) == pytest.approx(law.ppf(0.995) / law.mean() - 1)


def test_premium_shock_is_the_normal_quantile():
    assert premium_shock([0.7, 0.8, 0.9]) == pytest.approx(stats.norm(0.8, 0.1).ppf(0.995) / 0.8 - 1)
    with pytest.raises(DataError, match="3 loss ratios"):
        premium_shock([0.7, 0.8])


def test_correlated_sum_by_hand():
    assert correlated_sum([3, 5]) == pytest.approx(7)
    assert correlated_sum([1, 2, 3]) == pytest.approx(5)


def test_risk_margin_by_hand():
    run_off = risk_margin(100, [1000, 600, 100], Discount.flat(0.02))
    assert run_off["discounted_cost"].sum() == pytest.approx(
        0.06 * (100 / 1.02 + 60 / 1.02**2 + 10 / 1.02**3)
    )
    assert risk_margin(-5, [1000], Discount.flat(0.02))["discounted_cost"].sum() == 0
    assert risk_margin(100, [], Discount.flat(0.02)).empty


def test_modules_aggregate_by_the_directives_matrix():
    assert (
        aggregate_modules({"health": 3, "non_life": 4}) == aggregate_modules({"life": 3, "non_life": 4}) == 5
    )
    assert aggregate_modules({"default": 3, "non_life": 5}) == 7
    every = {"market": 1, "default": 2, "life": 3, "health": 4, "non_life": 5}
    assert aggregate_modules(every) ** 2 == pytest.approx(55 + 0.5 * (14 + 6 + 8 + 12) + 10)
    with pytest.raises(SettingsError, match="Did you mean `health`"):
        aggregate_modules({"helth": 1})
