import numpy as np
import pandas as pd
import pytest

from prevoyance.zoning import ZoningSettings
from prevoyance.zoning.benefit import ModelContext, model_benefit
from prevoyance.zoning.portfolio import CHECKING
from prevoyance.zoning.preparation import prepare
from prevoyance.zoning.selection import select_terms

ROWS = 30_000


@pytest.fixture(scope="module")
def select(country):
    """Select on counts in which each factor's name says how it acts."""
    generator = np.random.default_rng(1)
    areas = country.areas.assign(doctors=generator.normal(size=len(country.areas)))
    area = generator.integers(0, len(areas), ROWS)
    rows = pd.DataFrame(
        {name: generator.integers(0, 2, ROWS) for name in ("noise", "one_year", "not_in_check", "scheme")}
    )
    rows = rows.assign(
        area=areas["area"].to_numpy()[area], exposure=1.0, year=generator.integers(2023, 2026, ROWS)
    )
    rows = rows.assign(step=generator.integers(0, 6, ROWS), smooth=generator.integers(20, 80, ROWS), n=1)

    def inputs(**changes):
        factors = ["noise", "one_year", "not_in_check", "scheme", "step", "smooth"]
        settings = ZoningSettings(**{"factors": factors, "benefits": {"b": {"count": "n"}}, **changes})
        return prepare(rows, areas, settings, country.neighbours, None, 1)

    first = inputs()
    is_checked = rows.index.isin(first.source_rows[first.portfolio.role == CHECKING])
    logs = (
        0.4 * (rows["step"] >= 3)
        + ((rows["smooth"] - 50) / 40) ** 2
        + 0.2 * areas["doctors"].to_numpy()[area]
    )
    logs += 0.5 * rows["one_year"] * (rows["year"] == 2023) + 0.2 * rows["not_in_check"] * ~is_checked
    rows["n"] = generator.poisson(np.exp(logs - 0.3 * rows["scheme"]))

    def select(**changes):
        own = inputs(**changes)
        chosen = select_terms(own.portfolio, own.claims[0], "frequency", own.settings)
        return chosen, {trial.variable: trial.outcome for trial in chosen.trials}

    return select


@pytest.mark.parametrize("criterion", ["likelihood_ratio", "bic"])
def test_each_factor_and_feature_meets_its_fate(select, criterion):
    _, outcomes = select(selection=criterion, area_features=["population", "doctors"])
    assert outcomes == {
        "noise": "not_significant",
        "one_year": "unstable_across_years",
        "not_in_check": "not_confirmed",
        **dict.fromkeys(["scheme", "step", "smooth", "year", "doctors"], "kept"),
        "population": "not_significant",
    }


def test_equal_neighbouring_levels_merge(select):
    groups = select(factors=["step"], significance=0.001)[0].rating[0].groups
    assert pd.factorize(groups)[0].tolist() == [0, 0, 0, 1, 1, 1]


def test_a_kept_factor_stays_and_none_keeps_all(select):
    assert select(factors=["noise"], rating={"noise": {"keep": True}})[1]["noise"] == "kept"
    assert set(select(selection="none")[1].values()) == {"kept"}


@pytest.mark.parametrize(("curve", "size"), [("polynomial", 2), ("spline", 4)])
def test_a_curve_can_draw_the_true_parabola(select, curve, size):
    term = select(factors=["smooth"], rating={"smooth": {"curve": curve, "curve_size": size}})[0].rating[0]
    truth = ((term.factor.positions - 50) / 40) ** 2
    truth -= truth[term.reference]
    assert term.basis.shape == (10, size)
    np.testing.assert_allclose(term.basis @ np.linalg.lstsq(term.basis, truth)[0], truth, atol=0.01)


def test_a_forced_level_has_no_coefficient_until_it_is_freed(select):
    chosen, _ = select(factors=["scheme"], rating={"scheme": {"forced_levels": ["1"]}})
    assert "scheme" not in [term.name for term in chosen.rating]
    assert chosen.freed[0].basis.tolist() == [[0], [1]]


@pytest.mark.parametrize("dependence", [0.0, 0.3])
def test_the_independence_test_sees_costs_that_rise_with_counts(members, country, routine, dependence):
    members["routine_amount"] *= np.maximum(members["routine_count"], 1) ** dependence
    inputs = prepare(members, country.areas, routine(None), country.neighbours, None, 1)
    choice = model_benefit(inputs.claims[0], ModelContext(inputs.portfolio, inputs.settings)).choice
    assert (choice.independence_p_value < 0.01) == (dependence > 0)
