"""What their codes mean: by their words first, then by the dates of their rows."""

import re
from collections import Counter
from functools import lru_cache

from prevoyance.extracts.columns import known_codes
from prevoyance.extracts.guessing.guess import Code, Guess
from prevoyance.extracts.guessing.sample import share
from prevoyance.extracts.guessing.spelling import header_words
from prevoyance.extracts.words import code_key, is_blank, listed, plain, quoted, tidy
from prevoyance.sql import identifier, literal

MOST_CODES = 40
_NEGATED = re.compile(r"\b(non|not|pas|sans|refus\w*)\b")
_DEATH = r"deces|decede|\bdcd?\b|\bmort\b|death|dead|died|deceased"
_INVALIDITY = (
    r"inval|\binv(\b|\d)|\bip[pt]\b|rente|\brte\b|annuit|pension|"
    r"\bltd\b|permanent|long term|\bcat\w* ?[123]\b"
)
_INCAPACITY = (
    r"incap(?!\w* perm)|\binc\b|\bit[tp]?\b|\bijc?\b|journali|daily|\bstd\b|short term|tempora|sick|mi temps"
)
_OTHER_RISK = re.compile(
    rf"{_DEATH}|capital|obseq|funer|educ|conjoint|orphel|spouse|sante|health|medic|dental|dependance|frais|"
    r"\blife\b|\bvie\b|ptia|epargne|\bauto\b|honorair|expert|\bfees?\b"
)
_DEATH_CAPITAL = re.compile(r"((cap\w*|garantie)[\W_]*)?(deces|dc)([\W_]*(ptia|iad|toutes causes|tc))?")
_ENDINGS = {
    "death": _DEATH,
    "retired": r"retrait|retire|^ret$",
    "transferred": r"transf|resili|radiation|cession",
    "recovered": r"reprise|^rep$|gueri|retabli|retour|recover|return|\brtw\b",
}
_CLOSED = r"\bclos|\bclot|^clo$|termin|ferme|solde|ended|ceased|settled"
_OPEN = r"en ?cours|ouvert|^ouv$|open|on ?going|^e ?n?c$|\bacti(f|ve)|in payment|en service"
_PATTERNS = {
    "exit_reason": {
        "death": _DEATH,
        **_ENDINGS,
        "invalidity": rf"{_INVALIDITY}|disabled",
        "open": _OPEN,
    },
    "state": {
        **_ENDINGS,
        "closed": _CLOSED,
        "invalidity": _INVALIDITY,
        "incapacity": _INCAPACITY,
        "open": _OPEN,
    },
    "end_reason": {
        "death": _DEATH,
        "lapse": r"resili|radi|rachat|chute|lapse|cancel|surrender|other|autre",
        "in_force": r"en ?cours|vigueur|\bacti(f|ve)|force|present|vivant|alive",
    },
    "guarantee": {"invalidity": _INVALIDITY, "incapacity": _INCAPACITY},
    "kind": {
        "spouse": r"conjoint|veu(f|ve)|spouse|widow|^r ?cj?$",
        "education": r"educ|orph|enfant|child|^r ?ed?$",
    },
}
_SHORT = "a guess from a short code"
# (pattern, ours, why it is in doubt)
_VAGUE = {
    "exit_reason": (
        (_INCAPACITY, "open", "taken as still open, even with an exit date"),
        (
            _CLOSED,
            "recovered",
            "a closed claim is taken as a recovery, though it may be a passage to invalidity",
        ),
        (r"disab", "invalidity", "it could also be an incapacity"),
        (r"fin (de |des )?(droit|garantie)|expir", "transferred", "taken as a censoring"),
        (r"^r$|^repris$", "recovered", _SHORT),
        (r"^d$|^dec$", "death", _SHORT),
    ),
    "state": ((r"^arret|en arret", "incapacity", ""), (r"^d$|^dec$", "death", _SHORT)),
}
_BY_ROWS = "guessed from the dates of its rows"
_NEARLY_ALL = 0.95


@lru_cache(maxsize=4096)
def meaning(column: str, code: str) -> tuple[str, str] | None:
    """(our code, the reason to doubt it or ""), from its words alone."""
    text = re.sub(r"[\W_]+", " ", plain(code)).strip()
    if _NEGATED.search(text):
        return None
    found = [ours for ours, pattern in _PATTERNS.get(column, {}).items() if re.search(pattern, text)]
    if column == "guarantee":  # an annuity to a spouse is no invalidity, and `Incap/Inval` is either
        return (found[0], "") if len(found) == 1 and not _OTHER_RISK.search(text) else None
    if {"invalidity", "incapacity"} <= set(found) or {"spouse", "education"} <= set(found):
        return None
    if found:
        is_mixed = found[0] != "closed" and set(found[1:]) - {"open", "closed", "invalidity", "incapacity"}
        return found[0], "its words say several things" if is_mixed else ""
    vague = ((ours, doubt) for pattern, ours, doubt in _VAGUE.get(column, ()) if re.search(pattern, text))
    return next(vague, None)


