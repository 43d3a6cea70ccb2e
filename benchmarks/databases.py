"""A million claims from PostgreSQL, against a bare fetch through the same driver."""

import os
import tempfile
from pathlib import Path
from time import perf_counter

import psycopg
import sqlalchemy.dialects.postgresql  # noqa: F401  (neither side is timed on its imports)

from benchmarks.extracts import AS_OF, TRUTH, TURNS, TYPES, differences
from benchmarks.harness import Measurement, isolated
from benchmarks.postgresql import postgresql
from prevoyance.base.database import connect
from prevoyance.base.extract_settings import ExtractSettings
from prevoyance.base.input_settings import ValidationSettings
from prevoyance.extracts.databases import fetch
from prevoyance.extracts.loader import load_extract, workspace
from prevoyance.extracts.plan import plan_extract
from prevoyance.sql import literal
from prevoyance.warehouse.hashes import file_hash

CLAIMS = 1_000_000
COLUMNS = {
    name: kind.replace("double", "numeric(12, 2)") for name, kind in TYPES.items() if name != "snapshot_date"
}
QUERY = "select * from claims"


def measure() -> list[Measurement]:
    with tempfile.TemporaryDirectory() as name, postgresql() as url:
        folder = Path(name)
        isolated(fill, url, folder)
        turns = [(isolated(bare_fetch, url), isolated(load, url, folder)) for _ in range(TURNS)]
    bare, bare_peak = min(bare for bare, _ in turns)
    (seconds, wrong), peak = min(ours for _, ours in turns)
    return [
        Measurement(
            f"Fetch, hash and validate {CLAIMS:,} claims from PostgreSQL",
            "at most 1.5 times a bare fetch, under 2 GB",
            f"{seconds / bare:.2f} times",
            seconds <= 1.5 * bare and peak < 2000 and not wrong,
            f"{seconds:.1f} s against {bare:.1f} s for psycopg's fetchall ({bare_peak:,.0f} MB), the best of {TURNS} "
            f"each; synthetic claims of {len(COLUMNS)} columns, on loopback",
            f"{wrong:,} differences from the claims that were written",
            peak,
        )
    ]


def fill(url: str, folder: Path) -> None:
    with connect() as connection:
        connection.execute(TRUTH, {"claims": CLAIMS})
        connection.execute(f"copy truth to {literal(folder / 'truth.parquet')}")
        connection.execute(
            f"copy (select {', '.join(COLUMNS)} from truth) to {literal(folder / 'truth.csv')}"
        )
    with psycopg.connect(url, autocommit=True) as database:
        database.execute(f"create table claims ({', '.join(map(' '.join, COLUMNS.items()))})".encode())
        with database.cursor().copy("copy claims from stdin (format csv, header)") as copy:
            copy.write((folder / "truth.csv").read_bytes())
        database.execute("vacuum analyze claims")


def bare_fetch(url: str) -> float:
    start = perf_counter()
    with psycopg.connect(url) as database:
        rows = database.execute(QUERY).fetchall()
    seconds = perf_counter() - start
    assert len(rows) == CLAIMS
    return seconds


def load(url: str, folder: Path) -> tuple[float, int]:
    """From the query to the claims in Parquet, as a run does."""
    os.environ["CLAIMS_DB"] = url
    settings = ExtractSettings.model_validate({"database_env": "CLAIMS_DB", "query": QUERY})
    start = perf_counter()
    fetched = {"extracts.claims": fetch("extracts.claims", settings, AS_OF, folder / "rows.csv")}
    file_hash(folder / "rows.csv")
    with workspace(folder) as connection:
        plan = plan_extract("claims", settings, AS_OF, fetched=fetched)
        loaded = load_extract(connection, plan, ValidationSettings.model_validate({}))
        connection.execute(
            f"copy ({loaded.tables['claims']}) to {literal(folder / 'claims.parquet')} (compression zstd)"
        )
        return perf_counter() - start, differences(connection, folder)
