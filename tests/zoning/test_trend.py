import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import laplacian

from prevoyance.base.parallel import serial
from prevoyance.zoning import build_map
from prevoyance.zoning.adjacency import AdjacencySmoother
from prevoyance.zoning.benefit import SampleResiduals
from prevoyance.zoning.residuals import Residual
from prevoyance.zoning.settings import AdjacencySettings
from prevoyance.zoning.smoothing import SmoothingContext, SmoothingJob, smooth
from prevoyance.zoning.trend import lay_lattice


def counts(effect, claims, generator):
    expected = np.full(len(effect), float(claims))
    return Residual(generator.poisson(expected * np.exp(effect)).astype(float), expected, expected, 1.0)


@pytest.fixture(scope="module")
def fitted(area_map, field):
    smoother, lattice = AdjacencySmoother(area_map, AdjacencySettings(chains=2)), lay_lattice(area_map)
    plain = smoother.fit(counts(field, 40, np.random.default_rng(1)))
    return smoother, lattice, smoother.with_trend(plain, lattice)


def test_the_trend_is_dense_kriging_at_the_most_likely_range_and_variance(fitted):
    _, lattice, fit = fitted
    knots = np.indices(lattice.shape).reshape(2, -1).T
    grid = laplacian((np.abs(knots[:, None] - knots).sum(axis=2) == 1).astype(float))
    mean, basis = fit.residual.expected * fit.plain.ratio, lattice.basis.toarray()
    noise = 1 / mean + fit.plain.variances.noise
    response = np.log(fit.plain.ratio) + fit.residual.observed / mean - 1
    response -= np.average(response, weights=1 / noise)

    def krige(range_km, sd):
        prior = np.linalg.matrix_power((4 * lattice.step_km / range_km) ** 2 * np.eye(len(grid)) + grid, -3)
        signal = basis @ prior @ basis.T * sd**2 / prior.diagonal().mean()
        pull = np.linalg.solve(signal + np.diag(noise), response)
        return signal @ pull, np.linalg.slogdet(signal + np.diag(noise))[1] + response @ pull

    trend, cost = krige(fit.trend.range_km, fit.trend.sd)
    np.testing.assert_allclose(np.log(fit.trend.ratio), trend, atol=1e-7)
    for a, b in ((1.5, 1), (1 / 1.5, 1), (1, 1.5), (1, 1 / 1.5)):
        assert krige(a * fit.trend.range_km, b * fit.trend.sd)[1] > cost


def test_gibbs_samples_about_the_same_trend(fitted):
    smoother, _, fit = fitted
    gibbs, laplace = smoother.sampled(fit, True, 1, serial).posterior, fit.posterior
    assert (np.abs(np.log(gibbs.ratio / laplace.ratio)) < 0.25 * np.sqrt(laplace.log_variance)).all()


def test_the_lattice_keeps_distances_and_leaves_out_what_is_far_away_or_nowhere(country):
    others = pd.DataFrame({"area": ["97411", "x"], "longitude": [55.4, None], "latitude": [-20.9, None]})
    area_map = build_map(pd.concat([country.areas, others]), country.neighbours)
    lattice = lay_lattice(area_map)
    np.testing.assert_allclose(lattice.basis.sum(axis=1), [1] * len(country.areas) + [0, 0], atol=1e-12)
    places = lattice.basis @ np.indices(lattice.shape).reshape(2, -1).T * lattice.step_km
    flat, true = (np.linalg.norm(x[1:-2] - x[0], axis=1) for x in (places, area_map.points))
    np.testing.assert_allclose(flat, true, rtol=0.002)
    assert lay_lattice(build_map(country.areas[:20])) is None


@pytest.mark.parametrize("kind", ["blocky", "rough", "absent"])
def test_trying_a_trend_does_no_harm_where_risk_is_not_smooth(area_map, routine, kind):
    generator = np.random.default_rng(1)
    own = 0.2 * generator.normal(size=area_map.size)
    effect = {"blocky": own[pd.factorize(area_map.codes.str[:2])[0]], "rough": own, "absent": 0 * own}[kind]
    job = SmoothingJob(
        "adjacency", SampleResiduals(*(counts(effect, claims, generator) for claims in (40, 20, 60))), None
    )
    with_trend, without = (
        smooth(job, SmoothingContext(area_map, routine(adjacency={"regional_trend": is_tried}))).development
        for is_tried in (True, False)
    )
    assert np.std(with_trend - np.exp(effect)) <= np.std(without - np.exp(effect))
