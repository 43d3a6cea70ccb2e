"""Annual rates and their bootstrap."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from prevoyance.base.errors import SettingsError
from prevoyance.solvency import binomial_rates, bootstrap_rates, kaplan_meier_rates
from prevoyance.solvency.rates import AnnualRates, rate_notices
from prevoyance.stoppages.observations import (
    CENSORED,
    DEATH,
    INVALIDITY,
    RECOVERY,
    Observations,
    observations,
)
from prevoyance.synthetic.stoppages.insurer import StoppageLaws, simulate
from prevoyance.tasks.pipeline.cluster import Cluster

YEARS = ((1, 365), (366, 731), (732, 1096))


def observed(rows):
    entry, exit, cause = np.array(rows).T
    size = len(rows)
    return Observations(entry, exit, cause, np.full(size, 40.5), np.zeros(size, "M8[D]"), np.arange(size))


@pytest.fixture(scope="module")
def claims():
    return observations(simulate(1, 30_000).seen().claims, date(2017, 1, 1))


def test_by_hand_with_late_entry_and_a_competing_exit():
    rows = [
        (0, 10, RECOVERY),
        (0, 365, INVALIDITY),
        (20, 366, RECOVERY),
        (0, 800, DEATH),
        (400, 731, CENSORED),
    ]
    np.testing.assert_allclose(kaplan_meier_rates(observed(rows)).rate, [[1 / 3, 0, 0], [1 / 3, 1 / 2, 0]])
    binomial = binomial_rates(observed(rows))
    np.testing.assert_allclose(binomial.rate, [[1 / 4, 0, 0], [1 / 4, 1 / 3, 0]])
    assert binomial.se[1, 1] == pytest.approx(np.sqrt(1 / 3 * 2 / 3 / 3))


@given(
    st.lists(
        st.tuples(st.integers(0, 1095), st.integers(1, 1096), st.integers(0, 3)), min_size=1, max_size=30
    )
)
def test_rates_follow_the_textbook_product(drawn):
    rows = [(entry, min(entry + length, 1096), cause) for entry, length, cause in drawn]
    rates = kaplan_meier_rates(observed(rows))
    for row, cause in enumerate((INVALIDITY, RECOVERY)):
        for year, (first, last) in enumerate(YEARS):
            staying, greenwood = 1.0, 0.0
            for day in {exit for _, exit, kind in rows if kind == cause and first <= exit <= last}:
                n = sum(entry < day <= exit for entry, exit, _ in rows)
                d = sum(exit == day and kind == cause for _, exit, kind in rows)
                staying *= 1 - d / n
                greenwood += d / (n * (n - d)) if n > d else 0
            assert rates.rate[row, year] == pytest.approx(1 - staying)
            assert rates.se[row, year] == pytest.approx(staying * np.sqrt(greenwood))
    assert (binomial_rates(observed(rows)).rate <= rates.rate + 1e-12).all()


def test_known_net_rates_are_recovered_under_deductibles():
    stoppages = simulate(2, 60_000).seen()
    rates = kaplan_meier_rates(observations(stoppages.claims))
    ages = stoppages.insurer.stoppages["age"].astype(int).value_counts(normalize=True)
    exits = np.einsum("a,adk->dk", ages.to_numpy(), StoppageLaws().exit_probabilities(ages.index.to_numpy()))
    hazards = exits / exits.sum(axis=1)[::-1].cumsum()[::-1, None]
    truth = [[1 - np.prod(1 - hazards[first - 1 : last, kind]) for first, last in YEARS] for kind in (1, 0)]
    assert (np.abs(rates.rate - truth) < 3 * rates.se).all()


def test_a_year_without_exits_is_zero_and_named():
    short = observed([(30, 40, RECOVERY), (30, 50, INVALIDITY), (30, 400, RECOVERY)])
    for rates in (kaplan_meier_rates(short), binomial_rates(short), bootstrap_rates(short, 50).rates):
        assert (rates.rate[:, 2] == 0).all() and np.isfinite(rates.se).all()
    notices = {notice.code: notice.en for notice in rate_notices(short)}
    assert "passage (duration year 1, 2) and recovery (duration year 2)" in notices["no_exits"]
    assert "the first being day 1" in notices["days_not_observed"]


def test_rates_come_back_from_their_frame(claims):
    rates = binomial_rates(claims)
    assert AnnualRates.from_frame(rates.to_frame().iloc[::-1]).to_frame().equals(rates.to_frame())


def test_bootstrap_agrees_with_greenwood(claims):
    exact, bootstrap = kaplan_meier_rates(claims), bootstrap_rates(claims, 2000, seed=1)
    np.testing.assert_allclose(bootstrap.rates.se, exact.se, rtol=0.1)
    assert (np.abs(bootstrap.rates.rate - exact.rate) < 0.1 * exact.se).all()


@pytest.mark.parametrize("copies", [(1, 1), (30, 30), (1, 30)], ids=["small cells", "large cells", "both"])
def test_drawing_cells_is_the_bootstrap_of_rows(copies):
    rng = np.random.default_rng(0)
    entry = rng.integers(0, 30, 60)
    rows = np.column_stack([entry, entry + rng.integers(1, 1060, 60), rng.integers(0, 3, 60)])
    sample = observed(np.repeat(rows, np.tile(copies, 30), axis=0))
    by_rows = [
        kaplan_meier_rates(sample.where(rng.integers(len(sample), size=len(sample)))) for _ in range(1000)
    ]
    test = stats.ks_2samp(bootstrap_rates(sample, 1000).draws, np.array([rates.rate for rates in by_rows]))
    assert test.pvalue.min() > 0.001


def test_convergence_is_every_50_replicates_and_ends_on_all(claims):
    bootstrap = bootstrap_rates(claims, 320)
    rows = bootstrap.convergence().query("transition == 'recovery' and year == 1").set_index("replicates")
    assert list(rows.index) == [50, 100, 150, 200, 250, 300, 320]
    assert rows.loc[100, "mean"] == pytest.approx(bootstrap.draws[:100, 1, 1].mean())
    assert rows.loc[320, "sd"] == bootstrap.rates.se[1, 1]
    assert rows.loc[320, "upper"] == np.quantile(bootstrap.draws[:, 1, 1], 0.995)


def test_draws_are_identical_in_process_on_one_worker_and_on_two(claims, dask_mapper):
    alone = bootstrap_rates(claims, 1100, seed=7).draws
    with Cluster(workers=1) as one_worker:
        np.testing.assert_array_equal(bootstrap_rates(claims, 1100, 7, one_worker.mapper).draws, alone)
    np.testing.assert_array_equal(bootstrap_rates(claims, 1100, 7, dask_mapper).draws, alone)
    assert len(np.unique(alone, axis=0)) == 1100
    assert not np.array_equal(bootstrap_rates(claims, 50, seed=8).draws, alone[:50])


def test_too_many_replicates_are_refused_at_once(claims):
    with pytest.raises(SettingsError, match="100,000"):
        bootstrap_rates(claims, 10**9)
