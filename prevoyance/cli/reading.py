"""Commands that only read the warehouse. They import neither Prefect, Dask, Great Expectations nor pandas."""

import re
import sys
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.cli.common import (
    Format,
    FormatOption,
    RunOption,
    WarehouseOption,
    open_run,
    open_warehouse,
    print_rows,
)

if TYPE_CHECKING:
    from prevoyance.warehouse import Results
    from prevoyance.warehouse.compare import Difference

SHOWN_ROWS = 200
LimitOption = Annotated[
    int | None, typer.Option("--limit", min=0, metavar="N", help=f"Rows to print; {SHOWN_ROWS} as a table.")
]
RunName = Annotated[str, typer.Argument(help="A run's id, latest, or closing-2025.", show_default=False)]


def runs(warehouse: WarehouseOption = None, style: FormatOption = Format.table) -> None:
    """List the published runs, oldest first."""
    rows = [
        (
            run.run_id,
            run.as_of,
            run.closing_name,
            run.manifest["created_at"],
            (run.manifest["closing"] or {"sealed_by": run.manifest["created_by"]})["sealed_by"],
            len(run.manifest["warnings"]),
            " ".join(run.manifest["studies"]),
            " ".join(run.manifest["failed_studies"]),
        )
        for run in open_warehouse(warehouse).runs()
    ]
    header = (
        "run_id",
        "as_of",
        "closing",
        "created_at",
        "created_by",
        "warnings",
        "studies",
        "failed_studies",
    )
    print_rows(header, rows, style)


def show(
    table: Annotated[str | None, typer.Argument(help="Without it, list the run's tables.")] = None,
    run: RunOption = "latest",
    warehouse: WarehouseOption = None,
    style: FormatOption = Format.table,
    limit: LimitOption = None,
) -> None:
    """Print a result table, or a cleaned input."""
    from prevoyance.sql import identifier

    results = open_run(warehouse, run)
    if table is None:
        listed = [(name, entry["study"]) for name, entry in results.manifest["tables"].items()]
        print_rows(("table", "study"), listed + [(name, "input") for name in results.input_names()], style)
    else:
        _print_query(results, f"from {identifier(table)}", [table], style, limit)


def sql(
    query: Annotated[str, typer.Argument(help="A DuckDB query; every table is a view.", show_default=False)],
    run: RunOption = "latest",
    warehouse: WarehouseOption = None,
    style: FormatOption = Format.table,
    limit: LimitOption = None,
) -> None:
    """Query a run's tables. It only reads."""
    _print_query(open_run(warehouse, run), query, None, style, limit)


def export(
    run: RunOption = "latest",
    to: Annotated[Path | None, typer.Option(metavar="DIR", help="By default export-<run id>.")] = None,
    warehouse: WarehouseOption = None,
) -> None:
    """Copy out the report, the workbook, the studies' files, and every table as CSV."""
    from prevoyance.warehouse.export import export_run

    results = open_run(warehouse, run)
    for path in export_run(results, to or Path(f"export-{results.closing_name or results.run_id}")):
        print(path)


def diff(
    a: RunName, b: RunName, warehouse: WarehouseOption = None, style: FormatOption = Format.table
) -> None:
    """Show what changed from run A to run B: data, settings and figures."""
    from prevoyance.warehouse.compare import compare_runs

    differences = compare_runs(open_run(warehouse, a), open_run(warehouse, b))
    if differences or style is not Format.table:
        print_differences(differences, style)
    else:
        print("No difference in data, settings or figures.")


def verify(
    run: Annotated[str | None, typer.Argument(metavar="[ID]", help="Without it, every run.")] = None,
    warehouse: WarehouseOption = None,
) -> None:
    """Check every file of a run against its hash."""
    from prevoyance.warehouse.hashes import file_hash
    from prevoyance.warehouse.manifest import MANIFEST
    from prevoyance.warehouse.runs import run_folders
    from prevoyance.warehouse.verify import faults

    opened = open_warehouse(warehouse)
    folders = (run_folders(opened) if run is None else []) or [opened.open(run or "latest").folder]
    damaged = 0
    for folder in folders:
        problems = faults(folder)
        damaged += bool(problems)
        verdict = f"DAMAGED: {'; '.join(problems)}" if problems else f"intact  {file_hash(folder / MANIFEST)}"
        print(f"{folder.name}  {verdict}")
    if damaged:
        raise DataError(f"{damaged} of {len(folders)} runs are not as published. Restore them from a backup.")


def print_differences(differences: "list[Difference]", style: Format) -> None:
    print_rows(("part", "item", "a", "b", "change"), [astuple(found)[:5] for found in differences], style)


def _print_query(
    results: "Results", query: str, tables: list[str] | None, style: Format, limit: int | None
) -> None:
    import duckdb

    from prevoyance.warehouse.read_only import require_read_only

    if limit is None and style is Format.table:
        limit = SHOWN_ROWS
    try:
        with results.connect(tables) as connection:
            connection.execute("set python_enable_replacements = false")  # our variables are no tables
            require_read_only(connection, query)
            if not _ends_with_a_query(connection.extract_statements(query)):
                raise SettingsError(
                    "`sql` only reads, and keeps no table: its last statement must be a query."
                )
            cursor = connection.execute(query)
            header = [column[0] for column in cursor.description]
            batches = iter(lambda: cursor.fetchmany(10_000), [])
            rows = (row for batch in batches for row in batch) if limit is None else cursor.fetchmany(limit)
            print_rows(header, rows, style)
            if limit is not None and cursor.fetchone() is not None:
                print(f"First {limit} rows; --limit or --format csv gives more.", file=sys.stderr)
    except duckdb.Error as error:
        raise SettingsError(f"The query failed: {error}") from None


def _ends_with_a_query(statements: list[Any]) -> bool:
    """Tables or macros may come before it: they go with the command's private database."""
    kind = statements[-1].type.name if statements else None
    if kind == "MULTI":  # DuckDB plans a PIVOT as several statements
        return not re.match(r"\s*create\b", statements[-1].query, re.IGNORECASE)
    return kind in ("SELECT", "EXPLAIN", "PRAGMA", "CALL")
