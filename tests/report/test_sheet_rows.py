from datetime import date, datetime
from io import BytesIO

import openpyxl
import pyarrow as pa
import pytest
import xlsxwriter
from hypothesis import example, given
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape
from python_calamine import CalamineWorkbook

from prevoyance.report import sheet_rows

TYPES = [pa.string(), pa.float64(), pa.int64(), pa.bool_(), pa.date32()]
ROW = st.tuples(
    st.none() | st.text(min_size=1),
    st.none() | st.floats(allow_nan=False, allow_infinity=False),
    st.none() | st.integers(-(10**15), 10**15),
    st.none() | st.booleans(),
    st.dates(date(1900, 3, 1)),
)


def workbook(rows, path):
    skeleton = BytesIO()
    with xlsxwriter.Workbook(skeleton, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["label", "name"])
        sheet.write_row(sheet_rows.SAMPLE_ROW, 0, [0] * 4)
        sheet.write(sheet_rows.SAMPLE_ROW, 4, 0, book.add_format({"num_format": "yyyy-mm-dd"}))
    columns = [pa.array([row[place] for row in rows], kind) for place, kind in enumerate(TYPES)]
    sheet_rows.fill_sheets(skeleton, {1: pa.table(columns, list("abcde"))}, path)
    return path


@given(st.lists(ROW, max_size=8))
@example([(" =1 & <b>\x0b\r\n_x000B_ ", 1e-300, 0, False, date(2025, 12, 31))])
def test_two_other_libraries_read_back_every_value(tmp_path_factory, rows):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sheet_rows, "_ROWS_AT_ONCE", 3)
        path = workbook(rows, tmp_path_factory.mktemp("book") / "book.xlsx")
    read = list(openpyxl.load_workbook(path, read_only=True).active.values)[2:]
    assert [(text and unescape(text), *rest) for text, *rest in read] == [
        (*row[:4], datetime.combine(row[4], datetime.min.time())) for row in rows
    ]
    read = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()[2:]
    assert [row[1:] for row in read] == [
        ["" if value is None else value for value in row[1:]] for row in rows
    ]


def test_an_infinite_number_is_refused_and_not_written_as_a_broken_file(tmp_path):
    with pytest.raises(ValueError, match="infinite"):
        workbook([("a", float("inf"), 1, True, date(2025, 1, 1))], tmp_path / "book.xlsx")
