"""Numbers as people write them.

A cell is read under a given decimal mark and casts a vote for the mark that it proves. The votes of a
whole column settle its mark; a cell that fits only the other mark is then unreadable.
"""

import re
from collections.abc import Mapping

from prevoyance.extracts.words import EXACT, is_blank, tidy

AMBIGUOUS = "ambiguous"
MARKS = (",", ".")
LARGEST = 1e20

_STORED = re.compile(r"-?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?")
_CURRENCY = re.compile(r"€|\beur(?:os?)?\b|(?<=\d)eur(?:os?)?\b", re.IGNORECASE)
_SIGNED = re.compile(
    r"(?P<before>[-+(]?)\s*(?P<digits>[\d.,](?:[\d.,\s'’]*[\d.,])?)(?:[eE](?P<power>[-+]?\d{1,3}))?"
    r"\s*(?P<percent>%?)\s*(?P<after>[-)]?)"
)
_IS_NEGATIVE = {"|": False, "+|": False, "-|": True, "|-": True, "(|)": True}


def _shape(mark: str, other: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}(?P<gap>[\s'’{other}])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(rf"(?=[{mark}]?\d)(?P<whole>\d*|{groups})(?:[{mark}](?P<fraction>\d*))?")


_SHAPES = {",": _shape(",", "."), ".": _shape(".", ",")}


def read_number(
    cell: str, mark: str, *, percent: bool = False, small: bool = False
) -> tuple[float | None, bool, str]:
    """(value, is_unreadable, vote). The vote is a mark, `AMBIGUOUS` for `1.234`, or "" for `1234`.

    `percent` admits `2,076 %`. A `small` number, like a percentage, has no thousands separator.
    """
    if cell.startswith(EXACT) and _STORED.fullmatch(cell, 1):
        return float(cell[1:]), False, ""
    text = tidy(cell)
    if is_blank(text):
        return None, False, ""
    text = _CURRENCY.sub("", text).replace("−", "-").replace("–", "-").strip()
    if text == "-":  # how Excel's accounting format shows zero: "- €"
        return 0.0, False, ""
    parts = _SIGNED.fullmatch(text)
    is_negative = _IS_NEGATIVE.get(f"{parts['before']}|{parts['after']}") if parts else None
    if parts is None or is_negative is None or (parts["percent"] and not percent):
        return None, True, ""
    power = int(parts["power"] or 0) - 2 * bool(parts["percent"])
    may_be_grouped = not (small or parts["percent"] or parts["power"])
    readings = {}
    for candidate, shape in _SHAPES.items():
        fit = shape.fullmatch(parts["digits"])
        if fit and (may_be_grouped or not fit["gap"]):
            whole = fit["whole"].replace(fit["gap"], "") if fit["gap"] else fit["whole"]
            readings[candidate] = float(f"0{whole}.{fit['fraction'] or 0}e{power}")
    vote = next(iter(readings), "")
    if len(readings) == 2:
        vote = "" if readings[","] == readings["."] else AMBIGUOUS
    if mark not in readings or readings[mark] >= LARGEST:
        return None, True, vote
    return (0.0 - readings[mark] if is_negative else readings[mark]), False, vote


def settle_mark(votes: Mapping[str, int], default: str) -> str | None:
    """The column's decimal mark, or None where choosing one would be a guess that changes an amount."""
    commas, points = votes.get(",", 0), votes.get(".", 0)
    if commas == points:
        return None if commas or votes.get(AMBIGUOUS) else default
    if votes.get(AMBIGUOUS) and min(commas, points) > max(commas, points) / 20:
        return None
    return "," if commas > points else "."


def ambiguity(example: str) -> str:
    """The end of the message for a column whose mark is not settled."""
    return (
        f"{example} is another number with a decimal comma than with a decimal point, and the other values "
        'do not settle which is meant. Set `decimal = ","` or `decimal = "."` for this file.'
    )
