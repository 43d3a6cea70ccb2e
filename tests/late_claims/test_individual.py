import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import prevoyance.late_claims
from prevoyance.base.errors import DataError
from prevoyance.base.parallel import serial
from prevoyance.late_claims import Portfolio, individual_reserves
from prevoyance.late_claims.base_table import StayingTable
from prevoyance.late_claims.boosting import TreeOptions
from prevoyance.late_claims.examples import CLOSED, OPEN, Horizons, known_features, past_examples
from prevoyance.late_claims.explanation import explain
from prevoyance.late_claims.frequency import late_counts
from prevoyance.late_claims.severity import recent_excess
from prevoyance.synthetic.late_claims_portfolios import SITUATIONS, VALUATION, simulate_portfolio

TODAY = pd.Timestamp(VALUATION)


def test_public_names():
    assert sorted(prevoyance.late_claims.__all__) == [
        "Portfolio", "Selection", "Triangle", "bootstrap", "bornhuetter_ferguson", "chain_ladder",
        "individual_reserves", "mack", "mack_by_segment", "merz_wuthrich", "schnieper",
    ]  # fmt: skip


@pytest.fixture(scope="module")
def shifting():
    data = simulate_portfolio(7, SITUATIONS["shifting mix"], size=30_000)
    return data, individual_reserves(Portfolio.from_frames(data.claims, data.payments, VALUATION, ["cause"]))


def test_a_shifting_mix_is_reserved_within_its_range(shifting):
    data, result = shifting
    later = data.payments[data.payments["payment_date"] > TODAY].merge(data.claims)
    lower, upper = result.range(0.99)
    assert lower < later["amount"].sum() < upper
    assert result.se < 0.05 * result.total
    assert result.total_rbns == pytest.approx(later["amount"][later["report_date"] <= TODAY].sum(), rel=0.08)
    assert result.late_count == pytest.approx((data.claims["report_date"] > TODAY).sum(), rel=0.1)


def test_contributions_add_up_and_point_to_the_cause(shifting):
    result = shifting[1]
    contributions, importance = explain(result.rbns)
    totals = contributions.groupby("claim")["amount"].sum()
    assert totals.to_numpy() == pytest.approx(result.rbns.reserve[totals.index])
    assert set(np.flatnonzero(result.rbns.reserve >= 1)) <= set(totals.index)
    assert importance["feature"].iloc[0] == "cause"


def test_closed_claims_keep_a_reserve_for_late_payments(shifting):
    data, result = shifting
    closed = np.isfinite(result.portfolio.exit)
    later = data.payments[data.payments["payment_date"] > TODAY]
    actual = later["amount"][later["claim_id"].isin(result.portfolio.claim_ids[closed])].sum()
    assert result.rbns.reserve[closed].sum() == pytest.approx(actual, rel=0.2)


def test_stored_models_load_in_xgboost(shifting):
    import xgboost

    objectives = {}
    for name, model in shifting[1].models.items():
        booster = xgboost.Booster(model_file=bytearray(model.content))
        objectives[name] = json.loads(booster.save_config())["learner"]["objective"]["name"]
        assert len(json.loads(booster.attr("features"))) == booster.num_features()
    assert objectives.pop("frequency") == "count:poisson"
    assert set(objectives.values()) == {"reg:tweedie"}


@pytest.mark.parametrize("months", [7.5, 24, np.inf])
def test_a_memoryless_portfolio_gets_its_known_expectation(months):
    """Claims are settled for 1,000 after an exponential wait of mean 18 months, longer than most have been seen."""
    random, count = np.random.default_rng(1), 20_000
    occurred = TODAY - pd.to_timedelta(random.integers(0, 3652, count), "D")
    settled = occurred + pd.to_timedelta(np.ceil(random.exponential(18 * 30.4375, count)), "D")
    claims = pd.DataFrame(
        {"claim_id": range(count), "occurrence_date": occurred, "report_date": occurred, "exit_date": settled}
    )
    payments = pd.DataFrame({"claim_id": range(count), "payment_date": settled, "amount": 1000.0})
    result = individual_reserves(Portfolio.from_frames(claims, payments, VALUATION), months=months)
    assert result.total == pytest.approx((settled > TODAY).sum() * 1000 * -np.expm1(-months / 18), rel=0.03)
    assert result.late_count < 1


def test_restated_delays_keep_one_level_while_reporting_speeds_up():
    """The speed of reporting is fitted on the last six years, so from 2018."""
    data = simulate_portfolio(2, SITUATIONS["faster reporting"], size=30_000, payment_days=1000)
    portfolio = Portfolio.from_frames(data.claims, data.payments, VALUATION)
    late = late_counts(portfolio, None, np.inf, TreeOptions(), serial)
    year = portfolio.occurrence_month // 12
    given, restated = (
        delays[year == 2018].mean() / delays[year == 2021].mean()
        for delays in (portfolio.report - portfolio.occurrence, late.restated_delays(portfolio))
    )
    assert given > 1.25
    assert restated == pytest.approx(1, abs=0.1)


