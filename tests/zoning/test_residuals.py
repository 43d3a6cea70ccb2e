import numpy as np
import pytest

from prevoyance.synthetic.zoning import BENEFITS, simulate_members
from prevoyance.zoning import ZoningSettings
from prevoyance.zoning.benefit import ModelContext, model_benefit
from prevoyance.zoning.diagnostics import morans_i
from prevoyance.zoning.preparation import prepare


def residuals(members, country, benefit, **changes):
    claims = {"count": f"{benefit}_count", "amount": f"{benefit}_amount", "model": "frequency_severity"}
    settings = ZoningSettings(factors=["age", "cover"], benefits={benefit: claims}, **changes)
    inputs = prepare(members, country.areas, settings, country.neighbours, None, 1)
    return model_benefit(inputs.claims[0], ModelContext(inputs.portfolio, settings)).final_residuals


def test_dispersion_is_that_of_the_claims_however_strong_the_geography(country, field):
    members = simulate_members(country.areas, 60_000, {"optical": 4 * field}, np.random.default_rng(1))
    found, law = (
        residuals(members.astype({"area": str}), country, "optical", large_loss_quantile=1),
        BENEFITS["optical"],
    )
    # A Gamma cost of mean c has Var / E = c / shape, and claims count here in proportion to c.
    totals = members.groupby(["cover", "year"])[["optical_amount", "optical_count"]].sum()
    cost = np.average(totals["optical_amount"] / totals["optical_count"], weights=totals["optical_amount"])
    # On 11,000 claims, each estimate has a standard error of 1.5% to 2%.
    assert found["frequency"].dispersion == pytest.approx(1, abs=0.05)
    assert found["cost"].dispersion == pytest.approx(cost / law.cost_shape, rel=0.05)


def test_one_huge_claim_does_not_make_a_costly_commune(members, country):
    row = (
        members["routine_count"].eq(3) & members.groupby("area")["area"].transform("size").between(40, 80)
    ).idxmax()
    clean = residuals(members, country, "routine")["cost"]
    members.loc[row, "routine_amount"] = 50_000
    area = country.areas["area"].eq(members["area"][row]).argmax()
    capped, whole = (
        residuals(members, country, "routine", large_loss_quantile=q)["cost"] for q in (0.995, 1)
    )
    # Three claims capped at three times their expected cost, or little more, among all those of the commune.
    assert 0 < capped.ratio[area] - clean.ratio[area] < 3 * 4 / clean.weight[area]
    assert whole.ratio[area] > 2


def test_morans_i_matches_its_formula_and_its_permutation_law(area_map, field):
    generator, weights = np.random.default_rng(1), area_map.adjacency.toarray()
    values = field + generator.gamma(2, 0.5, area_map.size)
    z = values - values.mean()
    shuffled = np.vstack([z, generator.permuted(np.tile(z, (4000, 1)), axis=1)])
    indices = len(z) / weights.sum() * ((shuffled @ weights) * shuffled).sum(axis=1) / (z @ z)
    test = morans_i(area_map.adjacency, values)
    assert test.moran == pytest.approx(indices[0])
    assert test.z_score == pytest.approx((indices[0] - indices[1:].mean()) / indices[1:].std(), rel=0.05)
