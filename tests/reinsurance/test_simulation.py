import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from prevoyance.base.errors import SettingsError
from prevoyance.reinsurance import (
    Laws,
    Layer,
    Programme,
    exact,
    integrate,
    kernels,
    prices,
    simulate,
    simulation,
)
from prevoyance.reinsurance.laws import DAYS, OUTCOMES
from prevoyance.reinsurance.portfolio import costs, reach_above
from prevoyance.stoppages.projection import invalidity_factor
from prevoyance.stoppages.terms import BenefitTerms
from prevoyance.survival import ParametricLaw


def test_importing_the_package_does_not_load_numba():
    check = "import sys, prevoyance.reinsurance; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_the_generator_is_numpys_sfc64():
    generator, words = np.random.SFC64(5), np.empty(1000, dtype=np.uint64)
    kernels.random_words(generator.state["state"]["state"], words)
    assert (words == generator.random_raw(1000)).all()


@given(st.lists(st.sampled_from([0, 1e-9, 1.0]) | st.floats(0.001, 5), min_size=1, max_size=40).filter(any))
def test_alias_tables_hold_the_probabilities(weights):
    table = simulation.alias_tables(np.array([weights], dtype=float))[0]
    kept, alias = (table >> np.uint64(32)) / 2**32, (table & np.uint64(2**32 - 1)).astype(int)
    drawn = (kept + np.bincount(alias, 1 - kept, len(table))) / len(table)
    assert drawn == pytest.approx(np.array(weights) / sum(weights), abs=1e-9)


@given(floor=st.floats(0, 900_000))
def test_no_outcome_above_the_floor_is_out_of_reach(portfolio, laws, programme, floor):
    heads = portfolio.arrays(portfolio.law_rows(laws), programme)
    every, reach = np.arange(0, OUTCOMES, 7)[:, None], reach_above(heads, floor)[0]
    within = ((every >= reach[:, 0]) & (every < reach[:, 1])) | (
        (every >= reach[:, 2]) & (every < reach[:, 3])
    )
    assert within[np.array([costs(heads, np.repeat(outcome, 4)) for outcome in every]) > floor].all()


def test_the_moments_of_a_running_claim_are_the_sums_over_its_outcomes(portfolio, laws, programme):
    heads, after = portfolio.arrays(portfolio.law_rows(laws), programme), np.array([0, 200, 14, 1094])
    every = np.arange(OUTCOMES)[:, None]
    cost = np.array([costs(heads, np.repeat(outcome, 4)) for outcome in every])
    losses = np.array([cost, *(np.clip(cost - each.priority, 0, each.width) for each in programme.layers)])
    models = [
        Laws.given(0.3, ParametricLaw("weibull", scale, 1.5), 14, 0.1).flat_outcomes
        for scale in (40, 80, 120, 160, 200)
    ]
    results = exact.claim_moments(heads, models, programme.layers, after)
    for model, moments in zip(models, results, strict=True):
        chance = model[heads.law].T * (every % DAYS > after)
        sums = [(losses**power * chance).sum(axis=1) / chance.sum(axis=0) for power in (1, 2)]
        assert moments == pytest.approx(np.transpose(sums), rel=1e-9)


def textbook_means(portfolio, tables, layers):
    """Quadrature over the continuous law, with SciPy's log-logistic and the reserves' own annuity factor."""
    edges, law = np.linspace(14, 1095, 4 * 1081 + 1), stats.fisk(1.36, scale=40)
    days = np.append((edges[1:] + edges[:-1]) / 2, 1095)
    chance = np.append(np.diff(law.cdf(edges)), law.sf(1095)) / law.sf(14)
    means = np.zeros(1 + len(layers))
    for head, covers in portfolio.covers.groupby("head"):
        age, daily, annuities = portfolio.heads["age"][head] + days / 365.25, 0, 0
        for cover in covers.itertuples():
            if cover.guarantee == "incapacity":
                daily = daily + cover.daily_benefit * np.clip(days - cover.deductible_days, 0, cover.max_days)
            else:
                terms = BenefitTerms(invalidity_end_age=int(cover.end_age))
                annuities = annuities + cover.annual_annuity * invalidity_factor(
                    tables, age, 0.0, 0.01, terms
                )
        for share, cost in ((0.9, daily + 0 * days), (0.1, daily + annuities)):
            losses = [cost, *(np.clip(cost - layer.priority, 0, layer.width) for layer in layers)]
            means += 0.3 * share * np.array(losses) @ chance
    return means


def test_exact_integration_is_the_textbook_integral(portfolio, laws, programme, tables):
    means = [integral.mean for integral in integrate(portfolio, laws, programme).values()]
    assert means == pytest.approx(textbook_means(portfolio, tables, programme.layers), rel=2e-5)


@pytest.mark.parametrize("layers_only", [False, True])
@pytest.mark.parametrize("draw_time", [False, True])
def test_simulation_agrees_with_exact_integration_and_the_fft(
    portfolio, laws, programme, layers_only, draw_time
):
    portfolio = replace(portfolio, annuities=replace(portfolio.annuities, draw_time=draw_time))
    result = simulate(portfolio, laws, programme, 1_000_000, seed=2, layers_only=layers_only)
    integrals = integrate(portfolio, laws, programme, gross=not layers_only)
    table, notices = exact.compare(
        result, integrals, {name: each.yearly_law() for name, each in integrals.items()}
    )
    assert len(table) == 3 - layers_only and not notices
    assert (table["gap_in_errors"].abs() < 3.3).all()
    assert table["simulated_sd"].to_numpy() == pytest.approx(table["exact_sd"].to_numpy(), rel=0.01)
    assert table["fft_sd"].to_numpy() == pytest.approx(table["exact_sd"].to_numpy(), rel=1e-4)


