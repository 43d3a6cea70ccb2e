"""Loading the extracts and the reference tables into a run."""

from pathlib import Path

import pandas as pd

from prevoyance.base.closing import Closing
from prevoyance.base.database import Connection
from prevoyance.extracts import account, read_reference_table
from prevoyance.extracts.grids import one_file
from prevoyance.extracts.loader import Loaded, load_extract, workspace
from prevoyance.extracts.outputs import (
    CORRECTIONS,
    LOAD_FILES,
    LOAD_FORMATS,
    LOAD_RULES,
    LOAD_SUMMARY,
    REJECTS,
)
from prevoyance.extracts.plan import Plan, plan_extract
from prevoyance.extracts.progress import load_progress
from prevoyance.extracts.schema import LOOKS_INTO
from prevoyance.sql import literal, statement
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step


def check_inputs(closing: Closing) -> None:
    """Refuse a missing file or column before any work. Only headers are read."""
    _plans(closing)
    for _, file in closing.tables:
        if file is not None:
            one_file(file.path)


@step
def load_extracts(run: Run) -> None:
    """Store each extract's core table as an input, and publish what became of every row."""
    loads: dict[str, Loaded] = {}
    with workspace(run.scratch) as connection:
        for plan in _plans(run.closing):
            with load_progress(plan) as progress:
                load = load_extract(connection, plan, run.closing.validation, loads, progress)
            for name, query in load.tables.items():
                _write(connection, query, run.input_path(name))
            for file in plan.files:
                run.record_source(file.table.source.path)
            run.warn(*account.notices(load))
            loads[plan.extract.name] = load
        for table in (REJECTS, CORRECTIONS):
            _write(connection, statement(f"core/{table.name}"), run.table_path(table.name))
    run.write(LOAD_SUMMARY, pd.DataFrame(map(account.summary, loads.values())))
    for table, rows in (
        (LOAD_RULES, account.rule_rates),
        (LOAD_FILES, account.files),
        (LOAD_FORMATS, account.formats),
    ):
        run.write(table, pd.DataFrame([row for load in loads.values() for row in rows(load)]))
    columns = [
        {"extract": name, "name": column.name, "is_feature": column.is_feature}
        for name, load in loads.items()
        for column in load.plan.columns
    ]
    if columns:
        run.store_input("input_columns", pd.DataFrame(columns))


@step
def load_reference_tables(run: Run) -> None:
    """Store each of `[tables]` in long form; men's and women's mortality make one input."""
    frames: dict[str, list[pd.DataFrame]] = {}
    for kind, file in run.closing.tables:
        if file is not None:
            frames.setdefault(kind.split("_")[0], []).append(read_reference_table(kind, file))
            run.record_source(one_file(file.path))
    for name, parts in frames.items():
        run.store_input(f"reference_{name}", pd.concat(parts, ignore_index=True))


def _plans(closing: Closing) -> list[Plan]:
    needs = closing.needs()
    names = sorted(closing.extracts, key=lambda name: name in LOOKS_INTO)
    return [plan_extract(name, closing.extracts[name], closing.as_of, needs) for name in names]


def _write(connection: Connection, query: str, path: Path) -> None:
    connection.execute(f"copy (\n{query}\n) to {literal(path)} (format parquet, compression zstd)")
