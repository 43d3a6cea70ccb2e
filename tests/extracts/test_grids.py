import numpy as np
import pytest
import xlsxwriter

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.input_settings import TableFile
from prevoyance.extracts import read_grid, read_reference_table, read_table
from tests.extracts.loading import write

STAYING = [(23, 0, 10_000), (23, 1, 2842.5), (23, 2, 1743), (24, 0, 10_000), (24, 1, 2931)]
PUBLISHED = {
    "plain": "age,0,1,2\n23,10000,2842.5,1743\n24,10000,2931,\n",
    "journal": (
        "Loi de maintien en incapacité\nÉdition;2010\n\n;Mois\nÂge;0;1;2\n"
        "23 ans ou moins;10 000;2 842,5;1 743\n24 ans;10\u202f000;2 931;\n\n(1) Source : barème de 2010\n"
    ),
    "empty corner and margin": ";;0;1;2\n;≤ 23;10000;2842,5;1743\n;24;10000;2931\n",
    "year in the corner": "Table 2010;0;1;2\n23;10000;2842,5;1743\n24;10000;2931;-\n",
    "words and units": "Age;Nb mois 0;Nb mois 1;Nb mois 2\nans;n;n;n\n23;10000;2842,5;1743\n24;10000;2931;\n",
    "reversed with remarks": "m2,m1,m0,age,remarks\n,2931,10000,24,seen\n1743,2842.5,10000,23,\n",
}


def rows(frame):
    return list(frame.itertuples(index=False, name=None))


def workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, lines in sheets.items():
            sheet = book.add_worksheet(name)
            for number, line in enumerate(lines):
                sheet.write_row(number, 0, line)
    return path


@pytest.mark.parametrize("form", PUBLISHED)
def test_a_two_way_table_as_published(tmp_path, form):
    assert rows(read_reference_table("incapacity", write(tmp_path, PUBLISHED[form]))) == STAYING


def test_each_table_finds_its_sheet_or_asks(tmp_path):
    names = ("Maintien incapacité", "Passage en invalidité", "Maintien invalidité")
    sheets = {name: [[name], ["Âge", 0, 1], [23, 10_000, n + 0.125]] for n, name in enumerate(names)}
    path = workbook(tmp_path / "tables.xlsx", {"Notice": [["À lire"]]} | sheets)
    kinds = ("incapacity", "passage", "invalidity")
    assert [read_reference_table(kind, path)["value"][1] for kind in kinds] == [0.125, 1.125, 2.125]
    assert read_reference_table("passage", TableFile(path=path, sheet=2))["value"][1] == 0.125
    with pytest.raises(SettingsError, match="Set `sheet`"):
        read_grid(path)


def test_mortality_of_both_sexes_in_one_file(tmp_path):
    path = write(tmp_path, "Tables\nÂge;TH 00-02;TF 00-02\n0;100 000;100 000\n1;99 500;99 600\n2;;99 550\n")
    assert rows(read_reference_table("mortality_male", path)) == [("M", 0, 100_000), ("M", 1, 99_500)]
    assert rows(read_reference_table("mortality_female", path))[-1] == ("F", 2, 99_550)
    path = write(tmp_path, "Âge;lx;lx\n0;100 000;100 000\n1;99 500;99 600\n")
    with pytest.raises(DataError, match="several columns are headed `lx`"):
        read_reference_table("mortality_female", TableFile(path=path, column="lx"))


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("Maturité;Taux\n1 an;2,076 %\n2 ans;-0,163 %\n", {}),
        ("maturity;rate\n1;2,076\n2;-0,163\n", {"percent": True}),
        ("maturity;rate\n1;2,076 %\n2;-0,163\n", {"percent": True}),
        ("rate,maturity,source\n-0.00163,2,a\n0.02076,1,b\n", {}),
        ("t,base,up\n1,0.02076,0.03\n2,-0.00163,0.01\n", {"column": "Base"}),
    ],
)
def test_a_curve_as_published(tmp_path, text, settings):
    curve = read_reference_table("curve", TableFile(path=write(tmp_path, text), **settings))
    assert rows(curve) == [(1, 0.02076), (2, -0.00163)]


