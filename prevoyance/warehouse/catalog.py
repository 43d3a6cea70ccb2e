"""`catalog.duckdb`: views across all runs, for outside tools. It holds no data, so it is simply rebuilt."""

import json
import sys
import tempfile
from pathlib import Path

import duckdb

from prevoyance.base.database import connect, parquet_source
from prevoyance.sql import identifier, statement
from prevoyance.warehouse.listing import files_in
from prevoyance.warehouse.manifest import MANIFEST
from prevoyance.warehouse.runs import RUNS, Warehouse, run_folders
from prevoyance.warehouse.store import INPUTS, TABLES

CATALOG, STATE = "catalog.duckdb", "catalog.json"


def refresh_catalog(warehouse: Warehouse) -> None:
    """Rebuild the catalog if runs were added or the warehouse has moved (its views hold absolute paths).

    The new file replaces the old, so an open reader blocks nothing. Where that fails (Windows with a reader,
    a read-only copy) the runs are unaffected, and the next command tries again.
    """
    folders = run_folders(warehouse)
    state = json.dumps({"folder": str(warehouse.folder), "runs": [folder.name for folder in folders]})
    catalog, state_file = warehouse.folder / CATALOG, warehouse.folder / STATE
    if not folders or (catalog.exists() and state_file.exists() and state_file.read_text() == state):
        return
    try:
        with tempfile.TemporaryDirectory(prefix=".catalog-", dir=warehouse.folder) as scratch:
            _build(Path(scratch) / CATALOG, warehouse.folder / RUNS)
            (Path(scratch) / CATALOG).replace(catalog)
        state_file.write_text(state)
    except (OSError, duckdb.Error) as error:
        print(f"{catalog} was not refreshed ({error}). The runs are not affected.", file=sys.stderr)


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
