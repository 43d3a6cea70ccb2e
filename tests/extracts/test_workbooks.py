"""Workbooks of every kind: calendars, merged cells, errors, and the forms that pass for Excel."""

import gzip
import os
import re
from datetime import date

import pytest

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.extracts import isolation, native, read_reference_table, read_table, sheets, xls_records
from prevoyance.extracts.files import open_sources
from tests.extracts import books
from tests.extracts.loading import load, write

HEADERS = ["claim_id", "birth_date", "sex", "occurrence_date", "exit_date", "exit_reason", "daily_benefit"]
CELLS = [
    ["A&1", date(1971, 4, 15), "F", date(2023, 6, 18), date(2023, 9, 21), "recovered", 42.125],
    ["B2", date(1983, 10, 24), "M", date(2024, 2, 23), date(2024, 3, 18), "recovered", 56.5],
    ["C3", date(1969, 8, 29), "M", date(2025, 5, 14), None, "open", 39],
]
ROWS = [dict(zip(HEADERS, row, strict=True)) for row in CELLS]
TWO_ROWS = [
    ["claim_id", "Assuré", None, "Arrêt", None, None, "daily_benefit"],
    [None, *HEADERS[1:6], None],
]
MERGES = [(0, 0, 1, 0), (0, 1, 0, 2), (0, 3, 0, 5), (0, 6, 1, 6)]
SHEET = "xl/worksheets/sheet1.xml"
each_kind = pytest.mark.parametrize("writer", books.WRITERS)


@pytest.fixture
def cells_of(tmp_path):
    def cells_of(content, **options):
        sources = open_sources(write(tmp_path, content, "book.xls"), **options)
        return [row.cells for row in sources[0].rows() if any(row.cells)]

    return cells_of


def changed(row, column, value):
    cells = [list(cells) for cells in CELLS]
    cells[row][column] = value
    return [HEADERS, *cells]


@each_kind
@pytest.mark.parametrize(("from_1904", "number"), [(False, 30613), (True, 29151)])
def test_a_date_with_no_format_follows_the_calendar_of_its_workbook(tmp_path, writer, from_1904, number):
    path = write(tmp_path, writer(changed(1, 1, number), from_1904=from_1904), "c.xls")
    assert load("claims", path).kept == ROWS


def test_the_setting_for_day_numbers_keeps_a_workbook_in_1904(tmp_path):
    path = write(tmp_path, books.xlsx([["birth_date", "occurrence_date"], [29151, 43883]], from_1904=True))
    assumed, told = load("claims", path), load("claims", path, date_format="excel")
    assert assumed.column("birth_date") == told.column("birth_date") == [date(1983, 10, 24)]
    assert "day_numbers_assumed" in set(assumed.warnings) - set(told.warnings)


@pytest.mark.parametrize(
    "edit",
    [
        books.prefixed,
        lambda text: text.replace('date1904="1"', "date1904='true'"),
        lambda text: text.replace(
            "</workbook>",
            '<extLst><ext xmlns:x15="x15"><x15:workbookPr chartTrackingRefBase="1"/></ext></extLst></workbook>',
        ),
    ],
)
def test_other_ways_to_declare_1904(tmp_path, edit):
    content = books.edited(books.xlsx(changed(1, 1, 29151), from_1904=True), "xl/workbook.xml", edit)
    days = read_table(write(tmp_path, content), {"birth_date": "date"})["birth_date"]
    assert list(days.dt.date) == [row[1] for row in CELLS]


def test_the_calendar_of_a_binary_workbook():
    start = b"\x83\x01\x00" + b"\x80\x01\x81\x01" + b"\x99" * 129 + b"\x99\x01\x0c"
    assert xls_records.is_xlsb_from_1904(start + b"\x21" + bytes(11))
    assert not xls_records.is_xlsb_from_1904(start + b"\x20" + bytes(11))


@each_kind
def test_headers_merged_down_and_across(tmp_path, writer):
    rows = [["Sinistres", *[None] * 6], [], *TWO_ROWS, *CELLS]
    merges = [(0, 0, 0, 6), *((top + 2, left, low + 2, right) for top, left, low, right in MERGES)]
    result = load("claims", write(tmp_path, writer(rows, merges)))
    assert (result.counts, result.kept) == ((3, 3, 0, 0), ROWS)


