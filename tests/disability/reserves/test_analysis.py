from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prevoyance.base.text import Text
from prevoyance.disability import BenefitTerms, Discount, open_claims, reserve_factors
from prevoyance.disability.reserves.analysis import across_terms, factor_grid, model_points, sensitivities
from prevoyance.stoppages.bases import age_notices
from prevoyance.stoppages.valuation import Valuation
from prevoyance.synthetic.stoppages.insurer import simulate
from tests.stoppages.support import AS_OF, TABLES, mixed_portfolio, position_of, unit_claims


@pytest.fixture(scope="module")
def valuation():
    claims = open_claims(simulate(4, 10_000).seen().claims, AS_OF)
    return Valuation(claims, TABLES, BenefitTerms(), Discount.flat(0.01))


def test_model_points_keep_every_claim_and_improve_as_they_narrow(valuation):
    total = valuation.reserves()["total"].sum()
    coarse, fine = model_points(valuation, 50, 36), model_points(valuation, 1, 1)
    for points in (coarse, fine):
        assert points["claims"].sum() == len(valuation.claims)
        assert points["reserve"].sum() - points["error"].sum() == pytest.approx(total)
    assert fine["error"].abs().sum() < 0.002 * total < coarse["error"].abs().sum()


def test_a_model_point_is_the_mean_claim(valuation):
    point = model_points(replace(valuation, claims=unit_claims([41, 43], [3, 5])), 5, 3).squeeze()
    assert (point["age_from"], point["months_from"], point["claims"]) == (40, 3, 2)
    assert point["reserve"] == pytest.approx(2 * reserve_factors(TABLES, 42, 4, 0.01).sum(axis=1)[0])


def test_a_model_point_keeps_a_contractual_end_date(valuation):
    claims = replace(unit_claims([41.5, 51.5], 15, True), months_to_end=np.array([30, np.inf]))
    dated = replace(valuation, claims=claims, terms=BenefitTerms(contractual_end_dates=True))
    points = model_points(dated, 5, 3)
    assert points["error"].abs().max() < 1e-9 and points["reserve"][0] < 2.5


def test_sensitivities_are_revaluations(valuation):
    table = sensitivities(valuation, [0.01], [2]).set_index(["assumption", "shift"])
    higher = replace(valuation, discount=Discount.flat(0.02)).reserves()["total"].sum()
    later = replace(valuation, terms=BenefitTerms(invalidity_end_age=64)).reserves()["total"].sum()
    assert table.loc[("rate", 0.01), "total"] == pytest.approx(higher)
    assert table.loc[("end_age", 2), "total"] == pytest.approx(later)
    assert table.loc[("rate", 0.01), "change"] < table.loc[("rate", 0), "change"] == 0
    assert table.loc[("end_age", 2), "change"] > table.loc[("end_age", 0), "change"] == 0


def test_the_grid_of_factors_counts_invalidity_in_years(valuation):
    grid = factor_grid(valuation, {}).set_index(["state", "entry_age", "duration"])
    expected = reserve_factors(TABLES, 50, 60, 0.01, is_invalidity=True)
    assert grid.loc[("invalidity", 50, 5), "invalidity"] == pytest.approx(expected["invalidity"][0])


def test_ages_outside_the_tables_are_counted():
    claims = unit_claims([17.9, 18, 67.9, 68, 17.5, 63], 1, [False] * 4 + [True] * 2)
    (notice,) = age_notices(claims, TABLES, 62, Text("Tables", "Tables"))
    assert "edge row: 3 " in notice.en


@settings(max_examples=4)
@given(seed=st.integers(0, 1000))
def test_every_view_takes_any_mix_of_terms(seed):
    """With a set of terms a claim, each model point is its claim."""
    position = position_of(mixed_portfolio(seed, 120).assign(rate=np.linspace(0, 0.02, 120)))
    valuation = Valuation(position.claims, position.tables, position.terms, position.discount)
    total, points = valuation.reserves()["total"].sum(), model_points(valuation, 5, 3)
    np.testing.assert_allclose(points["error"], 0, atol=1e-5)
    assert across_terms(points.assign(basis="given"))["reserve"].sum() == pytest.approx(total)
    assert valuation.run_off()["present_value"].sum() == pytest.approx(total)
    changes = sensitivities(valuation, [0.01], [1]).set_index(["assumption", "shift"])["change"]
    assert changes["rate", 0.01] < 0 < changes["end_age", 1]
