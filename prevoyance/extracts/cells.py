"""Reading a column of text as a column of values.

Extracts repeat their values: sixteen million dates are a few thousand days. So each distinct text is
parsed once, by a tolerant Python function, and Arrow looks the rest up. Ids and amounts seldom repeat;
they skip the parser when their bytes show that they need none.
"""

import string
import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from prevoyance.base.arrays import BoolArray

Parser = Callable[[str], tuple[Any, bool, str]]
"""From a cell to (value, is_unreadable, vote for a format)."""

_MOST_REMEMBERED = 1_000_000
_PLAIN_ID = (string.ascii_letters + string.digits + "-_/.#").encode()


@dataclass(frozen=True)
class ParsedColumn:
    """Values (NULL where blank or unreadable), and how many cells vote for each format."""

    values: pa.Array
    is_unreadable: BoolArray
    votes: Counter[str] = field(default_factory=Counter)
    first_voter: dict[str, int] = field(default_factory=dict)


class Lookup:
    """A parser that remembers. It may be called from several threads."""

    def __init__(self, parse: Parser, kind: pa.DataType) -> None:
        self._parse, self._kind = parse, kind
        self._lock = threading.Lock()
        self._votes = [""]
        self._known = self._nothing()

    def __call__(self, cells: pa.Array) -> ParsedColumn:
        texts, values, marks = self._known
        places = pc.index_in(cells, value_set=texts)
        if places.null_count:
            is_new = places.is_null()
            new = cells.filter(is_new)
            with self._lock:
                # What is known only grows, and keeps its places, until it is too much and is forgotten.
                is_kept = (
                    self._known[0][: len(texts)].equals(texts) and len(self._known[0]) <= _MOST_REMEMBERED
                )
                self._known = self._known if is_kept else self._nothing()
                texts, values, marks = self._known = self._learn(pc.unique(new if is_kept else cells))
            if is_kept:
                places = pc.replace_with_mask(places, is_new, pc.index_in(new, value_set=texts))
            else:
                places = pc.index_in(cells, value_set=texts)
        found = marks.take(places.to_numpy())
        votes: Counter[str] = Counter()
        first_voter: dict[str, int] = {}
        for mark in np.flatnonzero(np.bincount(marks)):
            if (vote := self._votes[mark >> 1]) and (count := np.count_nonzero(found == mark)):
                votes[vote] += int(count)
                first_voter.setdefault(vote, int(np.argmax(found == mark)))
        return ParsedColumn(values.take(places), (found & 1).astype(bool), votes, first_voter)

    def _nothing(self) -> tuple[pa.Array, pa.Array, np.ndarray]:
        """Texts, their values, and marks: twice the number of the vote, plus one if unreadable."""
        return pa.array([], pa.string()), pa.array([], self._kind), np.zeros(0, dtype=np.uint8)

    def _learn(self, distinct: pa.Array) -> tuple[pa.Array, pa.Array, np.ndarray]:
        texts, values, marks = self._known
        new = distinct.filter(pc.invert(pc.is_in(distinct, value_set=texts)))
        readings = [self._parse(text) for text in new.to_pylist()]
        self._votes += sorted({vote for _, _, vote in readings} - set(self._votes))
        new_marks = [2 * self._votes.index(vote) + is_unreadable for _, is_unreadable, vote in readings]
        return (
            pa.concat_arrays([texts, new]),
            pa.concat_arrays([values, pa.array([value for value, _, _ in readings], self._kind)]),
            np.concatenate([marks, np.array(new_marks, dtype=np.uint8)]),
        )


def raw_bytes(cells: pa.Array) -> bytes:
    """The cells' bytes, end to end."""
    _, offsets, data = cells.buffers()
    ends = np.frombuffer(offsets, np.int32)[[cells.offset, cells.offset + len(cells)]]
    return b"" if data is None else data[ends[0] : ends[1]].to_pybytes()


def plain_ids(cells: pa.Array, blanks: tuple[str, ...]) -> ParsedColumn | None:
    """Ids that need no tidying, or None if some may."""
    if raw_bytes(cells).translate(None, _PLAIN_ID):
        return None
    is_readable = np.zeros(len(cells), dtype=bool)
    if pc.min(pc.binary_length(cells)).as_py() > max(map(len, blanks)):
        return ParsedColumn(cells, is_readable)
    return ParsedColumn(pc.if_else(pc.is_in(cells, value_set=pa.array(blanks)), None, cells), is_readable)


def plain_numbers(cells: pa.Array, mark: str, lookup: Lookup) -> ParsedColumn | None:
    """Numbers made of digits, a leading minus and this decimal mark, or None if some cell is anything else."""
    data = raw_bytes(cells)
    if data.translate(None, b"0123456789-" + mark.encode()):
        return None
    lengths = pc.binary_length(cells).to_numpy()
    if lengths.max() > 20:
        return None
    # Both marks take one byte, so the offsets still hold.
    offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    is_filled = pa.py_buffer(np.packbits(lengths > 0, bitorder="little"))
    pointed = pa.py_buffer(data.translate(bytes.maketrans(b",", b".")))
    texts = pa.Array.from_buffers(pa.string(), len(cells), [is_filled, pa.py_buffer(offsets), pointed])
    try:
        values = pc.add(texts.cast(pa.float64()), 0.0)
    except pa.ArrowInvalid:
        return None
    votes = Counter({mark: data.count(mark.encode())})
    first_voter = {}
    # Only a mark with three digits after it could be a thousands separator; the parser judges those.
    long = np.flatnonzero(lengths > 4)
    doubtful = long[np.frombuffer(data, np.uint8)[offsets[long + 1] - 4] == ord(mark)]
    if len(doubtful):
        judged = lookup(cells.take(doubtful))
        votes[mark] -= len(doubtful)
        votes += judged.votes
        first_voter = {vote: int(doubtful[index]) for vote, index in judged.first_voter.items()}
    return ParsedColumn(values, np.zeros(len(cells), dtype=bool), +votes, first_voter)