def meanings(guess: Guess, ours: str) -> list[str | None]:
    """For each sampled row, where its code says plainly that the claim stands."""
    column = guess.column(ours)
    cells = column.cells if column else [""] * len(guess.days(ours))
    return [(meaning("state", cell) or (None,))[0] for cell in cells]


def guess_codes(guess: Guess, ours: str, counts: Counter[str]) -> list[Code]:
    """The codes that are not already ours, the commonest first."""
    known, rows, spellings = known_codes(guess.extract.field(ours)), Counter[str](), dict[str, str]()
    for cell, count in counts.most_common():
        key = "" if is_blank(tidy(cell)) else code_key(cell)
        rows[key] += count
        spellings.setdefault(key, tidy(cell) if key else "")
    codes: list[Code] = []
    for key, count in rows.most_common():
        if key in known or not (key or (ours == "exit_reason" and not guess.is_stock)):
            continue
        found = meaning(ours, spellings[key]) if key else _blank_reason(guess)
        if ours == "guarantee" and "death" in known and _DEATH_CAPITAL.fullmatch(plain(spellings[key])):
            found = "death", ""
        taken = {code.ours for code in codes} | {
            (meaning(ours, text) or ("",))[0] for text in spellings.values()
        }
        mine, doubt = found or _by_rows(guess, ours, key, "recovered" in taken) or (None, "")
        codes.append(Code(spellings[key], mine, count, doubt))
    return codes


def _blank_reason(guess: Guess) -> tuple[str, str]:
    has_ended = any(_filled(guess, "exit_reason", "", "exit_date"))
    return "open", "some of these rows have an exit date, then read as the last paid day" * has_ended


def _filled(guess: Guess, ours: str, key: str, dated: str) -> list[bool]:
    """Whether each sampled row with this code has that date."""
    cells = guess.sample[guess.headers[ours]].cells
    return [bool(day) for cell, day in zip(cells, guess.days(dated), strict=True) if code_key(cell) == key]


def _by_rows(guess: Guess, ours: str, key: str, has_recoveries: bool) -> tuple[str, str] | None:
    if ours not in ("exit_reason", "state"):
        return None
    end = "closure_date" if guess.is_stock else "exit_date"
    ended, invalid = _filled(guess, ours, key, end), _filled(guess, ours, key, "invalidity_start_date")
    # Dates tell codes apart only if some rows have them; else an initial must agree.
    if ended and not any(ended) and (any(guess.days(end)) or key in ("o", "e", "a") or any(invalid)):
        return "invalidity" if all(invalid) else "open", _BY_ROWS
    if share(ended) < _NEARLY_ALL:
        return ("open", _BY_ROWS) if ours == "state" and ended and any(guess.days(end)) else None
    if ours == "state":
        return "closed", _BY_ROWS
    if all(invalid) or key == "i":
        return "invalidity", _BY_ROWS
    is_commonest = len(ended) > sum(map(bool, guess.days(end))) / 2 and len(ended) > 1
    return (
        ("recovered", "guessed because it is the commonest exit")
        if is_commonest and not has_recoveries
        else None
    )


def suggest_where(guess: Guess) -> None:
    """A column of branches or risks may hold rows that are no work stoppages."""
    for header in guess.sample.headers:
        words = header_words(header).words
        is_free = header not in guess.headers.values() or header in map(
            guess.headers.get, ("guarantee", "cause")
        )
        if not is_free or not words & {"branche", "risque", "garantie", "type"}:
            continue
        codes = [code for code, _ in Counter(guess.sample[header].filled).most_common()]
        others = [code for code in codes if _OTHER_RISK.search(plain(code).replace("_", " "))]
        kept = [code for code in codes if code not in others]
        is_unknown = "branche" in words and not all(meaning("guarantee", code) for code in codes)
        if 1 < len(codes) <= MOST_CODES and kept and (others or is_unknown):
            guess.where = f"{identifier(header)} in ({', '.join(map(literal, kept))})"
            which = f"{listed(others, 6)} may be" if others else f"some values of {quoted(header)} may be"
            guess.doubt("where", f"{which} no work stoppage; every row is read until this line is turned on")
            return
