import numpy as np
import pandas as pd
import pytest

from prevoyance.synthetic.zoning import simulate_members, smooth_field, synthetic_map
from prevoyance.zoning import ZoningSettings, build_map


@pytest.fixture(scope="session")
def country():
    return synthetic_map(24, np.random.default_rng(1))


@pytest.fixture(scope="session")
def area_map(country):
    return build_map(country.areas, country.neighbours)


@pytest.fixture(scope="session")
def field(country):
    return 0.25 * smooth_field(country.areas, 60, np.random.default_rng(2))


@pytest.fixture(scope="session")
def _members(country, field):
    return simulate_members(country.areas, 20_000, {"routine": field}, np.random.default_rng(3)).astype(
        dict.fromkeys(["area", "cover", "scheme", "channel"], str)
    )


@pytest.fixture
def members(_members):
    return _members.copy()


@pytest.fixture(scope="session")
def routine():
    """Settings for the benefit of `members`, with some keys changed."""

    def settings(model="frequency_severity", **changes):
        benefits = {"routine": {"count": "routine_count", "amount": "routine_amount", "model": model}}
        return ZoningSettings.model_validate({"benefits": benefits, "factors": ["age", "cover"], **changes})

    return settings


@pytest.fixture(scope="session")
def graph():
    """A map of `size` areas without centroids, from pairs of their numbers."""

    def build(size, pairs):
        neighbours = pd.DataFrame(list(pairs), columns=["area", "neighbour"]).astype(str)
        return build_map(pd.DataFrame({"area": np.arange(size).astype(str)}), neighbours)

    return build


@pytest.fixture(scope="session")
def france(public_data):
    areas = pd.read_csv(public_data / "geo/fr_communes.csv.gz", dtype={"code_insee": str, "departement": str})
    neighbours = pd.read_csv(public_data / "geo/fr_neighbours.csv.gz", dtype=str)
    areas = areas.rename(columns={"code_insee": "area", "lon": "longitude", "lat": "latitude"})
    return areas, neighbours.set_axis(["area", "neighbour"], axis=1)
