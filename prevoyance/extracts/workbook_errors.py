"""The cells of an .xlsx sheet that hold no value, which calamine reads as blanks.

A `#REF!` taken for a blank would leave a claim open, or shorten a triangle, without a word.
"""

import re
import zipfile
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

NOT_COMPUTED = "=(formula never computed)"
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]+)</v>')
# As programs other than Excel write a formula. One that gives an empty text is marked t="str".
_NO_RESULT = re.compile(rb'<c r="([A-Z]+)(\d+)"(?: s="\d+")?><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>()')


def column_number(letters: bytes) -> int:
    """A is 1."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def error_cells(path: Path, sheet: str) -> dict[int, dict[int, str]]:
    """Their texts by row, then by column, both from 1. Other kinds of workbook give none."""
    errors: dict[int, dict[int, str]] = {}
    if not zipfile.is_zipfile(path):
        return errors
    with zipfile.ZipFile(path) as archive:
        if (member := _member(archive, sheet)) is None:
            return errors
        with archive.open(member) as content:
            rest = b""
            while piece := content.read(1 << 20):
                text = rest + piece
                for sign, pattern in ((b't="e"', _ERROR), (b"</f>", _NO_RESULT)):
                    for letters, row, error in pattern.findall(text) if sign in text else ():
                        errors.setdefault(int(row), {})[column_number(letters)] = (
                            error.decode() or NOT_COMPUTED
                        )
                rest = text[-(1 << 14) :]  # longer than any formula
    return errors


def _member(archive: zipfile.ZipFile, sheet: str) -> str | None:
    """The file of the archive that holds this sheet."""
    try:
        book, links = (
            ElementTree.fromstring(archive.read(name))
            for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
    except (KeyError, ElementTree.ParseError):
        return None
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    members = [
        str(PurePosixPath("/xl") / targets.get(link, ""))[1:]
        for entry in book.iterfind("{*}sheets/{*}sheet")
        for key, link in entry.items()
        if entry.get("name") == sheet and key.endswith("}id")
    ]
    return next((member for member in members if member in archive.namelist()), None)
