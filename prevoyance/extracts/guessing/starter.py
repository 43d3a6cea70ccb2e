"""The text of a first closing file."""

import json
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from prevoyance.extracts.guessing.draft import Draft
from prevoyance.extracts.guessing.folder import NO_TABLE, Unplaced
from prevoyance.extracts.guessing.guess import Guess
from prevoyance.extracts.guessing.paths import month_end, month_in_name, patterns, written
from prevoyance.extracts.guessing.studies import NEEDS, NEUTRAL, has_stand_in
from prevoyance.extracts.guessing.tables import Reference
from prevoyance.extracts.schema import TERM_NAMES
from prevoyance.rules.social_security import INVALIDITY_END_AGE

MARK = "# TO CHECK:"
# A month's benefits are often paid in the first weeks of the next.
_LAG_BEHIND_CLAIMS = timedelta(20)
_USEFUL = {
    "claims": {
        **dict.fromkeys(NEEDS["experience"]["claims"], "[experience] needs it"),
        "benefit_start_date": "without it, every claim is observed from its first day, as with no deductible",
        "daily_benefit": "[reserves] needs it, or a constant under `defaults`",
        "annual_annuity": "[reserves] needs it, or a constant under `defaults`",
    },
    "care_lives": dict.fromkeys(NEEDS["care"]["care_lives"], "[care] needs it"),
}
_MEANINGS = {
    "occurrence_date": "it must be the first day off work",
    "exit_date": "it must be the last day off work",
    "snapshot_date": "an open claim that is not listed in the latest month of this column is closed",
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
_TABLES = {
    "incapacity": "incapacity",
    "passage": "passage",
    "invalidity": "invalidity",
    "mortality_male": "th0002",
    "mortality_female": "tf0002",
    "curve": "curve",
    "death_in_incapacity": "death_in_incapacity",
    "death_in_invalidity": "death_in_invalidity",
    "annuitant_male": "tgh05",
    "annuitant_female": "tgf05",
    "tme": "tme",
}
_ABOUT_TABLES = (
    '# Your own reference tables, as published. For a workbook: { path = "bcac.xlsx", sheet = "Passage" }.'
)
_VALIDATION = "# [validation]\n# max_rejected_share = 0.02\n"
_ASSUMPTIONS = {
    "reserves": f"""\
rate = 0.0  {MARK} the technical rate, which no file gives: 0.005 is 0.5%, and 0 is no discount
invalidity_end_age = {INVALIDITY_END_AGE.value}  {MARK} the age at which your contracts stop annuities
"""
}
_STUDIES = {
    "experience": "Experience tables. Set window_start if claims closed before some date are not in the extract.",
    "reserves": "Reserves of open claims. Needs the benefit amounts, and [tables] or [experience].",
    "solvency": "Transition rates and capital. Needs the same.",
    "late_claims": "Triangles and late claims. Needs claims with ids and report dates, and payments.",
    "reinsurance": "Treaty prices. Needs lives, covers and its layers.",
    "care": "Long-term care laws and reserves. Needs care_lives.",
    "zoning": "Health zoning. Needs health, areas and its benefits.",
}


def closing_text(folder: Path, draft: Draft, as_of: date | None) -> str:
    """Every doubt is on a line with `MARK`. A study is turned on when all that it needs was guessed."""
    parts = [_OPENING, _as_of(draft, as_of)]
    parts += [_source(guess, draft, folder) for sources in draft.extracts.values() for guess in sources]
    parts += [] if draft.extracts else [_NO_EXTRACT]
    parts += ["".join(_unplaced(one, folder) for one in draft.unplaced)] if draft.unplaced else []
    parts += [_tables(draft.tables, folder), _VALIDATION]
    for name, about in _STUDIES.items():
        section = f"[{name}]\n{_ASSUMPTIONS.get(name, '')}" if name in draft.studies else f"# [{name}]\n"
        parts.append(f"# {about}\n{section}")
    return "\n".join(parts)


def _as_of(draft: Draft, given: date | None) -> str:
    if given:
        return f"as_of = {given}\n"
    lag = _LAG_BEHIND_CLAIMS * ("claims" in draft.extracts)
    events = [
        guess.latest_event - lag * (name != "claims")
        for name, sources in draft.extracts.items()
        for guess in sources
        if guess.latest_event
    ]
    if not events:
        return f"as_of = {date.today().year - 1}-12-31  {MARK} the valuation date\n"
    end, basis = month_end(max(events)), "of the latest event in the files"
    paths = [table.source.path for guess in draft.extracts.get("claims", ()) for table in guess.sample.tables]
    if (named := max(filter(None, map(month_in_name, paths)), default=end)) > end:
        end, basis = named, "that the claims' files are named after"
    return f"as_of = {end}  {MARK} the valuation date; this is the month {basis}\n"


def _source(guess: Guess, draft: Draft, folder: Path) -> str:
    name, is_alone = guess.extract.name, len(draft.extracts[guess.extract.name]) == 1
    section = f"extracts.{name}" if is_alone else f"extracts.{name}.sources"
    paths = [written(path, folder) for path in _paths(guess, draft)]
    lines = [f"[{section}]" if is_alone else f"[[{section}]]"]
    lines.append(f"path = {_toml(paths[0] if len(paths) == 1 else paths)}")
    lines += [_line(guess, key, value) for key, value in guess.options.items()]
    lines += ["# " + _line(guess, "where", guess.where)] if guess.where else []
    lines += [_marked("", note).strip() for note in guess.notes]
    if guess.unused:
        lines.append("# Other headers, neither read nor stored. List those wanted for segments and models:")
        lines.append(f"# features = {_toml(guess.unused)}")
    lines += ["", f"[{section}.columns]  # our name = their header"]
    lines += [_line(guess, ours, theirs) for ours, theirs in guess.columns.items()]
    reasons = _USEFUL.get(name, {}) | dict.fromkeys(guess.extract.essential, "the extract needs it")
    if "experience" not in draft.studies:
        reasons.pop("benefit_start_date", None)
    unlisted = guess.given | set(TERM_NAMES if name == "claims" else ())  # few claims have terms of their own
    for ours in (ours for ours in guess.extract.names if ours not in unlisted):
        lines.append(_marked(f'# {ours} = ""', f"not guessed; {reasons[ours]}" if ours in reasons else ""))
    for key, given in (("derive", guess.derive), ("defaults", guess.defaults)):
        lines += ["", f"[{section}.{key}]"] if given else []
        lines += [_line(guess, ours, value) for ours, value in given.items()]
    for ours in (ours for ours, codes in guess.codes.items() if codes):
        lines += ["", *_values(guess, section, ours)]
    return "\n".join(lines) + "\n"


def _paths(guess: Guess, draft: Draft) -> list[Path]:
    files = [table.source.path for table in guess.sample.tables]
    globs = [path for path in draft.named.get(guess.extract.name, ()) if not path.exists()]
    return patterns(files, globs)


def _values(guess: Guess, section: str, ours: str) -> list[str]:
    field = guess.extract.field(ours)
    choices = ", ".join(field.codes or (("true", "false") if field.kind == "flag" else ('"" for a blank',)))
    lines = [f"[{section}.values.{ours}]  # their code = ours: {choices}"]
    risk = ", and holds no reserve" * (ours == "exit_reason")
    for code in guess.codes[ours]:
        theirs, unknown = _toml(code.theirs), f"not guessed ({code.rows:,} row{'s' * (code.rows > 1)})"
        if code.ours is not None:
            lines.append(_marked(f"{theirs} = {_toml(code.ours)}", code.doubt))
        elif has_stand_in(guess, ours):
            lines.append(
                _marked(f"{theirs} = {_toml(NEUTRAL.get(ours, ''))}", f"{unknown}; this stands in{risk}")
            )
        else:
            lines.append(_marked(f'# {theirs} = ""', unknown))
    return lines


def _unplaced(one: Unplaced, folder: Path) -> str:
    path = written(one.path, folder)
    name = path if one.sheet is None else f"{path} [{one.sheet}]"
    line = _marked("", f"{name} is not read: {one.reason}").strip()
    lines = [line.replace(MARK, "#", 1) if one.reason == NO_TABLE else line]
    if one.spans:
        spans = ", ".join(
            f"column_{n} = [{first}, {last}]" for n, (first, last) in enumerate(one.spans, start=1)
        )
        lines += [
            "# Under its extract, give each column our name and the true positions; these are where its text changes.",
            f"# path = {_toml(path)}",
            f"# positions = {{ {spans} }}",
            "# implied_decimals = { amount = 2 }",
        ]
    return "\n".join(lines) + "\n"


def _tables(tables: dict[str, list[Reference]], folder: Path) -> str:
    lines = [_ABOUT_TABLES, "[tables]" if tables else "# [tables]"]
    for key, example in _TABLES.items():
        if key not in tables:
            lines.append(f'# {key} = "tables/{example}.csv"')
            continue
        taken, *others = tables[key]
        doubt = "; ".join(filter(None, (taken.doubt, "others fit too, as below" * bool(others))))
        lines.append(_marked(f"{key} = {_table_file(taken, folder)}", doubt))
        lines += [f"# {key} = {_table_file(other, folder)}" for other in others]
    return "\n".join(lines) + "\n"


def _table_file(table: Reference, folder: Path) -> str:
    path = _toml(written(table.path, folder))
    more = f", sheet = {_toml(table.sheet)}" * (table.sheet is not None) + ", percent = true" * table.percent
    return f"{{ path = {path}{more} }}" if more else path


def _line(guess: Guess, key: str, value: Any) -> str:
    doubt = guess.doubts.get(key, "")
    meaning = _MEANINGS.get(key) if doubt and guess.extract.name == "claims" else None
    is_expression = key == "where" or key in guess.derive
    text = _expression(value) if is_expression else _toml(value)
    return _marked(f"{key} = {text}", f"{doubt}; {meaning}" if meaning else doubt)


def _expression(text: str) -> str:
    """In a literal string, its quotes need no escapes."""
    if not text.isprintable() or "'''" in text:
        return _toml(text)
    return f"''' {text} '''" if "'" in text else f"'{text}'"


def _marked(line: str, doubt: str) -> str:
    """A comment holds no line break or control character."""
    return f"{line}  {MARK} {''.join(c if c.isprintable() else ' ' for c in doubt)}" if doubt else line


def _toml(value: Any) -> str:
    """JSON's strings and lists are valid TOML, once the one control character that JSON allows is escaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
