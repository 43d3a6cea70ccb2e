"""Extracts that leave out the short claims, on a history whose deductibles and start are known."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from prevoyance.reinsurance import CalibrationSettings, Laws, Programme, build_history, build_portfolio
from prevoyance.reinsurance.backtest import annuity_notices, burning_cost
from prevoyance.stoppages.deductibles import extrapolation_notices
from prevoyance.survival import ParametricLaw

AS_OF, LIVES = date(2025, 6, 30), 3000


@pytest.fixture(scope="module")
def stoppages():
    """One closed stoppage a life, paid or not, with the columns of its life and of its cover."""
    rng = np.random.default_rng(0)
    days = np.minimum(np.ceil(40 * np.exp(rng.logistic(size=LIVES) / 1.36)), 1095)
    onset = pd.Timestamp("2016-01-01") + pd.to_timedelta(rng.integers(0, 2190, LIVES), "D")
    columns = {
        "claim_id": np.arange(LIVES),
        "insured_id": np.arange(LIVES),
        "birth_date": pd.Timestamp("1980-01-01"),
        "start_date": pd.Timestamp("2016-01-01"),
        "occurrence_date": onset,
        "exit_date": onset + pd.to_timedelta(days - 1, "D"),
        "exit_reason": "recovered",
        "guarantee": "incapacity",
        "daily_benefit": 100.0,
        "deductible_days": rng.choice([14, 30, 90], LIVES),
        "days": days,
    }
    return pd.DataFrame(columns)


def history_of(stoppages, claims, covers=None, **settings):
    claims = claims.drop(columns="deductible_days") if covers is not None else claims
    return build_history(stoppages, claims, AS_OF, CalibrationSettings(**settings), covers=covers)


def codes(notices):
    return [notice.code for notice in notices]


def test_paid_claims_without_a_benefit_start_take_the_deductibles_of_the_covers(stoppages):
    paid = stoppages.query("days > deductible_days").reset_index(drop=True)
    history = history_of(stoppages, paid, stoppages.head(LIVES // 2))
    found, has_cover = history.claims["entry"], paid["insured_id"] < LIVES // 2
    assert codes(history.notices) == ["deductibles_from_covers"] and history.truncation_days == 14
    assert (found == paid["deductible_days"])[has_cover].all() and (found < paid["days"]).all()
    assert found[~has_cover].mean() == pytest.approx(paid["deductible_days"][~has_cover].mean(), rel=0.08)


def test_an_extract_of_every_stoppage_is_seen_from_the_first_day(stoppages):
    history = history_of(stoppages, stoppages, stoppages)
    assert not history.notices and (history.claims["entry"] == 14).all()
    assert history.claims["unpaid_days"].tolist() == stoppages["deductible_days"].tolist()


def test_deductibles_that_nothing_reveals_are_said(stoppages):
    history = history_of(stoppages, stoppages.drop(columns="insured_id"), stoppages)
    assert codes(history.notices) == ["deductibles_unknown"]


def test_the_laws_begin_where_the_claims_do(stoppages):
    long, covers = stoppages.query("days > 90"), stoppages.assign(deductible_days=0)
    assert history_of(stoppages, long, covers).truncation_days == 90
    one_stray = long.assign(deductible_days=[0] + [90] * (len(long) - 1))
    assert history_of(stoppages, one_stray).truncation_days == 90
    assert codes(extrapolation_notices(one_stray, 14)) == ["short_claims_extrapolated"]
    assert not extrapolation_notices(one_stray, 90)


def test_an_extract_that_opens_with_running_claims_starts_at_its_first_recovery(stoppages):
    whole = history_of(stoppages, stoppages)
    assert not whole.notices and whole.window_start == stoppages["occurrence_date"].min().date()
    cut = stoppages.query("exit_date >= '2019-01-01'")
    history = history_of(stoppages, cut)
    assert codes(history.notices) == ["window_start_inferred"]
    assert date(2019, 1, 1) <= history.window_start < date(2019, 1, 8)
    assert not history_of(stoppages, cut, window_start=date(2019, 1, 1)).notices


def test_a_segment_called_all_is_not_the_whole_portfolio(stoppages):
    rows = stoppages.assign(plan=["all", "basic"] * (LIVES // 2))
    assert history_of(rows, rows, segments=("plan",)).segments == ("basic", "plan = all")


def test_the_burning_cost_takes_from_the_covers_what_the_claims_lack(stoppages):
    claims = stoppages.assign(exit_reason=np.where(stoppages["days"] > 500, "invalidity", "recovered"))
    history = history_of(stoppages, claims, stoppages)
    annuities = stoppages.assign(guarantee="invalidity", annual_annuity=20_000.0)
    portfolio = build_portfolio(stoppages, pd.concat([stoppages, annuities]), AS_OF)
    laws = Laws.given(0.1, ParametricLaw("weibull", 50, 1))
    table = burning_cost(history, laws, portfolio, Programme(), date(2021, 12, 31), 0.1).set_index("year")
    year = history.claims[history.claims["occurrence_date"].dt.year == 2020]
    cost = 100 * (year["days"] - stoppages["deductible_days"][year.index]).clip(lower=0)
    cost += 20_000 * (62 - year["age"] - year["days"] / 365.25) * (year["days"] > 500)
    # From the middle of 2020 to that of the year after 30 June 2025.
    assert table["losses"][2020] == pytest.approx(cost.sum() * 1.1**5.5, rel=1e-3)
    assert "200 times their daily benefit" in annuity_notices(history, portfolio)[0].en
