"""Which studies the guessed extracts and tables allow, and what they still lack."""

from collections.abc import Collection, Mapping, Sequence

from prevoyance.extracts.guessing.guess import Guess
from prevoyance.extracts.guessing.sources import Guesses
from prevoyance.sql import identifier

_HISTORY = ("birth_date", "occurrence_date", "exit_date", "exit_reason")
_AMOUNTS = ("daily_benefit", "annual_annuity")
# The studies that need no setting, and the columns without which they stop.
NEEDS: dict[str, dict[str, tuple[str, ...]]] = {
    "experience": {"claims": _HISTORY},
    "reserves": {"claims": (*_HISTORY, *_AMOUNTS)},
    "late_claims": {
        "claims": ("claim_id", "occurrence_date", "report_date"),
        "payments": ("claim_id", "payment_date", "amount"),
    },
    "care": {"care_lives": ("birth_date", "sex", "start_date", "end_date", "care_start_date")},
}
NEUTRAL = {"exit_reason": "transferred", "end_reason": "lapse"}
"""What an unknown code stands for until the user says: a claim or a life that is no longer observed."""

_TABLES = {"incapacity", "passage", "invalidity"}
_YEARLY = {"daily_benefit": " * 365.25", "monthly_benefit": " * 12", "annual_benefit": ""}
# Beside tables, the insurer's own laws and triangles are turned on only with this much history.
_FEWEST_ENDED = 500


def choose_studies(guesses: Guesses, tables: Collection[str]) -> list[str]:
    """Those that lack nothing; failing that the first of these extracts, which then names what it lacks.

    With tables to value claims on, it first completes what a source of claims leaves unsaid.
    """
    claims, has_tables = guesses.get("claims", []), set(tables) >= _TABLES
    for guess in claims if has_tables or len(claims) > 1 else ():
        _complete_exits(guess)
    for guess in claims if has_tables else ():
        _complete_amounts(guess)
    possible = [name for name, needs in NEEDS.items() if set(needs) <= set(guesses)]
    possible = [name for name in possible if name != "reserves" or has_tables]
    ready = [name for name in possible if not _lacking(guesses, NEEDS[name])]
    if has_tables and claims and sum(map(_ended, claims)) < _FEWEST_ENDED:
        return ["reserves", *(name for name in ready if name == "care")]
    return ready or possible[:1]


def _ended(guess: Guess) -> float:
    ends = [guess.days(ours) for ours in ("exit_date", "closure_date")]
    return guess.rows * sum(map(any, zip(*ends, strict=True))) / max(len(ends[0]), 1) if guess.headers else 0


def _may_have_exits(guess: Guess) -> bool:
    """Past the sampled rows, only the load can tell."""
    return (
        guess.rows > len(guess.days("exit_date"))
        or bool(_ended(guess))
        or any(guess.days("invalidity_start_date"))
    )


def _complete_exits(guess: Guess) -> None:
    has = guess.headers
    if guess.is_stock or "occurrence_date" not in has:
        return
    if "exit_date" in has and "exit_reason" not in has:
        guess.move("exit_date", "closure_date")
        guess.doubt("closure_date", "no reason for the exit was found, so none is a passage to invalidity")
    elif "exit_date" not in has and {code.ours for code in guess.codes.get("exit_reason", ())} <= {"open"}:
        guess.defaults["state"] = "open"
        guess.doubt("state", "no date of exit was found, so every claim is taken as open")


def _complete_amounts(guess: Guess) -> None:
    benefit = next((ours for ours in _YEARLY if ours in guess.headers), None)
    if benefit and "annual_annuity" not in guess.given:
        amount = guess.derive.get(benefit, f"number({identifier(guess.headers[benefit])})")
        guess.derive["annual_annuity"] = amount + _YEARLY[benefit]
        guess.doubt("annual_annuity", "no annuity was found; it is taken as a year of the benefit")
    elif (
        not benefit and "invalidity_start_date" in guess.headers and all(guess.days("invalidity_start_date"))
    ):
        guess.defaults["daily_benefit"] = 0.0
        guess.doubt(
            "daily_benefit", "no benefit was found; these claims are all in invalidity, and need none"
        )


def _lacking(guesses: Guesses, needs: Mapping[str, Sequence[str]]) -> list[str]:
    return [
        f"{extract}.{column}{_which(guesses[extract], guess)}"
        for extract, columns in needs.items()
        for column in columns
        for guess in guesses[extract]
        if column not in guess.given
    ]


def _which(sources: list[Guess], guess: Guess) -> str:
    number = next(number for number, other in enumerate(sources, start=1) if other is guess)
    return f" in source {number}" if len(sources) > 1 else ""


def has_stand_in(guess: Guess, column: str) -> bool:
    """A stand-in for most rows would give results that mean nothing; then the load stops and asks."""
    unknown = sum(code.rows for code in guess.codes[column] if code.ours is None)
    may_be_blank = column in NEUTRAL or guess.extract.field(column).blank != "never"
    return not unknown or (may_be_blank and unknown <= guess.rows / 2)


def left_to_do(guesses: Guesses, studies: Sequence[str]) -> list[str]:
    """What the user must write before the file can run."""
    essential = {name: sources[0].extract.essential for name, sources in guesses.items()}
    needs = [essential, *(NEEDS[name] for name in studies)]
    columns = dict.fromkeys(column for need in needs for column in _lacking(guesses, need))
    steps = [f"give the header of {', '.join(columns)}"] if columns else []
    steps += [
        f"say what the codes of {name}.{column} mean{_which(sources, guess)}"
        for name, sources in guesses.items()
        for guess in sources
        for column in guess.codes
        if not has_stand_in(guess, column)
    ]
    if not steps and "experience" in studies and not any(map(_may_have_exits, guesses["claims"])):
        steps.append(
            "add claims that have ended, or give [tables] and turn on [reserves] in place of [experience]"
        )
    return steps if studies else [*steps, "turn on a study, with the extracts and settings that it needs"]
