import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from prevoyance.synthetic.zoning import smooth_field
from prevoyance.zoning import build_map, smooth_by_distance
from prevoyance.zoning.distance import LARGEST_EXACT_MAP, credibility_constant, surrounding_ratios


def textbook(points, ratio, weight, power, rows):
    kernel = weight * np.maximum(cdist(points[rows], points), 1) ** -power
    kernel[np.arange(len(rows)), rows] = 0
    return kernel @ ratio / kernel.sum(axis=1)


def test_a_small_map_follows_the_formula(area_map):
    generator = np.random.default_rng(1)
    weight = generator.gamma(1, 50, area_map.size) * (generator.random(area_map.size) > 0.2)
    ratio = generator.gamma(5, 0.2, area_map.size)
    z = (weight / (weight + credibility_constant(ratio, weight, 2.0))) ** 1.5
    surrounding = textbook(area_map.points, ratio, weight, 2.5, np.arange(area_map.size))
    smoothed = smooth_by_distance(area_map, ratio, weight, within_variance=2.0, power=2.5, exponent=1.5)
    assert 0.1 < z.mean() < 0.9
    np.testing.assert_allclose(smoothed, z * ratio + (1 - z) * surrounding, rtol=1e-9)


def test_a_large_map_is_within_one_percent_of_the_formula(france):
    areas = france[0][france[0]["region"].isin([11, 32, 24, 4])].dropna(subset="longitude")
    area_map, generator = build_map(areas, france[1]), np.random.default_rng(1)
    assert area_map.size > LARGEST_EXACT_MAP
    weight = areas["population"].fillna(0).to_numpy() / 300
    ratio = generator.poisson(weight * np.exp(0.2 * smooth_field(areas, 40, generator))) / np.maximum(
        weight, 1e-9
    )
    rows, powers = generator.choice(area_map.size, 500, replace=False), [0, 1, 2, 4]
    for power, found in zip(powers, surrounding_ratios(area_map, ratio, weight, powers), strict=True):
        np.testing.assert_allclose(
            found[rows], textbook(area_map.points, ratio, weight, power, rows), rtol=0.01
        )


def test_buhlmann_straub_recovers_the_ratio_of_variances():
    generator = np.random.default_rng(1)
    weight = generator.uniform(10, 400, 20_000)
    ratio = generator.normal(generator.normal(1, 0.2, 20_000), np.sqrt(4 / weight))
    assert credibility_constant(ratio, weight, 4.0) == pytest.approx(4 / 0.2**2, rel=0.05)
    assert credibility_constant(np.ones(9), np.ones(9), 4.0) == np.inf


def test_shared_and_missing_centroids():
    areas = pd.DataFrame(
        {"area": list("abcde"), "longitude": [2, 2, 6, None, None], "latitude": [46, 46, 46, None, None]}
    )
    area_map = build_map(areas, pd.DataFrame({"area": ["c"], "neighbour": ["d"]}))
    found = surrounding_ratios(area_map, np.array([1.0, 2, 6, 0, 0]), np.array([1.0, 1, 1, 0, 0]), [2])[0]
    assert found == pytest.approx([2, 1, 1.5, 6, 3], abs=1e-3)
