"""What calamine does not tell of a binary workbook: its calendar, and for an .xls the cells in error.

The layouts are those of Microsoft's [MS-CFB], [MS-XLS] and [MS-XLSB]. A damaged file raises one of `FAULTS`.
"""

import struct
from collections.abc import Iterator, Sequence

FAULTS = (struct.error, LookupError, ValueError)
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_FORMULA, _END, _DATE_MODE, _SHEET, _BOOLEAN_OR_ERROR, _START = 0x06, 0x0A, 0x22, 0x85, 0x205, 0x809
_WORKBOOK_PROPERTIES = 153
_NO_SECTOR = 0xFFFFFFFA


class Records:
    """The records of an .xls."""

    def __init__(self, content: bytes) -> None:
        self._stream = _workbook_stream(content)
        self.is_from_1904 = False
        self._starts = []
        for kind, data in self._from(0):
            if kind == _DATE_MODE:
                self.is_from_1904 = data[0] == 1
            elif kind == _SHEET:
                self._starts.append(struct.unpack_from("<I", data)[0])

    def errors(self, sheet: int) -> Iterator[tuple[int, int, str]]:
        """(line from 1, column from 0, text), for the sheet at this place in the workbook."""
        for kind, data in self._from(self._starts[sheet]):
            if kind == _BOOLEAN_OR_ERROR and data[7]:
                code = data[6]
            elif kind == _FORMULA and data[6] == 2 and data[12:14] == b"\xff\xff":
                code = data[8]
            else:
                continue
            row, column = struct.unpack_from("<HH", data)
            yield row + 1, column, _ERRORS.get(code, "#VALUE!")

    def _from(self, at: int) -> Iterator[tuple[int, bytes]]:
        """The records of one part. A chart within it has its own start and end."""
        depth = 0
        while True:
            kind, size = struct.unpack_from("<HH", self._stream, at)
            yield kind, self._stream[at + 4 : at + 4 + size]
            at, depth = at + 4 + size, depth + (kind == _START) - (kind == _END)
            if depth <= 0:
                return


def _workbook_stream(content: bytes) -> bytes:
    """An .xls is a small file system, whose files are chains of sectors."""
    size = {9: 512, 12: 4096}[content[30]]
    directory, _, small, small_table, _, more, _ = struct.unpack_from("<7I", content, 48)
    sectors = [content[at : at + size] for at in range(size, len(content), size)]
    places = _numbers(content[76:512])
    while more < _NO_SECTOR and len(places) * size // 4 < len(sectors):
        *further, more = _numbers(sectors[more])
        places += further
    places = [place for place in places if place < _NO_SECTOR][: len(sectors) * 4 // size + 1]
    table = _numbers(b"".join(sectors[place] for place in places))
    entries = list(struct.iter_unpack("<64sH50xII4x", _chain(sectors, table, directory)))
    files = {name[: length - 2].decode("utf-16-le", "replace").lower(): at for name, length, *at in entries}
    first, length = files.get("workbook") or files["book"]
    if length < small:
        pool = _chain(sectors, table, entries[0][2])
        table = _numbers(_chain(sectors, table, small_table))
        sectors = [pool[at : at + 64] for at in range(0, len(pool), 64)]
    return _chain(sectors, table, first)[:length]


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(sectors: Sequence[bytes], table: Sequence[int], at: int) -> bytes:
    chain: list[bytes] = []
    while at < _NO_SECTOR:
        if len(chain) > len(sectors):
            raise ValueError("the sectors form a loop")
        chain.append(sectors[at])
        at = table[at]
    return b"".join(chain)


def is_xlsb_from_1904(workbook: bytes) -> bool:
    """From `xl/workbook.bin`, where each record starts with its kind and its size, seven bits a byte."""
    at = 0
    while at < len(workbook):
        numbers = [0, 0]
        for index in (0, 1):
            for shift in (0, 7, 14, 21):
                numbers[index] |= (workbook[at] & 127) << shift
                at += 1
                if workbook[at - 1] < 128:
                    break
        if numbers[0] == _WORKBOOK_PROPERTIES:
            return bool(workbook[at] & 1)
        at += numbers[1]
    return False
