import hashlib
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from prevoyance.base.closing import Need
from prevoyance.base.errors import DataError, SettingsError
from tests.extracts.loading import HEADER, claim, claims_text, load, write

# Synthetic. haven::write_sas(rows, path) in R wrote it from ROWS, with occurrence_date as a bare day number.
DATA = Path(__file__).parent / "data"
SAS = DATA / "synthetic_claims.sas7bdat"
COLUMNS = {
    "claim_id": ["001", "002", "003"],
    "birth_date": [date(1965, 2, 1), date(1975, 12, 21), date(1958, 7, 14)],
    "sex": ["M", "F", "F"],
    "cause": ["maladie du cœur", "accident €", "maladie"],
    "occurrence_date": [date(2024, 1, 15), date(2024, 2, 3), date(2023, 11, 28)],
    "exit_date": [date(2024, 3, 20), None, date(2024, 6, 30)],
    "exit_reason": ["recovered", "open", "invalidity"],
    "daily_benefit": [100.6, 1.234, 80.0],
    "annual_annuity": [12345.5, None, 21000.75],
}
ROWS = pa.table(COLUMNS).to_pylist()
CELLS = [list(COLUMNS), *(list(row.values()) for row in ROWS)]


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 2, 1, row)
    return path


def test_sas_dates_and_day_numbers():
    assert load("claims", SAS).kept == ROWS


def test_sas_national_formats_times_long_ids_and_code_pages(tmp_path):
    """haven wrote the dates as FRADFDD, DTDATE, NLDATM and bare days, SAS's 31DEC9999 and a special missing."""
    content = bytearray((DATA / "synthetic_formats.sas7bdat").read_bytes())
    content = content.replace(b"d~c^s", "décès".encode("cp1252"))
    with pytest.raises(DataError, match="Set `encoding`"):
        load("claims", write(tmp_path, bytes(content)))
    told = load("claims", tmp_path / "extract.csv", encoding="latin-1")
    content[70] = 62  # the header now says WLATIN1, as SAS on a French Windows does
    assert load("claims", write(tmp_path, bytes(content))).kept == told.kept
    assert [";".join(map(str, row.values())) for row in told.kept] == [
        "202400000012345;1958-07-14;décès;2023-11-28;2023-12-01;2024-06-30;1.234",
        "100000;1960-01-01;None;2024-01-15;2024-02-01;None;None",
    ]


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_older_and_open_workbooks(kind):
    """xlwt and odfpy wrote them from CELLS, from B3. The second is padded to a million rows, as LibreOffice does."""
    assert load("claims", DATA / f"synthetic_claims.{kind}").kept == ROWS


def test_a_cell_in_error_or_never_computed_is_not_a_blank(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "c.xlsx", Notes=[], Data=CELLS))
    book["Notes"]["I5"] = "#DIV/0!"
    book["Data"]["G4"], book["Data"]["J5"], book["Data"]["I6"] = "#REF!", "#N/A", "=40*2"
    book.save(tmp_path / "c.xlsx")
    result = load("claims", tmp_path / "c.xlsx")
    assert result.findings("reject") == [(4, "unreadable_date"), (6, "unreadable_number")]
    assert "`#REF!`" in result.log[0]["detail"]
    assert result.kept == ROWS[1:2]


def test_a_workbook_with_notes_titles_and_cells_of_either_type(tmp_path):
    rows = [["Sinistres"], [], *map(list, CELLS), ["Total", *[None] * 6, 181.834]]
    rows[3][1], rows[3][4], rows[3][8] = "01/02/1965", 45306, "12 345,50 €"
    rows[4][5] = date(9999, 12, 31)
    assert load("claims", workbook(tmp_path / "c.xlsx", Notes=[["Lisez-moi"]], Data=rows)).kept == ROWS


def test_a_reject_in_a_workbook_names_its_sheet_and_row(tmp_path):
    result = load("claims", workbook(tmp_path / "c.xlsx", Data=[*CELLS, ["004", "inconnue"]]))
    assert (result.log[0]["file"], result.log[0]["line"]) == ("c.xlsx [Data]", 7)


