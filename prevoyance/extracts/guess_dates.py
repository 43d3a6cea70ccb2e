"""Telling a claim's dates by their order, where their headers say nothing."""

from collections.abc import Mapping
from datetime import date
from itertools import permutations

from prevoyance.extracts.dates import DAY_NUMBER, DateFormat, read_date

_IN_ORDER = ("birth_date", "occurrence_date", "exit_date")
_WORKING_AGES_IN_DAYS = range(16 * 365, 70 * 366)
_MOST = 0.9
Days = list[date | None]


def dates_by_order(cells: Mapping[str, list[str]], mapping: Mapping[str, str]) -> dict[str, str]:
    """Headers for those of birth, occurrence and exit that `mapping` lacks, if the rows allow one choice only.

    `cells` holds the first rows, by header.
    """
    days = {header: found for header, texts in cells.items() if any(found := _days(texts))}
    lacking = [name for name in _IN_ORDER if name not in mapping]
    spare = [header for header in days if header not in mapping.values()]
    # With no exit reason either, the file may well have no exit.
    if {"exit_date", "exit_reason"}.isdisjoint(mapping) or len(spare) > 2 * len(_IN_ORDER):
        return {}
    choices = [dict(zip(lacking, headers, strict=True)) for headers in permutations(spare, len(lacking))]
    fitting = [
        choice
        for choice in choices
        if _fit(*(days.get({**mapping, **choice}[name], []) for name in _IN_ORDER))
    ]
    return fitting[0] if len(fitting) == 1 else {}


def _days(texts: list[str]) -> Days:
    """A bare number is more likely an id or an amount than a day."""
    readings = [read_date(text, DateFormat(date.today())) for text in texts]
    is_other = [is_unreadable or vote == DAY_NUMBER for _, is_unreadable, vote in readings]
    return [] if sum(is_other) > (1 - _MOST) * len(texts) else [day for day, _, _ in readings]


def _fit(births: Days, occurrences: Days, exits: Days) -> bool:
    fits = [
        bool(birth and start and (start - birth).days in _WORKING_AGES_IN_DAYS and (end or start) >= start)
        for birth, start, end in zip(births, occurrences, exits, strict=False)
    ]
    return sum(fits) > _MOST * len(fits)
