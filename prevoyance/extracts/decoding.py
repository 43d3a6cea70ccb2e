"""A text file, in any encoding and compressed or not, as pieces of UTF-8 with `\\n` line ends."""

import codecs
import gzip
import lzma
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, cast

from prevoyance.base.errors import DataError
from prevoyance.extracts.limits import MAX_LINE_BYTES
from prevoyance.extracts.words import EXACT, quoted

# What gzip and zipfile raise on a damaged archive: they trust its offsets, names, flags and methods.
ARCHIVE_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    EOFError,
    OSError,
    LookupError,
    OverflowError,
    RuntimeError,
    ValueError,
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_ACCENT = re.compile(rb"\xc3[\xa0-\xbc]|\xe2\x82\xac|\xe2\x80[\x99\xaf]|\xc2\xa0")
# Not Windows-1252: the é and è of DOS or of an old Mac inside a word, or a word in another script.
_OTHER_CODE_PAGE = re.compile(rb"[a-z][\x82\x8a\x8e][a-z]|[\x80-\x9f\xa1-\xff]{4}")


class TextFile:
    """`encoding` is the one given, marked or proved so far; it is None while all is ASCII."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        self.encoding = encoding and codecs.lookup(encoding).name
        self.share_read = 0.0

    def pieces(self) -> Iterator[bytes]:
        """Pieces of about a megabyte; they end anywhere."""
        line_bytes, held = 0, b""
        for index, piece in enumerate(self.decoded()):
            piece = piece.removeprefix(codecs.BOM_UTF8) if index == 0 else held + piece
            piece, held = (piece[:-1], b"\r") if piece.endswith(b"\r") else (piece, b"")
            if b"\r" in piece:
                piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            first_end = piece.find(b"\n")
            if line_bytes + (len(piece) if first_end < 0 else first_end) > MAX_LINE_BYTES:
                raise DataError(
                    f"{self.path.name} has a line longer than the limit of {MAX_LINE_BYTES:,} bytes. "
                    "Check that it is a table with one row a line."
                )
            line_bytes = line_bytes + len(piece) if first_end < 0 else len(piece) - piece.rfind(b"\n") - 1
            yield piece
        if held:
            yield b"\n"

    def head(self) -> bytes:
        """The first letters that are not spaces, without those beyond ASCII: enough to tell the format."""
        raw = next(self._raw(), b"")
        encoding = _marked(raw) or _unmarked_utf16(raw) or "ascii"
        return raw.decode(encoding, "ignore").encode("ascii", "ignore").lstrip()

    def decoded(self) -> Iterator[bytes]:
        """Pieces with their line ends as they are, and lines of any length."""
        # Only a number that its file holds as one may bear this mark.
        return (piece.replace(EXACT.encode(), b" ") for piece in self._decoded())

    def _decoded(self) -> Iterator[bytes]:
        decoder = None
        for index, raw in enumerate(self._raw()):
            if index == 0:
                self.encoding = _marked(raw) or self.encoding or _unmarked_utf16(raw)
            is_between_letters = decoder is None or not decoder.getstate()[0]
            if self.encoding in (None, "utf-8", "cp1252") and is_between_letters and raw.isascii():
                yield raw
                continue
            try:
                self.encoding = self.encoding or _detect(raw)
                decoder = decoder or codecs.getincrementaldecoder(self.encoding)()
                text = decoder.decode(raw)
                is_as_read = self.encoding == "utf-8" and is_between_letters and not decoder.getstate()[0]
                yield raw if is_as_read else text.encode()
            except UnicodeError as error:
                raise self._undecodable(error, index) from None
        if decoder and decoder.getstate()[0]:
            yield "\ufffd".encode()  # cut off inside a letter: the last row is then seen as cut

    def _raw(self) -> Iterator[bytes]:
        is_archive = False
        try:
            with ExitStack() as stack:
                file = stack.enter_context(self.path.open("rb"))
                is_archive = file.peek(4).startswith((b"\x1f\x8b", b"PK\x03\x04"))
                size = max(self.path.stat().st_size, 1)
                content = stack.enter_context(_uncompressed(file, self.path))
                while raw := content.read(MAX_LINE_BYTES):
                    if raw[-1] > 127:  # one byte cannot tell UTF-8 from Windows-1252
                        raw += content.read(4)
                    self.share_read = file.tell() / size
                    yield raw
        except ARCHIVE_FAULTS:
            if not is_archive:
                raise
            raise DataError(f"{self.path.name} is a damaged or cut-off archive. Ask for it again.") from None

    def _undecodable(self, error: UnicodeError, piece: int) -> DataError:
        place = ""
        if isinstance(error, UnicodeDecodeError):
            before = sum(raw.count(b"\n") for _, raw in zip(range(piece), self._raw(), strict=False))
            line = before + error.object.count(b"\n", 0, error.start) + 1
            word = error.object[error.start : error.end + 3].decode("ascii", "backslashreplace")
            place = f", line {line}: {quoted(word)}"
        problem = f"is not {self.encoding} text" if self.encoding else "leaves the encoding in doubt"
        return DataError(
            f"{self.path.name}{place} {problem}. Set `encoding` for this file (such as "
            '"cp1252", "cp850" or "mac_roman"); if it mixes encodings, save it again as UTF-8.'
        )


def _uncompressed(file: IO[bytes], path: Path) -> IO[bytes]:
    start = file.read(4)
    file.seek(0)
    if start[:2] == b"\x1f\x8b":
        return cast(IO[bytes], gzip.GzipFile(fileobj=file))
    if start != b"PK\x03\x04":
        return file
    archive = zipfile.ZipFile(file)
    members = [
        member for member in archive.infolist() if not (member.is_dir() or "__MACOSX" in member.filename)
    ]
    if len(members) != 1 or members[0].flag_bits & 1:
        raise DataError(f"{path.name} is not an archive of one CSV file without a password. Unzip it first.")
    return archive.open(members[0])


def _marked(start: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[:400:2], start[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.3 * len(letters):
            return encoding
    return None


def _detect(raw: bytes) -> str:
    try:
        text = codecs.getincrementaldecoder("utf-8")().decode(raw)
    except UnicodeDecodeError:
        if _UTF8_ACCENT.search(raw) or _OTHER_CODE_PAGE.search(raw):
            raise
        return "cp1252"
    return "cp1252" if text.isascii() else "utf-8"
