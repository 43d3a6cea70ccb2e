"""Words and numbers for people, in English and French."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from math import floor, log10
from typing import Any, Literal

from prevoyance.base.meanings import meanings

Language = Literal["en", "fr"]
Kind = Literal["text", "date", "flag", "integer", "count", "amount", "share", "number"]

NOT_APPLICABLE = "–"
_TO_FRENCH = str.maketrans({",": "\u202f", ".": ",", "%": "\u202f%"})


@dataclass(frozen=True)
class Text:
    """One label or sentence in both languages."""

    en: str
    fr: str

    def say(self, language: Language) -> str:
        return self.fr if language == "fr" else self.en


def localise_digits(number: str, language: Language) -> str:
    """Turn a number written as `1,234.5%` into the language's own form."""
    return number.translate(_TO_FRENCH) if language == "fr" else number


def format_value(value: Any, kind: Kind, language: Language = "en") -> str:
    """Write a value for reading; the stored tables and the workbook keep every digit."""
    if value is None or str(value) in ("<NA>", "NaT") or value != value:
        return NOT_APPLICABLE
    if kind == "text":
        return str(value)
    if kind == "flag":
        return (Text("yes", "oui") if value else Text("no", "non")).say(language)
    if kind == "date":
        day = date.fromisoformat(value[:10]) if isinstance(value, str) else value
        return str(day.strftime("%d/%m/%Y" if language == "fr" else "%Y-%m-%d"))
    return localise_digits(_digits(float(value), kind), language)


def _digits(value: float, kind: Kind) -> str:
    size = abs(value)
    if size == float("inf"):
        return "∞" if value > 0 else "-∞"
    if kind == "integer":
        return f"{value:z.0f}"
    if kind == "count":
        return f"{value:z,.0f}" if size >= 100 or value.is_integer() else f"{value:z,.1f}"
    if kind == "amount":
        return f"{value:z,.0f}" if size >= 100 or size < 0.005 else f"{value:z,.2f}"
    if kind == "share":
        if size < 1e-6:  # a rate of exactly zero and a tiny p-value say different things
            return "<0.0001%" if value > 0 else "0%"
        return f"{value:,.{1 if size >= 0.1 else 2 if size >= 0.001 else 4}%}"
    if size < 1e-12 or (value.is_integer() and size > 1):
        return f"{value:z,.0f}"
    if size < 1e-4:
        return f"{value:.1e}"
    return f"{value:,.{max(0, 3 - floor(log10(size)))}f}"


def suggestion(word: str, known: list[str]) -> str:
    """End a message about an unknown word with the nearest known one, or else with all of them."""
    name = nearest(word, known)
    return f"Did you mean `{name}`?" if name else f"Choose from: {', '.join(known)}."


def nearest(
    word: str, known: Iterable[str], cutoff: float = 0.6, key: Callable[[str], str] = str.lower
) -> str | None:
    """The known name most like `word` under `key`, but never one of another unit, guarantee or sex.

    Nor does it choose one for a `word` that says none, where the names that are close offer several.
    """
    by_key = {key(name): name for name in known}
    close = [by_key[found] for found in get_close_matches(key(word), by_key, n=20, cutoff=cutoff)]
    said, offered = meanings(word), {name: meanings(name) for name in close}
    alike = [name for name in close if all(offered[name].get(family) == said[family] for family in said)]
    if not alike:
        return None
    best = offered[alike[0]]
    has_rival = any(
        offered[name].get(family, best[family]) != best[family] for name in alike for family in best
    )
    return None if has_rival else alike[0]
