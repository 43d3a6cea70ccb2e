"""The synthetic insurer follows the laws that it states."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from prevoyance.synthetic import mortality
from prevoyance.synthetic.stoppages.insurer import StoppageLaws, Volatility, simulate


@pytest.fixture(scope="module")
def insurer():
    return simulate(1, 60_000, relapse_mean=0.2)


def assert_count(actual, expected):
    assert abs(actual - expected) < 4 * np.sqrt(expected)


def test_same_seed_gives_the_same_insurer_whatever_is_read_first():
    first, second = simulate(3, 500, relapse_mean=0.2), simulate(3, 500, relapse_mean=0.2)
    covers, payments = first.covers, first.payments
    pd.testing.assert_frame_equal(payments, second.payments)
    pd.testing.assert_frame_equal(covers, second.covers)
    assert not simulate(4, 500).claims.equals(first.claims)


def test_durations_are_log_logistic(insurer):
    for job, stoppages in insurer.stoppages.groupby("job"):
        law = stats.fisk(1.36, scale=insurer.laws.scale(stoppages["age"].to_numpy(), job))
        for day in (1, 30, 365, 1094):
            assert_count((stoppages["duration_days"] > day).sum(), law.sf(day).sum())


def test_passages_follow_the_true_table_and_its_spike(insurer):
    stoppages = insurer.stoppages
    table = insurer.laws.passage_table().pivot(index="age", columns="duration", values="value")
    expected = table.loc[stoppages["age"].astype(int)].sum().to_numpy() / 10_000
    days = stoppages.loc[stoppages["exit_reason"] == "invalidity", "duration_days"]
    assert_count((days <= 365).sum(), expected[:12].sum())
    assert_count(days.between(366, 1065).sum(), expected[12:35].sum())
    assert_count((days > 1065).sum(), expected[35])
    assert expected[35] > 10 * expected[34]


@pytest.mark.slow
def test_incidence_is_per_year_at_work(insurer):
    day = pd.Timestamp("2020-01-01")
    lives, stoppages = insurer.lives, insurer.stoppages
    actual, expected = pd.Series(0, ["illness", "accident", "pregnancy"]), 0
    for start in pd.date_range(day, periods=12, freq="120D"):
        away = stoppages[(stoppages["occurrence_date"] < start) & (stoppages["exit_date"] >= start)]
        covered = (lives["start_date"] <= start) & (lives["end_date"] >= start)
        at_work = lives[covered & ~lives["insured_id"].isin(away["insured_id"])]
        new = stoppages[stoppages["occurrence_date"].between(start, start + pd.Timedelta(days=19))]
        actual += new.loc[new["insured_id"].isin(at_work["insured_id"]), "cause"].value_counts()
        for (sex, job), group in at_work.groupby(["sex", "job"]):
            age = ((start - group["birth_date"]).dt.days / 365.25).to_numpy()
            rates = [insurer.laws.incidence(age, sex, job, cause).sum() for cause in actual.index]
            expected += np.array(rates) * 20 / 365.25
    for count, mean in zip(actual, expected, strict=True):
        assert_count(count, mean)


def test_annuities_end_as_the_true_table_says(insurer):
    passed = insurer.claims[insurer.claims["exit_reason"] == "invalidity"]
    age = ((passed["exit_date"] - passed["birth_date"]).dt.days / 365.25).astype(int)
    table = insurer.laws.invalidity_table().query("duration == 8").set_index("age")["value"]
    years = (passed["invalidity_end_date"] - passed["exit_date"]).dt.days / 365.25
    assert_count((years[age < 53] <= 8).sum(), (1 - table[age[age < 53]] / 10_000).sum())


def death_rates(table):
    survivors = table.pivot(index="age", columns="duration", values="value")
    return 1 - survivors.shift(-1, axis=1) / survivors


def test_deaths_in_incapacity_follow_the_true_table(insurer):
    stoppages, laws = insurer.stoppages, insurer.laws
    present = laws.incapacity_table().pivot(index="age", columns="duration", values="value") / 10_000
    expected = (
        (present * death_rates(laws.death_in_incapacity_table())).loc[stoppages["age"].astype(int)].sum()
    )
    days = stoppages.loc[stoppages["exit_reason"] == "death", "duration_days"]
    assert_count((days <= 183).sum(), expected[:6].sum())
    assert_count((days > 183).sum(), expected[6:].sum())
    died = insurer.claims.merge(insurer.deaths.query("state == 'incapacity'"))
    assert len(died) == (insurer.claims["exit_reason"] == "death").sum()
    assert died["death_date"].equals(died["exit_date"])


def test_deaths_in_invalidity_follow_the_true_table():
    laws = StoppageLaws(passage_level=50, invalidity_exit_level=3)
    insurer = simulate(5, 20_000, laws=laws)
    passed = insurer.claims.query("exit_reason == 'invalidity'").merge(insurer.deaths, how="left")
    age = ((passed["exit_date"] - passed["birth_date"]).dt.days / 365.25).astype(int)
    present = laws.invalidity_table().pivot(index="age", columns="duration", values="value") / 10_000
    expected = (present * death_rates(laws.death_in_invalidity_table())).loc[age[age < 53]].sum()
    years = ((passed["death_date"] - passed["exit_date"]).dt.days / 365.25)[age < 53]
    assert_count((years <= 2).sum(), expected[:2].sum())
    assert_count(years.between(2, 8).sum(), expected[2:8].sum())
    assert passed["death_date"].dropna().equals(passed["invalidity_end_date"][passed["death_date"].notna()])


def test_claims_first_reported_as_invalidities_differ_only_by_their_report():
    usual, silent = simulate(3, 20_000).claims, simulate(3, 20_000, reported_as_invalid_share=0.3).claims
    pd.testing.assert_frame_equal(usual.drop(columns="report_date"), silent.drop(columns="report_date"))
    moved = silent[silent["report_date"] != usual["report_date"]]
    assert_count(len(moved), 0.3 * (usual["exit_reason"] == "invalidity").sum())
    assert (moved["exit_reason"] == "invalidity").all()
    assert (moved["report_date"] > moved["exit_date"]).all()


def test_every_day_beyond_the_deductible_is_paid_once(insurer):
    claims = insurer.claims.set_index("claim_id")
    assert (claims["duration_days"] > claims["deductible_days"]).all()
    assert len(claims) < len(insurer.stoppages)
    paid = insurer.payments.query("guarantee == 'incapacity'").groupby("claim_id")["amount"].sum()
    due = (claims["duration_days"] - claims["deductible_days"]) * claims["daily_benefit"]
    np.testing.assert_allclose(paid[claims.index], due)
    spells = insurer.spells.groupby("claim_id").agg(days=("days", "sum"), end=("end_date", "max"))
    assert spells["days"].equals(claims["duration_days"])
    assert spells["end"].equals(claims["exit_date"])
    assert (insurer.spells["days"] > 0).all()


def test_premiums_give_the_priced_loss_ratio(insurer):
    paid = insurer.payments.groupby("guarantee")["amount"].sum()
    assert paid.sum() / insurer.exposure["premium"].sum() == pytest.approx(0.75, rel=0.1)
    assert paid["incapacity"] == pytest.approx(insurer.exposure["prior_ultimate"].sum(), rel=0.08)


def test_a_snapshot_holds_no_later_date(insurer):
    seen = insurer.seen(date(2021, 6, 30))
    for frame in (seen.claims, seen.spells, seen.payments, seen.lives):
        assert frame.select_dtypes("datetime").max().max() <= pd.Timestamp(seen.as_of)
    final = insurer.claims.set_index("claim_id").loc[seen.claims["claim_id"]]
    is_open = (seen.claims["exit_reason"] == "open").to_numpy()
    assert is_open.any()
    assert (final["exit_date"][is_open] > pd.Timestamp(seen.as_of)).all()


def test_yearly_factors_multiply_the_hazard_of_their_calendar_year():
    laws = StoppageLaws(incidence_level=3, passage_level=1e-6)
    insurer = simulate(2, 15_000, laws=laws, volatility=Volatility(recovery=0.3))
    stoppages = insurer.stoppages.query("job == 'employee' and occurrence_date.dt.month < 12")
    factor = insurer.yearly_factors["recovery"]
    assert factor.max() / factor.min() > 1.5
    for year, group in stoppages.groupby(stoppages["occurrence_date"].dt.year):
        expected = laws.survival(30, group["age"].to_numpy(), "employee") ** factor[year]
        assert_count((group["duration_days"] > 30).sum(), expected.sum())


@pytest.mark.parametrize(("law", "expectancy"), [(mortality.MALE, 78), (mortality.FEMALE, 86)])
def test_makeham_survival_integrates_its_force(law, expectancy):
    assert law.survival(80) == pytest.approx(np.exp(-integrate.quad(law.force, 0, 80)[0]))
    assert law.table()["lx"].sum() / 100_000 - 0.5 == pytest.approx(expectancy, abs=1.5)
