"""Sorting a folder's files and sheets into extracts and reference tables."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path

from prevoyance.base.errors import PrevoyanceError, SettingsError
from prevoyance.extracts.decoding import TextFile
from prevoyance.extracts.guessing.guess import Guess
from prevoyance.extracts.guessing.matching import BY_VALUES, match
from prevoyance.extracts.guessing.sample import Sample, is_data, layout_of, tables_of
from prevoyance.extracts.guessing.spelling import header_words
from prevoyance.extracts.guessing.tables import DEATHS, Reference, reading_fault, references_in
from prevoyance.extracts.layout import Table, filled
from prevoyance.extracts.limits import MAX_FILES
from prevoyance.extracts.schema import TERM_NAMES
from prevoyance.extracts.words import listed

NO_TABLE = "it is not a table"
NO_HEADERS = "it has no row of headers; add one"
_DOCUMENTS = re.compile(r"\.(pdf|docx?|pptx?|md|png|jpe?g|(geo)?json|py|r|sas|sql|msg|eml)", re.IGNORECASE)
_SKIPPED = re.compile(r"[.~].*|.*\.(lock|lck|tmp|toml)|thumbs\.db|desktop\.ini|__\w+", re.IGNORECASE)
_DAY = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d|[0-3]\d(0[1-9]|1[0-2])(19|20)\d\d")
_WAREHOUSE_SIGN = "warehouse.json"
# What shows that a table is one of these extracts, which are tried in this order.
_SIGNS = {
    "covers": {"insured_id", "guarantee"},
    "lives": {"birth_date", "start_date"},
    "health": {"area", "year", "exposure"},
    "exposure": {"origin"},
    "areas": {"area", "longitude", "latitude"},
    "neighbours": {"area", "neighbour"},
}
_WORDS_OF_STOPPAGES = {"arret", "incapacite", "invalidite", "ij"}
_WORDS_OF_CLAIMS = {*_WORDS_OF_STOPPAGES, "sinistre", "survenance", "prestation", "rente"}


@dataclass(frozen=True)
class Unplaced:
    """`spans` are the likely columns of a fixed-width file."""

    path: Path
    sheet: str | None
    reason: str
    spans: tuple[tuple[int, int], ...] = ()


@dataclass
class Sorted:
    extracts: dict[str, list[Table]] = field(default_factory=dict)
    references: list[Reference] = field(default_factory=list)
    unplaced: list[Unplaced] = field(default_factory=list)


def files_in(folder: Path) -> list[Path]:
    """By name, subfolders included; not warehouses, closing files, or hidden and lock files."""
    if not folder.is_dir():
        raise SettingsError(f"There is no folder {folder}.")
    files = list(islice(_walk(folder), MAX_FILES + 1))
    if len(files) > MAX_FILES:
        raise SettingsError(f"{folder} holds more than {MAX_FILES:,} files. Name the folder of the extracts.")
    return files


def _walk(folder: Path) -> Iterator[Path]:
    for root, folders, names in os.walk(folder):
        is_warehouse = _WAREHOUSE_SIGN in names
        folders[:] = [] if is_warehouse else sorted(name for name in folders if not _SKIPPED.fullmatch(name))
        if not is_warehouse:
            yield from (Path(root, name) for name in sorted(names) if not _SKIPPED.fullmatch(name))


def sort_files(paths: Collection[Path]) -> Sorted:
    found, known = Sorted(), dict[frozenset[str], str]()
    for path in paths:
        if _DOCUMENTS.fullmatch(path.suffix) or not path.is_file():
            found.unplaced.append(Unplaced(path, None, NO_TABLE))
            continue
        tables = []
        try:
            tables = tables_of(path)
        except Exception as error:
            found.unplaced.append(Unplaced(path, None, _reason(error)))
        for table in tables:
            try:
                _place(table, found, known)
            except Exception as error:
                found.unplaced.append(Unplaced(path, table.source.sheet, _reason(error)))
    return found


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, PrevoyanceError) else f"it cannot be read ({error})"


def _place(table: Table, found: Sorted, known: dict[frozenset[str], str]) -> None:
    """`known` holds the extract of each layout that was met."""
    path, sheet = table.source.path, table.source.sheet
    sample = Sample([table])
    name = known.get(layout_of(table)) or (None if is_data(table) else extract_of(sample))
    if name:
        known[layout_of(table)] = name
        found.extracts.setdefault(name, []).append(table)
    elif (references := references_in(table)) and references[0].key != DEATHS:
        found.references += references
    elif references:
        found.unplaced.append(
            Unplaced(path, sheet, "it looks like claimants' deaths; [tables] takes their survivors")
        )
    elif spans := fixed_spans(table):
        found.unplaced.append(Unplaced(path, sheet, "it has fixed widths; give its `positions`", spans))
    else:
        found.unplaced.append(Unplaced(path, sheet, _why_not(sample)))


def _why_not(sample: Sample) -> str:
    table = sample.table
    if is_data(table):
        return NO_HEADERS
    if sample.headers and not sample[sample.headers[0]].cells:
        return "it has no rows"
    if {"claim_id", "occurrence_date"} <= match("claims", sample).headers.keys():
        return "it looks like claims, but no date of birth was found"
    origins = sample[sample.headers[0]].filled if sample.headers else []
    if (
        origins
        and all(re.match(r"(19|20)\d\d", cell) for cell in origins)
        and not sample[sample.headers[-1]].cells[-1]
    ):
        return "it looks like a triangle; name it under [[late_claims.triangles]]"
    return reading_fault(table) or f"its headers fit no extract or table: {listed(filled(table.headers), 8)}"


def extract_of(sample: Sample) -> str | None:
    """The extract that these columns make. The file's name settles only what they leave open."""
    if not sample.headers or not sample[sample.headers[0]].cells:
        return None
    if _is_annuities(match("annuities", sample)):
        return "annuities"
    claims, payments, care = (match(name, sample) for name in ("claims", "payments", "care_lives"))
    is_claims = _is_claims(claims)
    if _is_payments(payments, is_claims):
        return "payments"
    is_care = {"birth_date", "start_date", "care_start_date"} <= care.headers.keys()
    if is_care and not (is_claims and "care_start_date" in care.doubts):
        return "care_lives"
    if is_claims:
        return "claims"
    if _is_contracts(sample):
        return "contracts"
    if {"contract_id", "origin", "premium"} <= match("exposure", sample).headers.keys() and (
        "area" in match("health", sample).doubts
    ):
        return "exposure"  # a contract's number can pass for a commune's
    for name, signs in _SIGNS.items():
        found = match(name, sample).headers.keys() - {"contract_id"}
        if signs <= found and (len(found) > len(signs) or name not in ("covers", "exposure")):
            return name
    # Claims that lack a column still get their section, in which the user has one line to write.
    has = claims.headers.keys()
    is_named = header_words(sample.table.source.path.stem).words & {"sinistre", "arret"}
    is_near = has & {"birth_date", "occurrence_date"} and (
        is_named or has & {"daily_benefit", "annual_annuity"}
    )
    return "claims" if is_near and len(has) > 2 else None


