"""The demo's health portfolio: five benefits on a synthetic map."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from prevoyance.base.parallel import seeds
from prevoyance.synthetic.files import write_french_csv
from prevoyance.synthetic.zoning import BENEFITS, SyntheticMap, simulate_members, smooth_field, synthetic_map

MEMBER_YEARS = 60_000
FRENCH = {
    "hospital": "hospi",
    "routine": "soins",
    "pharmacy": "pharma",
    "dental": "dentaire",
    "optical": "optique",
}
_LEFT_TO_TRY = ("pharmacy", "optical")
HEADERS = {
    "area": "Commune",
    "insured_id": "Adhérent",
    "year": "Exercice",
    "exposure": "Exposition",
    "cover": "Formule",
    "family_size": "Foyer",
    "scheme": "Régime",
    "channel": "Canal",
    "birth_year": "Naissance",
    "current_zone": "Zone",
    "population": "Population",
    **{f"{name}_count": f"nb_{french}" for name, french in FRENCH.items()},
    **{f"{name}_amount": f"mt_{french}" for name, french in FRENCH.items()},
}
SECTIONS = """
# Health: one row a member and year, on a synthetic map whose codes only look like INSEE's.
[extracts.health]
path = "data/sante.csv"
features = ["Naissance", "Formule", "Foyer", "Régime", "Canal"]

[extracts.health.columns]
area = "Commune"
insured_id = "Adhérent"  # keeps the years of one member together when rows are held out
year = "Exercice"
exposure = "Exposition"
current_zone = "Zone"

[extracts.areas]
path = "data/communes.csv"
features = ["Population", "Revenu"]
columns = { area = "Commune" }

[extracts.neighbours]
path = "data/voisines.csv"
columns = { area = "Commune", neighbour = "Voisine" }

[zoning]
zones = 8
factors = ["Formule", "Foyer", "Régime", "Canal"]
birth_year = "Naissance"  # adds the factor `age`
area_features = ["Population", "Revenu"]
departements = { path = "data/departements.csv", code = "Département", features = ["Médecins"] }
outlines = "data/communes.geojson"
rating.age = { curve = "spline" }
rating.Formule = { order = ["Essentiel", "Confort", "Optimal"] }
rating."Régime" = { forced_levels = ["Local"] }  # really geography, like the Alsace-Moselle scheme

# The files hold five benefits. Each takes some seconds, so two are left for you to try.
[zoning.benefits]
"""


def write(folder: Path, seed: int) -> str:
    generator = np.random.default_rng(seeds(seed, "zoning demo", 1)[0])
    country = synthetic_map(40, generator)
    areas, departement = country.areas, country.areas["area"].str[:2]
    wealth = 0.8 * smooth_field(areas, 45, generator) + 0.6 * generator.normal(size=len(areas))
    doctors = pd.Series(generator.normal(size=departement.nunique()), index=np.unique(departement))
    habits = (
        0.13 * smooth_field(areas, 50, generator)
        + 0.04 * doctors[departement].to_numpy()
        + 0.15 * (departement == "2A").to_numpy()
    )
    capital = areas.loc[areas["population"].idxmax()]
    habits += 0.65 * np.exp(
        -(
            (
                np.hypot(
                    0.7 * (areas["longitude"] - capital["longitude"]), areas["latitude"] - capital["latitude"]
                ).to_numpy()
                / 0.3
            )
            ** 2
        )
    )
    frequency = {name: habits + 0.09 * smooth_field(areas, 35, generator) for name in BENEFITS}
    cost = {name: 0.25 * law.cover_on_cost * wealth for name, law in BENEFITS.items()}
    is_local = (departement == departement[(areas["longitude"] + 2 * areas["latitude"]).idxmax()]).to_numpy()
    members = simulate_members(
        areas, MEMBER_YEARS, frequency, generator, cost_effects=cost, is_local_scheme=is_local
    )

    # The current zones rank whole départements, on old and noisy figures.
    old = pd.Series(habits).groupby(departement).mean() + generator.normal(0, 0.05, len(doctors))
    members["area"] = members["area"].astype(str)
    members["current_zone"] = members["area"].str[:2].map(pd.qcut(old, 3, labels=["A", "B", "C"]))
    members["insured_id"] = members.index + 1
    members["birth_year"] = members["year"] - members.pop("age")
    members.loc[::7, "area"] = members["area"].str.lstrip("0")
    members.loc[::1500, "area"] = "99999"
    members.loc[5::6000, "dental_amount"] = -45.0
    members.loc[9::9000, "exposure"] = 0.0

    data = folder / "data"
    write_french_csv(members.rename(columns=HEADERS), data / "sante.csv")
    communes = areas[["area", "longitude", "latitude", "population"]].assign(
        Revenu=(22_000 * np.exp(0.15 * wealth)).round(-1)
    )
    write_french_csv(communes.rename(columns=HEADERS), data / "communes.csv")
    write_french_csv(country.neighbours.set_axis(["Commune", "Voisine"], axis=1), data / "voisines.csv")
    density = pd.DataFrame(
        {"Département": doctors.index, "Médecins": (300 + 50 * doctors).round().to_numpy()}
    )
    write_french_csv(density, data / "departements.csv")
    (data / "communes.geojson").write_text(json.dumps(_geojson(country)), encoding="utf-8")
    return SECTIONS + "".join(
        "# " * (name in _LEFT_TO_TRY) + f'{name} = {{ count = "nb_{fr}", amount = "mt_{fr}" }}\n'
        for name, fr in FRENCH.items()
    )


def _geojson(country: SyntheticMap) -> dict[str, object]:
    features = [
        {
            "type": "Feature",
            "properties": {"code": code},
            "geometry": {"type": "Polygon", "coordinates": [[*ring.tolist(), ring[0].tolist()]]},
        }
        for code, ring in zip(country.areas["area"], country.outlines, strict=True)
    ]
    return {"type": "FeatureCollection", "name": "Synthetic communes", "features": features}
