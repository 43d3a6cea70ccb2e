"""The text of a first closing file."""

import calendar
import json
import os
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

from prevoyance.extracts.guess import Guess
from prevoyance.extracts.words import listed

MARK = "# TO CHECK:"
# What an unknown code stands for until the user says: a claim or a life that is no longer observed.
_NEUTRAL = {"exit_reason": "transferred", "end_reason": "lapse"}
_EXPERIENCE = ("birth_date", "occurrence_date", "exit_date", "exit_reason")
_USEFUL = {
    "claims": {
        **dict.fromkeys(_EXPERIENCE, "[experience] needs it"),
        "benefit_start_date": "without it, every claim is observed from its first day, as with no deductible",
        "daily_benefit": "[reserves] needs it, or a constant under `defaults`",
        "annual_annuity": "[reserves] needs it, or a constant under `defaults`",
    },
    "care_lives": dict.fromkeys(("sex", "end_date", "care_start_date"), "[care] needs it"),
}
_OPENING = """\
# A closing file for prevoyance. Paths are relative to it and may be globs.
#   prevoyance preview closing.toml claims    prints an extract as it is read
#   prevoyance check closing.toml             loads and validates
#   prevoyance run closing.toml               runs every study that has a section below
"""
_NO_EXTRACT = """\
# [extracts.claims]
# path = "data/claims_*.csv"
# features = ["CSP"]                 # further columns, for segments and models
#
# [extracts.claims.columns]          # our name = their header
# birth_date = "Date de naissance"
# occurrence_date = "Date de survenance"
# exit_date = "Date de sortie"
# exit_reason = "Motif de sortie"
#
# [extracts.claims.values.exit_reason]   # their code = ours
# "Reprise" = "recovered"
# "En cours" = "open"
"""
_TABLES = """\
# Your own reference tables, as published. For a workbook: { path = "bcac.xlsx", sheet = "Passage" }.
# [tables]
# incapacity = "tables/incapacity.csv"
# passage = "tables/passage.csv"
# invalidity = "tables/invalidity.csv"
# mortality_male = "tables/th0002.csv"
# mortality_female = "tables/tf0002.csv"
# curve = "tables/curve.csv"

# [validation]
# max_rejected_share = 0.02
"""
_STUDIES = {
    "experience": "Experience tables. Set window_start if claims closed before some date are not in the extract.",
    "reserves": "Reserves of open claims. Needs the benefit amounts, and [tables] or [experience].",
    "solvency": "Transition rates and capital. Needs the same.",
    "late_claims": "Triangles and late claims. Needs claims with ids and report dates, and payments.",
    "reinsurance": "Treaty prices. Needs lives, covers and its layers.",
    "care": "Long-term care laws and reserves. Needs care_lives.",
    "zoning": "Health zoning. Needs health, areas and its benefits.",
}


def closing_text(
    folder: Path, guesses: Mapping[str, Guess], paths: Mapping[str, Sequence[Path]], as_of: date | None
) -> str:
    """Every doubt is on a line with `MARK`. A study is turned on when all that it needs was guessed."""
    parts = [_OPENING, _as_of(guesses, as_of)]
    parts += [
        _extract(guess, [_path(path, folder) for path in paths[name]]) for name, guess in guesses.items()
    ]
    parts += [_TABLES] if guesses else [_NO_EXTRACT, _TABLES]
    ready = _ready_studies(guesses)
    parts += [f"# {about}\n{'' if name in ready else '# '}[{name}]\n" for name, about in _STUDIES.items()]
    return "\n".join(parts)


def _as_of(guesses: Mapping[str, Guess], given: date | None) -> str:
    if given:
        return f"as_of = {given}\n"
    if events := [guess.latest_event for guess in guesses.values() if guess.latest_event]:
        last = max(events)
        end = last.replace(day=calendar.monthrange(last.year, last.month)[1])
        return (
            f"as_of = {end}  {MARK} the valuation date; this is the month of the latest event in the files\n"
        )
    return f"as_of = {date.today().year - 1}-12-31  {MARK} the valuation date\n"


def _extract(guess: Guess, paths: list[str]) -> str:
    name, source = guess.extract.name, guess.table.source
    lines = [f"[extracts.{name}]", f"path = {_toml(paths[0] if len(paths) == 1 else paths)}"]
    if source.sheet is not None and len(paths) == 1:
        lines.append(f"sheet = {_toml(source.sheet)}")
    if guess.ambiguous_amount:
        doubt = f"amounts such as {listed([guess.ambiguous_amount])} do not tell their decimal mark"
        lines.append(f"decimal = {_toml(source.usual_mark)}  {MARK} {doubt}")
    if guess.unused:
        lines.append("# Other headers, neither read nor stored. List those wanted for segments and models:")
        lines.append(f"# features = {_toml(guess.unused)}")
    lines += ["", f"[extracts.{name}.columns]  # our name = their header"]
    lines += [f"{ours} = {_toml(theirs)}" for ours, theirs in guess.columns.items()]
    reasons = _USEFUL.get(name, {}) | dict.fromkeys(guess.extract.essential, "the extract needs it")
    for ours in guess.extract.names:
        if ours not in guess.columns:
            doubt = f"  {MARK} not guessed; {reasons[ours]}" if ours in reasons else ""
            lines.append(f'# {ours} = ""{doubt}')
    for ours, codes in guess.codes.items():
        choices = ", ".join(guess.extract.field(ours).codes or ("true", "false"))
        lines += ["", f"[extracts.{name}.values.{ours}]  # their code = ours: {choices}"] if codes else []
        # A stand-in for most rows would give results that mean nothing; then the load stops and asks.
        has_stand_in = sum(code.rows for code in codes if code.ours is None) <= guess.rows / 2
        for code in codes:
            line = f"{_toml(code.theirs)} = {_toml(code.ours or _NEUTRAL.get(ours, ''))}"
            if code.ours is None:
                doubt = f"{MARK} not guessed ({code.rows:,} row{'s' * (code.rows > 1)})"
                line = (
                    f"{line}  {doubt}; this stands in"
                    if has_stand_in
                    else f'# {_toml(code.theirs)} = ""  {doubt}'
                )
            lines.append(line)
    return "\n".join(lines) + "\n"


def _ready_studies(guesses: Mapping[str, Guess]) -> set[str]:
    def has(extract: str, *columns: str) -> bool:
        return extract in guesses and set(columns) <= set(guesses[extract].columns)

    ready = {"experience"} if has("claims", *_EXPERIENCE) else set()
    if has("claims", "claim_id", "occurrence_date", "report_date") and has(
        "payments", "claim_id", "payment_date", "amount"
    ):
        ready.add("late_claims")
    if has("care_lives", "birth_date", "sex", "start_date", "end_date", "care_start_date"):
        ready.add("care")
    # With no study a run could only say so; with this one it names what is missing.
    return ready or {"experience"}


def _path(path: Path, folder: Path) -> str:
    """Relative where the two have more than the root in common, so that the folders can move together."""
    path, folder = path.absolute(), folder.resolve()
    is_near = path.parts[:2] == folder.parts[:2]
    return (Path(os.path.relpath(path, folder)) if is_near else path).as_posix()


def _toml(value: str | list[str]) -> str:
    """JSON's strings and lists are valid TOML, once the one control character that JSON allows is escaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