def _is_annuities(guess: Guess) -> bool:
    """Not teachers' claims, whose sector is education; nor payments, in which each annuity comes many times."""
    said = {word for header in guess.sample.headers for word in header_words(header).words}
    if not {"birth_date", "kind", "annual_annuity"} <= guess.given or said & _WORDS_OF_STOPPAGES:
        return False
    births = guess.sample[guess.headers["birth_date"]].filled
    return len(set(births)) > len(births) / 3


def _is_contracts(sample: Sample) -> bool:
    """A row is a contract, and no person, place or year."""
    contracts = match("contracts", sample).headers
    others = (match(name, sample).headers.items() for name in ("lives", "covers", "exposure", "areas"))
    beside = {ours for found in others for ours, header in found if header not in contracts.values()}
    is_named = "contrat" in header_words(sample.table.source.name).words and "premium" not in beside
    has_terms = not contracts.keys().isdisjoint(TERM_NAMES)
    is_finer = beside & {"insured_id", "birth_date", "origin", "area", "daily_benefit", "annual_annuity"}
    return "contract_id" in contracts and (has_terms or is_named) and not is_finer


def _is_claims(guess: Guess) -> bool:
    has = guess.headers.keys()
    starts = has & {"occurrence_date", "invalidity_start_date"}
    if "birth_date" not in has or not starts:
        return False
    source = guess.sample.table.source
    labels = [*guess.headers.values(), source.path.stem, source.sheet or ""]
    said = {word for label in labels for word in header_words(label).words}
    reasons = guess.column("exit_reason") or guess.column("state")
    tells_of_claims = reasons and any(
        re.search(r"(?i)repris|inval|incap|recover", c) for c in set(reasons.filled)
    )
    return bool(starts - guess.doubts.keys() or said & _WORDS_OF_CLAIMS or tells_of_claims)


def _is_payments(guess: Guess, may_be_claims: bool) -> bool:
    """A file of claims may give what was paid on each, and one of payments may repeat the claim's dates."""
    if not set(guess.extract.essential) <= guess.headers.keys():
        return False
    if not may_be_claims:
        source = guess.sample.table.source
        named = header_words(f"{source.path.stem} {source.sheet or ''}").words & {"reglement", "prestation"}
        return bool(named) or any(guess.doubts.get(ours) != BY_VALUES for ours in ("amount", "payment_date"))
    ids = guess.sample.by_file(guess.headers["claim_id"])[0]
    return len(set(ids)) < 0.8 * len(ids) and guess.headers["payment_date"] != guess.headers.get("period_end")


def fixed_spans(table: Table) -> tuple[tuple[int, int], ...]:
    """Where columns seem to start and end, in a text whose lines have one length; from 1."""
    if not table.source.form.startswith("CSV") or len(filled(table.headers)) > 4:
        return ()
    text = next(iter(TextFile(table.source.path, None).pieces()), b"").decode(errors="replace")
    lines = [line for line in text.splitlines()[:500] if line.strip()]
    if len(lines) < 2 or re.search(r"[;|\t]", text[:10_000]):
        return ()
    # Trailing blanks may have been trimmed, and the first and last records may be of another kind.
    lines = lines[1:-1] if len(lines) > 5 else lines
    width, count = Counter(map(len, lines)).most_common(1)[0]
    is_aligned = count >= 0.8 * len(lines) or all("  " in line for line in lines)
    if width < 16 or not is_aligned or not all(re.search(r"\d{4}", line) for line in lines):
        return ()
    width = max(map(len, lines))
    kinds = [_kind({line[place : place + 1] or " " for line in lines}) for place in range(width)]
    starts = [0] + [
        place for place in range(1, width) if kinds[place] != " " and kinds[place] != kinds[place - 1] != "a"
    ]
    place = 0
    while place < width:  # a date often touches the digits before it
        is_date = all(_DAY.fullmatch(line[place : place + 8]) for line in lines)
        starts += [place, place + 8] if is_date else []
        place += 8 if is_date else 1
    edges = sorted({edge for edge in starts if edge < width and kinds[edge] != " "} | {0, width})
    return tuple((start + 1, end) for start, end in pairwise(edges))


def _kind(letters: set[str]) -> str:
    return " " if letters == {" "} else "a" if any(map(str.isalpha, letters)) else "9"
