"""Workbooks that are one XML document: OpenDocument, and Excel's XML of 2003.

Calamine does not read the second. In the first it takes errors for blanks, and tells neither the merged
cells nor the calendar.
"""

import re
from collections.abc import Iterable

from prevoyance.base.errors import DataError
from prevoyance.extracts.headers import Merge
from prevoyance.extracts.limits import MAX_LINE_BYTES
from prevoyance.extracts.native import number_text
from prevoyance.extracts.sheets import NOT_COMPUTED, Book
from prevoyance.extracts.words import EXACT, quoted
from prevoyance.extracts.xml_walk import Attributes, Walker

_ORIGINS = {"1899-12-30": "excel", "1900-01-01": "days_from_1900", "1904-01-01": "excel_1904"}
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err ?: ?\d+")
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}


class _Sheets(Walker):
    """`line` and `place` are those of the next row and the next cell."""

    def __init__(self, book: Book) -> None:
        super().__init__(book.path)
        self.book = book
        self.line, self.place = 1, 0
        self.row: Attributes = {}
        self.cell: Attributes = {}
        self.cells: dict[int, str] = {}
        self.content: str | None = None

    def start_sheet(self, name: str | None) -> None:
        self.book.add_sheet(name or str(len(self.book.sheets) + 1))
        self.line = 1

    def write(self, text: str) -> None:
        self.content = (self.content or "") + text
        if len(self.content) > MAX_LINE_BYTES:
            raise self.malformed("a cell never ends")

    def put(self, text: str, down: int, across: int, repeats: int = 1) -> None:
        """A cell, which is merged with `down` more rows and `across` more columns."""
        if text:
            sheet = self.book.sheets[-1]
            if repeats > 1 or self.place > 100:
                sheet.reach(self.line, self.place, self.place + repeats - 1)
            self.cells.update(dict.fromkeys(range(self.place, self.place + repeats), text))
            if down or across:
                sheet.add_merge(Merge(self.line, self.place, self.line + down, self.place + across))
        self.place += repeats

    def end_row(self, repeats: int) -> None:
        if self.cells:
            sheet = self.book.sheets[-1]
            sheet.reach(self.line + repeats - 1, min(self.cells), max(self.cells))
            for line in range(self.line, self.line + repeats):
                sheet.add_row(line, self.cells)
        self.line, self.place, self.cells = self.line + repeats, 0, {}


class _Excel2003(_Sheets):
    _ROW = ("Workbook", "Worksheet", "Table", "Row")

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "Date1904":
            self.book.date_origin = "excel_1904"
        elif tag == "Worksheet" and len(self.within) == 1:
            self.start_sheet(attributes.get("Name"))
        elif tag == "Row":
            if (*self.within, tag) != self._ROW:
                raise self.malformed("a row or a cell is out of place")
            self.row, self.line = attributes, self.whole(attributes, "Index", self.line, self.line)
        elif tag == "Cell":
            if tuple(self.within) != self._ROW:
                raise self.malformed("a row or a cell is out of place")
            self.place = self.whole(attributes, "Index", self.place + 1, self.place + 1) - 1
            self.cell, self.content = attributes, None
        elif tag == "Data" and self.within[-1:] == ["Cell"]:  # a comment has its own
            self.cell, self.content = self.cell | attributes, ""

    def text(self, text: str) -> None:
        if self.within[4:6] == ["Cell", "Data"]:
            self.write(text)

    def end(self, tag: str) -> None:
        if tag == "Cell":
            down, across = (self.whole(self.cell, name, 0, 0) for name in ("MergeDown", "MergeAcross"))
            self.put(self._value(), down, across)
            self.place += across
        elif tag == "Row":
            self.end_row(self.whole(self.row, "Span", 0, 0) + 1)

    def _value(self) -> str:
        text, kind = self.content or "", self.cell.get("Type")
        if not text and kind != "String" and self.cell.get("Formula"):
            return NOT_COMPUTED
        if kind == "Number":
            return stored_number(text)
        return text.strip().partition("T")[0] if kind == "DateTime" else text


class _OpenDocument(_Sheets):
    _CELLS = ("table-cell", "covered-table-cell")

    def __init__(self, book: Book) -> None:
        super().__init__(book)
        self._cell_depth = 0

    def start(self, tag: str, attributes: Attributes) -> None:
        if self._cell_depth:
            if tag == "p" and len(self.within) == self._cell_depth:
                self.write("" if self.content is None else "\n")
            elif tag in _SPACES:
                self.text(_SPACES[tag] * min(self.whole(attributes, "c", 1, 0), 1000))
        elif tag == "null-date":
            day = attributes.get("date-value", "1899-12-30")[:10]
            if day not in _ORIGINS:
                raise DataError(f"{self.path.name} counts its days from {quoted(day)}. Save it as CSV.")
            self.book.date_origin = _ORIGINS[day]
        elif tag == "table" and self.within[-1:] == ["spreadsheet"]:
            self.start_sheet(attributes.get("name"))
        elif self.within[3:4] == ["table"] and self.book.sheets and "shapes" not in self.within:
            if tag == "table-row":
                self.row = attributes
            elif tag in self._CELLS:
                self.cell, self.content, self._cell_depth = attributes, None, len(self.within) + 1

    def text(self, text: str) -> None:
        # A comment or a drawing has paragraphs too, deeper down.
        if self._cell_depth and self.within[self._cell_depth : self._cell_depth + 1] == ["p"]:
            self.write(text)

    def end(self, tag: str) -> None:
        if len(self.within) + 1 == self._cell_depth:
            down = self.whole(self.cell, "number-rows-spanned", 1) - 1
            across = self.whole(self.cell, "number-columns-spanned", 1) - 1
            self.put(self._value(), down, across, self.whole(self.cell, "number-columns-repeated", 1))
            self._cell_depth = 0
        elif tag == "table-row" and not self._cell_depth and "shapes" not in self.within:
            self.end_row(self.whole(self.row, "number-rows-repeated", 1))
            self.row = {}

    def _value(self) -> str:
        cell, shown = self.cell, self.content or ""
        if cell.get("value-type") == "error" or ("formula" in cell and _ERROR.fullmatch(shown)):
            return shown or "#VALUE!"
        if "value" in cell and cell.get("value-type") != "string":
            return stored_number(cell["value"])
        if "date-value" in cell:
            return cell["date-value"].partition("T")[0]
        if "boolean-value" in cell:
            return cell["boolean-value"].capitalize()
        if "formula" in cell and self.content is None and "value-type" not in cell:
            return NOT_COMPUTED
        return cell.get("string-value") or shown


def stored_number(text: str) -> str:
    """A number as programs store it, with a decimal point. Anything else is left to be read as text."""
    if re.fullmatch(r"[-+]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})([eE][-+]?\d{1,3})?", text.strip()):
        return number_text(float(text), EXACT)
    return text


def read_excel_2003(book: Book, pieces: Iterable[bytes]) -> None:
    _Excel2003(book).walk(pieces, "utf-8")


def read_open_document(book: Book, pieces: Iterable[bytes]) -> None:
    _OpenDocument(book).walk(pieces)
