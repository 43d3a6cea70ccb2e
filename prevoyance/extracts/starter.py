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
# The studies that need no setting, and the columns without which they stop.
_NEEDS: dict[str, dict[str, tuple[str, ...]]] = {
    "experience": {"claims": ("birth_date", "occurrence_date", "exit_date", "exit_reason")},
    "late_claims": {
        "claims": ("claim_id", "occurrence_date", "report_date"),
        "payments": ("claim_id", "payment_date", "amount"),
    },
    "care": {"care_lives": ("birth_date", "sex", "start_date", "end_date", "care_start_date")},
}
_USEFUL = {
    "claims": {
        **dict.fromkeys(_NEEDS["experience"]["claims"], "[experience] needs it"),
        "benefit_start_date": "without it, every claim is observed from its first day, as with no deductible",
        "daily_benefit": "[reserves] needs it, or a constant under `defaults`",
        "annual_annuity": "[reserves] needs it, or a constant under `defaults`",
    },
    "care_lives": dict.fromkeys(_NEEDS["care"]["care_lives"], "[care] needs it"),
}
_MEANINGS = {
    "occurrence_date": "; it must be the first day off work",
    "exit_date": "; it must be the last day off work",
    "snapshot_date": "; an open claim that is not listed in the latest month of this column is closed",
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
    ready = _studies(guesses)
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
        remark = f"amounts such as {listed([guess.ambiguous_amount])} do not tell their decimal mark"
        lines.append(f"decimal = {_toml(source.usual_mark)}  {MARK} {remark}")
    if guess.unused:
        lines.append("# Other headers, neither read nor stored. List those wanted for segments and models:")
        lines.append(f"# features = {_toml(guess.unused)}")
    lines += ["", f"[extracts.{name}.columns]  # our name = their header"]
    for ours, theirs in guess.columns.items():
        remark = f"  {MARK} a weak guess{_MEANINGS.get(ours, '')}" if ours in guess.doubtful else ""
        lines.append(f"{ours} = {_toml(theirs)}{remark}")
    reasons = _USEFUL.get(name, {}) | dict.fromkeys(guess.extract.essential, "the extract needs it")
    for ours in guess.extract.names:
        if ours not in guess.columns:
            remark = f"  {MARK} not guessed; {reasons[ours]}" if ours in reasons else ""
            lines.append(f'# {ours} = ""{remark}')
    for ours, codes in guess.codes.items():
        choices = ", ".join(guess.extract.field(ours).codes or ("true", "false"))
        lines += ["", f"[extracts.{name}.values.{ours}]  # their code = ours: {choices}"] if codes else []
        has_stand_in = _has_stand_in(guess, ours)
        for code in codes:
            line = f"{_toml(code.theirs)} = {_toml(code.ours or _NEUTRAL.get(ours, ''))}"
            if code.ours is None:
                remark = f"{MARK} not guessed ({code.rows:,} row{'s' * (code.rows > 1)})"
                line = (
                    f"{line}  {remark}; this stands in"
                    if has_stand_in
                    else f'# {_toml(code.theirs)} = ""  {remark}'
                )
            lines.append(line)
    return "\n".join(lines) + "\n"


def _has_stand_in(guess: Guess, column: str) -> bool:
    """A stand-in for most rows would give results that mean nothing; then the load stops and asks."""
    return sum(code.rows for code in guess.codes[column] if code.ours is None) <= guess.rows / 2


def _lacking(guesses: Mapping[str, Guess], needs: Mapping[str, Sequence[str]]) -> list[str]:
    return [
        f"{extract}.{column}"
        for extract, columns in needs.items()
        for column in columns
        if column not in guesses[extract].columns
    ]


def _studies(guesses: Mapping[str, Guess]) -> list[str]:
    """Those that lack nothing; failing that the first of these extracts, which then names what it lacks."""
    possible = [name for name, needs in _NEEDS.items() if set(needs) <= set(guesses)]
    return [name for name in possible if not _lacking(guesses, _NEEDS[name])] or possible[:1]


def left_to_do(guesses: Mapping[str, Guess]) -> list[str]:
    """What the user must write before the file can run."""
    studies = _studies(guesses)
    essential = {name: guess.extract.essential for name, guess in guesses.items()}
    needs = [essential, *(_NEEDS[name] for name in studies)]
    columns = dict.fromkeys(column for need in needs for column in _lacking(guesses, need))
    steps = [f"give the header of {', '.join(columns)}"] if columns else []
    steps += [
        f"say what the codes of {name}.{column} mean"
        for name, guess in guesses.items()
        for column in guess.codes
        if not _has_stand_in(guess, column)
    ]
    return steps if studies else [*steps, "turn on a study, with the extracts and settings that it needs"]


def _path(path: Path, folder: Path) -> str:
    """Relative where the two have more than the root in common, so that the folders can move together."""
    path, folder = path.absolute(), folder.resolve()
    is_near = path.parts[:2] == folder.parts[:2]
    return (Path(os.path.relpath(path, folder)) if is_near else path).as_posix()


def _toml(value: str | list[str]) -> str:
    """JSON's strings and lists are valid TOML, once the one control character that JSON allows is escaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
