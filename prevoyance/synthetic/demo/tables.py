"""The demo's reference tables, in their published layouts. All are illustrative."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from prevoyance.synthetic import mortality
from prevoyance.synthetic.demo.contracts import OLDEST_END_AGE
from prevoyance.synthetic.files import DEMO_AS_OF, write_french_csv
from prevoyance.synthetic.stoppages.laws import StoppageLaws

SECTION = """\
# Illustrative tables, made from the synthetic insurer's own laws with a margin of prudence.
# Put your BCAC tables, mortality tables, EIOPA curve and TME in their place.
[tables]
incapacity = "tables/maintien_incapacite.csv"
passage = "tables/passage_invalidite.csv"
invalidity = "tables/maintien_invalidite.csv"
death_in_incapacity = "tables/deces_incapacite.csv"
death_in_invalidity = "tables/deces_invalidite.csv"
mortality_male = "tables/mortalite_hommes.csv"
mortality_female = "tables/mortalite_femmes.csv"
annuitant_male = "tables/generations_hommes.csv"
annuitant_female = "tables/generations_femmes.csv"
curve = "tables/courbe_taux.csv"
tme = "tables/tme.csv"
"""
_GENERATIONS = range(1940, DEMO_AS_OF.year + 1)


def write_tables(folder: Path, laws: StoppageLaws) -> None:
    laws = replace(laws, end_age=OLDEST_END_AGE)
    months = pd.period_range(end=DEMO_AS_OF, periods=60, freq="M")
    tme = 0.033 - 0.032 / (1 + np.exp((np.arange(len(months)) - 18) / 5))
    tables = reference_tables(laws) | {
        "deces_incapacite": _wide(laws.death_in_incapacity_table(), "Mois"),
        "deces_invalidite": _wide(laws.death_in_invalidity_table(), "Année"),
        "generations_hommes": mortality.MALE.by_generation(_GENERATIONS).reset_index(names="Âge"),
        "generations_femmes": mortality.FEMALE.by_generation(_GENERATIONS).reset_index(names="Âge"),
        "tme": pd.DataFrame({"Mois": months.strftime("%m/%Y"), "TME": tme.round(4)}),
    }
    for name, table in tables.items():
        write_french_csv(table, folder / f"tables/{name}.csv")


def reference_tables(laws: StoppageLaws) -> dict[str, pd.DataFrame]:
    """Illustrative tables in their published layouts: stoppages 5% longer, annuities ending 15% slower."""
    prudent = replace(laws, log_scale=laws.log_scale + 0.05, invalidity_exit_level=0.85)
    maturity = np.arange(1, 121)
    rate = 0.032 - 0.012 * -np.expm1(-maturity / 5) / (maturity / 5)
    return {
        "maintien_incapacite": _wide(prudent.incapacity_table(), "Mois"),
        "passage_invalidite": _wide(prudent.passage_table(), "Mois"),
        "maintien_invalidite": _wide(prudent.invalidity_table(), "Année"),
        "mortalite_hommes": mortality.MALE.table().astype(int).rename(columns={"age": "Âge"}),
        "mortalite_femmes": mortality.FEMALE.table().astype(int).rename(columns={"age": "Âge"}),
        "courbe_taux": pd.DataFrame({"Maturité": maturity, "Taux": rate.round(5)}),
    }


def _wide(table: pd.DataFrame, unit: str) -> pd.DataFrame:
    grid = table.pivot(index="age", columns="duration", values="value").round(2)
    return grid.add_prefix(f"{unit} ").rename_axis(index="Âge", columns=None).reset_index()
