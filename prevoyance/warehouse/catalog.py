"""`catalog.duckdb`: views across all runs, for outside tools. It holds no data, so it is simply rebuilt."""

import json
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import duckdb

from prevoyance.base.database import connect, parquet_source
from prevoyance.sql import identifier, statement
from prevoyance.warehouse.held_files import SHORT_SECONDS, when_free
from prevoyance.warehouse.listing import files_in
from prevoyance.warehouse.manifest import MANIFEST
from prevoyance.warehouse.runs import RUNS, Warehouse, run_folders
from prevoyance.warehouse.store import INPUTS, TABLES

CATALOG, STATE = "catalog.duckdb", "catalog.json"


def refresh_catalog(warehouse: Warehouse) -> None:
    """Rebuild the catalog if a run brings a new table or column, if one is gone, or if the warehouse has moved.

    The new file replaces the old, so an open reader blocks nothing. Where that fails (Windows with a reader,
    a read-only copy) the runs are unaffected, and the next command tries again.
    """
    folders = run_folders(warehouse)
    catalog, state_file = warehouse.folder / CATALOG, warehouse.folder / STATE
    state = _read_state(state_file) if catalog.exists() else {}
    runs = [folder.name for folder in folders]
    covered = state["runs"] if state.get("folder") == str(warehouse.folder) else []
    if not folders or covered == runs:
        return
    try:
        # Each view reads the header of every run's file as it is made, so it is left alone while it still fits.
        known = set(state.get("shapes", ())) if covered and set(covered) <= set(runs) else set()
        shapes = _shapes(
            [folder for folder in folders if folder.name not in covered] if known else folders[-1:]
        )
        if not known or not shapes <= known:
            with tempfile.TemporaryDirectory(
                prefix=".catalog-", dir=warehouse.folder, ignore_cleanup_errors=True
            ) as scratch:
                _build(Path(scratch) / CATALOG, warehouse.folder / RUNS)
                when_free(lambda: (Path(scratch) / CATALOG).replace(catalog), SHORT_SECONDS)
        state_file.write_text(
            json.dumps({"folder": str(warehouse.folder), "runs": runs, "shapes": sorted(known | shapes)})
        )
    except (OSError, ValueError, duckdb.Error) as error:
        print(f"{catalog} was not refreshed ({error}). The runs are not affected.", file=sys.stderr)


def _read_state(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_text()))
    except (OSError, ValueError, TypeError):
        return {}


def _shapes(runs: Sequence[Path]) -> set[str]:
    """Each table of these runs, with its columns and their types."""
    import pyarrow.parquet as pq

    files = [file for run in runs for kind in (INPUTS, TABLES) for file in files_in(run / kind, "*.parquet")]
    schemas = ((file.stem, pq.read_schema(file)) for file in files)
    return {
        f"{name}({', '.join(f'{column.name} {column.type}' for column in schema)})"
        for name, schema in schemas
    }


def _build(path: Path, runs: Path) -> None:
    # Patterns, not lists of files: a reader that stays open sees later runs too.
    root = parquet_source(runs)[:-1]
    with connect(path) as connection:
        view = statement("core/catalog_runs").replace("$manifests", f"{root}/*/{MANIFEST}'")
        connection.execute(f"create view runs as {view}")
        for kind in (INPUTS, TABLES):
            for name in sorted({file.stem for file in files_in(runs, f"*/{kind}/*.parquet")}):
                view = statement("core/catalog_table").replace("$files", f"{root}/*/{kind}/{name}.parquet'")
                connection.execute(f"create or replace view {identifier(name)} as {view}")