def test_several_sheets_that_fit_are_not_chosen_from(tmp_path):
    path = workbook(tmp_path / "c.xlsx", Nord=CELLS[:3], Sud=[CELLS[0], CELLS[3]])
    with pytest.raises(SettingsError, match=r"`Nord`, `Sud`.*`sheet`"):
        load("claims", path)
    assert load("claims", path, sheet="sud").kept == load("claims", path, sheet=2).kept == ROWS[2:]
    assert load("claims", path, sheet="*").kept == ROWS


def test_parquet_of_any_types(tmp_path):
    nights = [datetime(2024, 1, 14, 23), datetime(2024, 2, 2, 23), datetime(2023, 11, 27, 23)]
    types = {
        "occurrence_date": pa.array(nights, pa.timestamp("ns", "UTC")).cast(
            pa.timestamp("ns", "Europe/Paris")
        ),
        "birth_date": [19650201.0, 19751221.0, 19580714.0],
        "sex": pa.array([1, 2, 2]),
        "cause": pa.array(COLUMNS["cause"]).dictionary_encode(),
        "daily_benefit": pa.array(COLUMNS["daily_benefit"], pa.float32()),
        "annual_annuity": [Decimal("12345.500"), None, Decimal("21000.750")],
        "unused": [[1], [], None],
    }
    pq.write_table(pa.table(COLUMNS | types), tmp_path / "claims.data")
    assert load("claims", tmp_path / "claims.data").kept == ROWS


@pytest.mark.parametrize("name", ["c.xlsx", "c.parquet", "c.sas7bdat"])
def test_a_cut_off_binary_file_is_refused(tmp_path, name):
    path = tmp_path / name
    workbook(tmp_path / "c.xlsx", Data=CELLS)
    pq.write_table(pa.table(COLUMNS), tmp_path / "c.parquet")
    write(tmp_path, SAS.read_bytes(), "c.sas7bdat")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(DataError, match="cut off"):
        load("claims", path)


def test_each_file_has_its_own_order_encoding_and_formats(tmp_path):
    folder = tmp_path / 'Données [2025] d\'été "x"'
    folder.mkdir()
    write(folder, "area;cost;label\n01001;1,5;é\n", "1.csv", "cp1252")
    write(folder, "label,cost,area\né,2.5,2a004\n", "2.csv", "utf-16")
    write(folder, "lock", "~$2.csv")
    result = load("health", folder / "*.csv", features=["cost", "label"])
    assert [tuple(row.values()) for row in result.kept] == [("01001", 1.5, "é"), ("2A004", 2.5, "é")]


def test_the_same_file_delivered_twice_counts_once(tmp_path):
    """Identical rows within one file of health are different members, and all count."""
    first = write(tmp_path, "area;exposure\n01001;0,5\n01001;0,5\n01002;x\n01003\n", "a.csv")
    again = write(tmp_path, "exposure,area\n0.5,01001\n0.5,01001\nx,01002\n01003\n", "b.csv", "utf-16")
    result = load("health", [first, again, first])
    assert result.counts == (8, 2, 4, 2)
    assert "`b.csv`" in result.warnings["repeated_file"]


def test_rows_are_identical_only_if_every_column_of_the_file_is(tmp_path):
    rows = ["15/01/2024;a", "15/01/2024;b", "2024-01-15; a ", "oui;a", "non;a", "oui;a"]
    result = load("claims", write(tmp_path, claims_text(*rows, header="occurrence_date;unmapped")))
    assert result.findings("merge") == [(4, "identical_row"), (7, "identical_row")]
    assert result.counts == (6, 2, 2, 2)


def test_names_in_a_key_are_hashed_and_not_kept(tmp_path):
    header = "Nom;Prénom;birth_date;occurrence_date;snapshot_date"
    write(tmp_path, f"{header}\nLŒB;Hélène;14/03/1970;15/01/2024;202401\n", "1.csv")
    write(tmp_path, f"{header}\nloeb ;helene;1970-03-14;2024-01-15;202402\n", "2.csv")
    result = load("claims", tmp_path / "*.csv", columns={"insured_id": ["Nom", "Prénom", "birth_date"]})
    (row,) = result.tables["claims"]
    assert row["insured_id"] == hashlib.sha256(b"loeb|helene|19700314").hexdigest()[:20]
    assert "helene" not in str(result).lower()


