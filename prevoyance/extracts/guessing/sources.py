"""From each extract's tables to its sources, whose ids must not meet."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from datetime import date
from itertools import combinations

from prevoyance.extracts.dates import read_date
from prevoyance.extracts.guessing.guess import Guess
from prevoyance.extracts.guessing.layout import guess_layout
from prevoyance.extracts.guessing.paths import family
from prevoyance.extracts.guessing.sample import layout_of, share
from prevoyance.extracts.layout import Table
from prevoyance.extracts.schema import EXTRACTS
from prevoyance.sql import identifier, literal

Guesses = dict[str, list[Guess]]
"""The sources of each extract."""

_MOST_FAMILIES = 26


def guess_sources(tables: Mapping[str, Sequence[Table]]) -> Guesses:
    guesses = {name: _guess_groups(name, tables[name], layout_of) for name in EXTRACTS if tables.get(name)}
    claims = guesses.get("claims", [])
    claims[:] = [part for guess in claims for part in _apart_if_colliding(guess)]
    prefixes = _prefixes(claims)
    for guess, prefix in zip(claims, prefixes, strict=True):
        if prefix:
            _prefix(guess, prefix, "an earlier source gives the same ids to other people, hence the prefix")
        _note_repeats(guess)
    if any(prefixes) and "payments" in guesses:
        guesses["payments"] = _guess_groups("payments", tables["payments"], _origin)
        for guess in (guess for guess in guesses["payments"] if "claim_id" in guess.headers):
            _follow_claims(guess, claims, prefixes)
    if any(guess.headers.keys() & {"invalidity_start_date", "exit_reason"} for guess in claims):
        for guess in (guess for guess in guesses.get("payments", ()) if "guarantee" not in guess.given):
            guess.derive["guarantee"] = "null"
            guess.doubt(
                "guarantee", "no guarantee was found; the dates then tell annuities from daily benefits"
            )
    return guesses


def _origin(table: Table) -> Hashable:
    """Two administrators may fill in one template."""
    return layout_of(table), family(table.source.path), re.sub(r"\d+", "", table.source.sheet or "")


def _guess_groups(name: str, tables: Sequence[Table], key: Callable[[Table], Hashable]) -> list[Guess]:
    groups: dict[Hashable, list[Table]] = {}
    for table in tables:
        groups.setdefault(key(table), []).append(table)
    return [guess_layout(name, group) for group in groups.values()]


def _apart_if_colliding(guess: Guess) -> list[Guess]:
    files = _dates_by_file(guess, "birth_date")
    if not any(_collide(*pair) for pair in combinations(files, 2)):
        return [guess]
    if 1 < len(set(map(_origin, guess.sample.tables))) <= _MOST_FAMILIES:
        return _guess_groups("claims", guess.sample.tables, _origin)
    if len({table.source.path for table in guess.sample.tables}) == len(files):
        return [guess_layout("claims", [table]) for table in guess.sample.tables]
    guess.doubt(
        "claim_id", "these files give the same ids to different people; give each a source and a prefix"
    )
    return [guess]


def _dates_by_file(guess: Guess, ours: str) -> list[dict[str, date | None]]:
    """That date for each claim's id."""
    column = guess.column(ours)
    if column is None or "claim_id" not in guess.headers:
        return []
    files = []
    for ids, cells in zip(*(guess.sample.by_file(guess.headers[n]) for n in ("claim_id", ours)), strict=True):
        days = {cell: read_date(cell, column.form)[0] for cell in set(cells)}
        files.append({claim: days[cell] for claim, cell in zip(ids, cells, strict=True) if claim})
    return files


def _dates(guess: Guess, ours: str) -> dict[str, date | None]:
    return {claim: day for file in _dates_by_file(guess, ours) for claim, day in file.items()}


def _collide(births: Mapping[str, date | None], others: Mapping[str, date | None]) -> bool:
    """A few ids with two births are slips, which the load rejects."""
    shared = (claim for claim in births.keys() & others.keys() if births[claim] and others[claim])
    return share(births[claim] != others[claim] for claim in shared) > 0.5


def _prefixes(claims: list[Guess]) -> list[str]:
    """Sources that describe the same people, such as one administrator's two layouts, share a prefix."""
    births = [_dates(guess, "birth_date") for guess in claims] if len(claims) > 1 else [{}] * len(claims)
    groups: list[int] = []
    for own in births:
        earlier = list(zip(groups, births, strict=False))
        barred = {group for group, other in earlier if _collide(own, other)}
        same = [group for group, other in earlier if group not in barred and own.keys() & other.keys()]
        groups.append(same[0] if same else min(set(range(len(births))) - barred))
    return [
        f"{chr(ord('A') + group) if group < _MOST_FAMILIES else group}-" if group else "" for group in groups
    ]


def _prefix(guess: Guess, prefix: str, doubt: str) -> None:
    guess.derive["claim_id"] = f"{literal(prefix)} || {identifier(guess.headers['claim_id'])}"
    guess.doubt("claim_id", doubt)


def _follow_claims(payments: Guess, claims: list[Guess], prefixes: list[str]) -> None:
    """Payments belong to the source that has their claims, begun before they are paid; else to the nearest file."""
    paid = list(
        zip(payments.sample[payments.headers["claim_id"]].cells, payments.days("payment_date"), strict=True)
    )
    fits = []
    for guess in claims:
        starts = _dates(guess, "occurrence_date") or _dates(guess, "invalidity_start_date")
        fits.append(
            share(claim in starts and (starts[claim] or date.min) <= (day or date.max) for claim, day in paid)
        )
    fitting = [place for place, fit in enumerate(fits) if fit >= max(fits) - 0.02]
    owner = max(fitting, key=lambda place: _nearness(payments, claims[place]))
    doubt = f"taken as the payments of source {owner + 1} of the claims, which {fits[owner]:.0%} of them fit"
    if prefixes[owner]:
        _prefix(payments, prefixes[owner], doubt)
    else:
        payments.doubt("claim_id", doubt)


def _nearness(one: Guess, other: Guess) -> tuple[int, bool, int]:
    paths = [guess.sample.table.source.path.absolute() for guess in (one, other)]
    words = [set(re.findall(r"[^\W\d_]+", path.stem.lower())) for path in paths]
    return (
        len(set(paths[0].parents) & set(paths[1].parents)),
        one.headers["claim_id"] == other.headers.get("claim_id"),
        len(words[0] & words[1]),
    )


def _note_repeats(guess: Guess) -> None:
    """Without a snapshot date, nothing tells which of a claim's rows is the latest, or that it has dropped out."""
    if len(guess.sample.tables) < 2 or guess.headers.keys() & {"snapshot_date", "spell_start_date"}:
        return
    files = _dates_by_file(guess, "birth_date")
    if any(share(claim in later for claim in file) > 0.2 for file, later in combinations(files, 2)):
        guess.notes.append(
            "these files repeat the same claims, with no snapshot_date: a claim that a later file leaves out "
            "stays open. If each file is the whole stock, keep only the latest"
        )