def test_merged_headers_saved_as_csv(tmp_path):
    text = "".join(";".join(str(cell or "") for cell in row) + "\n" for row in [*TWO_ROWS, *CELLS])
    result = load("claims", write(tmp_path, text))
    assert (result.counts, result.kept) == ((3, 3, 0, 0), ROWS)


@each_kind
@pytest.mark.parametrize(
    ("head", "merges", "names"),
    [
        ([["a", "b", "c"], [None] * 3], [(0, n, 1, n) for n in range(3)], ["a", "b", "c"]),
        ([["a", "b", "c"], [None, "(€)", "jours"]], [(0, 0, 1, 0)], ["a", "b", "c"]),
        (
            [["id", "IJ", None, "Rente", None], [None, "du", "au", "du", "montant"]],
            [(0, 0, 1, 0), (0, 1, 0, 2), (0, 3, 0, 4)],
            ["id", "IJ du", "au", "Rente du", "montant"],
        ),
        (
            [["id", "Arrêt", None, None], [None, "Dates", None, "motif"], [None, "du", "au", None]],
            [(0, 0, 2, 0), (0, 1, 0, 3), (1, 1, 1, 2), (1, 3, 2, 3)],
            ["id", "du", "au", "motif"],
        ),
    ],
)
def test_a_header_on_several_rows_becomes_one(cells_of, writer, head, merges, names):
    figures = list(range(len(names)))
    assert cells_of(writer([*head, figures], merges)) == [names, list(map(str, figures))]


@each_kind
def test_a_text_merged_down_holds_for_each_row_but_an_amount_counts_once(cells_of, writer):
    rows = [
        ["id", "paid", "day"],
        ["A", 900, "x"],
        [None, None, "y"],
        ["B", 5, "z"],
        [None] * 3,
        ["C", 1, "x"],
    ]
    merges = [(1, 0, 2, 0), (1, 1, 2, 1), *((3, n, 4, n) for n in range(3))]
    expected = [["A", "900", "x"], ["A", "", "y"], ["B", "5", "z"], ["C", "1", "x"]]
    assert cells_of(writer(rows, merges))[1:] == expected


@each_kind
def test_merged_rows_of_words_under_a_header_stay_rows(cells_of, writer):
    rows = [["area", "neighbour"], ["Ain", "Jura"], [None, "Isère"]]
    assert cells_of(writer(rows, [(1, 0, 2, 0)]))[1:] == [["Ain", "Jura"], ["Ain", "Isère"]]


def test_survivors_under_each_sex(tmp_path):
    rows = [["Âge", "Hommes", None, "Femmes", None], [None, "lx", "qx", "lx", "qx"]]
    rows += [[0, 1000, 0.01, 1000, 0.005], [1, 990, 0.02, 995, 0.01]]
    path = write(tmp_path, books.xlsx(rows, [(0, 0, 1, 0), (0, 1, 0, 2), (0, 3, 0, 4)]))
    assert list(read_reference_table("mortality_female", path)["lx"]) == [1000, 995]


@each_kind
def test_a_cell_in_error_rejects_its_row(tmp_path, writer):
    result = load("claims", write(tmp_path, writer(changed(0, 4, books.Error("#REF!")))))
    assert (result.findings("reject"), result.kept) == ([(2, "unreadable_date")], ROWS[1:])
    assert "`#REF!`" in result.log[0]["detail"]


UNUSUAL = {
    "prefixes": books.prefixed,
    "single quotes": lambda text: text.replace('"', "'"),
    "indented": lambda text: re.sub(r"><(?=[cfv][ >]|/c>)", ">\n  <", text),
    "place last": lambda text: re.sub(r'<c (r="\w+")([^>/]*)', r"<c\2 \1", text),
    "no extent": lambda text: re.sub(r"<dimension [^>]*>", "", text),
    "false extent": lambda text: re.sub(r"<dimension [^>]*>", '<dimension ref="A1:B2"/>', text),
}
NO_PLACES = {"no places": lambda text: re.sub(r' r="\w+"', "", text)}


@pytest.mark.parametrize("form", UNUSUAL | NO_PLACES)
def test_errors_are_seen_in_unusual_xml(cells_of, form):
    content = books.xlsx([["a", "b", "c"], [1, books.Error("#REF!"), "=2+2"], [4, 5, "=3+3"]])
    edit = (UNUSUAL | NO_PLACES)[form]
    content = books.edited(content, SHEET, lambda text: edit(text.replace("3+3</f><v>0</v>", "3+3</f>")))
    assert cells_of(content)[1:] == [["1", "#REF!", "0"], ["4", "5", sheets.NOT_COMPUTED]]


