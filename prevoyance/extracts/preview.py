"""An extract or a table as it will be read, without a run."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from prevoyance.base.closing import Need
from prevoyance.base.database import Connection
from prevoyance.base.errors import DataError
from prevoyance.base.extract_settings import ExtractSettings
from prevoyance.base.input_settings import ValidationSettings
from prevoyance.extracts import warnings
from prevoyance.extracts.databases import database_sources, fetch
from prevoyance.extracts.files import find_files
from prevoyance.extracts.guessing.draft import tables_as
from prevoyance.extracts.guessing.sources import guess_sources
from prevoyance.extracts.loader import Loaded, load_extract, workspace
from prevoyance.extracts.plan import plan_extract
from prevoyance.extracts.progress import load_progress
from prevoyance.extracts.schema import LOOKS_INTO
from prevoyance.extracts.units import unit_doubts
from prevoyance.sql import statement

MOST_FINDINGS = 10


@dataclass(frozen=True)
class Preview:
    """`remarks` are lines for the reader: the counts, the first findings and the warnings."""

    header: list[str]
    rows: Iterator[tuple[Any, ...]]
    remarks: list[str]


@contextmanager
def preview_extract(
    name: str,
    extracts: Mapping[str, ExtractSettings],
    validation: ValidationSettings,
    as_of: date,
    needs: Sequence[Need] = (),
    *,
    as_stored: bool = False,
) -> Iterator[Preview]:
    """The kept rows in file order, or with `as_stored` the core table that studies read."""
    names = [other for other in (LOOKS_INTO.get(name), name) if other and other in extracts]
    databases = database_sources({other: extracts[other] for other in names})
    with tempfile.TemporaryDirectory(prefix="prevoyance-") as folder, workspace(Path(folder)) as connection:
        fetched = {name: fetch(name, source, as_of, Path(folder, name)) for name, source in databases.items()}
        plans = [plan_extract(other, extracts[other], as_of, needs, fetched, extracts) for other in names]
        loads = {}
        for place, plan in enumerate(plans):
            with load_progress(plan) as progress:
                load = load_extract(connection, plan, validation, names[:place], progress)
            loads[plan.extract.name] = load
        doubts = [doubt.notice(validation.confirmed_units) for doubt in unit_doubts(connection, loads)]
        remarks = _remarks(connection, load) + [f"Warning: {notice.en}" for notice in doubts]
        if not load.rows_kept:
            raise DataError("\n".join(["Every row is rejected.", *remarks]))
        cursor = connection.execute(load.tables[name] if as_stored else load.kept)
        rows = (row for rows in iter(lambda: cursor.fetchmany(10_000), []) for row in rows)
        yield Preview([column[0] for column in cursor.description], rows, remarks)


def guessed_settings(name: str, path: Path, given: Mapping[str, Any]) -> tuple[ExtractSettings, list[str]]:
    """Settings for files that no closing file describes, and the doubts. A code that is not guessed stays unknown."""
    files = find_files([path])
    tables = [
        table for file in files for table in tables_as(name, file, given.get("sheet"), given.get("encoding"))
    ]
    guesses = guess_sources({name: tables})[name]
    sources, doubts = [], []
    for guess in guesses:
        values = {
            column: {code.theirs: code.ours for code in codes if code.ours is not None}
            for column, codes in guess.codes.items()
        }
        # An ambiguous amount stops the load, as nobody will read a closing file first.
        options = {key: value for key, value in guess.options.items() if key != "decimal"}
        own = list(dict.fromkeys(table.source.path for table in guess.sample.tables))
        guessed = {"columns": guess.columns, "derive": guess.derive, "values": values, **options}
        sources.append({**guessed, **given, "path": own})
        doubts += [f"{key}: {doubt}" for key, doubt in guess.doubts.items() if key not in {*given, "decimal"}]
        doubts += [
            f"{c.theirs} = {c.ours}: {c.doubt}" for codes in guess.codes.values() for c in codes if c.doubt
        ]
        doubts += guess.notes
    return ExtractSettings.model_validate(sources[0] if len(sources) == 1 else {"sources": sources}), doubts


def _remarks(connection: Connection, load: Loaded) -> list[str]:
    name = load.plan.extract.name
    later = f" ({load.rows_later:,} after the as-of date)" if load.rows_later else ""
    left_out = f", {load.rows_left_out:,} left out" if load.rows_left_out else ""
    remarks = [
        f"{name}: {load.rows_read:,} rows read, {load.rows_kept:,} kept{later}, {load.rows('merge'):,} merged, "
        f"{load.rows('reject'):,} rejected{left_out}."
    ]
    first = connection.execute(statement("core/first_findings"), {"extract": name, "most": MOST_FINDINGS})
    remarks += [
        f"  {severity}: {file}, line {line}, {rule}: {' '.join(detail.split())}"
        for severity, file, line, rule, detail in first.fetchall()
    ]
    # A file is often previewed alone, or with no as-of date, and then is old for a good reason.
    notices = [notice for notice in warnings.reading_notices(load) if notice.code != "stale_extract"]
    return remarks + [f"Warning: {notice.en}" for notice in notices]
