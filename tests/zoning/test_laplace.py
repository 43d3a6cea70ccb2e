import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import minimize

from prevoyance.base.errors import DataError
from prevoyance.zoning import smooth_by_laplace
from prevoyance.zoning.besag import EPSILON, Variances, variance_prior


def prior_covariance(area_map, variances):
    same = area_map.component[:, None] == area_map.component
    laplacian = np.diag(area_map.degrees) - area_map.adjacency.toarray()
    return (
        variances[0] * np.linalg.pinv(laplacian) + variances[1] * np.eye(area_map.size) + variances[2] * same
    )


@pytest.fixture(scope="module")
def archipelago(graph):
    """A 6 x 6 mainland, an island of three, one of two without exposure, and a lone area."""
    pairs = [(k, k + 1) for k in range(36) if k % 6 < 5] + [(k, k + 6) for k in range(30)]
    area_map = graph(42, [*pairs, (36, 37), (37, 38), (39, 40)])
    generator = np.random.default_rng(1)
    expected = generator.uniform(200, 900, 42) * ~np.isin(np.arange(42), [7, 39, 40])
    truth = generator.multivariate_normal(np.zeros(42), prior_covariance(area_map, (0.05, 0.01, 0.04)))
    return area_map, generator.poisson(expected * np.exp(truth)).astype(float), expected


def test_mean_and_variances_match_the_dense_formulas(archipelago):
    area_map, y, e = archipelago
    fit = smooth_by_laplace(area_map, y / 100, e / 100, variances=Variances(0.05, 0.01, 0.04), tolerance=1e-9)
    precision, fitted = np.linalg.inv(prior_covariance(area_map, (0.05, 0.01, 0.04))), e / 100 * fit.ratio
    np.testing.assert_allclose(precision @ fit.log_mean, y / 100 - fitted, atol=1e-3)
    np.testing.assert_allclose(
        fit.log_variance, np.diag(np.linalg.inv(precision + np.diag(fitted))), rtol=1e-4
    )


def test_variances_maximise_the_marginal_posterior(archipelago):
    area_map, y, e = archipelago
    seen, (counts, squares) = e > 0, variance_prior(EPSILON)
    logs = np.log(y[seen] / e[seen])

    def cost(log_variances):
        # With hundreds of claims an area, log(y / e) is normal with variance 1 / y.
        covariance = prior_covariance(area_map, np.exp(log_variances))[np.ix_(seen, seen)] + block_diag(
            *1 / y[seen]
        )
        prior = counts @ log_variances + squares @ np.exp(-log_variances)
        return np.linalg.slogdet(covariance)[1] + logs @ np.linalg.solve(covariance, logs) + prior

    best = np.exp(minimize(cost, np.log([0.05, 0.01, 0.04])).x)
    np.testing.assert_allclose(smooth_by_laplace(area_map, y, e).variances.as_array(), best, rtol=0.03)


def test_an_empty_area_takes_its_neighbours_level_and_an_empty_island_the_national_one(archipelago):
    fit = smooth_by_laplace(*archipelago)
    # The prior on the mainland's level pulls on each of its 36 areas.
    pull = fit.variances.spatial / 4 * fit.structured[:36].mean() / fit.variances.level / 36
    assert fit.log_mean[7] == pytest.approx(fit.structured[[1, 6, 8, 13]].mean() - pull, abs=1e-5)
    assert fit.log_mean[39:41] == pytest.approx(0, abs=1e-9)


def test_an_island_keeps_its_level_on_a_flat_mainland(area_map):
    is_island = area_map.codes.str.startswith("2A")
    expected = np.full(area_map.size, 200.0)
    observed = np.random.default_rng(1).poisson(expected * np.where(is_island, 1.4, 1))
    ratio = smooth_by_laplace(area_map, observed, expected).ratio
    # Its credibility is above 0.95: a level of variance 0.04 or so, against one over a thousand claims.
    assert observed[is_island].sum() > 1000
    assert ratio[is_island].mean() - 1 == pytest.approx(observed[is_island].mean() / 200 - 1, rel=0.05)
    assert ratio[~is_island].std() < (observed / expected)[~is_island].std() / 4


def test_intervals_cover_a_field_drawn_from_the_model(area_map):
    generator, covered = np.random.default_rng(1), []
    root = np.linalg.cholesky(prior_covariance(area_map, (0.05, 0.01, 0.02)))
    for _ in range(20):
        truth, expected = root @ generator.normal(size=area_map.size), generator.gamma(1, 20, area_map.size)
        observed = generator.poisson(expected * np.exp(truth))
        fit = smooth_by_laplace(area_map, observed, expected, variances=Variances(0.05, 0.01, 0.02))
        covered.append(np.abs(fit.log_mean - truth) < 1.96 * np.sqrt(fit.log_variance))
    # Some 7,000 intervals: a standard error of 0.003.
    assert np.mean(covered) == pytest.approx(0.95, abs=0.01)


def test_amounts_give_the_map_of_their_counts(archipelago):
    area_map, y, e = archipelago
    in_euros = smooth_by_laplace(area_map, 250 * y, 250 * e, dispersion=250)
    np.testing.assert_allclose(in_euros.ratio, smooth_by_laplace(area_map, y, e).ratio)


@pytest.mark.parametrize("observed", [[0, 0, 0, 0], [5e6, 0, 1, 0], [1, 1, 1, 0]])
def test_extreme_data_give_a_finite_converged_map(graph, observed):
    fit = smooth_by_laplace(graph(4, [(0, 1), (1, 2)]), np.array(observed), np.array([1, 1, 1, 0]))
    assert fit.is_converged
    assert np.isfinite(fit.ratio).all()


def test_claims_where_none_are_expected_are_refused(graph):
    with pytest.raises(DataError, match="Area 1 has claims"):
        smooth_by_laplace(graph(2, [(0, 1)]), np.array([1, 1]), np.array([1, 0]))
