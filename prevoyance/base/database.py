"""DuckDB connections that download nothing."""

from collections.abc import Mapping
from pathlib import Path

import duckdb

from prevoyance.sql import identifier, literal

Connection = duckdb.DuckDBPyConnection


def connect(path: Path | str = ":memory:", temp_directory: Path | None = None) -> Connection:
    """Open a database. It spills to `temp_directory`, and without one never writes beside the user."""
    connection = duckdb.connect(
        str(path),
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "temp_directory": "" if temp_directory is None else str(temp_directory),
        },
    )
    connection.execute("set enable_progress_bar = false")
    return connection


def parquet_source(path: Path) -> str:
    """A quoted path for `read_parquet`, which would take `[2025]` in a folder's name for a pattern."""
    return literal("".join(f"[{letter}]" if letter in "[*?" else letter for letter in path.as_posix()))


def create_views(connection: Connection, files: Mapping[str, Path]) -> None:
    """One view for each Parquet file."""
    for name, path in files.items():
        connection.execute(
            f"create or replace temporary view {identifier(name)} as "
            f"from read_parquet({parquet_source(path)}, hive_partitioning = false)"
        )
