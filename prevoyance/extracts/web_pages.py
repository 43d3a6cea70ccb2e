"""The tables of a web page, which SAS and web applications save as .xls. Each is a sheet."""

import codecs
import re
from collections.abc import Iterable
from html.parser import HTMLParser

from prevoyance.base.errors import DataError
from prevoyance.extracts.headers import Merge
from prevoyance.extracts.limits import MAX_LINE_BYTES, MAX_TAG_BYTES, MAX_TAG_DEPTH
from prevoyance.extracts.numbers import MARKS, read_number
from prevoyance.extracts.sheets import Book, Sheet
from prevoyance.extracts.xml_sheets import stored_number

_BREAKS = ("br", "p", "div", "li")
_SECTIONS = ("thead", "tbody", "tfoot")
_MOST_COLUMNS, _MOST_ROWS = 1000, 65534  # that a cell may span in HTML


class _Table:
    """As in a browser, a cell or a row ends where the next starts."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.filled, self.last_text = 0, ""
        self.content: str | None = None
        self.footer: list[dict[int, str]] = []
        self.section, self._section_line = "", 0
        self._line, self._place, self._is_in_row = 0, 0, False
        self._cell: dict[str, str | None] = {}
        self._cells: dict[int, str] = {}
        self._covered: dict[int, int] = {}
        self._merges: list[Merge] = []

    def start_row(self) -> None:
        self.end_row()
        self._line, self._place, self._is_in_row = self._line + 1, 0, True

    def start_cell(self, attributes: dict[str, str | None]) -> None:
        self.end_cell()
        if not self._is_in_row:
            self.start_row()
        self._cell, self.content = attributes, ""

    def end_cell(self) -> None:
        if self.content is None:
            return
        text, self.content = _value(" ".join(self.content.split()), self._cell), None
        while self._covered.get(self._place, 0) >= self._line:
            self._place += 1
        right = self._place + (_span(self._cell.get("colspan"), _MOST_COLUMNS) or 1) - 1
        bottom = self._line + (_span(self._cell.get("rowspan"), _MOST_ROWS) or _MOST_ROWS) - 1
        self.sheet.check_width(self._place + 1)
        if bottom > self._line:
            self._covered.update(dict.fromkeys(range(self._place, right + 1), bottom))
        if text:
            self._cells[self._place], self.last_text = text, text
            self.filled += 1
            if bottom > self._line or right > self._place:
                self._merges.append(Merge(self._line, self._place, bottom, right))
        self._place = right + 1

    def end_row(self) -> None:
        self.end_cell()
        if self.section == "tfoot" and self._cells:
            self.sheet.reach(self._line, min(self._cells), max(self._cells))
            self.footer.append(self._cells)
        else:
            self.sheet.add_row(self._line, self._cells)
        self._cells, self._is_in_row = {}, False

    def start_section(self, section: str) -> None:
        """No cell spans two sections."""
        self.end_row()
        for merge in self._merges if self.section != "tfoot" else ():
            self.sheet.add_merge(merge._replace(bottom=min(merge.bottom, self._line)))
        if self.section == "tfoot":
            self._line = self._section_line
        self.section, self._section_line, self._covered, self._merges = section, self._line, {}, []

    def end(self) -> None:
        """The footer comes last, though it may be written before the body."""
        self.start_section("")
        for line, cells in enumerate(self.footer, self._line + 1):
            self.sheet.add_row(line, cells)


class _Page(HTMLParser):
    def __init__(self, book: Book) -> None:
        super().__init__()
        self._book = book
        self.tables: list[_Table] = []
        self._is_code = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("script", "style"):
            self._is_code = True
        elif tag == "table":
            if len(self.tables) > MAX_TAG_DEPTH:
                raise _malformed(self._book, "its tables are nested too deep")
            self.tables.append(_Table(self._book.add_sheet("")))
        elif not self.tables:
            return
        elif tag in ("td", "th"):
            self.tables[-1].start_cell(dict(attrs))
        elif tag == "tr":
            self.tables[-1].start_row()
        elif tag in _SECTIONS:
            self.tables[-1].start_section(tag)
        elif tag in _BREAKS:
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("script", "style"):
            self._is_code = False
        elif not self.tables:
            return
        elif tag in ("td", "th"):
            self.tables[-1].end_cell()
        elif tag == "tr":
            self.tables[-1].end_row()
        elif tag in _SECTIONS:
            self.tables[-1].start_section("")
        elif tag == "table":
            self._end_table()
        elif tag in ("body", "html"):
            while self.tables:
                self._end_table()

    def _end_table(self) -> None:
        table = self.tables.pop()
        table.end()
        # A table of one cell only lays out a title, or the text of the cell that it is in.
        if table.filled < 2:
            self._book.sheets.remove(table.sheet)
            self.handle_data(f" {table.last_text} ")

    def handle_data(self, data: str) -> None:
        if self.tables and not self._is_code and (content := self.tables[-1].content) is not None:
            if len(content) > MAX_LINE_BYTES:
                raise _malformed(self._book, "a cell never ends")
            self.tables[-1].content = content + data

    def handle_comment(self, data: str) -> None:
        if "<x:Date1904" in data:
            self._book.date_origin = "excel_1904"

    def parse_marked_section(self, i: int, report: int = 1) -> int:
        """Excel writes `<![if ...]>`. Python's parser fails on the words that it does not know there."""
        end = self.rawdata.find(">", i)
        return end + 1 if end >= 0 else -1


def read_web_page(book: Book, pieces: Iterable[bytes]) -> None:
    """`pieces` are UTF-8."""
    page = _Page(book)
    for text in codecs.iterdecode(pieces, "utf-8", "replace"):
        try:
            page.feed(text)
        except ValueError:  # a letter whose number has thousands of digits
            raise _malformed(book, "its HTML cannot be decoded") from None
        if len(page.rawdata) > MAX_TAG_BYTES:
            raise _malformed(book, "a tag never ends")
    if page.tables or re.search(r"<t(able|r)\b", page.rawdata, re.IGNORECASE):
        raise _malformed(book, "a table never ends")
    if not book.sheets:
        raise DataError(
            f"{book.path.name} is a web page that holds no table. If Excel shows one, save it as .xlsx."
        )
    for number, sheet in enumerate(book.sheets, start=1):
        sheet.sheet = f"Table {number}"


def _value(shown: str, attributes: dict[str, str | None]) -> str:
    """Excel and LibreOffice show a number rounded, and keep the whole of it in an attribute."""
    stored = attributes.get("x:num") or attributes.get("sdval")
    if not stored or re.fullmatch(r"0\d+", shown):
        return shown
    is_number = any(read_number(shown, mark, percent=True)[0] is not None for mark in MARKS)
    return stored_number(stored.strip()) if is_number or set(shown) == {"#"} else shown


def _span(text: str | None, most: int) -> int:
    digits = re.match(r"\s*(\d{1,9})", text) if text else None
    return min(int(digits[1]), most) if digits else 1


def _malformed(book: Book, reason: str) -> DataError:
    return DataError(f"{book.path.name} is damaged or cut off: {reason}. Export it again.")
