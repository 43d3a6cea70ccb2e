import numpy as np
import pytest
from scipy import stats

from prevoyance.base.errors import SettingsError
from prevoyance.reinsurance import (
    Layer,
    OptimisationSettings,
    Programme,
    StopLoss,
    implied_loadings,
    optimise,
    prices,
    simulate,
)
from prevoyance.reinsurance.pricing import convergence, quantiles


def test_quantiles_and_tvar_by_hand():
    table = quantiles(np.array([0.0] * 7 + [10, 20, 70]), [0.5, 0.8, 0.85])
    assert table["quantile"].tolist() == [0, 10, 20]
    assert table["tvar"].tolist() == pytest.approx([20, 45, (0.1 * 70 + 0.05 * 20) / 0.15])


def test_convergence_is_the_running_mean_and_error():
    years = np.random.default_rng(0).exponential(1e6, 500)
    for row in convergence(years).itertuples():
        assert (row.mean, row.mc_error) == pytest.approx(
            (years[: row.years].mean(), stats.sem(years[: row.years]))
        )


def test_loadings_of_a_gamma_law_are_the_closed_forms():
    shape, scale, premium = 20, 1e5, 2.2e6
    years = stats.gamma(shape, scale=scale).ppf((np.arange(200_000) + 0.5) / 200_000)
    row, mean, variance = implied_loadings(years, [premium]).iloc[0], shape * scale, shape * scale**2
    assert row[["expected_value", "standard_deviation", "variance", "quantile"]].tolist() == pytest.approx(
        [0.1, 2e5 / variance**0.5, 2e5 / variance, stats.gamma.cdf(premium, shape, scale=scale)], rel=1e-4
    )
    assert -shape * np.log(1 - scale * row["exponential"]) / row["exponential"] == pytest.approx(
        premium, rel=1e-4
    )
    assert mean / (1 - scale * row["esscher"]) == pytest.approx(premium, rel=1e-4)


def test_premiums_below_the_mean_or_beyond_the_worst_year():
    table = implied_loadings(np.array([0.0, 0, 0, 100]), [10, 25, 150])
    assert np.sign(table["exponential"][:2].round(12)).tolist() == [-1, 0]
    assert table.loc[2, ["exponential", "esscher"]].isna().all() and table["quantile"][2] == 1
    assert implied_loadings(np.zeros(10), [5]).empty


@pytest.fixture(scope="module")
def job(portfolio, laws, programme):
    return (
        portfolio,
        laws,
        programme.model_copy(update={"stop_loss": StopLoss(priority=250_000, share=0.5)}),
        30_000,
    )


@pytest.fixture(scope="module")
def stored(job):
    return simulate(*job, stored_threshold=40_000)


def test_the_best_point_meets_the_target_when_priced_afresh(job, stored):
    result = optimise(stored, OptimisationSettings(priority_bounds=(70_000, 200_000)))
    assert result.curve["loss_ratio"].to_numpy() == pytest.approx(0.75, rel=1e-7)
    assert result.curve["aggregate_deductible"].is_monotonic_decreasing
    assert result.curve["aggregate_deductible"].iloc[-1] == 0
    best, allowed = result.choice.iloc[-1], result.curve[result.curve["priority"] >= 70_000]
    assert best["point"] == "best" and best["retained_sd"] == allowed["retained_sd"].min()
    assert best["priority"] + best["limit"] == 300_000
    layer = Layer(name="low", premium=30_000, **best[["priority", "limit", "aggregate_deductible"]])
    programme = job[2].model_copy(update={"layers": (layer, job[2].layers[1])})
    afresh = prices(simulate(job[0], job[1], programme, job[3])).set_index("layer")
    assert afresh["loss_ratio"]["low"] == pytest.approx(0.75)
    assert afresh["sd"][["low", "retained"]].tolist() == pytest.approx(
        [best["ceded_sd"], best["retained_sd"]]
    )


@pytest.mark.parametrize(("target", "nearest"), [(9.0, [50_000, 0]), (0.001, [150_000, 10_000])])
def test_a_target_out_of_reach_is_said_with_the_nearest_point(stored, target, nearest):
    result = optimise(
        stored, OptimisationSettings(target_loss_ratio=target, aggregate_deductibles=(0, 10_000))
    )
    assert result.curve.empty
    assert result.choice.iloc[-1][["point", "priority", "aggregate_deductible"]].tolist() == [
        "nearest",
        *nearest,
    ]
    assert f"a priority of {nearest[0]:,} with an AAD of {nearest[1]:,}" in result.notices[0].en


def test_without_the_gross_the_best_point_cedes_the_most_volatility(portfolio, laws, programme):
    only = simulate(portfolio, laws, programme, 30_000, layers_only=True, stored_threshold=50_000)
    result = optimise(only, OptimisationSettings())
    assert result.choice["ceded_sd"].iloc[-1] == result.curve["ceded_sd"].max()
    assert result.grid["retained_sd"].isna().all()


def test_the_default_grid_reaches_the_bounds(programme, stored):
    def span(**settings):
        return OptimisationSettings(premium=1, **settings).priority_grid(programme)[::8]

    assert span() == [50_000, 150_000]
    assert span(priority_bounds=(20_000, 1e9)) == [20_000, 280_000]
    assert span(layer="high", priority_bounds=(0, 900_000)) == [300_000, 900_000]
    far = optimise(stored, OptimisationSettings(aggregate_deductible_bounds=(5e5, 9e5))).choice.iloc[-1]
    assert (far["point"], far["aggregate_deductible"]) == ("nearest", 5e5)


def test_a_grid_that_overlaps_the_layer_below_is_refused(programme):
    with pytest.raises(SettingsError, match="at least 300,000"):
        OptimisationSettings(layer="high", premium=1, priorities=(250_000,)).priority_grid(programme)
    with pytest.raises(SettingsError, match="needs a `premium`"):
        OptimisationSettings().priority_grid(Programme(layers=programme.layers[1:]))