def test_drawing_the_time_in_invalidity_keeps_the_mean_and_adds_spread(portfolio, laws, programme):
    drawn = replace(portfolio, annuities=replace(portfolio.annuities, draw_time=True))
    at_reserve, at_random = (integrate(each, laws, programme)["gross"] for each in (portfolio, drawn))
    assert at_random.mean == pytest.approx(at_reserve.mean, rel=1e-10)
    assert at_random.sd > 1.02 * at_reserve.sd


def test_the_checks_notice_a_simulation_of_other_laws(portfolio, laws, programme):
    result = simulate(portfolio, replace(laws, incidence=laws.incidence * 1.05), programme, 200_000)
    integrals = integrate(portfolio, laws, programme)
    table, notices = exact.compare(
        result, integrals, {name: each.yearly_law() for name, each in integrals.items()}
    )
    assert notices and table["gap_in_errors"][0] > 4 and table["distance"][0] > table["distance_bound"][0]


def test_the_fft_holds_far_from_zero(alike, laws):
    programme = Programme(layers=(Layer(name="a", priority=0, limit=2_000),))
    integral = integrate(alike(20_000, 50.0), laws, programme, gross=False)["a"]
    law = integral.yearly_law()
    assert law.amounts[0] > 0 and law.step > integral.step
    assert law.probabilities @ law.amounts == pytest.approx(integral.mean, rel=1e-9)
    assert np.sqrt(law.probabilities @ (law.amounts - integral.mean) ** 2) == pytest.approx(
        integral.sd, rel=1e-3
    )


def test_the_fft_holds_with_a_few_large_heads_among_many_small(alike, laws):
    portfolio = alike(300, [3000.0] * 3 + [50.0] * 297)
    programme = Programme(layers=(Layer(name="a", priority=50_000, limit=100_000),))
    integrals = integrate(portfolio, laws, programme)
    yearly = {name: each.yearly_law() for name, each in integrals.items()}
    table, notices = exact.compare(simulate(portfolio, laws, programme, 50_000), integrals, yearly)
    assert not notices
    assert table["fft_sd"].to_numpy() == pytest.approx(table["exact_sd"].to_numpy(), rel=1e-3)


@pytest.mark.parametrize("layers_only", [False, True])
@pytest.mark.parametrize("incidence", [0, 0.0004, 0.5, 1])
def test_claim_counts_are_binomial_and_years_independent(alike, incidence, layers_only):
    laws = Laws.given(incidence, ParametricLaw("weibull", 50, 1), truncation_days=5)
    programme = Programme(layers=(Layer(name="count", priority=0, limit=1),))
    counts = simulate(alike(30, 1.0), laws, programme, 120_000, layers_only=layers_only).losses["count"]
    variance = 30 * incidence * (1 - incidence)
    assert abs(counts.mean() - 30 * incidence) <= 4 * np.sqrt(variance / len(counts))
    assert counts.var() == pytest.approx(variance, rel=0.1)
    assert abs(np.cov(counts[1:], counts[:-1])[0, 1]) <= 4 * variance / np.sqrt(len(counts))


@pytest.mark.parametrize("layers_only", [False, True])
def test_results_are_identical_for_any_number_of_workers(
    portfolio, laws, programme, dask_mapper, layers_only
):
    job = portfolio, laws, programme, 170_000
    alone, shared = (
        simulate(*job, layers_only=layers_only),
        simulate(*job, layers_only=layers_only, mapper=dask_mapper),
    )
    np.testing.assert_equal(alone.accounts(), shared.accounts())
    np.testing.assert_equal(vars(alone.claims), vars(shared.claims))
    assert not np.array_equal(
        alone.losses["low"], simulate(*job, seed=1, layers_only=layers_only).losses["low"]
    )


def test_repricing_gives_what_a_new_simulation_would(portfolio, laws, programme):
    other = Layer(name="other", priority=150_000, limit=70_000)
    stored = simulate(portfolio, laws, programme, 60_000).claims
    again = simulate(portfolio, laws, Programme(layers=(other,)), 60_000)
    np.testing.assert_array_equal(stored.losses(other), again.losses["other"])
    with pytest.raises(SettingsError, match="99,999 is below 100,000"):
        stored.losses(Layer(name="low", priority=99_999))


def test_too_many_claims_raise_the_threshold_and_leave_the_prices(portfolio, laws, programme, monkeypatch):
    whole = simulate(portfolio, laws, programme, 20_000)
    monkeypatch.setattr(simulation, "MOST_STORED_CLAIMS", 1000)
    cut = simulate(portfolio, laws, programme, 20_000)
    assert [notice.code for notice in cut.notices] == ["stored_threshold_raised"]
    assert cut.claims.threshold > 100_000 and 500 < len(cut.claims.cost) < 1150
    assert prices(cut).equals(prices(whole))
    with pytest.raises(SettingsError, match="at most 1,000 are stored"):
        simulate(portfolio, laws, programme, 20_000, stored_threshold=100_000)
