"""Comparing headers and codes whatever their case, accents and padding."""

import re
import unicodedata

EXACT = "\x1f"
"""Marks a number that its file stores as a number, so that its point is known to be the decimal mark."""

NO_ID = ("", "NA", "N/A", "#N/A", "NULL", "null", "\\N", "NaN", "nan", "None", ".")
NO_TEXT = ("", "#N/A", "NULL", "\\N")
_NO_VALUE = frozenset(
    ("", "na", "n/a", "#n/a", "null", "(null)", "\\n", "nan", "nat", "none", "<na>", ".", "-", "–", "—")
)
_INVISIBLE = dict.fromkeys(map(ord, "\x00\x1a\u200b\u200e\u200f\ufeff")) | dict.fromkeys(
    map(ord, "\u00a0\u202f\u2009\u2007"), " "
)
_WRAPPED = re.compile(r'=?"([^"]*)"')


def tidy(cell: str) -> str:
    """A cell without its padding, its invisible characters or Excel's `="01001"` wrapping."""
    text = cell.translate(_INVISIBLE).strip()
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1].strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def is_blank(text: str) -> bool:
    """Whether a tidy cell is one of the ways in which programs write a missing date, number or code."""
    return text.lower() in _NO_VALUE


def plain(text: str) -> str:
    """Lower case without accents."""
    lower = tidy(text).casefold()
    if lower.isascii():
        return lower
    letters = unicodedata.normalize("NFKD", lower.replace("œ", "oe").replace("æ", "ae"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def header_key(header: str) -> str:
    """`Date de naissance`, `DATE_DE_NAISSANCE` and `DateDeNaissance` have one key."""
    return re.sub(r"[\W_]+", "", plain(header)) or plain(header)


def code_key(code: str) -> str:
    """`On-going` and `ON GOING` have one key, and so have `01`, `1` and `1.0`; `A+` and `A-` have not."""
    text = plain(code)
    if whole := re.fullmatch(r"0*(\d+)([.,]0+)?", text):
        return whole[1]
    return re.sub(r"[\s_]+|(?<=\w)-(?=\w)", "", text)


def quoted(text: str) -> str:
    """A user's value inside a message: on one line, and of bounded length."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:200]).strip()
    return f"`{shown[:60]}…`" if len(shown) > 60 else f"`{shown}`"


def listed(texts: list[str], most: int = 30) -> str:
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + more
