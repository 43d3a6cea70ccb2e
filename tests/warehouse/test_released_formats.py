"""Warehouses of synthetic data written by earlier releases. They are never rebuilt: each must still open, whole."""

import json
import tarfile
from pathlib import Path

import duckdb
import pytest

from prevoyance.config.reading import closing_from
from prevoyance.studies import STUDIES
from prevoyance.warehouse import Warehouse
from prevoyance.warehouse.manifest import FORMAT_VERSION
from tests.support import small_insurer

FIXTURES = Path(__file__).with_name("fixtures")


@pytest.fixture(params=range(1, FORMAT_VERSION + 1), ids="format-{}".format)
def stored(request, tmp_path):
    """Two closings, the second with every study; `expected` is what the release that wrote them read back."""
    with tarfile.open(FIXTURES / f"format-{request.param}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return Warehouse(tmp_path / "warehouse"), json.loads((tmp_path / "expected.json").read_text())


def test_every_table_and_setting_opens(stored):
    warehouse, expected = stored
    assert [run.closing_name for run in warehouse.runs()] == ["closing-2024-v1", "closing-2025-v1"]
    run = warehouse.open("closing-2025")
    assert {name: len(run.read(name)) for name in run.table_names() + run.input_names()} == expected["rows"]
    assert run.read("reserve_summary")["amount"].tolist() == expected["reserves"]
    assert set(closing_from(run.settings, run.folder, is_stored=True).studies) >= set(expected["studies"])
    assert set(expected["studies"]) <= set(STUDIES)


def test_every_reading_command_works(stored, cli, tmp_path):
    warehouse, expected = stored
    for call in (
        ["verify"],
        ["diff", "closing-2024", "closing-2025"],
        ["show", "roll_forward"],
        ["export", "--to", tmp_path / "export"],
        ["reprice", "--priority", 300_000, "--limit", 100_000],
    ):
        outcome = cli(*call, "--warehouse", warehouse.folder)
        assert (outcome.status, bool(outcome.out)) == (0, True), (call, outcome.err)
    with duckdb.connect(warehouse.folder / "catalog.duckdb", read_only=True) as catalog:
        query = "select count(*) from zones join runs using (run_id) where closing = 'closing-2025'"
        assert catalog.sql(query).fetchall() == [(expected["rows"]["zones"],)]


def test_the_next_closing_rolls_forward_from_it(stored, publish, tmp_path):
    warehouse, expected = stored
    path = small_insurer(tmp_path / "project")
    run = publish(path, warehouse=warehouse.folder, closing_year=2026, report=False)
    opening = run.sql("select * from roll_forward where step = 'opening'")["amount"].item()
    assert opening == pytest.approx(expected["booked"], rel=1e-12)
