import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.metrics import mean_tweedie_deviance

from prevoyance.zoning import ZoningSettings, glm
from prevoyance.zoning.cells import aggregate
from prevoyance.zoning.glm import fit_glm, standardised_residuals
from prevoyance.zoning.preparation import prepare
from prevoyance.zoning.tariff import deviances
from prevoyance.zoning.terms import initial_term

FACTORS = ["relation", "gender", "age_at_inception"]


def fit(inputs, component, names, **offsets):
    portfolio = inputs.portfolio
    cells = aggregate(portfolio, inputs.claims[0], component, portfolio.everything, names, **offsets)
    return cells, fit_glm(cells, [initial_term(portfolio.factors[name], cells) for name in names])


def design(portfolio, model):
    columns = [term.basis[portfolio.cell_levels[term.name][portfolio.cell]] for term in model.terms]
    return np.column_stack([np.ones(len(portfolio.cell)), *columns])


def family(power):
    return sm.families.Tweedie(sm.families.links.Log(), var_power=power)


@pytest.fixture(scope="module")
def real_health(public_data):
    members = pd.read_csv(public_data / "zoning/eu_health.csv.gz").rename(
        columns={"policy_years": "exposure"}
    )
    settings = ZoningSettings(
        factors=FACTORS, bands=6, benefits={"visits": {"count": "num_visits", "amount": "amt_visits"}}
    )
    return prepare(members.assign(area="1"), pd.DataFrame({"area": ["1"]}), settings, None, None, 1)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:statsmodels")
@pytest.mark.parametrize("component", ["frequency", "severity", "premium"])
def test_cells_in_glum_match_rows_in_statsmodels_on_real_health_claims(real_health, component):
    portfolio, claims = real_health.portfolio, real_health.claims[0]
    cells, model = fit(real_health, component, FACTORS)
    rows = claims.amount > 0 if component == "severity" else portfolio.everything
    weight = (claims.count if component == "severity" else portfolio.exposure)[rows].astype(float)
    total = (claims.count if component == "frequency" else claims.amount)[rows]
    peer = sm.GLM(
        total / weight, design(portfolio, model)[rows], family(cells.power), var_weights=weight
    ).fit(tol=1e-10, tol_criterion="params")
    assert len(cells.weight) < 40 < 10_000 < rows.sum()
    np.testing.assert_allclose(model.coefficients, peer.params, atol=1e-5)
    np.testing.assert_allclose(np.sqrt(np.diag(model.covariance)), peer.bse, rtol=1e-4)
    assert model.dispersion == pytest.approx(peer.scale, rel=1e-4)
    assert fit_glm(cells, []).loss - model.loss == pytest.approx(peer.null_deviance - peer.deviance, rel=1e-5)


@pytest.fixture
def inputs(members, country, routine):
    members["copy"] = members["cover"]
    return prepare(
        members, country.areas, routine(factors=["age", "cover", "copy"]), country.neighbours, None, 1
    )


def test_an_offset_matches_statsmodels(inputs, field):
    portfolio = inputs.portfolio
    _, model = fit(inputs, "premium", ["cover"], area_offset=np.exp(field))
    rate = inputs.claims[0].amount / portfolio.exposure
    peer = sm.GLM(
        rate,
        design(portfolio, model),
        family(1.5),
        offset=field[portfolio.area],
        var_weights=portfolio.exposure,
    ).fit()
    np.testing.assert_allclose(model.coefficients, peer.params, atol=1e-5)
    assert model.dispersion == pytest.approx(peer.scale, rel=1e-4)


def test_standardised_residuals_match_statsmodels(inputs):
    cells, model = fit(inputs, "frequency", ["age", "cover"])
    columns = np.column_stack(
        [np.ones(len(cells.weight)), *(t.basis[cells.levels[t.name]] for t in model.terms)]
    )
    peer = sm.GLM(cells.total, columns, sm.families.Poisson(), exposure=cells.weight).fit(
        scale=float(model.dispersion)
    )
    np.testing.assert_allclose(
        standardised_residuals(model, cells), peer.get_influence().resid_studentized, atol=1e-4
    )


def test_a_repeated_factor_changes_nothing(inputs):
    (_, once), (_, twice) = fit(inputs, "premium", ["cover"]), fit(inputs, "premium", ["cover", "copy"])
    assert twice.rank == once.rank
    assert twice.loss == pytest.approx(once.loss)


def test_sparse_and_dense_designs_agree(inputs, monkeypatch):
    _, dense = fit(inputs, "severity", ["age", "cover"])
    monkeypatch.setattr(glm, "LARGEST_DENSE_DESIGN", 0)
    np.testing.assert_allclose(
        fit(inputs, "severity", ["age", "cover"])[1].covariance, dense.covariance, atol=1e-10
    )


@pytest.mark.parametrize("power", [1.0, 1.5, 1.8])
def test_deviance_matches_scikit_learn(power):
    observed, expected, exposure = np.array([0, 3.0, 40]), np.array([2.0, 5, 9]), np.array([0.5, 1, 2])
    peer = mean_tweedie_deviance(
        observed / exposure, expected / exposure, sample_weight=exposure, power=power
    )
    assert deviances(observed, expected, exposure, power).sum() == pytest.approx(peer * exposure.sum())


FIT_IN_A_THREAD = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from prevoyance.zoning.cells import RatingCells
from prevoyance.zoning.factors import Factor
from prevoyance.zoning.glm import fit_glm
from prevoyance.zoning.terms import initial_term

random, size = np.random.default_rng(1), 20_000
factors = [Factor(name, tuple(map(str, range(20))), np.arange(20.0)) for name in "abc"]
levels = {factor.name: random.integers(20, size=size) for factor in factors}
weight, total = random.uniform(1, 9, size), random.poisson(3, size).astype(float)
cells = RatingCells(1.0, levels, weight, total, total**2 / weight, np.ones(size), 1.0 * (total > 0))
terms = [initial_term(factor, cells) for factor in factors]
print(ThreadPoolExecutor().submit(fit_glm, cells, terms).result().coefficients.tobytes().hex())
"""


@pytest.mark.slow
def test_a_first_fit_has_the_same_digits_whatever_the_number_of_openmp_threads():
    def digits(threads):
        limits = {"OMP_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-c", FIT_IN_A_THREAD]
        return subprocess.check_output(command, env=os.environ | limits, text=True)

    assert digits("1") == digits("3") != ""
