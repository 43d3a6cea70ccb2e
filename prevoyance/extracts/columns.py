"""One reader for each kind of column."""

import hashlib
import re
from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from prevoyance.extracts.cells import Lookup, ParsedColumn, plain_ids, plain_numbers, raw_bytes
from prevoyance.extracts.dates import TIME, DateFormat, month_end, read_date
from prevoyance.extracts.numbers import AMBIGUOUS, read_number
from prevoyance.extracts.schema import Field
from prevoyance.extracts.words import EXACT, NO_ID, NO_TEXT, code_key, header_key, is_blank, tidy

Reader = Callable[[pa.Array], ParsedColumn]
Codes = Mapping[str, str]
"""The user's `values` table for a column, by `code_key`."""

TYPES = {"date": pa.date32(), "number": pa.float64(), "integer": pa.int64(), "flag": pa.bool_()}
# DuckDB then casts and hashes each distinct text once a block, not once a row.
_FEW_TEXTS = pa.dictionary(pa.int32(), pa.string())
SEX_CODES = dict.fromkeys(
    ("m", "h", "1", "homme", "masculin", "male", "man", "m.", "mr", "monsieur"), "M"
) | dict.fromkeys(("f", "2", "femme", "feminin", "female", "woman", "mme", "mlle", "madame"), "F")
_FLAGS = dict.fromkeys(("true", "t", "1", "yes", "y", "oui", "o", "vrai", "x"), True) | dict.fromkeys(
    ("false", "f", "0", "no", "n", "non", "faux"), False
)
# Excel shortens a long id to 1,23457E+12, which many ids then share.
_SHORTENED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
_DATE_IN_KEY = re.compile(r"\s*\d{1,4}(?:[-/.]\d\d?[-/.]|\W?[^\W\d]{3,9}\W*)\d")


def arrow_type(field: Field) -> pa.DataType:
    return TYPES.get(field.kind, pa.string())


def known_codes(field: Field) -> dict[str, Any]:
    """What a coded column accepts with no `values` table, by `code_key`."""
    if field.kind == "flag":
        return dict(_FLAGS)
    return dict(SEX_CODES) if field.name == "sex" else {code_key(code): code for code in field.codes}


def text_reader(field: Field, codes: Codes) -> Reader:
    """For ids, area codes, periods, coded columns and free text."""
    if field.kind in ("code", "flag"):
        kind = _FEW_TEXTS if field.kind == "code" else arrow_type(field)
        return Lookup(_recoded(partial(_code, known=known_codes(field)), codes), kind)
    parse = {"id": _id, "area": _area, "period": _period, "feature": _feature}.get(field.kind, _text)
    lookup = Lookup(_recoded(parse, codes), _FEW_TEXTS if field.kind == "text" else pa.string())
    if field.kind == "id" and not codes:
        return lambda cells: plain_ids(cells, NO_ID) or lookup(cells)
    return lookup


def date_reader(form: DateFormat, codes: Codes) -> Reader:
    lookup = Lookup(_recoded(partial(read_date, form=form), codes), pa.date32())

    def read(cells: pa.Array) -> ParsedColumn:
        # With their times, dates would all differ and each be parsed.
        has_times = form.pattern is None and b":" in raw_bytes(cells)
        return lookup(pc.replace_substring_regex(cells, TIME, "") if has_times else cells)

    return read


def number_reader(field: Field, mark: str, codes: Codes) -> Reader:
    if field.kind == "integer":
        return Lookup(_recoded(partial(_integer, mark=mark), codes), pa.int64())
    parse = partial(read_number, mark=mark, percent=field.fraction, small=field.small)
    lookup = Lookup(_recoded(parse, codes), pa.float64())
    return lookup if codes else lambda cells: plain_numbers(cells, mark, lookup) or lookup(cells)


def hashing_reader(as_of: date) -> Reader:
    """From `joined` cells to an id that stands for them; NULL where every part is blank."""
    return Lookup(partial(_hashed, form=DateFormat(as_of)), pa.string())


def joined(parts: list[pa.Array]) -> pa.Array:
    return pc.binary_join_element_wise(*(pc.fill_null(part.cast(pa.string()), "") for part in parts), "\x1e")


def _recoded(parse: Callable[[str], tuple[Any, bool, str]], codes: Codes) -> Callable[[str], Any]:
    if not codes:
        return parse
    return lambda cell: parse(codes.get(code_key(cell), cell))


def _code(cell: str, known: Mapping[str, Any]) -> tuple[Any, bool, str]:
    key = code_key(cell)
    return known.get(key), key not in known and not is_blank(tidy(cell)), ""


def _id(cell: str) -> tuple[str | None, bool, str]:
    text = tidy(cell)
    is_shortened = bool(_SHORTENED_ID.fullmatch(text))
    return None if text in NO_ID or is_shortened else text, is_shortened, ""


def _area(cell: str) -> tuple[str | None, bool, str]:
    text = tidy(cell)
    if whole := re.fullmatch(r"(\d+|\d\d? \d{3})(?:[.,]0+)?", text):
        return whole[1].replace(" ", ""), False, ""
    is_corsican = re.fullmatch(r"2[ab]\d*", text)
    return None if text in NO_ID else text.upper() if is_corsican else text, False, ""


def _text(cell: str) -> tuple[str | None, bool, str]:
    text = tidy(cell)
    return None if text in NO_TEXT else text, False, ""


def _feature(cell: str) -> tuple[str | None, bool, str]:
    """A workbook's number keeps its mark until the column is known to be numbers or text."""
    return (cell, False, "") if cell.startswith(EXACT) else _text(cell)


def _period(cell: str) -> tuple[str | None, bool, str]:
    """`2019`, `2019Q1`, `2019-01` or `2019-01-01`, from any usual spelling of these."""
    text, far = tidy(cell), date(2060, 1, 1)
    if is_blank(text):
        return None, False, ""
    if year := re.fullmatch(r"([12])[ .,]?(\d{3})(?:[.,]0+)?", text):
        return year[1] + year[2], False, ""
    if quarter := re.fullmatch(r"(\d{4})\W?[QT]([1-4])|[QT]([1-4])\W?(\d{4})", text.upper()):
        return f"{quarter[1] or quarter[4]}Q{quarter[2] or quarter[3]}", False, ""
    if month := month_end(code_key(text) if text[0].isalpha() else text, far):
        return f"{month:%Y-%m}", False, ""
    day, _, _ = read_date(text, DateFormat(far))
    return day.isoformat() if day else text, False, ""


def _integer(cell: str, mark: str) -> tuple[int | None, bool, str]:
    value, is_unreadable, vote = read_number(cell, mark)
    if vote == AMBIGUOUS and not tidy(cell).endswith("000"):  # only one reading of 1,095 is whole
        value, is_unreadable, vote = read_number(re.sub("[.,]", "", cell), mark)
    if value is None or not value.is_integer() or abs(value) > 1e15:
        return None, is_unreadable or value is not None, vote
    return int(value), False, vote


def _key_part(cell: str, form: DateFormat) -> str:
    """A date counts as a date, so that extracts which write it differently build the same key."""
    day = read_date(cell, form)[0] if _DATE_IN_KEY.match(cell) else None
    return f"{day:%Y%m%d}" if day else header_key(cell)


def _hashed(cell: str, form: DateFormat) -> tuple[str | None, bool, str]:
    parts = [_key_part(part, form) for part in cell.split("\x1e")]
    return hashlib.sha256("|".join(parts).encode()).hexdigest()[:20] if any(parts) else None, False, ""
