"""Telling a claim's dates by their order, where their headers say nothing."""

from datetime import date
from itertools import permutations

from prevoyance.extracts.guessing.guess import Guess
from prevoyance.extracts.guessing.sample import share
from prevoyance.extracts.guessing.spelling import header_words

_IN_ORDER = ("birth_date", "occurrence_date", "exit_date")
_ENDS = ("exit_date", "closure_date", "last_paid_date")
_WORKING_AGES_IN_DAYS = range(15 * 365, 75 * 366)
_MOST = 0.9
Days = list[date | None]


def spare_dates(guess: Guess) -> list[str]:
    """The columns of dates that are not read, but for those that plainly tell of something else."""
    return [
        header
        for header in guess.unused
        if guess.sample[header].is_dates and not header_words(header).words & {"autre", "adhesion", "contrat"}
    ]


def dates_by_order(guess: Guess) -> dict[str, str]:
    """Headers for those of birth, occurrence and exit that are lacking, if the rows allow one choice only."""
    lacking = [name for name in _IN_ORDER if name not in guess.headers]
    # With no exit reason or state, the file may well have no exit.
    if guess.headers.keys() & _ENDS or not guess.headers.keys() & {"exit_reason", "state"}:
        lacking = [name for name in lacking if name != "exit_date"]
    spare = (
        [header for header in spare_dates(guess) if "deces" not in header_words(header).words]
        if lacking
        else []
    )
    if not spare or len(spare) > 2 * len(_IN_ORDER):
        return {}
    choices = [dict(zip(lacking, headers, strict=True)) for headers in permutations(spare, len(lacking))]
    fitting = [
        choice
        for choice in choices
        if _fit(
            *(guess.sample[choice[name]].days if name in choice else guess.days(name) for name in _IN_ORDER)
        )
    ]
    return fitting[0] if len(fitting) == 1 else {}


def _fit(births: Days, occurrences: Days, exits: Days) -> bool:
    fits = (
        birth and start and (start - birth).days in _WORKING_AGES_IN_DAYS and (end or start) >= start
        for birth, start, end in zip(births, occurrences, exits, strict=True)
    )
    return share(fits) > _MOST