@pytest.mark.parametrize("form", UNUSUAL)
def test_a_stray_cell_is_counted_in_unusual_xml(cells_of, form):
    content = books.xlsx([["a", "b"], [1, 2]])
    content = books.edited(
        content, SHEET, lambda text: UNUSUAL[form](text.replace('r="B2"', 'r="XFD999999"'))
    )
    with pytest.raises(DataError, match="cells for a workbook"):
        cells_of(content)


def test_an_error_is_seen_late_in_a_long_sheet(cells_of):
    """The sheet's XML is scanned a megabyte at a time."""
    rows = [list(range(20))] * 3000
    assert cells_of(books.xlsx([*rows, [1, books.Error("#REF!")]]))[-1][:2] == ["1", "#REF!"]


def test_a_far_cell_with_only_a_format_is_not_counted(cells_of):
    far = '<row r="999999"><c r="XFD999999" s="0"/></row></sheetData>'
    content = books.edited(books.xlsx([["a", "b"]]), SHEET, lambda text: text.replace("</sheetData>", far))
    assert cells_of(content) == [["a", "b"]]


def test_comments_spaces_and_repeats_in_open_document(cells_of):
    cell = (
        '<table:table-cell table:number-columns-repeated="2"><office:annotation><text:p>note</text:p>'
        '</office:annotation><text:p>a<text:s text:c="2"/><text:span>b</text:span></text:p><text:p>c</text:p>'
    )

    def edit(text):
        text = text.replace("<table:table-cell><text:p>x</text:p>", cell)
        return text.replace("<table:table-row>", '<table:table-row table:number-rows-repeated="2">')

    content = books.edited(books.ods([["x", 1]]), "content.xml", edit)
    assert cells_of(content) == [["a  b\nc", "a  b\nc", "1"]] * 2
    with pytest.raises(DataError, match="cells for a workbook"):
        cells_of(books.edited(content, "content.xml", lambda text: text.replace('d="2"', 'd="99999999"')))


SAS_PAGE = """<!DOCTYPE html PUBLIC "-//W3C//DTD HTML 4.01 Transitional//EN">
<HTML><HEAD><META http-equiv="Content-type" content="text/html; charset={}">
<style>td {{ color: red }}</style><script>document.write("<table><tr><td>1<td>2")</script></HEAD><BODY>
<table class="SysTitleAndFooterContainer"><tr><td>Le Syst&egrave;me SAS</td></tr></table>
<table><tr><td><TABLE class="Table"><![if supportMisalignedColumns]><![odd]>
<thead><TR><TH>Date de<br>sortie<TH>Cause<TH>Montant</thead>
<tfoot><tr><td>Total<td><td>3</tfoot>
<tbody><tr><td x:num="45306">15/01/2024<td><b>cœur</b> &amp; d&#233;cès
  &euro;<td x:num="1234.567">1&nbsp;235
<tr><td><td><table><tr><td>seul</table><td>2,5</tbody></TABLE></td></tr></table></BODY></HTML>"""


@pytest.mark.parametrize(
    ("declared", "used"),
    [
        ("utf-8", "utf-8-sig"),
        ("windows-1252", "cp1252"),
        ("iso-8859-1", "cp1252"),
        ("iso-8859-15", "iso-8859-15"),
        ("windows-1252", "utf-8"),
        ("utf-8", "cp1252"),
        ("unicode", "utf-16"),
    ],
)
def test_a_web_page_as_sas_and_excel_write_it(cells_of, declared, used):
    assert cells_of(SAS_PAGE.format(declared).encode(used)) == [
        ["Date de sortie", "Cause", "Montant"],
        ["15/01/2024", "cœur & décès €", "\x1f1234.567"],
        ["", "seul", "2,5"],
        ["Total", "", "3"],
    ]


