"""The layout of `care_laws.xlsx`, written and read back."""

from collections.abc import Mapping
from io import BytesIO

import numpy as np
import pandas as pd

from prevoyance.base.errors import DataError
from prevoyance.base.spreadsheet import reproducible_workbook
from prevoyance.care.laws import AGES, BAND_MONTHS, SEXES, CareLaws
from prevoyance.care.lives import TRANSITIONS

SHEETS = (*TRANSITIONS, *(f"care_death_{sex}" for sex in SEXES))
HIGHEST_RATE = 100.0
_ABOUT = (
    "All values are central rates per year, not probabilities: q = 1 - exp(-rate x years in the cell).",
    "incidence, healthy_death: by completed age, 16 to 110, for men (M) and women (F).",
    "care_death_M, care_death_F: by completed age at entry into care (rows) and months in care (columns).",
    "A rate holds until the next column that has one. Name this workbook as second_laws in [care] to read it back.",
    "",
    "Toutes les valeurs sont des taux centraux annuels : q = 1 - exp(-taux x durée de la cellule en années).",
    "incidence, healthy_death (mortalité des autonomes) : par âge révolu, de 16 à 110 ans, hommes (M) et femmes (F).",
    "care_death_M, care_death_F (mortalité en dépendance) : par âge à l'entrée (lignes) et ancienneté en mois.",
    "Un taux vaut jusqu'à la colonne renseignée suivante. La clé second_laws de [care] relit ce classeur.",
)


def laws_workbook(healthy: pd.DataFrame | None, in_care: pd.DataFrame | None) -> bytes:
    """The laws that are estimated, one sheet each, from `care_laws` and `care_staying_law`."""
    grids = {
        name: healthy.pivot(index="age", columns="sex", values=name)[list(SEXES)]
        for name in TRANSITIONS
        if healthy is not None and healthy[name].notna().all()
    }
    if in_care is not None:
        for sex in SEXES:
            own = in_care[in_care["sex"] == sex]
            grids[f"care_death_{sex}"] = own.pivot(index="entry_age", columns="month", values="rate")
    content = BytesIO()
    with reproducible_workbook(content) as book:
        bold, digits = book.add_format({"bold": True}), book.add_format({"num_format": "0.000000"})
        for name, grid in grids.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, [grid.index.name, *grid.columns.tolist()], bold)
            sheet.write_column(1, 0, grid.index.tolist(), bold)
            sheet.set_column(0, grid.shape[1], 10)
            sheet.freeze_panes(1, 1)
            rates = grid.to_numpy(dtype=float)
            for row, column in np.argwhere(~np.isnan(rates)).tolist():
                sheet.write_number(row + 1, column + 1, rates[row, column], digits)
        book.add_worksheet("about").write_column(0, 0, _ABOUT)
    return content.getvalue()


def laws_from_sheets(sheets: Mapping[str, pd.DataFrame], source: str) -> CareLaws:
    """The laws from the grids of `SHEETS`, each indexed by age; `source` names the workbook in messages."""
    grids = {name: _checked(sheets[name], f"{source}, sheet {name}") for name in SHEETS}
    by_sex = []
    for name in TRANSITIONS:
        grid = (
            grids[name]
            .rename(columns=lambda header: str(header).strip().upper())
            .reindex(columns=list(SEXES))
        )
        _refuse_blanks(grid, f"{source}, sheet {name}")
        by_sex.append(grid.to_numpy(dtype=float).T)
    care_death = []
    for sex in SEXES:
        grid, place = grids[f"care_death_{sex}"], f"{source}, sheet care_death_{sex}"
        months = pd.to_numeric(grid.columns, errors="coerce")
        wrong = ~months.isin(BAND_MONTHS[:-1]) | months.duplicated()
        if wrong.any():
            raise DataError(
                f"{place}: the column {grid.columns[wrong][0]!r} is not the start of a band. "
                "Columns are months in care, each once: 0 to 12, then 24, 36 and so on."
            )
        grid = grid.set_axis(months.astype(int), axis=1).reindex(columns=BAND_MONTHS[:-1]).ffill(axis=1)
        _refuse_blanks(grid, place)
        care_death.append(grid.to_numpy(dtype=float))
    return CareLaws(by_sex[0], by_sex[1], np.array(care_death))


def _checked(grid: pd.DataFrame, place: str) -> pd.DataFrame:
    ages = pd.to_numeric(grid.index, errors="coerce")
    wrong = ages.isna() | ages.duplicated()
    if wrong.any():
        raise DataError(f"{place}: the row {grid.index[wrong][0]!r} is not an age, or repeats one.")
    grid = grid.set_axis(ages).reindex(AGES)
    for row, column in np.argwhere(((grid < 0) | (grid > HIGHEST_RATE)).to_numpy())[:1]:
        raise DataError(
            f"{place}, age {AGES[row]}, column {grid.columns[column]}: {grid.iat[row, column]:g} is not a "
            f"central rate per year, between 0 and {HIGHEST_RATE:g}. Convert survivors or rates per thousand."
        )
    return grid


def _refuse_blanks(grid: pd.DataFrame, place: str) -> None:
    for row, column in np.argwhere(grid.isna().to_numpy())[:1]:
        raise DataError(
            f"{place}: no rate at age {AGES[row]} in column {grid.columns[column]}. Give every age from 16 to 110."
        )
