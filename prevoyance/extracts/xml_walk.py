"""XML as a stream of tags, whatever their prefixes. No entity is expanded, and no other file is read."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from xml.parsers import expat

from prevoyance.base.errors import DataError
from prevoyance.extracts.limits import MAX_TAG_BYTES, MAX_TAG_DEPTH

Attributes = dict[str, str]


class Walker:
    """Tags and attributes come without their prefixes. `within` holds the tags that are open around."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.within: list[str] = []

    def start(self, tag: str, attributes: Attributes) -> None:
        """A tag opens."""

    def end(self, tag: str) -> None:
        """A tag closes."""

    def text(self, text: str) -> None:
        """A text, or a piece of one."""

    def walk(self, pieces: Iterable[bytes], encoding: str | None = None) -> None:
        parser = expat.ParserCreate(encoding)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self.text, self._doctype
        given = 0
        try:
            for piece in pieces:
                parser.Parse(piece)
                given += len(piece)
                if given - parser.CurrentByteIndex > MAX_TAG_BYTES:
                    raise self.malformed("a tag never ends")
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise self.malformed(
                f"its XML breaks at line {error.lineno}, column {error.offset + 1}"
            ) from None
        except (LookupError, ValueError):  # as expat refuses an encoding
            raise self.malformed("its XML cannot be decoded") from None

    def whole(self, attributes: Attributes, name: str, default: int, least: int = 1) -> int:
        """An attribute that is a count or a position."""
        if (text := attributes.get(name)) is None:
            return default
        if not (text.strip().isdecimal() and len(text) < 12 and int(text) >= least):
            raise self.malformed("a row or a cell is out of place")
        return int(text)

    def malformed(self, reason: str) -> DataError:
        return DataError(f"{self.path.name} is damaged or cut off: {reason}. Export it again.")

    def _start(self, tag: str, attributes: Attributes) -> None:
        if len(self.within) > MAX_TAG_DEPTH:
            raise self.malformed("its tags are nested too deep")
        tag = _local(tag)
        self.start(tag, {_local(name): value for name, value in attributes.items()} if attributes else {})
        self.within.append(tag)

    def _end(self, _: str) -> None:
        self.end(self.within.pop())

    def _doctype(self, *_: object) -> None:
        raise DataError(
            f"{self.path.name} has a DOCTYPE, which a workbook never has and which is not read. "
            "Save it as .xlsx or CSV."
        )


@lru_cache(maxsize=512)
def _local(name: str) -> str:
    return name.rpartition(":")[2]