def test_several_tables_or_sheets(tmp_path):
    for writer, tag, second in ((books.html, b"table", "Table 2"), (books.xml_2003, b"Worksheet", 2)):
        first, other = writer([HEADERS, *CELLS[:2]]), writer([HEADERS, CELLS[2]]).replace(b'"Data"', b'"Sud"')
        end = b"</%s>" % tag
        path = write(tmp_path, first.partition(end)[0] + end + other[other.index(b"<" + tag) :])
        with pytest.raises(SettingsError, match="Set `sheet`"):
            load("claims", path)
        assert load("claims", path, sheet=second).kept == ROWS[2:]
        assert load("claims", path, sheet="*").kept == ROWS


def test_a_page_on_one_long_line_and_a_compressed_one(cells_of):
    page = books.html([["a", "b"], *[["x" * 999, "é"]] * 1100]).replace(b"\n", b"")
    assert cells_of(page) == cells_of(gzip.compress(page)) == [["a", "b"], *[["x" * 999, "é"]] * 1100]


def test_xml_2003_with_a_code_page_prefixes_comments_and_formulas(cells_of):
    text = books.xml_2003([["décès", None, "x"], [], [1.5, "y"]]).decode()
    text = text.replace('"1.0"', '"1.0" encoding="windows-1252"').replace(">x<", "><B>x</B>z<")
    text = text.replace("</Cell>", "<Comment><ss:Data>note</ss:Data></Comment></Cell>")
    text = text.replace('<Cell><Data ss:Type="String">y</Data>', '<Cell ss:Formula="=1+1">')
    content = ("\r\n" + re.sub(r"<(/?)(?=[A-Z])", r"<\1ss:", text)).encode("cp1252")
    assert cells_of(content) == [["décès", "", "xz"], ["\x1f1.5", sheets.NOT_COMPUTED, ""]]


XML, PAGE = books.xml_2003([["a", None, "b"], [1, 2, 3]]), books.html([["a", "b"], [1, 2]])
REFUSED = {
    "entity": (XML.replace(b"\n", b'<!DOCTYPE Workbook [<!ENTITY a "b">]>', 1), "has a DOCTYPE"),
    "outside": (XML.replace(b"\n", b'<!DOCTYPE Workbook SYSTEM "book.xls">', 1), "has a DOCTYPE"),
    "cut XML": (XML[:-30], "cut off: its XML breaks at line"),
    "cut page": (PAGE[:-30], "cut off: a table never ends"),
    "backwards": (XML.replace(b'<Cell ss:Index="3"', b'<Cell ss:Index="1"'), "out of place"),
    "far row": (XML.replace(b'Index="2"', b'Index="999999999"'), "cells for a workbook"),
    "far column": (XML.replace(b'Index="3"', b'Index="999999999"'), "cells for a workbook"),
    "wide": (PAGE.replace(b"<td>", b"<td colspan=1000></td><td>"), "columns, above the limit"),
    "deep": (PAGE.replace(b"<td>", b"<td><table>" * 300), "nested too deep"),
    "endless tag": (XML[:-11] + b"<a b='" + b"x" * (10 << 20), "a tag never ends"),
    "archive": (b"MIME-Version: 1.0\n" + PAGE, "web archive"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_markup_that_cannot_be_trusted_is_refused(cells_of, case):
    content, message = REFUSED[case]
    with pytest.raises(DataError, match=message):
        cells_of(content)


@each_kind
def test_the_limit_on_cells_holds_for_every_kind(cells_of, writer, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_WORKBOOK_CELLS", 27)
    with pytest.raises(DataError, match="limit of 27 cells"):
        cells_of(writer([HEADERS, *CELLS]))


def test_a_reader_that_dies_gives_a_plain_error_and_the_next_file_is_read(
    cells_of, monkeypatch, capfd, tmp_path
):
    """Calamine asks for 137 GB for the rectangle up to this cell, and aborts."""
    far = books.xls([["a"], [1]]).replace(
        b"\x03\x02\x0e\x00\x01\x00\x00\x00", b"\x03\x02\x0e\x00" + b"\xff" * 4
    )
    with pytest.raises(DataError, match="damaged"):
        cells_of(far)
    assert cells_of(books.xls([["a"]])) == [["a"]]
    monkeypatch.setattr(isolation, "READER_SECONDS", 0.1)
    os.mkfifo(tmp_path / "endless")  # opening it never returns
    with pytest.raises(isolation.ReaderError, match="the reader stopped"):
        isolation.read_apart(native.sheet_names, tmp_path / "endless", size=0, take=print)
    assert capfd.readouterr().err == ""