def test_a_recent_rise_in_cost_is_measured_at_today():
    time = np.repeat(np.arange(-59.0, 1), 2000)
    expected, noise = np.full(len(time), 100.0), np.random.default_rng(1).exponential(1, len(time))
    assert recent_excess(expected * noise * (1.2 + time / 100), expected, time)[0] == pytest.approx(
        0.2, abs=0.03
    )
    assert recent_excess(expected * noise, expected, time)[0] == pytest.approx(0, abs=0.02)


def test_replayed_weights_stand_for_every_claim_on_every_date(shifting):
    portfolio, nothing = shifting[1].portfolio, np.zeros(0, dtype=int)
    examples = past_examples(
        portfolio, Horizons(np.inf), (nothing, nothing), np.inf, np.random.default_rng(1)
    )
    for time in (-3.0, -24.0, -60.0):
        rows, known = examples.time == time, np.flatnonzero(portfolio.report <= time)
        paid_since = portfolio.paid_until(known, np.zeros(1)) - portfolio.paid_until(known, np.full(1, time))
        assert examples.weight[rows].sum() == pytest.approx(len(known), rel=0.05)
        assert examples.weight[rows] @ examples.paid[rows] == pytest.approx(paid_since.sum())


def test_a_replayed_claim_is_what_a_valuation_on_that_date_saw(shifting):
    data, today = shifting[0], shifting[1].portfolio
    then = Portfolio.from_frames(data.claims, data.payments, date(2021, 12, 31), ["cause"])
    forever, claim = np.full(len(then), np.inf), pd.Index(today.claim_ids).get_indexer(then.claim_ids)
    seen = known_features(then, np.arange(len(then)), np.zeros(len(then)), forever)
    replayed = known_features(today, claim, np.full(len(then), -24.0), forever)
    np.testing.assert_allclose(replayed.values, seen.values, atol=2e-3)


def test_a_claim_is_closed_between_two_spells():
    days = pd.to_datetime(["2023-01-01", "2023-03-31", "2023-09-30", "2024-06-30"])
    claims = pd.DataFrame(
        {"claim_id": [1], "occurrence_date": days[:1], "report_date": days[:1], "exit_date": days[3:]}
    )
    spells = pd.DataFrame({"claim_id": 1, "start_date": days[::2], "end_date": days[1::2]})
    payments = pd.DataFrame({"claim_id": [1], "payment_date": days[1:2], "amount": 5.0})
    portfolio = Portfolio.from_frames(claims, payments, VALUATION, spells=spells)
    states = known_features(portfolio, np.zeros(3, dtype=int), np.array([-10.0, -6, 0]), np.ones(3))["state"]
    assert states.tolist() == [OPEN, CLOSED, OPEN]
    assert Portfolio.from_frames(claims, payments, date(2023, 6, 30), spells=spells).exit.tolist() == [-3]


def test_without_a_benefit_the_pace_of_payments_stands_in():
    days = pd.to_datetime(["2023-06-30", "2023-08-31", "2023-09-30", "2023-10-31"])
    claims = pd.DataFrame({"claim_id": [1], "occurrence_date": days[:1], "report_date": days[:1]})
    payments = pd.DataFrame({"claim_id": 1, "payment_date": days[1:], "amount": [600.0, 300, 100]})
    portfolio = Portfolio.from_frames(claims, payments, VALUATION)
    features = known_features(portfolio, np.zeros(3, dtype=int), np.array([-5.0, -3, 0]), np.ones(3))
    np.testing.assert_allclose(features["monthly_pace"], [np.nan, 300, 250])
    np.testing.assert_allclose(features["last_payment_to_pace"], [np.nan, 1, 0.4], rtol=1e-6)


def test_a_placeholder_for_the_benefit_is_read_as_a_blank(shifting):
    data, kept = shifting[0], shifting[1].portfolio
    claims = data.claims.assign(
        daily_benefit=data.claims["daily_benefit"].mask(data.claims.index < 500, 0.01)
    )
    portfolio = Portfolio.from_frames(claims, data.payments, VALUATION)
    assert np.flatnonzero(np.isnan(portfolio.benefit)).tolist() == list(range(500))
    assert not np.isnan(kept.benefit).any()


def test_the_staying_table_gives_the_days_of_an_exponential_law():
    months = np.arange(121)
    table = StayingTable.from_frame(
        pd.DataFrame({"age": 40, "duration": months, "value": 1e4 * np.exp(-months / 10)})
    )
    days = table.expected_days(
        np.array([25, 40.5, np.nan]), np.array([0, 2.5, 7]), np.array([np.inf, 10, 10])
    )
    assert days == pytest.approx(304.375 * np.array([1, 1 - np.exp(-1), 1 - np.exp(-1)]), rel=0.005)


def test_wrong_frames_are_refused_by_name():
    data = simulate_portfolio(1, size=150)
    with pytest.raises(DataError, match="200 claims with a payment"):
        individual_reserves(Portfolio.from_frames(data.claims, data.payments, VALUATION))
    with pytest.raises(DataError, match="no claim, starting with claim S0000000"):
        Portfolio.from_frames(data.claims[1:], data.payments, VALUATION)
    with pytest.raises(DataError, match="`report_date`"):
        Portfolio.from_frames(data.claims.drop(columns="report_date"), data.payments, VALUATION)
