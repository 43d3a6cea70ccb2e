import numpy as np
import pandas as pd
import pytest

from prevoyance.base.errors import DataError
from prevoyance.zoning import build_map
from prevoyance.zoning.geography import departements


def places(*points):
    return pd.DataFrame(points, columns=["longitude", "latitude"]).assign(
        area=[f"0100{k}" for k in range(len(points))]
    )


def test_pairs_count_once_whatever_their_direction_and_unknown_codes_are_counted(graph):
    area_map = graph(3, [(0, 1), (1, 0), (0, 1), (2, 2), (1, 9)])
    assert area_map.adjacency.toarray().tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    assert area_map.unmatched_pairs == 1


def test_triangulation_finds_the_neighbours_and_leaves_the_island_apart(country, area_map):
    triangulated = build_map(country.areas)
    assert triangulated.adjacency.multiply(area_map.adjacency).nnz > 0.98 * area_map.adjacency.nnz
    assert triangulated.adjacency.nnz < 1.1 * area_map.adjacency.nnz


def test_real_map_keeps_corsica_apart_and_joins_arrondissements_to_their_city(france):
    areas = france[0][france[0]["departement"].isin(["13", "83", "06", "2A", "2B"])]
    for area_map in (build_map(areas, france[1]), build_map(areas)):
        component = pd.Series(area_map.component, area_map.codes)
        assert component["2A004"] == component["2B033"] != component["06088"] == component["13201"]


@pytest.mark.parametrize(
    ("points", "pairs"),
    [([(2, 46)], 0), ([(2, 46), (3, 46)], 1), ([(2, 46), (2, 47), (2, 48)], 2), ([(2, 46)] * 3, 2)],
)
def test_maps_too_small_or_flat_to_triangulate_are_chained(points, pairs):
    assert build_map(places(*points)).adjacency.nnz == 2 * pairs


def test_distances_are_in_kilometres():
    paris, marseille = build_map(places((2.3522, 48.8566), (5.3698, 43.2965))).points
    assert np.linalg.norm(paris - marseille) == pytest.approx(660.5, abs=1)


def test_lambert_coordinates_and_repeated_codes_are_refused():
    with pytest.raises(DataError, match="01001 has longitude 652000"):
        build_map(places((2, 46), (652_000, 6_862_000)))
    with pytest.raises(DataError, match="01000 is listed twice"):
        build_map(pd.concat([places((2, 46))] * 2))


def test_departement_codes():
    assert list(departements(["01001", "2A004", "97411"])) == ["01", "2A", "974"]
