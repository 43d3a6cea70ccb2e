"""Workbooks: Excel's own through calamine, OpenDocument, and the web pages and XML that pass for Excel."""

import codecs
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from prevoyance.base.errors import DataError
from prevoyance.extracts import native, xls_records
from prevoyance.extracts.decoding import ARCHIVE_FAULTS, TextFile
from prevoyance.extracts.headers import Merge
from prevoyance.extracts.isolation import ReaderError, read_apart
from prevoyance.extracts.sheets import Book, Sheet, check_bytes, damaged
from prevoyance.extracts.web_pages import read_web_page
from prevoyance.extracts.words import EXACT
from prevoyance.extracts.xlsx_parts import Contents, pieces
from prevoyance.extracts.xml_sheets import read_excel_2003, read_open_document

Choice = Callable[[list[str]], list[int]]
"""From the names of all the sheets to the places of those that are wanted."""

_EXCEL_2003 = re.compile(rb"<(\w+:)?Workbook[\s>]")
_WEB_PAGE = re.compile(rb"<(!doctype html|html|head|body|meta|style|table|div|h\d|p)[\s>]", re.IGNORECASE)
_DECLARED = re.compile(rb"""(?:charset|encoding) ?= ?["']?([-\w]{1,30})""", re.IGNORECASE)


def open_workbook(path: Path, start: bytes, encoding: str | None, choose: Choice) -> list[Sheet] | None:
    """The chosen sheets, or None if the file, which begins with `start`, is no workbook."""
    try:
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            return _xls(path, choose)
        if start.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(path) as archive:
                if any(re.match(r"xl[/\\]|content\.xml$", name) for name in archive.namelist()):
                    return _zipped(path, archive, choose)
    except (ReaderError, *ARCHIVE_FAULTS):
        raise damaged(path) from None
    return _marked_up(path, encoding, choose)


def _xls(path: Path, choose: Choice) -> list[Sheet]:
    check_bytes(path, size := path.stat().st_size)
    book = Book(path, "Excel")
    try:
        records = xls_records.Records(path.read_bytes())
        names = _names(path, size)
        for place in _chosen(path, names, choose):
            sheet = book.add_sheet(names[place])
            for error in records.errors(place):
                sheet.add_error(*error)
    except xls_records.FAULTS:
        raise damaged(path) from None
    return _filled(book, size, records.is_from_1904)


def _zipped(path: Path, archive: zipfile.ZipFile, choose: Choice) -> list[Sheet]:
    check_bytes(path, size := sum(member.file_size for member in archive.infolist()))
    if "content.xml" in archive.namelist():
        book = Book(path, "OpenDocument")
        read_open_document(book, pieces(archive, "content.xml"))
        return _among(book, choose)
    # Calamine can stop short of the checksum that would show a changed figure.
    if archive.testzip():
        raise damaged(path)
    book = Book(path, "Excel")
    if "xl/workbook.bin" in archive.namelist():
        names = _names(path, size)
        for place in _chosen(path, names, choose):
            book.add_sheet(names[place])
        return _filled(book, size, xls_records.is_xlsb_from_1904(archive.read("xl/workbook.bin")))
    contents = Contents(path, archive)
    names = list(contents.links)
    for place in _chosen(path, names, choose):
        contents.survey(book.add_sheet(names[place]))
    return _filled(book, size, contents.is_from_1904)


def _names(path: Path, size: int) -> list[str]:
    names: list[str] = []
    read_apart(native.sheet_names, path, size=size, take=names.extend)
    return names


def _filled(book: Book, size: int, is_from_1904: bool) -> list[Sheet]:
    """The book's sheets, with the cells that calamine reads."""
    book.date_origin = "excel_1904" if is_from_1904 else "excel"
    started: list[Sheet] = []

    def take(part: tuple | bytes) -> None:
        if isinstance(part, bytes):
            started[-1].add_part(part)
            return
        started.append(sheet := book.sheets[len(started)])
        first, last, merges = part
        if last:
            sheet.reach(last[0] + 1, first[1], last[1])
        for (top, left), (bottom, right) in merges:
            sheet.add_merge(Merge(top + 1, left, bottom + 1, right))

    read_apart(native.sheets, book.path, [sheet.sheet for sheet in book.sheets], EXACT, size=size, take=take)
    return book.sheets


def _marked_up(path: Path, encoding: str | None, choose: Choice) -> list[Sheet] | None:
    head = TextFile(path, None).head()
    if head.startswith(b"MIME-Version:"):
        raise DataError(f"{path.name} is a web archive (MHTML). Open it in Excel, and save it as .xlsx.")
    if not head.startswith(b"<"):
        return None
    if _EXCEL_2003.search(head):
        form, read = "Excel XML 2003", read_excel_2003
    elif _WEB_PAGE.search(head):
        form, read = "HTML", read_web_page
    else:
        return None
    text = TextFile(path, encoding or _encoding(path, head))
    read(book := Book(path, form), _bounded(text))
    return _among(book, choose)


def _encoding(path: Path, head: bytes) -> str | None:
    """Exports often declare one encoding and use another; text that is valid as UTF-8 is seldom anything else."""
    declared = _DECLARED.search(head)
    try:
        name = codecs.lookup(declared[1].decode()).name if declared else ""
    except LookupError:
        return None
    if not re.match(r"cp|iso8859|mac|koi8|gb|big5|euc|shift", name):
        return None
    try:
        for _ in _bounded(TextFile(path, "utf-8")):
            pass
    except DataError:
        return "cp1252" if name == "iso8859-1" else name
    return "utf-8"


def _bounded(text: TextFile) -> Iterator[bytes]:
    size = 0
    for piece in text.decoded():
        yield piece if size else piece.removeprefix(codecs.BOM_UTF8).lstrip()
        size += len(piece)
        check_bytes(text.path, size)


def _among(book: Book, choose: Choice) -> list[Sheet]:
    names = [str(sheet.sheet) for sheet in book.sheets]
    return [book.sheets[place] for place in _chosen(book.path, names, choose)]


def _chosen(path: Path, names: list[str], choose: Choice) -> list[int]:
    if not names:
        raise DataError(f"{path.name} has no sheet. Export it again.")
    return choose(names)
