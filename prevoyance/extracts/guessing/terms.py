"""The terms of contracts, by their usual headers, and whether their figures are fractions or percentages."""

import re

from prevoyance.extracts.guessing.guess import Guess
from prevoyance.extracts.guessing.sample import Column, share
from prevoyance.extracts.numbers import MARKS, read_number
from prevoyance.extracts.schema import COMMON_WORDS, TERM_NAMES, Field
from prevoyance.extracts.words import plain
from prevoyance.sql import identifier

_FILLERS = {"d", "de", "du", "des", "la", "le", "l", "en", "a", "of", "eur", "euros", "pct", "ans", "contrat"}
_END = r"(fin|terme|limite|max\w*|cessation)"
_REINSURANCE = r"(xs|xl|reass\w*|reinsurance|tete|partete)"
# (plain, vague), on a header's words run together. A word such as `taux` says too little in a file of claims.
_HEADERS = {
    "end_age": (
        rf"age{_END}(rente|inval\w*|garantie|prestations?)*|(rente|inval\w*)age{_END}",
        "ageretraite",
    ),
    "is_lifetime": (r"(rente)?viagere?|lifetime|lifeannuity", ""),
    "incapacity_end_age": (rf"age{_END}(ij|incap\w*|itt)|(ij|incap\w*|itt)age{_END}", ""),
    "max_days": (r"(duree|nbj(ou)?rs?|jours)max(i|imale|imum)?(ij|incap\w*|indemn\w*|jours|j)*", ""),
    "rate": (r"(taux|tx)(tech\w*|actu\w*|interet\w*)|(technical|discount|interest)rate", "taux|tx"),
    "indexation": (r"(taux|tx)(revalo\w*|index\w*)|indexationrate", r"revalo\w*"),
    "expense_loading": (
        r"(taux|tx)(frais|chargements?)(gestion\w*)?|chargements?gestion\w*",
        r"frais(gestion\w*)?|chargements?",
    ),
    "own_share": (r"(quotepart|part|qp|taux|tx)(coass\w*|assureur)|notre(quote)?part", r"coass\w*|quotepart"),
    "ceded_share": (r"(quotepart|part|qp|taux|tx)(cedee?|cession|reass\w*)|cessionqp", "cession"),
    "priority": (rf"(priorite|priority|retention){_REINSURANCE}", "priorite|retention"),
    "limit": (rf"(portee|limite|limit){_REINSURANCE}", "portee"),
    "death_capital": (
        r"(montant|mt)?cap(ital|itaux)?(deces|dc|sousrisque)|deathbenefit|sumassured",
        "capital",
    ),
}


def names_term(extract: str, ours: str, header: str) -> bool | None:
    """True if the header plainly names this term, False if vaguely, and None if not."""
    spaced = plain(re.sub(r"(?<=[a-zé])(?=[A-Z])", " ", header[:200]))
    text = "".join(word for word in re.findall(r"[a-z]+", spaced) if word not in _FILLERS)
    sure, vague = _HEADERS[ours]
    if re.fullmatch(sure, text):
        return True
    return False if text and extract != "claims" and re.fullmatch(vague, text) else None


def may_be_term(field: Field, column: Column) -> bool:
    """Whether most figures are within the term's bounds, as they stand or as percentages."""
    return _is_within(field, column, 1) or (field.fraction and _is_within(field, column, 100))


def settle_terms(guess: Guess) -> None:
    for ours, header in list(guess.headers.items()):
        if ours not in TERM_NAMES or not (field := guess.extract.field(ours)).bounds:
            continue
        column = guess.sample[header]
        if guess.extract.name == "claims" and ours in COMMON_WORDS and plain(header) == ours:
            if _is_within(field, column, 1):
                guess.doubt(
                    ours, 'taken as a term of the contract; if it is not, derive it as "null" instead'
                )
            else:
                guess.drop(ours)
                guess.derive[ours] = "null"
                guess.doubt(ours, "its values cannot be this term of the contract, so it is kept out")
        elif field.fraction and not any("%" in cell for cell in column.filled) and column.filled:
            is_above = any(abs(number) > field.bounds[1] for number in column.numbers if number)
            if is_above and _is_within(field, column, 100):
                guess.derive[ours] = f"number({identifier(header)}) / 100"
                guess.doubt(ours, "its figures are taken as percentages")
            elif re.search(r"%|pct", plain(header)):
                guess.doubt(ours, "its figures are taken as fractions, though the header says percentages")


def _is_within(field: Field, column: Column, divisor: float) -> bool:
    low, high = field.bounds or (0, float("inf"))

    def fits(cell: str) -> bool:
        readings = (read_number(cell, mark, percent=field.fraction, small=field.small)[0] for mark in MARKS)
        return any(number is not None and low <= number / divisor <= high for number in readings)

    return not column.filled or share(map(fits, column.filled)) > 0.5
