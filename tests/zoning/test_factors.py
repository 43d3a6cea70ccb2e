import numpy as np
import pandas as pd
import pytest
from scipy.stats.contingency import association, crosstab
from sklearn.cluster import KMeans

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.zoning import ZoningSettings, build_map
from prevoyance.zoning.factors import classify_feature, cramers_v, cut_factor, sturges
from prevoyance.zoning.features import complete_features
from prevoyance.zoning.settings import FactorSettings


def cut(values, exposure=None, bands=4, **options):
    exposure = np.ones(len(values)) if exposure is None else exposure
    return cut_factor("x", pd.Series(values), exposure, bands, FactorSettings(**options))


def test_bands_hold_equal_exposure_not_equal_rows():
    exposure = np.linspace(0.01, 1, 1000)
    _, levels = cut(np.arange(1000.0), exposure)
    assert np.bincount(levels, exposure) / exposure.sum() == pytest.approx([0.25] * 4, abs=0.005)


def test_edges_open_their_band_and_blanks_come_last():
    factor, levels = cut([17, 18, np.nan, 64, 65], edges=(18, 65))
    assert factor.labels == ("17", "18 – 64", "65", "(missing)")
    assert levels.tolist() == [0, 1, 3, 1, 2]


def test_text_follows_the_given_order():
    factor, levels = cut(["mid", "top", "low"], order=("low", "unused", "mid", "top"))
    assert (factor.labels, levels.tolist()) == (("low", "mid", "top"), [1, 2, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"forced_levels": ("alsase",)}, "Did you mean `alsace`"),
        ({"order": ("alsace",)}, "lacks the level `general`"),
        ({"curve": "spline"}, "is text"),
    ],
)
def test_options_that_do_not_fit_the_data_are_named(options, message):
    with pytest.raises(SettingsError, match=message):
        cut(["alsace", "general"], **options)


def test_an_identifier_is_not_a_factor():
    with pytest.raises(DataError, match="300 levels"):
        cut([f"id{k}" for k in range(300)])


def test_classes_are_at_least_as_tight_as_scikit_learns_k_means():
    values = np.random.default_rng(1).normal(size=500)
    _, classes = classify_feature("x", values, sturges(500))
    inertia = (pd.Series(values).groupby(classes).transform(lambda x: x - x.mean()) ** 2).sum()
    assert classes.max() + 1 == 10
    assert inertia <= KMeans(10, n_init=5, random_state=0).fit(values[:, None]).inertia_ + 1e-9


def test_a_departements_value_applies_to_its_communes_and_fills_their_gaps():
    areas = pd.DataFrame({"area": ["01001", "01002", "01003", "2A004", "97411"], "x": [1, 3, None, 9, None]})
    table = pd.DataFrame({"departement": ["974", "2a", "1"], "doctors": [30, 20, 10]})
    settings = ZoningSettings(
        benefits={"b": {"count": "n"}},
        area_features=["x"],
        departements={"path": "d.csv", "features": ["doctors"]},
    )
    features, _ = complete_features(build_map(areas), areas, table, settings, np.ones(5))
    assert features.to_dict("list") == {"x": [1, 3, 2, 9, 3], "doctors": [10, 10, 10, 20, 30]}


def test_cramers_v_matches_scipy():
    generator = np.random.default_rng(1)
    first, weights = generator.integers(0, 4, 300), generator.integers(1, 5, 300)
    second = (first + generator.integers(0, 3, 300)) // 2
    table = crosstab(np.repeat(first, weights), np.repeat(second, weights)).count
    assert cramers_v(first, second, weights) == pytest.approx(association(table))
