import hashlib
import shutil

import pytest

from prevoyance import DataError, SettingsError
from prevoyance.warehouse import Warehouse
from prevoyance.warehouse.publishing import only_closing
from prevoyance.warehouse.verify import faults
from tests.support import reserve_more, small_insurer


@pytest.fixture(scope="module")
def closed(tmp_path_factory, publish):
    """2024 closed once, and 2025 twice."""
    path = small_insurer(tmp_path_factory.mktemp("closings"))
    warehouse = path.parent / "warehouse"
    publish(path, warehouse=warehouse, closing_year=2024, report=False)
    publish(path, warehouse=warehouse, closing_year=2025, report=False)
    publish(path, warehouse=warehouse, closing_year=2025, reason="Late extract", sealed_by="actuarial team")
    return Warehouse(warehouse)


@pytest.fixture
def copy(closed, tmp_path):
    return Warehouse(shutil.copytree(closed.folder, tmp_path / "copy", copy_function=shutil.copyfile))


def test_closing_again_makes_a_new_version_and_the_first_stays(closed):
    assert [run.closing_name for run in closed.runs()] == [
        "closing-2024-v1",
        "closing-2025-v1",
        "closing-2025-v2",
    ]
    last = closed.open("closing-2025")
    assert last.closing_name == "closing-2025-v2"
    assert str(last.as_of) == "2025-12-31"
    report = last.report.read_text(encoding="utf-8")
    assert "sealed by actuarial team" in report
    assert "Late extract" in report
    assert faults(closed.open("closing-2025-v1").folder) == []


@pytest.mark.parametrize("reason", [None, "  "])
def test_closing_again_needs_a_reason(closed, publish, reason):
    with pytest.raises(SettingsError, match="--reason"):
        publish(
            closed.folder.parent / "closing.toml", warehouse=closed.folder, closing_year=2025, reason=reason
        )


def test_one_year_is_not_closed_twice_at_once(closed, publish):
    with only_closing(closed, 2023), pytest.raises(SettingsError, match="Another closing of 2023"):
        publish(closed.folder.parent / "closing.toml", warehouse=closed.folder, closing_year=2023)


def test_a_closing_rolls_forward_from_the_year_before_and_not_from_its_own_first_version(closed):
    assert not closed.open("closing-2024").has("roll_forward")
    assert closed.open("closing-2025").has("roll_forward")
    assert closed.open("closing-2025").read("previous_closing")["name"].tolist() == ["closing-2024-v1"]


def test_the_closings_gate_is_stricter(tmp_path, publish):
    path = small_insurer(tmp_path, rejected=4)
    assert publish(path, report=False).read("load_summary")["rows_rejected"].tolist() == [4]
    with pytest.raises(DataError, match="closing_max_rejected_share"):
        publish(path, closing_year=2025)


def test_a_closing_replays_in_a_moved_warehouse_without_its_sources(copy, cli):
    assert not (copy.folder.parent / "claims.csv").exists()
    outcome = cli("replay", "closing-2025", "--warehouse", copy.folder, "--workers", 0)
    assert (outcome.status, "no difference" in outcome.out) == (0, True), outcome


def test_a_replay_reports_a_changed_computation(copy, cli, monkeypatch):
    reserve_more(monkeypatch, 1.0001)
    outcome = cli("replay", "closing-2024", "--warehouse", copy.folder, "--workers", 0)
    assert outcome.status == 1
    assert "claim_reserves" in outcome.out


def test_an_earlier_closing_rewritten_with_its_hashes_is_seen_from_the_next(copy):
    folder = copy.open("closing-2024").folder
    forged = (folder / "manifest.json").read_bytes().replace(b'"seed": 1', b'"seed": 2')
    (folder / "manifest.json").write_bytes(forged)
    (folder / "manifest.sha256").write_text(hashlib.sha256(forged).hexdigest())
    assert faults(folder) == []
    assert "not the one that this closing built on" in faults(copy.open("closing-2025").folder)[0]


def test_what_a_desktop_leaves_in_a_run_is_neither_damage_nor_a_table(copy, cli):
    run = copy.open("closing-2025")
    tables = run.table_names()
    for name in (
        ".DS_Store",
        "Thumbs.db",
        "~$results.xlsx",
        ".~lock.results.xlsx#",
        "tables/._checks.parquet",
    ):
        (run.folder / name).write_bytes(b"desktop")
    outcome = cli("diff", "closing-2025-v1", "closing-2025", "--warehouse", copy.folder)
    assert (outcome.status, outcome.err) == (0, "")
    assert (faults(run.folder), run.table_names()) == ([], tables)
    (run.folder / "notes.txt").touch()
    assert faults(run.folder) == ["notes.txt was added"]


def test_a_damaged_closing_is_not_rolled_forward(closed, copy, publish):
    (copy.open("closing-2025").folder / "tables" / "claim_reserves.parquet").unlink()
    with pytest.raises(DataError, match=r"claim_reserves\.parquet is missing"):
        publish(closed.folder.parent / "closing.toml", warehouse=copy.folder, closing_year=2026)
