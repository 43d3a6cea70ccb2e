"""Loading the extracts and the reference tables into a run."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from prevoyance.base.assumptions import Assumption
from prevoyance.base.closing import Closing, Need, needs_of_studies
from prevoyance.base.database import Connection
from prevoyance.base.errors import PrevoyanceError
from prevoyance.base.extract_settings import ExtractSettings
from prevoyance.base.input_settings import TablesSettings
from prevoyance.extracts import read_reference_table, reconciliation, warnings
from prevoyance.extracts.contract_ids import refuse_misspelt_contracts
from prevoyance.extracts.databases import Fetched, database_sources, fetch
from prevoyance.extracts.files import find_files
from prevoyance.extracts.grids import one_file
from prevoyance.extracts.loader import Loaded, load_extract, workspace
from prevoyance.extracts.lost_claims import LOST_RESERVES
from prevoyance.extracts.outputs import (
    CORRECTIONS,
    LOAD_FILES,
    LOAD_FORMATS,
    LOAD_RULES,
    LOAD_SUMMARY,
    REJECTS,
    TABLES,
)
from prevoyance.extracts.plan import Plan, plan_extract
from prevoyance.extracts.progress import load_progress
from prevoyance.extracts.schema import EXTRACTS, LOOKS_INTO
from prevoyance.extracts.units import UnitDoubt, unit_doubts
from prevoyance.sql import literal, statement
from prevoyance.tasks.pipeline.declarations import Kept, Spooled
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import Step, step
from prevoyance.warehouse.hashes import file_hash

_EXTRACTS = Assumption("extracts", lambda closing: closing.extracts)
_VALIDATION = Assumption("validation", lambda closing: closing.validation)
_TABLES = Assumption("tables", lambda closing: closing.tables)
_FETCHED: Kept[dict[str, Fetched]] = Kept("fetched")
_ROWS = Spooled("rows-of-*.csv")
REJECTED_IN_PAYMENT = "rejected_in_payment"
"""The warnings on rejected rows that should have had a reserve, kept as an input so that a replay has them."""
_REFERENCES = {
    kind: "reference_" + kind.removesuffix("_male").removesuffix("_female")
    for kind in TablesSettings.model_fields
}


@dataclass(frozen=True)
class ForGate:
    """What the gate needs and no table holds. `sections` gives the source of each extract's files."""

    sections: dict[tuple[str, str], str]
    missing_reserves: dict[str, list[str]]
    unconfirmed_units: list[UnitDoubt]


FOR_GATE: Kept[ForGate] = Kept("for_gate")


def check_inputs(closing: Closing, studies: Collection[str]) -> tuple[Need, ...]:
    """Refuse a missing file or column before any work; only headers are read. Returns what the extracts must give.

    A row that lacks a needed value is rejected. So that these `studies` see the rows that a whole run would, the
    needs of the file's other studies count too, unless they could not run at all.
    """

    def needs_of(names: Collection[str]) -> tuple[Need, ...]:
        needs = needs_of_studies(closing, names)
        _plans(closing.extracts, closing.as_of, needs)
        return needs

    _reference_files(closing)
    database_sources(closing.extracts)
    counted, needs = list(studies), needs_of(studies)
    for name in closing.studies:
        if name not in studies:
            with suppress(PrevoyanceError):
                needs = needs_of([*counted, name])
                counted.append(name)
    return needs


@step(settings=[_EXTRACTS], sources=lambda _: (), writes=[_FETCHED, _ROWS], is_reusable=False)
def fetch_databases(run: Run) -> None:
    """Run each query. The steps that follow are reused if it gives the same rows in the same order."""
    fetched = {}
    for section, source in database_sources(run.settings(_EXTRACTS)).items():
        path = run.path_to_write(Spooled(_ROWS.name.replace("*", section)))
        fetched[section] = replace(fetch(section, source, run.as_of, path), path=path.relative_to(run.folder))
        run.journal.sources[f"{source.database_env} ({section})"] = {
            "sha256": file_hash(path),
            "bytes": path.stat().st_size,
        }
    run.keep(_FETCHED, fetched)


