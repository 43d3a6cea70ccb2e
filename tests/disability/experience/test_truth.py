"""The study against the known laws of the synthetic insurer, with mixed deductibles and a window."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from prevoyance.disability import DisabilityTables, reserve_factors
from prevoyance.disability.experience.settings import ExperienceSettings
from prevoyance.disability.experience.study import study_experience
from prevoyance.stoppages.observations import observations
from prevoyance.survival import aalen_johansen, kaplan_meier, month_end
from prevoyance.synthetic.stoppages.insurer import StoppageLaws, simulate

AS_OF, WINDOW = date(2025, 12, 31), date(2019, 1, 1)
SETTINGS = ExperienceSettings(window_start=WINDOW, compare_smoothers=False)
LAWS = StoppageLaws()
TRUE_TABLES = {
    "incapacity": LAWS.incapacity_table(),
    "passage": LAWS.passage_table(),
    "invalidity": LAWS.invalidity_table(),
}


@pytest.fixture(scope="module")
def insurer():
    return simulate(seed=7, lives=300_000)


@pytest.fixture(scope="module")
def claims(insurer):
    """Those that an extract starting at the window holds, as known once all are reported."""
    every = insurer.claims
    today = pd.Timestamp(AS_OF)
    last_seen = (
        every["invalidity_end_date"]
        .fillna(today)
        .where(every["exit_reason"] == "invalidity", every["exit_date"])
    )
    kept = every[(last_seen >= pd.Timestamp(WINDOW)) & (every["benefit_start_date"] <= today)]
    return kept.drop(columns="duration_days").assign(
        exit_reason=kept["exit_reason"].where(kept["exit_date"] <= today, "open"),
        exit_date=kept["exit_date"].clip(upper=today),
    )


@pytest.fixture(scope="module")
def experience(claims):
    """Without a reference, so that nothing leads the estimates to the truth."""
    return study_experience(claims, AS_OF, SETTINGS)


@pytest.fixture(scope="module")
def true_exits(insurer):
    """P(exit on each day, by kind) for the ages of all stoppages, those under the deductible included."""
    ages = insurer.stoppages["age"].astype(int).value_counts(normalize=True)
    return np.tensordot(ages.to_numpy(), LAWS.exit_probabilities(ages.index.to_numpy()), axes=1)


def grid(table, ages=slice(25, 58)):
    return table.pivot(index="age", columns="duration", values="value").loc[ages]


def test_curve_recovers_the_law_of_all_stoppages(experience, true_exits):
    curve = experience.curve.set_index("month").loc[1:35]
    left = true_exits.cumsum(axis=0)[month_end(curve.index) - 1]
    assert (np.abs(curve["survival"] - (1 - left.sum(axis=1))) < 3.5 * curve["survival_se"]).all()
    assert (np.abs(curve["incidence_invalidity"] - left[:, 1]) < 3.5 * curve["incidence_invalidity_se"]).all()


def test_ignoring_late_entry_would_not(claims, true_exits):
    naive = kaplan_meier(observations(claims.assign(deductible_days=0)).counts()).at([365])
    assert naive.survival[0] > 1.3 * (1 - true_exits[:365].sum())


def test_intervals_cover_at_their_stated_rate(claims, true_exits):
    observed, days, groups = observations(claims, WINDOW), month_end([1, 3, 12, 24]), 400
    left = true_exits.cumsum(axis=0)[days - 1]
    group = np.random.default_rng(1).integers(groups, size=len(observed))
    survival, recovery = np.zeros(4), np.zeros(4)
    for index in range(groups):
        counts = observed.where(group == index).counts()
        curve, incidence = kaplan_meier(counts).at(days), aalen_johansen(counts).at(days)
        survival += (curve.lower <= 1 - left.sum(axis=1)) & (1 - left.sum(axis=1) <= curve.upper)
        recovery += np.abs(incidence.incidence[:, 0] - left[:, 0]) <= 1.96 * incidence.se[:, 0]
    # Three standard errors of a share of 95% among 400.
    assert_allclose(survival / groups, 0.95, atol=0.033)
    assert_allclose(recovery / groups, 0.95, atol=0.033)


def test_staying_table_recovers_the_law_at_each_age(experience):
    error = (grid(experience.incapacity) / grid(TRUE_TABLES["incapacity"]) - 1).abs()
    assert error[[1, 2, 3]].max(axis=None) < 0.04
    assert error.loc[:, :35].mean(axis=None) < 0.04


def test_spike_stays_in_month_36(experience):
    found, truth = grid(experience.passage).sum(), grid(TRUE_TABLES["passage"]).sum()
    assert found[35] == pytest.approx(truth[35], rel=0.08)
    assert found.loc[30:34].sum() == pytest.approx(truth.loc[30:34].sum(), rel=0.2)
    assert found[35] > 20 * found[34]


def test_reserve_factors_agree_with_those_of_the_true_tables(experience):
    own = DisabilityTables.from_frames(experience.incapacity, experience.passage, experience.invalidity)
    ages, months = (axis.ravel() for axis in np.meshgrid([35.0, 45.0, 55.0], [0.0, 6.0, 18.0, 30.0]))
    truth = reserve_factors(DisabilityTables.from_frames(**TRUE_TABLES), ages, months, 0.01)
    assert_allclose(reserve_factors(own, ages, months, 0.01), truth, rtol=0.1)


def test_graduated_intervals_cover_the_true_rates(experience):
    staying, passage = grid(TRUE_TABLES["incapacity"]).to_numpy(), grid(TRUE_TABLES["passage"]).to_numpy()
    truth = (-np.diff(np.log(staying[:, :36])) * passage[:, :35] / -np.diff(staying[:, :36])).ravel()
    cells = experience.rates.query("exit == 'invalidity' and 25 <= age <= 58 and duration < 35")
    assert ((cells["lower"] <= truth) & (truth <= cells["upper"])).mean() > 0.88


def test_actual_is_expected_under_the_true_tables(claims):
    ratios = study_experience(claims, AS_OF, SETTINGS, **TRUE_TABLES).actual_expected
    assert set(ratios["exit"]) == {"all", "invalidity", "annuity_end"}
    assert ((ratios["lower"] <= 1) & (ratios["upper"] >= 1)).mean() > 0.85
    sums = ratios.groupby(["exit", "dimension"])[["actual", "expected"]].sum()
    assert_allclose(sums, sums.xs("total", level="dimension").reindex(sums.index, level="exit"))