def test_a_date_in_a_key_is_a_date_in_an_extract_that_does_not_store_it(tmp_path):
    rows = "".join(
        f"Loeb;{day};2024-02-15;{n}\n" for n, day in enumerate(("15/01/24", "15JAN2024", "20240115"))
    )
    path = write(tmp_path, "Nom;Survenance;payment_date;amount\n" + rows)
    result = load("payments", path, columns={"claim_id": ["Nom", "Survenance"]})
    assert result.column("claim_id") == [hashlib.sha256(b"loeb|20240115").hexdigest()[:20]] * 3


def test_an_id_that_a_spreadsheet_shortened_is_rejected(tmp_path):
    result = load("claims", write(tmp_path, claims_text(claim("1,23457E+12"), claim("12E45"))))
    assert result.findings("reject") == [(2, "unreadable_id")]


def test_a_default_fills_an_absent_column_and_logs_a_filled_blank(tmp_path):
    path = write(tmp_path, claims_text(claim("C1"), claim("C2", benefit="")))
    result = load("claims", path, defaults={"daily_benefit": 30, "sex": "femme"})
    assert (result.column("daily_benefit"), result.column("sex")) == ([50, 30], ["F", "F"])
    assert result.findings("correct") == [(3, "default_used")]


def test_a_blank_rejects_its_row_only_if_a_study_needs_the_column(tmp_path):
    path = write(tmp_path, claims_text(claim() + ";", header=HEADER + ";report_date"))
    assert load("claims", path).counts == (1, 1, 0, 0)
    assert load("claims", path, needs=[Need("claims", ("report_date",))]).counts == (1, 0, 0, 1)


def test_features_are_numbers_unless_some_value_is_a_code_or_a_word(tmp_path):
    rows = [f"1;{n},5;0{n};{n or 'inconnu'};{'Cadre' if n else 'CADRÉ'}" for n in range(12)]
    path = write(tmp_path, claims_text(*rows, header="area;size;code;mostly;job"))
    result = load("health", path, features=["size", "code", "mostly", "job"])
    assert list(result.kept[1].values()) == ["1", 1.5, "01", "1", "Cadre"]
    assert set(result.column("job")) == {"Cadre"}
    assert result.findings("correct") == [(2, "spelling")]
    assert "`inconnu`" in result.warnings["feature_read_as_text"]
    recoded = load("health", path, features=["mostly"], values={"mostly": {"inconnu": ""}})
    assert recoded.column("mostly")[:2] == [None, 1]


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"columns": {"birthdate": "x"}}, SettingsError, "Did you mean `birth_date`"),
        ({"columns": {"Naissance": "birth_date"}}, SettingsError, "our name = their header"),
        ({"columns": {"exit_date": "exit_dat"}}, DataError, "did you mean `exit_date`"),
        ({"columns": {"sex": "Sexe"}, "defaults": {"sex": "M"}}, DataError, "no column `Sexe`"),
        ({"values": {"exit_reason": {"a": "invalid"}}}, SettingsError, "Did you mean `invalidity`"),
        ({"values": {"exit_reason": {"a": "open", "A": "death"}}}, SettingsError, "two meanings"),
        ({"defaults": {"daily_benefit": "thirty"}}, SettingsError, "`thirty` is not a value"),
        ({"features": ["CSP"]}, DataError, "no column `CSP`"),
        ({"features": ["Age"]}, SettingsError, "their_age"),
        ({"needs": [Need("claims", ("report_date",))]}, DataError, "no column `report_date`"),
    ],
)
def test_a_wrong_mapping_is_named_before_any_row_is_read(tmp_path, settings, error, message):
    with pytest.raises(error, match=message):
        load("claims", write(tmp_path, claims_text()), **settings)


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    write(tmp_path, "", "sinistres.csv")
    with pytest.raises(SettingsError, match=r"no file .*has `sinistres\.csv`"):
        load("claims", tmp_path / "sinistre.csv")


def test_a_feature_may_have_a_name_that_the_rules_use(tmp_path):
    names = ["rank", "years", "detail", "end_date", "passage_date"]
    header = ";".join([HEADER, "snapshot_date", "spell_start_date", *names])
    path = write(tmp_path, claims_text(claim() + ";202501;15/01/2024;a;b;c;d;e", header=header))
    (row,) = load("claims", path, features=names).tables["claims"]
    assert [row[name] for name in names] == list("abcde")


def test_a_file_with_none_of_our_columns_is_refused(tmp_path):
    with pytest.raises(DataError, match="no column `insured_id`"):
        load("lives", write(tmp_path, "a;b\n1;2\n"))
