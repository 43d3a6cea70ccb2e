"""Text in which each column has its own characters on the line, as mainframes write it."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from prevoyance.base.errors import DataError
from prevoyance.base.extract_settings import SourceSettings
from prevoyance.extracts.cells import Lookup
from prevoyance.extracts.decoding import TextFile
from prevoyance.extracts.source import Block, Row, Source

BLOCK_BYTES = 24 << 20
# COBOL writes the sign over the last digit: { and A to I are +0 to +9, } and J to R are -0 to -9.
_OVERPUNCHED = "{ABCDEFGHI}JKLMNOPQR"
_DIGITS = re.compile(r"([-+]?) *([0-9]*)([0-9{}A-R])([-+]?)")


class FixedWidth(Source):
    """Its header is the closing file's `positions`, and counts as line 0."""

    has_titles = False

    def __init__(self, path: Path, settings: SourceSettings) -> None:
        self.path, self._text, self._skipped = path, TextFile(path, settings.encoding), settings.skip_lines
        self.header, self._spans = Row(0, list(settings.positions)), list(settings.positions.values())
        self._pointing = {
            self.header.cells.index(header): Lookup(partial(_pointed, decimals=decimals), pa.string())
            for header, decimals in settings.implied_decimals.items()
        }
        self.number_columns = frozenset(self._pointing)

    @property
    def form(self) -> str:
        return f"fixed width {self._text.encoding or 'ascii'}"

    def rows(self) -> Iterator[Row]:
        yield self.header
        for make in self.blocks(self.header):
            block = make()
            for index, line in enumerate(block.lines):
                yield Row(int(line), [column[index].as_py() for column in block.columns])

    def blocks(self, header: Row) -> Iterator[Callable[[], Block]]:
        held, line = bytearray(), 1
        for piece in self._text.pieces():
            # The latest piece is held back, so that the last block has the file's last rows together.
            if len(held) >= BLOCK_BYTES:
                end = held.rfind(b"\n") + 1
                yield partial(self._split, bytes(held[:end]), line, self._text.share_read, False)
                line += held.count(b"\n")
                self.check_length(line)
                del held[:end]
            held += piece
        if held:
            yield partial(self._split, bytes(held), line, 1.0, True)

    def _split(self, data: bytes, line: int, share: float, is_last: bool) -> Block:
        whole = pa.array([data.removesuffix(b"\n").decode()], pa.string())
        above = max(self._skipped - line + 1, 0)
        texts = pc.split_pattern(whole, "\n").flatten()[above:]
        lines = np.arange(len(texts), dtype=np.int64) + line + above
        lengths = pc.utf8_length(texts).to_numpy()
        if (
            line == 1
            and len(texts)
            and lengths.max() < (start := max(first for first, _ in self._spans)) // 2
        ):
            raise DataError(
                f"{self.name}: its lines have at most {lengths.max():,} characters, and `positions` starts a column "
                f"at {start:,}. Check that this is the fixed-width file that they describe."
            )
        columns = [
            pc.utf8_trim(pc.utf8_slice_codeunits(texts, first - 1, last), " ") for first, last in self._spans
        ]
        # Blanks at the end of a line are often trimmed. Digits never are: such an amount would lose its scale.
        is_cut = np.zeros(len(texts), dtype=bool)
        for place, pointing in self._pointing.items():
            is_cut |= (lengths < self._spans[place][1]) & (pc.binary_length(columns[place]).to_numpy() > 0)
            if len(texts):
                columns[place] = pointing(columns[place]).values
        ragged = [Row(int(lines[index]), [texts[index].as_py()]) for index in np.flatnonzero(is_cut)]
        columns = [column.filter(~is_cut) for column in columns]
        is_unfinished = is_last and not data.rstrip(b"\x1a").endswith(b"\n")
        is_short = len(texts) > 0 and lengths[-1] < max(last for _, last in self._spans)
        return Block(columns, lines[~is_cut], share, is_last, is_unfinished and is_short, ragged)


def _pointed(cell: str, decimals: int) -> tuple[str, bool, str]:
    """Digits with their decimal point. Any other cell is left for the reader of numbers to judge."""
    if not (parts := _DIGITS.fullmatch(cell)):
        return cell.replace(",", "."), False, ""
    before, digits, last, after = parts.groups()
    sign = before + after
    if last in _OVERPUNCHED:
        if not digits:
            return cell, False, ""
        is_negative, digit = divmod(_OVERPUNCHED.index(last), 10)
        sign, last = sign + "-" * is_negative, str(digit)
    digits = (digits + last).lstrip("0").rjust(decimals + 1, "0")
    whole = len(digits) - decimals
    return f"{sign}{digits[:whole]}.{digits[whole:] or 0}", False, ""
