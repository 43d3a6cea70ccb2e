import chainladder
import numpy as np
import pytest

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.late_claims import Selection, Triangle, bootstrap, mack

pytestmark = pytest.mark.filterwarnings("ignore:::chainladder.*")


@pytest.fixture(scope="module")
def genins():
    return Triangle.from_rows(chainladder.load_sample("genins").values[0, 0])


def test_the_error_is_that_of_the_quasi_poisson_model(genins):
    import statsmodels.api as sm

    increments = genins.incremental.ravel()
    design = np.hstack([np.kron(np.eye(10), np.ones((10, 1))), np.tile(np.eye(10), (10, 1))[:, 1:]])
    past = ~np.isnan(increments)
    model = sm.GLM(increments[past], design[past], sm.families.Poisson()).fit(scale="X2", tol=1e-12)
    future = model.predict(design[~past])
    gradient = future @ design[~past]
    analytic = np.sqrt(model.scale * future.sum() + gradient @ model.cov_params() @ gradient)

    result = bootstrap(genins, draws=20_000, seed=1)
    assert result.dispersion == pytest.approx(model.scale, rel=1e-6)
    assert result.totals.std() == pytest.approx(analytic, rel=0.03)
    assert result.totals.mean() == pytest.approx(future.sum(), rel=0.015)

    soon = future * (np.add.outer(np.arange(10), np.arange(10)).ravel()[~past] < 12)
    gradient, totals = soon @ design[~past], bootstrap(genins, periods=2, draws=20_000, seed=1).totals
    analytic = np.sqrt(model.scale * soon.sum() + gradient @ model.cov_params() @ gradient)
    assert totals.std() == pytest.approx(analytic, rel=0.03)
    assert totals.mean() == pytest.approx(soon.sum(), rel=0.015)


def test_draws_depend_on_the_seed_and_not_on_the_order_of_work(genins):
    def backwards(function, chunks, *, shared=None, label=""):
        return [function(chunk, shared) for chunk in chunks[::-1]][::-1]

    first = bootstrap(genins, draws=50_000, seed=3).totals
    assert np.array_equal(first, bootstrap(genins, draws=50_000, seed=3, mapper=backwards).totals)
    assert not np.array_equal(first[:100], bootstrap(genins, draws=100, seed=4).totals)


@pytest.mark.parametrize(
    "rows",
    [
        [[100, 150, 140, 138], [110, 160, 151], [90, 142], [105]],
        [[0, 50, 60, 60], [20, 70, 85], [18, 60], [25]],
        [[100, np.nan, 170, 180, 180], [110, 160, 175, 186], [90, 142, 150], [95, 150], [105]],
        [[100, 150], [110, 160], [90, 142], [105]],
    ],
    ids=["negative increments", "zero cells", "missing cell", "not square"],
)
def test_awkward_triangles_stay_close_to_chain_ladder(rows):
    triangle = Triangle.from_rows(rows)
    result = bootstrap(triangle, draws=4000)
    assert np.isfinite(result.draws).all()
    assert np.median(result.totals) == pytest.approx(mack(triangle).total_reserve, rel=0.1)


def test_a_perfect_triangle_has_no_spread_and_keeps_its_tail():
    triangle, selection = Triangle.from_rows([[100, 200, 220], [50, 100], [10]]), Selection(tail=1.1)
    assert bootstrap(triangle, selection, draws=100).totals == pytest.approx(
        mack(triangle, selection).total_reserve
    )


def test_too_small_or_too_large_a_job_is_refused(genins):
    with pytest.raises(DataError, match="three origins"):
        bootstrap(Triangle.from_rows([[1, 2], [1]]))
    with pytest.raises(SettingsError, match="bootstrap_draws"):
        bootstrap(genins, draws=10**8)
