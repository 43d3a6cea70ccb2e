"""The real commune map, under the study's column names."""

import pandas as pd

from benchmarks.harness import public_data

MOTOR_FACTORS = ["pol_coverage", "pol_usage", "drv_age1", "vh_age", "vh_fuel"]


def read_map() -> tuple[pd.DataFrame, pd.DataFrame]:
    folder = public_data() / "geo"
    communes = pd.read_csv(folder / "fr_communes.csv.gz", dtype={"code_insee": str, "departement": str})
    areas = communes.rename(columns={"code_insee": "area", "lon": "longitude", "lat": "latitude"})
    neighbours = pd.read_csv(folder / "fr_neighbours.csv.gz", dtype=str).set_axis(
        ["area", "neighbour"], axis=1
    )
    return areas[["area", "longitude", "latitude", "population", "area_km2"]], neighbours
