"""Extracts from a real PostgreSQL on loopback, and from SQLite."""

import sqlite3
import traceback
from contextlib import closing
from datetime import date

import pytest
import sqlalchemy

from benchmarks.postgresql import PASSWORD, postgresql, programs
from prevoyance import SettingsError
from prevoyance.base.errors import PassingError
from prevoyance.extracts import databases
from tests.extracts.loading import load, write
from tests.support import COLUMNS, computed, contents, free_port, small_insurer

ROWS = """
create table sinistres (
    numero bigint, naissance date, survenance timestamp, "IJ" numeric(9, 3), repris boolean, remarque text
);
insert into sinistres values
    (12345678901234567, '1970-03-04', '2024-01-02 23:30:00', 1.234, true, 'é; "50%",
et, la, suite, ici, encore, plus'),
    (2, '1980-06-05', '2025-02-03 00:00:00', null, false, null),
    (3, '1980-06-05', '2026-02-03 00:00:00', 7, null, 'later');
"""
KEYS = {
    "database_env": "CLAIMS_DB",
    "query": "select * from sinistres where survenance <= :as_of and 'a%' like 'a%' order by 1 desc; ",
    "columns": {
        "claim_id": "numero",
        "birth_date": "naissance",
        "occurrence_date": "survenance",
        "daily_benefit": "IJ",
        "is_taken_over": "repris",
        "cause": "remarque",
    },
    "derive": {"annual_annuity": '1000 * "IJ"'},
}


@pytest.fixture(scope="module")
def server():
    if programs() is None:
        pytest.skip("PostgreSQL's server is not installed")
    with postgresql() as url:
        with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool).begin() as connection:
            connection.connection.execute(ROWS)
        yield url


@pytest.fixture(params=["postgresql", "postgresql row by row", "sqlite"])
def database(request, tmp_path, monkeypatch):
    monkeypatch.setattr(databases, "BLOCK_ROWS", 1)
    if request.param == "sqlite":
        with closing(sqlite3.connect(tmp_path / "claims.db")) as connection:
            connection.executescript(ROWS)
        monkeypatch.setenv("CLAIMS_DB", f"sqlite:///{tmp_path / 'claims.db'}")
        return
    monkeypatch.setenv("CLAIMS_DB", request.getfixturevalue("server"))
    if request.param != "postgresql":  # as any other database is read
        monkeypatch.setattr(databases, "_copy_from_postgresql", databases._copy_rows)


def test_rows_keep_their_values(database):
    first, second = load("claims", None, **KEYS).kept
    assert first == {
        "claim_id": "12345678901234567",
        "birth_date": date(1970, 3, 4),
        "cause": 'é; "50%",\net, la, suite, ici, encore, plus',
        "occurrence_date": date(2024, 1, 2),
        "daily_benefit": 1.234,
        "annual_annuity": 1234,
        "is_taken_over": True,
    }
    assert (second["daily_benefit"], second["cause"], second["is_taken_over"]) == (None, None, False)


def test_a_wrong_query_names_its_source_and_the_engines_words(database):
    with pytest.raises(SettingsError, match=r"^extracts.claims.sources.1.query, on CLAIMS_DB: .*nowhere"):
        load("claims", None, sources=[KEYS | {"query": "select * from nowhere"}])


def test_a_query_changes_nothing(database):
    for query in (
        "delete from sinistres returning *",
        "drop table sinistres",
        "with one as (select 1) delete from sinistres returning *",
    ):
        with pytest.raises(SettingsError):
            load("claims", None, **KEYS | {"query": query})
    assert len(load("claims", None, **KEYS).kept) == 2


@pytest.mark.parametrize(
    ("change", "query", "error", "words"),
    [
        (lambda url: url.replace("-42", "-43"), "select 1", SettingsError, "password authentication failed"),
        (lambda url: url.replace("%40", "@"), "select 1", SettingsError, "write @ as %40"),
        (lambda url: url.replace("://", " "), "select 1", SettingsError, "does not hold a URL"),
        (lambda url: url.replace("postgresql", "nosuch"), "select 1", SettingsError, "is not installed"),
        (lambda url: url + "x", "select 1", SettingsError, "does not exist"),
        (
            lambda url: f"{url.rpartition(':')[0]}:{free_port()}/postgres",
            "select 1",
            PassingError,
            "does not answer",
        ),
        (str, "select pg_terminate_backend(pg_backend_pid())", PassingError, "does not answer"),
        (str, f"select '{PASSWORD}'::int", SettingsError, "***"),
    ],
)
def test_each_fault_has_its_kind_and_shows_no_password(server, monkeypatch, change, query, error, words):
    monkeypatch.setenv("CLAIMS_DB", change(server))
    with pytest.raises(error) as refusal:
        load("claims", None, database_env="CLAIMS_DB", query=query)
    assert words in str(refusal.value)
    assert "hush" not in "".join(traceback.format_exception(refusal.value))


def test_a_run_records_the_rows_hash_reuses_them_and_replays_without_the_database(
    server, publish, tmp_path, monkeypatch
):
    from prevoyance.flows.audit import replay_run

    path, warehouse = small_insurer(tmp_path), tmp_path / "warehouse"
    from_file = publish(path, report=False)
    engine = sqlalchemy.create_engine(server, poolclass=sqlalchemy.NullPool)
    from_file.read("claims")[COLUMNS].to_sql("claims", engine)
    source = f"database_env = 'CLAIMS_DB'\nquery = 'select {', '.join(COLUMNS)} from claims order by index'"
    write(tmp_path, path.read_text().replace('path = "claims.csv"', source), path.name)
    with pytest.raises(SettingsError, match="CLAIMS_DB is not set"):
        publish(path)

    monkeypatch.setenv("CLAIMS_DB", server)
    first, same = (publish(path, warehouse=warehouse) for _ in "ab")
    assert first.read("claim_reserves").equals(from_file.read("claim_reserves"))
    assert (computed(same), contents(same)) == ({"data.fetch_databases"}, contents(first))
    with engine.begin() as connection:
        connection.exec_driver_sql("update claims set daily_benefit = daily_benefit + 1")
    changed = publish(path, warehouse=warehouse, report=False)
    hashes = [
        run.manifest["sources"]["CLAIMS_DB (extracts.claims)"]["sha256"] for run in (first, same, changed)
    ]
    assert hashes[0] == hashes[1] != hashes[2] and "reserves.reserve_claims" in computed(changed)

    monkeypatch.delenv("CLAIMS_DB")
    assert not replay_run(first, workers=0)
    assert not [file for file in warehouse.rglob("*") if file.is_file() and b"hush" in file.read_bytes()]
