"""The words by which two names differ in meaning, however alike they look: a unit, a guarantee or a sex."""

import re
import unicodedata
from difflib import get_close_matches

_FAMILIES = {
    "unit": {
        "day": "day days daily jour jours journalier journaliere quotidien quotidienne",
        "week": "week weeks weekly semaine hebdo hebdomadaire",
        "month": "month months monthly mois mens mensuel mensuelle mensualite",
        "quarter": "quarter quarters quarterly trim trimestre trimestriel trimestrielle",
        "half_year": "half semiannual biannual semester semestre semestriel semestrielle",
        "year": "year years yearly annual an ans ann annee annuel annuelle",
    },
    "guarantee": {
        "incapacity": "incapacity incapacite incap inc itt ij benefit benefits indemnite indemnites",
        "invalidity": "invalidity invalidite invalid inval inv annuity annuities rente rentes pension",
    },
    "sex": {
        "male": "male males man men homme hommes masculin th tgh",
        "female": "female females woman women femme femmes feminin tf tgf",
    },
    "bound": {"least": "min minimum", "most": "max maximum"},
    "edge": {"start": "start debut", "end": "end fin"},
}
_MEANING = {
    word: (family, meaning)
    for family, meanings in _FAMILIES.items()
    for meaning, words in meanings.items()
    for word in words.split()
}
_LONG_WORDS = [word for word in _MEANING if len(word) >= 4]
_SHORTEST_GLUED = 6


def meanings(name: str) -> dict[str, set[str]]:
    """What a name says in each family, through case, accents, a slip of the pen or a missing space."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    found: dict[str, set[str]] = {}
    for token in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", letters):
        for word in _words_in(token.lower()):
            family, meaning = _MEANING[word]
            found.setdefault(family, set()).add(meaning)
    return found


def _words_in(token: str) -> list[str]:
    if token in _MEANING:
        return [token]
    misspelt = get_close_matches(token, _LONG_WORDS, n=1, cutoff=0.8) if len(token) >= 4 else []
    return misspelt or [word for word in _LONG_WORDS if len(word) >= _SHORTEST_GLUED and word in token]
