"""The tables of death, of annuitants and of the TME."""

from datetime import date

import openpyxl
import pytest

from prevoyance.base.errors import DataError
from prevoyance.extracts import read_reference_table
from tests.extracts.loading import write

FIRST_QUARTER = [(date(2025, 1, 1), 0.0337), (date(2025, 2, 1), 0.032), (date(2025, 3, 1), -0.0015)]


def read(folder, kind, *lines, **options):
    table = read_reference_table(kind, {"path": write(folder, "\n".join([*lines, ""])), **options})
    return list(table.astype(object).where(table.notna(), None).itertuples(index=False, name=None))


@pytest.mark.parametrize(
    "months",
    [
        ("2025-01", "2025-02", "2025-03"),
        ("01/2025", "02/2025", "03/2025"),
        ("Janvier 2025", "févr. 2025", "mars-25"),
        ("2025 Jan", "2025 Fév", "2025 Mar"),
        ("31/01/2025", "28/02/2025", "31/03/2025"),
        ("01/01/2025", "01/02/2025", "01/03/2025"),
        ("01/01/2025", "02/01/2025", "03/01/2025"),
        ("202501", "202502", "202503"),
        ("45658", "45689", "45717"),
    ],
)
def test_the_months_of_the_tme_in_any_spelling(tmp_path, months):
    rows = map("{};{}".format, months, ("3,37 %", "0,032", "-0,15%"))
    assert read(tmp_path, "tme", "Mois;TME", *rows) == FIRST_QUARTER


def test_a_statistical_export_with_units_other_series_and_the_latest_month_first(tmp_path):
    lines = [
        "Titre :;Taux moyen des emprunts d'État (TME);TEC 10",
        "Unité :;Pourcentage;Pourcentage",
        *("2025-04;-;3,2", "2025-03;-0,15;3,1", "2025-02;3,2;3,0", "2025-01;3,37;3,3"),
        "Source : Banque de France",
    ]
    assert read(tmp_path, "tme", *lines, percent=True) == FIRST_QUARTER


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["2025-01;3,37"], r"line 2, column `TME`: 3.37 would be .* tme = \{ path = ..., percent = true"),
        (["2025-01;0,1", "2025-02;-0,15"], "line 3, column `TME`: -0.15 would be a rate of -15%"),
        (["2025-01;0,03", "31/01/2025;0,04"], "line 3: the month 2025-01 is already on line 2"),
        (["2025-01;0,03", "soon;0,03", "2025-03;0,03"], "line 3: `soon` is not a month"),
        (["2025-12;0,03", "2025-13;0,03"], "line 3: `2025-13` is not a month"),
        (["2025-01;0,03", "2025-02;three"], "line 3, column `TME`: `three` is not a number"),
        (["2024;0,03", "2025;0,03"], "has no column of months"),
    ],
)
def test_a_faulty_tme_is_named(tmp_path, rows, message):
    with pytest.raises(DataError, match=message):
        read(tmp_path, "tme", "Mois;TME", *rows)


def test_a_generation_table_loses_its_padding(tmp_path):
    found = read(tmp_path, "annuitant_male", "Âge;lx1971;lx1970", "25;100;0", "26;90;100", "27;0;")
    assert found == [("M", 1970, 26, 100), ("M", 1971, 25, 100), ("M", 1971, 26, 90), ("M", 1971, 27, 0)]


def test_one_column_serves_all_generations(tmp_path):
    expected = [("F", None, 0, 100), ("F", None, 1, 95)]
    assert read(tmp_path, "annuitant_female", "Âge;TH 2002;TF 2002", "0;100;100", "1;90;95") == expected
    assert (
        read(tmp_path, "annuitant_female", "Âge;1970;1971", "0;100;100", "1;90;95", column="1971") == expected
    )


@pytest.mark.parametrize(
    ("header", "second", "message"),
    [
        ("1970;1971;1973", "90;90;90", "the generation 1972 is missing"),
        ("1970;1971;1971", "90;90;90", "`1971` is not a year of birth of its own"),
        ("1970;1971;Mean", "90;90;90", "`Mean` is not a year of birth"),
        ("1970;1971;1972", "90;110;90", "line 3, column `1971`: 110 is negative or above"),
    ],
)
def test_a_faulty_generation_table_is_named(tmp_path, header, second, message):
    with pytest.raises(DataError, match=message):
        read(tmp_path, "annuitant_male", f"Âge;{header}", "0;100;100;100", f"1;{second}")


def test_a_spreadsheet_s_error_is_not_age_0(tmp_path):
    with pytest.raises(DataError, match="line 2: `#DIV/0!` is not one whole age"):
        read(tmp_path, "death_in_invalidity", "Âge;0;1", "#DIV/0!;100;90", "26;100;80")


def test_the_tme_in_a_workbook_of_dates_and_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Date", "TME"), *FIRST_QUARTER]:
        book.active.append(row)
    book.save(tmp_path / "tme.xlsx")
    assert list(read_reference_table("tme", tmp_path / "tme.xlsx").itertuples(index=False)) == FIRST_QUARTER


def test_the_published_tables(public_data):
    def published(kind, name):
        return read_reference_table(kind, public_data / "tables" / f"{name}.csv")

    first = published("annuitant_male", "tgh05").groupby("generation").first()
    assert list(first.index) == list(range(1900, 2006))
    assert list(first["age"]) == [max(1996 - year, 0) for year in first.index]
    assert set(first["lx"]) == {100_000}
    incapacity = published("death_in_incapacity", "bcac_death_in_incapacity")
    assert (len(incapacity), incapacity["value"].iloc[-1]) == (41 * 36, 8327)
    last = published("death_in_invalidity", "bcac_death_in_invalidity").groupby("age")["duration"].max()
    assert list(last) == [min(35, 65 - age) for age in range(25, 65)]
