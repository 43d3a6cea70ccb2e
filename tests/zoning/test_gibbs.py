from dataclasses import replace

import numpy as np
import pytest

from prevoyance.synthetic.zoning import smooth_field
from prevoyance.zoning import build_map, smooth_by_gibbs, smooth_by_laplace
from prevoyance.zoning.besag import LARGEST_VARIANCE, LEVEL_PRIOR_SD
from prevoyance.zoning.gibbs import split_r_hat


def test_posterior_matches_importance_sampling_even_from_a_wrong_centre(graph):
    area_map, y, e = graph(4, [(0, 1), (1, 2)]), np.array([0.0, 2, 6, 3]), np.array([2.0, 1.5, 2, 1])
    generator, draws = np.random.default_rng(1), 1_000_000
    tau, noise = generator.uniform(0, LARGEST_VARIANCE, (2, draws, 1))
    kappa = 2 * LEVEL_PRIOR_SD**2 / generator.chisquare(2, (draws, 1))
    walk = np.cumsum(generator.normal(size=(draws, 3)), axis=1) * np.sqrt(tau)
    x = np.sqrt(noise) * generator.normal(size=(draws, 4))
    x += (np.sqrt(np.minimum(kappa, LARGEST_VARIANCE)) * generator.normal(size=(draws, 2)))[:, [0, 0, 0, 1]]
    x[:, :3] += walk - walk.mean(axis=1, keepdims=True)
    weights = np.exp(x @ y - np.exp(x) @ e - (0.005 / tau + 0.005 / noise)[:, 0]) * (
        kappa[:, 0] < LARGEST_VARIANCE
    )

    centre = smooth_by_laplace(area_map, y, e)
    wrong = replace(centre, log_mean=centre.log_mean * 0.5, structured=-centre.structured, ratio=np.ones(4))
    fit = smooth_by_gibbs(area_map, y, e, seed=1, centre=wrong, r_hat_limit=1.0, most_sweeps=8000)
    np.testing.assert_allclose(fit.ratio, np.average(np.exp(x), axis=0, weights=weights), rtol=0.04)
    exact = [np.exp(np.average(np.log(s[:, 0]), weights=weights)) for s in (tau, noise, kappa)]
    np.testing.assert_allclose(fit.variances.as_array(), exact, rtol=0.1)
    assert not fit.is_converged


def test_gibbs_agrees_with_laplace_on_a_real_region(france):
    areas = france[0][france[0]["region"] == 53]
    area_map, generator = build_map(areas, france[1]), np.random.default_rng(1)
    expected = areas["population"].fillna(0).to_numpy() / 300
    observed = generator.poisson(expected * np.exp(0.2 * smooth_field(areas, 40, generator)))
    laplace, gibbs = (
        smooth_by_laplace(area_map, observed, expected),
        smooth_by_gibbs(area_map, observed, expected, seed=1),
    )
    assert gibbs.r_hat < 1.05
    assert np.corrcoef(laplace.ratio, gibbs.ratio)[0, 1] > 0.99
    assert np.median(gibbs.log_variance / laplace.log_variance) == pytest.approx(1, abs=0.05)


def test_chains_are_the_same_on_dask(graph, dask_mapper):
    data = (graph(3, [(0, 1), (1, 2)]), np.array([30.0, 50, 40]), np.full(3, 40.0))
    options = {"seed": 4, "chains": 2, "most_sweeps": 3000, "r_hat_limit": 1.0}
    here, there = smooth_by_gibbs(*data, **options), smooth_by_gibbs(*data, **options, mapper=dask_mapper)
    np.testing.assert_array_equal(here.ratio, there.ratio)


def test_r_hat_is_gelman_and_rubins():
    draws = np.random.default_rng(1).normal(size=(4, 50, 1)) + np.array([0, 0, 0, 2])[:, None, None]
    within, between = draws.var(axis=1, ddof=1).mean(), 50 * draws.mean(axis=1).var(ddof=1)
    textbook = np.sqrt((49 / 50 * within + between / 50) / within)
    assert split_r_hat(draws.mean(axis=1), draws.var(axis=1), 50) == pytest.approx([textbook])