def test_a_curve_under_rows_of_parameters_and_beside_other_countries(tmp_path):
    sheet = [
        [None, "Main menu", "Euro", "Austria", "Japan"],
        [None, None, "EUR_SWP", "AT_SWP", "JP_GOV"],
        [None, "Coupon_freq", 1, 1, 0],
        [None, "UFR", 3.3, 3.3, 3.2],
        [None, "VA", "n/a", "n/a", "n/a"],
        *([None, year, year / 100, 0.1, 0.2] for year in (1, 2, 3)),
    ]
    path = workbook(tmp_path / "rates.xlsx", {"RFR_spot_with_VA": sheet[:-1], "RFR_spot_no_VA": sheet})
    assert rows(read_reference_table("curve", path)) == [(1, 0.01), (2, 0.02), (3, 0.03)]


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("incapacity", "age;0;1\n23;10.000;2.842\n", r"line 2, column `0`: `10.000`.*`decimal = "),
        ("incapacity", "age;0;1;2\n23;10000;;5\n", "line 2, column `1`: the cell is blank"),
        ("incapacity", "age;0;1\n23;10000;-5\n", "negative"),
        ("incapacity", "age;0;1\n23;10000;5\n23;10000;6\n", "line 3: age 23 comes twice"),
        ("incapacity", "age;0;1\n20-24;10000;5\n", "not one whole age"),
        ("incapacity", "23;10000;5\n24;10000;6\n", "no row of headers"),
        ("incapacity", "age;0;1\n23;10000;5\nPassage\nage;0;1\n24;1;2\n", "one table a file"),
        ("mortality_male", "age;qx\n0;0,004\n1;0,0003\n2;0,0004\n", "survivors"),
        ("mortality_male", "age;lx\n0;100\n2;90\n", "age 1 is missing"),
        ("curve", "maturity;rate\n1;2,076\n2;2,163\n", "percent = true"),
        ("curve", "maturity;rate\n1;environ 2\n2;0,02\n", "line 2, column `rate`"),
        ("curve", "maturity;rate\n1;0,02\n2;#REF!\n", "line 3, column `rate`"),
    ],
)
def test_a_table_that_cannot_be_right_is_refused(tmp_path, kind, text, message):
    with pytest.raises(DataError, match=message):
        read_reference_table(kind, write(tmp_path, text))


def test_a_triangle_keeps_zeros_and_blanks_apart_and_drops_totals(tmp_path):
    text = "Règlements cumulés\n\nSurvenance;12;24;36;Total\n"
    text += "Antérieurs;5;6;7;18\n2023;0;1 200,5;;1 200,5\n2024;3\nTotal;8;1 206,5;7\n"
    grid = read_grid(write(tmp_path, text, encoding="cp1252"))
    assert (list(grid.index), list(grid.columns)) == (["Antérieurs", "2023", "2024"], ["12", "24", "36"])
    np.testing.assert_array_equal(grid, [[5, 6, 7], [0, 1200.5, np.nan], [3, np.nan, np.nan]])


def test_a_long_table(tmp_path):
    kinds = {"origin": "text", "day": "date", "value": "number"}
    text = "Titre\nValue;ORIGIN;Day\n1 200,5;007;31/01/2024\n;2024;01/02/2024\n1 200,5;Total;\n"
    frame = read_table(write(tmp_path, text), kinds)
    assert list(frame["origin"]) == ["007", "2024"]
    assert list(frame["day"].astype(str)) == ["2024-01-31", "2024-02-01"]
    np.testing.assert_array_equal(frame["value"], [1200.5, np.nan])
    with pytest.raises(DataError, match="line 4: 2 cells under 3 headers"):
        read_table(write(tmp_path, text.replace(";2024;01/02/2024", "1;2")), kinds)


@pytest.mark.parametrize("name", ["2010_incapacity", "2010_invalidity", "2013_passage"])
def test_public_tables_match_a_plain_read(public_data, name):
    path = public_data / "tables" / f"bcac{name}.csv"
    plain = np.loadtxt(path, delimiter=",", skiprows=1)
    table = read_reference_table(name[5:], path).pivot(index="age", columns="duration", values="value")
    np.testing.assert_array_equal(table.reset_index(), plain)


def test_a_first_row_that_counts_up_is_not_taken_for_the_header(tmp_path):
    text = "origin;0;1;2\nQ1 2020;1;2;3\nQ2 2020;1;2\nQ3 2020;1\n"
    assert list(read_grid(write(tmp_path, text)).index) == ["Q1 2020", "Q2 2020", "Q3 2020"]
    with pytest.raises(DataError, match="line 5: `Facteurs`"):
        read_grid(write(tmp_path, text + "Facteurs;2;1,5\n"))