def extracts_step(needs: tuple[Need, ...], has_database: bool) -> Step:
    required = Assumption("columns that the studies need", lambda _: needs)

    @step(
        settings=[_EXTRACTS, _VALIDATION, required],
        reads=[_FETCHED, _ROWS] if has_database else [],
        sources=lambda closing: [
            path
            for extract in closing.extracts.values()
            for source in extract.each_source()
            for path in find_files(source.path)
        ],
        writes=[
            *EXTRACTS,
            "spells",
            "payment_repeats",
            INPUT_COLUMNS,
            REJECTED_IN_PAYMENT,
            FOR_GATE,
            *TABLES,
        ],
    )
    def load_extracts(run: Run) -> None:
        """Store each extract's core table as an input, and publish what became of every row."""
        extracts = run.settings(_EXTRACTS)
        kept = run.kept(_FETCHED) if has_database else {}
        fetched = {section: replace(rows, path=run.folder / rows.path) for section, rows in kept.items()}
        _load(run, _plans(extracts, run.as_of, run.settings(required), fetched))

    return load_extracts


def _load(run: Run, plans: Sequence[Plan]) -> None:
    loads: dict[str, Loaded] = {}
    with workspace(run.scratch) as connection:
        for plan in plans:
            with load_progress(plan) as progress:
                load = load_extract(connection, plan, run.settings(_VALIDATION), loads, progress)
            for name, query in load.tables.items():
                _write(connection, query, run.path_to_write(name))
            run.warn(*warnings.load_notices(load))
            loads[plan.extract.name] = load
        refuse_misspelt_contracts(connection, loads)
        doubts = unit_doubts(connection, loads)
        for table in (REJECTS, CORRECTIONS):
            _write(connection, statement(f"core/{table.name}"), run.path_to_write(table))
    lost = [vars(one) for load in loads.values() for one in load.notices if one.code in LOST_RESERVES]
    if lost:
        run.store_input(REJECTED_IN_PAYMENT, pd.DataFrame(lost))
    confirmed = run.settings(_VALIDATION).confirmed_units
    run.warn(*(doubt.notice(confirmed) for doubt in doubts))
    run.keep(FOR_GATE, _for_gate(loads, [doubt for doubt in doubts if doubt.name not in confirmed]))
    run.write(LOAD_SUMMARY, pd.DataFrame(map(reconciliation.summary, loads.values())))
    for table, rows in (
        (LOAD_RULES, reconciliation.rule_rates),
        (LOAD_FILES, reconciliation.files),
        (LOAD_FORMATS, reconciliation.formats),
    ):
        run.write(table, pd.DataFrame([row for load in loads.values() for row in rows(load)]))
    columns = [
        {"extract": name, "name": column.name, "is_feature": column.is_feature}
        for name, load in loads.items()
        for column in load.plan.columns
    ]
    if columns:
        run.store_input(INPUT_COLUMNS, pd.DataFrame(columns))


def _for_gate(loads: Mapping[str, Loaded], unconfirmed: list[UnitDoubt]) -> ForGate:
    sections = {
        (name, file): staged.file.source.section
        for name, load in loads.items()
        for file, staged in load.files.items()
    }
    missing_reserves = {
        name: [notice.en for notice in load.notices if notice.code in LOST_RESERVES]
        for name, load in loads.items()
    }
    return ForGate(sections, missing_reserves, unconfirmed)


def _reference_files(closing: Closing) -> list[Path]:
    return [one_file(file.path) for _, file in closing.tables if file is not None]


@step(settings=[_TABLES], sources=_reference_files, writes=list(dict.fromkeys(_REFERENCES.values())))
def load_reference_tables(run: Run) -> None:
    """Store each of `[tables]` in long form; men's and women's tables make one input."""
    frames: dict[str, list[pd.DataFrame]] = {}
    for kind, file in run.settings(_TABLES):
        if file is not None:
            frames.setdefault(_REFERENCES[kind], []).append(read_reference_table(kind, file))
    for name, parts in frames.items():
        run.store_input(name, pd.concat(parts, ignore_index=True))


def _plans(
    extracts: Mapping[str, ExtractSettings],
    as_of: date,
    needs: Sequence[Need],
    fetched: Mapping[str, Fetched] | None = None,
) -> list[Plan]:
    names = sorted(extracts, key=lambda name: name in LOOKS_INTO)
    return [plan_extract(name, extracts[name], as_of, needs, fetched, extracts) for name in names]


def _write(connection: Connection, query: str, path: Path) -> None:
    connection.execute(f"copy (\n{query}\n) to {literal(path)} (format parquet, compression zstd)")
