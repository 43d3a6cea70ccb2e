"""What calamine does not tell of an .xlsx: its calendar, its sheets' sizes, and the cells in error.

A `#REF!` taken for a blank would leave a claim open, or shorten a triangle, without a word. And calamine
holds a sheet as a full rectangle, so one stray cell far away can ask for all the memory.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from prevoyance.extracts.limits import MAX_WORKBOOK_CELLS
from prevoyance.extracts.sheets import NOT_COMPUTED, Sheet, damaged
from prevoyance.extracts.xml_walk import Attributes, Walker

_REFERENCE = re.compile(r"\$?([A-Za-z]{1,7})\$?([1-9][0-9]{0,9})")
_COLUMN, _LINE = re.compile(rb'<c r="([A-Z]+)'), re.compile(rb'<c r="[A-Z]+(\d+)')
_UNUSUAL = [
    re.compile(sign)
    for sign in (
        rb'<c(?![a-zA-Z]| r="[A-Z]{1,3}[1-9]\d{0,6}")',  # a cell that does not start with its place
        rb":[cf][\s>/]",  # a prefix
        rb'"e"',  # an error
        rb"'e'",
        rb"</f>(?!<v>[^<])",  # a formula with no result
        rb"<f\b[^<>]*/>(?!<v>[^<])",
    )
]


def pieces(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    with archive.open(member) as content:
        while piece := content.read(1 << 20):
            yield piece


class Contents(Walker):
    """The workbook's list of sheets, and whether it counts days from 1904."""

    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        super().__init__(path)
        self.is_from_1904 = False
        self.links: dict[str, str] = {}
        self._archive, self._targets = archive, dict[str, str]()
        self._members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels"):
            self.walk(pieces(archive, self._member(part)))

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "workbookPr":
            self.is_from_1904 |= attributes.get("date1904", "").strip() in ("1", "true")
        elif tag == "sheet":
            self.links[attributes.get("name", "")] = attributes.get("id", "")
        elif tag == "Relationship":
            self._targets[attributes.get("Id", "")] = attributes.get("Target", "")

    def survey(self, sheet: Sheet) -> None:
        """Give the sheet its cells in error, and refuse one that is too large."""
        target = self._targets.get(self.links[str(sheet.sheet)], "")
        part = target if target.startswith("xl/") else posixpath.normpath(posixpath.join("/xl", target))[1:]
        member = self._member(part)
        if not _is_plain(pieces(self._archive, member)):
            _Cells(sheet).walk(pieces(self._archive, member))

    def _member(self, part: str) -> str:
        if part.lower() not in self._members:
            raise damaged(self.path)
        return self._members[part.lower()]


def _is_plain(content: Iterator[bytes]) -> bool:
    """Whether a sheet is written as Excel does, small enough and free of errors. Most are; this is quick."""
    width = height = 0
    rest, is_first = b"", True
    for piece in content:
        text = rest + piece
        if is_first and b"<sheetData" not in text:
            return False
        # The last cell may go on in the next piece.
        cut = text.rfind(b"<c ") if b"</sheetData>" not in text else len(text)
        if cut <= 0 or any(sign.search(text, 0, cut) for sign in _UNUSUAL):
            return False
        width = max([width, *(_column(name.decode()) + 1 for name in set(_COLUMN.findall(text, 0, cut)))])
        height = max([height, *map(int, set(_LINE.findall(text, 0, cut)))])
        rest, is_first = text[cut:], False
    return not rest and width * height <= MAX_WORKBOOK_CELLS


class _Cells(Walker):
    """A cell with no place of its own follows the one before."""

    def __init__(self, sheet: Sheet) -> None:
        super().__init__(sheet.path)
        self._sheet = sheet
        self._row = self._line = self._last_line = 0
        self._place = self._last_place = -1
        self._kind = self._value = ""
        self._parts: set[str] = set()

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "row":
            self._row, self._place = self.whole(attributes, "r", self._row + 1), -1
        elif tag == "c":
            self._line, self._place = self._row, self._place + 1
            if "r" in attributes:
                if not (reference := _REFERENCE.fullmatch(attributes["r"])):
                    raise self.malformed("a row or a cell is out of place")
                self._line, self._place = int(reference[2]), _column(reference[1])
            self._kind, self._value, self._parts = attributes.get("t", ""), "", set()
        elif tag in ("f", "v", "is"):
            self._parts.add(tag)

    def text(self, text: str) -> None:
        if self.within[-1] == "v":
            self._value = (self._value + text).strip()[:40]

    def end(self, tag: str) -> None:
        if tag != "c":
            return
        # A formula that gives an empty text has the kind "str".
        is_text = "is" in self._parts or (self._kind == "str" and "v" in self._parts)
        if self._kind == "e" or ("f" in self._parts and not self._value and not is_text):
            self._sheet.add_error(self._line, self._place, self._value or NOT_COMPUTED)
        elif (self._value or is_text) and (self._line > self._last_line or self._place > self._last_place):
            self._sheet.reach(self._line, self._place, self._place)
            self._last_line = max(self._last_line, self._line)
            self._last_place = max(self._last_place, self._place)


def _column(letters: str) -> int:
    """A is 0."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1
