import csv
import io
import json
import shutil
import subprocess
import sys

import duckdb
import pytest

from prevoyance.warehouse import Warehouse
from tests.support import small_insurer


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory, publish):
    """Two runs, the second with one claim less and another rate, in an awkwardly named folder."""
    folder = tmp_path_factory.mktemp("reading") / "l'été [2025] a=b"
    path = small_insurer(folder, "[reserves]\nrate = 0.005")
    publish(path, warehouse=folder / "warehouse", report=False)
    small_insurer(folder, "[reserves]\nrate = 0.02", rejected=1)
    publish(path, warehouse=folder / "warehouse")
    return folder / "warehouse"


@pytest.fixture
def read(cli, warehouse):
    return lambda *arguments: cli(*arguments, "--warehouse", warehouse)


@pytest.fixture
def copy(warehouse, tmp_path):
    return shutil.copytree(warehouse, tmp_path / "copy", copy_function=shutil.copyfile)


def test_csv_and_json_hold_every_row_and_digit(read, warehouse):
    stored = Warehouse(warehouse).open().read("claim_reserves")["total"].tolist()
    as_csv = csv.DictReader(io.StringIO(read("show", "claim_reserves", "--format", "csv").out))
    as_json = json.loads(read("show", "claim_reserves", "--format", "json").out)
    assert [float(row["total"]) for row in as_csv] == [row["total"] for row in as_json] == stored != []


def test_a_pivot_is_a_read_and_json_stays_valid_after_a_division_by_zero(read):
    query = "pivot load_summary on extract using sum(rows_read) / 0 group by rows_rejected"
    assert json.loads(read("sql", query, "--format", "json").out) == [{"rows_rejected": 1, "claims": "inf"}]


def test_a_run_is_chosen_by_its_id_and_the_latest_by_default(read):
    first, second = (row["run_id"] for row in json.loads(read("runs", "--format", "json").out))
    query = ("sql", "select rows_rejected from load_summary", "--format", "csv")
    assert read(*query, "--run", first).out.split() == ["rows_rejected", "0"]
    assert read(*query, "--run", second).out.split() == read(*query).out.split() == ["rows_rejected", "1"]


def test_a_long_table_says_that_it_is_cut(read):
    outcome = read("show", "claims")
    assert len(outcome.out.splitlines()) == 202
    assert "First 200 rows" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("show", "claim_reserve"), "Did you mean `claim_reserves`?"),
        (("show", "warnings", "--run", "closing-2019"), "no run `closing-2019`"),
        (("sql", "select nothing from warnings"), "nothing"),
        (("sql", "copy warnings to 'x.csv'"), "only reads"),
        (("sql", "copy (pivot warnings on code) to 'x.csv'"), "only reads"),
        (("sql", "create table kept as from warnings"), "only reads"),
        (("sql", "from runs"), "runs does not exist"),
        (("sql", "select 1 as total, 2 as total", "--format", "json"), "Two columns are named `total`"),
    ],
)
def test_a_wrong_call_is_one_message_and_status_2(read, arguments, words):
    outcome = read(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_a_missing_warehouse_is_not_created(cli, tmp_path):
    assert cli("runs", "--warehouse", tmp_path / "none").status == 2
    assert list(tmp_path.iterdir()) == []


def test_diff_shows_data_settings_and_figures(read, warehouse):
    first, second = (run.run_id for run in Warehouse(warehouse).runs())
    rows = {
        (row["part"], row["item"]): row
        for row in json.loads(read("diff", first, second, "--format", "json").out)
    }
    assert rows["data", "claims.csv"]["change"] == "changed"
    assert rows["data", "claims"]["change"] == "1 row removed"
    assert [item for part, item in rows if part == "settings"] == ["reserves.rate"]
    lower = rows["figures", "reserve_summary.reserves.claim_reserves"]
    assert lower["b"] < lower["a"]
    assert "total" in rows["tables", "claim_reserves"]["change"]
    assert "No difference" in read("diff", second, "latest").out


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("tables/claim_reserves.parquet", b"x", "tables/claim_reserves.parquet was changed"),
        ("report.html", None, "report.html is missing"),
        ("tables/extra.parquet", b"x", "tables/extra.parquet was added"),
        ("manifest.json", b'{"format_version": 1}', "manifest.json was changed"),
        ("manifest.json", b"{", "damaged"),
    ],
)
def test_verify_names_what_was_touched(cli, copy, name, content, words):
    assert cli("verify", "--warehouse", copy).status == 0
    path = Warehouse(copy).open().folder / name
    path.unlink() if content is None else path.write_bytes(content)
    outcome = cli("verify", "--warehouse", copy)
    assert outcome.status == 1
    assert "intact" in outcome.out.splitlines()[0]
    assert words in outcome.out.splitlines()[1]


def test_a_moved_warehouse_opens_and_its_catalog_follows(cli, copy):
    assert cli("runs", "--warehouse", copy).status == 0
    moved = copy.rename(copy.with_name("l'hiver [2026]"))
    assert cli("show", "claim_reserves", "--warehouse", moved).status == 0
    with duckdb.connect(moved / "catalog.duckdb", read_only=True) as catalog:
        found = catalog.sql(
            "select run_id, rows_rejected from load_summary join runs using (run_id) order by 1"
        )
        assert found.fetchall() == [(run.run_id, n) for n, run in enumerate(Warehouse(moved).runs())]


def test_export_hands_out_everything_and_overwrites_nothing_else(read, warehouse, tmp_path):
    assert read("export", "--to", tmp_path / "out").status == 0
    run = Warehouse(warehouse).open()
    assert {path.stem for path in (tmp_path / "out" / "tables").iterdir()} == set(run.table_names())
    assert (tmp_path / "out" / "results.xlsx").read_bytes() == run.workbook.read_bytes()
    assert read("export", "--to", tmp_path / "out").status == 0
    assert read("export", "--to", tmp_path).status == 2
    assert read("export", "--to", run.folder / "out").status == 2


@pytest.mark.parametrize("arguments", [["--help"], ["show", "claim_reserves"], ["runs"], ["verify"]])
def test_reading_imports_none_of_the_heavy_stack(warehouse, arguments):
    call = [sys.executable, "-X", "importtime", "-m", "prevoyance", *arguments]
    done = subprocess.run(call, cwd=warehouse.parent, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"prefect", "dask", "great_expectations", "pandas"}
