"""A synthetic health portfolio with a known geographic effect, on a synthetic map or on any other."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import Voronoi

from prevoyance.base.arrays import FloatArray

KM_PER_DEGREE = 111.2
WAVES = 200
COVERS = {"Essentiel": -0.5, "Confort": 0.0, "Optimal": 0.5}


@dataclass(frozen=True)
class BenefitLaw:
    """Yearly frequency and mean cost of an average member, and the log effects on them."""

    frequency: float
    cost: float
    per_decade_of_age: float
    cover_on_frequency: float
    cover_on_cost: float
    frailty: float
    """Variance of the member's own Gamma multiplier of the frequency."""
    cost_shape: float


BENEFITS = {
    "hospital": BenefitLaw(0.5, 250.0, 0.20, 0.05, 0.35, 0.8, 1.0),
    "routine": BenefitLaw(7.0, 17.0, 0.12, 0.15, 0.25, 0.4, 3.0),
    "pharmacy": BenefitLaw(6.5, 12.5, 0.18, 0.05, 0.00, 0.5, 2.0),
    "dental": BenefitLaw(0.4, 70.0, 0.06, 0.40, 0.60, 0.5, 1.5),
    "optical": BenefitLaw(0.2, 170.0, 0.08, 0.45, 0.70, 0.0, 6.0),
}


@dataclass(frozen=True)
class SyntheticMap:
    areas: pd.DataFrame
    """area, longitude, latitude, population."""
    neighbours: pd.DataFrame
    outlines: list[FloatArray]


def kilometres(areas: pd.DataFrame) -> FloatArray:
    """The centroids on a plane, shape (areas, 2)."""
    latitude = areas["latitude"].to_numpy(dtype=float)
    east = areas["longitude"].to_numpy(dtype=float) * np.cos(np.radians(np.nanmedian(latitude)))
    return KM_PER_DEGREE * np.column_stack([east, latitude])


def smooth_field(areas: pd.DataFrame, range_km: float, generator: np.random.Generator) -> FloatArray:
    """A Gaussian field of variance 1 and correlation exp(-d^2 / 2 range^2), as a sum of random waves.

    It owes nothing to the neighbour graph, so it favours neither smoother. It is 0 where there is no centroid.
    """
    waves = generator.normal(size=(2, WAVES)) / range_km
    phases = kilometres(areas) @ waves + generator.uniform(0, 2 * np.pi, WAVES)
    return np.nan_to_num(np.sqrt(2 / WAVES) * np.cos(phases).sum(axis=1))


def synthetic_map(side: int, generator: np.random.Generator) -> SyntheticMap:
    """A six-sided country of about 0.6 side^2 communes in a dozen départements, with one island."""
    grid = np.linspace(-1.15, 1.15, side)
    seeds = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    seeds += generator.uniform(-0.42, 0.42, seeds.shape) * (grid[1] - grid[0])
    angle, radius = np.arctan2(seeds[:, 1], seeds[:, 0]), np.hypot(*seeds.T)
    is_island = np.hypot(seeds[:, 0] - 0.88, (seeds[:, 1] + 0.86) / 1.2) < 0.12
    is_land = (radius < 0.92 + 0.05 * np.cos(6 * angle - np.pi) + 0.03 * np.sin(11 * angle)) | is_island
    cells = Voronoi(seeds)
    land = np.array([k for k in np.flatnonzero(is_land) if -1 not in cells.regions[cells.point_region[k]]])
    capitals = seeds[generator.choice(land[~is_island[land]], 12, replace=False)]
    to_capitals = np.linalg.norm(seeds[land, np.newaxis] - capitals, axis=2)
    departement = pd.Series(np.char.zfill((to_capitals.argmin(axis=1) + 1).astype(str), 2)).mask(
        is_island[land], "2A"
    )
    codes = departement + (departement.groupby(departement).cumcount() + 1).astype(str).str.zfill(3)

    def degrees(points: FloatArray) -> FloatArray:
        return (np.array([2.5, 46.5]) + points * (2.9, 2.0)).round(4)

    size = 6.0 + 2.5 * np.exp(-to_capitals.min(axis=1) / 0.08) + 0.8 * generator.normal(size=len(land))
    areas = pd.DataFrame(degrees(seeds[land]), columns=["longitude", "latitude"])
    pairs = pd.DataFrame(cells.ridge_points, columns=["area", "neighbour"])
    return SyntheticMap(
        areas.assign(area=codes, population=np.exp(size).round()),
        pairs.apply(lambda end: end.map(codes.set_axis(land))).dropna().reset_index(drop=True),
        [degrees(cells.vertices[cells.regions[cells.point_region[k]]]) for k in land],
    )


def simulate_members(
    areas: pd.DataFrame,
    rows: int,
    frequency_effects: Mapping[str, FloatArray],
    generator: np.random.Generator,
    *,
    cost_effects: Mapping[str, FloatArray] | None = None,
    is_local_scheme: np.ndarray | None = None,
    years: tuple[int, ...] = (2023, 2024, 2025),
) -> pd.DataFrame:
    """Member-years spread by population, with `<benefit>_count` and `<benefit>_amount` for each effect given.

    Effects are log relativities by area. Most members of the areas `is_local_scheme` have a scheme that leaves
    30% less to pay. `channel` has no effect.
    """
    population = areas["population"].fillna(0).to_numpy()
    area = generator.choice(len(areas), rows, p=population / population.sum())
    age, cover = generator.integers(18, 86, rows), generator.choice(3, rows, p=(0.3, 0.45, 0.25))
    year, family = generator.choice(years, rows), generator.choice(4, rows, p=(0.45, 0.3, 0.15, 0.1)) + 1
    is_local = (generator.random(rows) < 0.85) & (False if is_local_scheme is None else is_local_scheme[area])
    exposure = np.where(generator.random(rows) < 0.8, 1.0, generator.integers(2, 12, rows) / 12).round(4)
    members = {
        "area": pd.Categorical.from_codes(area, areas["area"]),
        "year": year,
        "exposure": exposure,
        "age": age,
        "cover": pd.Categorical.from_codes(cover, list(COVERS)),
        "family_size": family,
        "scheme": pd.Categorical.from_codes(is_local.astype(int), ["Général", "Local"]),
        "channel": pd.Categorical.from_codes(
            generator.integers(0, 3, rows), ["Agence", "Courtier", "Internet"]
        ),
    }
    level = np.array(list(COVERS.values()))[cover]
    for benefit, effect in frequency_effects.items():
        law = BENEFITS[benefit]
        rate = np.exp(
            law.per_decade_of_age * age / 10 + law.cover_on_frequency * level - 0.05 * family + effect[area]
        )
        if law.frailty:
            rate *= generator.gamma(1 / law.frailty, law.frailty, rows)
        count = generator.poisson(law.frequency * exposure * rate / rate.mean())
        cost = np.exp(law.cover_on_cost * level + 0.03 * (year - years[0]) + np.log(0.7) * is_local)
        if cost_effects:
            cost *= np.exp(cost_effects[benefit])[area]
        amount = generator.gamma(law.cost_shape * count, law.cost * cost / cost.mean() / law.cost_shape)
        members |= {f"{benefit}_count": count, f"{benefit}_amount": amount.round(2)}
    return pd.DataFrame(members)
