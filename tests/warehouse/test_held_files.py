"""An antivirus as Windows shows it: for a while, a call on a new file is denied."""

import errno
from collections import Counter
from pathlib import Path

import duckdb
import pytest

from prevoyance.base.errors import PassingError
from prevoyance.warehouse import Warehouse, held_files
from prevoyance.warehouse.export import write_csv
from prevoyance.warehouse.verify import faults
from tests.support import computed, small_insurer


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(held_files, "sleep", (pauses := []).append)
    return pauses


def hold(monkeypatch, method, is_held, times):
    """Deny `Path.<method>` this many times on each path for which `is_held(path, *arguments)`."""
    real, tries = getattr(Path, method), Counter()

    def denied(path, *arguments, **options):
        if is_held(path, *arguments):
            tries[path] += 1
            if tries[path] <= times:
                raise PermissionError(errno.EACCES, "Access is denied", str(path))
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, method, denied)
    return tries


def test_files_held_for_a_moment_cost_nothing(tmp_path, publish, monkeypatch, pauses):
    path, warehouse = small_insurer(tmp_path), tmp_path / "warehouse"
    renamed = hold(monkeypatch, "rename", lambda path, _: warehouse in path.parents, times=3)
    replaced = hold(monkeypatch, "replace", lambda path, _: warehouse in path.parents, times=3)
    hold(monkeypatch, "open", lambda _, mode="r", *rest: mode == "rb+", times=3)
    hold(monkeypatch, "unlink", lambda path: path.suffix == ".part", times=3)
    results = publish(path, warehouse=warehouse, report=False)
    assert {held.parent.name for held in renamed} == {"work", "cache"}
    assert {held.name for held in replaced} == {"warehouse.json", "catalog.duckdb"}
    assert faults(results.folder) == []
    with duckdb.connect(warehouse / "catalog.duckdb", read_only=True) as catalog:
        assert catalog.sql("select run_id from runs").fetchall() == [(results.run_id,)]
    assert computed(publish(path, warehouse=warehouse, report=False)) == set()
    assert write_csv(results, "headlines", tmp_path / "headlines.csv", "en").exists()


def test_a_run_held_for_good_is_one_message_and_is_not_computed_again(tmp_path, publish, monkeypatch, pauses):
    path, warehouse = small_insurer(tmp_path), tmp_path / "warehouse"
    with monkeypatch.context() as antivirus:
        hold(antivirus, "rename", lambda path, _: path.parent.name == "work", times=1_000)
        with pytest.raises(PassingError, match=r"held by another program.*Nothing was published"):
            publish(path, warehouse=warehouse, report=False)
    assert sum(pauses) == pytest.approx(held_files.LONG_SECONDS, abs=1)
    assert Warehouse(warehouse).runs() == []
    assert computed(publish(path, warehouse=warehouse, report=False)) == set()


def test_a_held_cache_or_catalog_does_not_stop_a_run(tmp_path, publish, monkeypatch, pauses, capsys):
    hold(monkeypatch, "rename", lambda path, _: path.parent.name == "cache", times=1_000)
    hold(monkeypatch, "replace", lambda path, _: path.name == "catalog.duckdb", times=1_000)
    results = publish(small_insurer(tmp_path), warehouse=tmp_path / "warehouse", report=False)
    assert faults(results.folder) == []
    assert "catalog.duckdb was not refreshed" in capsys.readouterr().err
    assert list((tmp_path / "warehouse" / "cache").iterdir()) == []


def test_another_fault_is_not_waited_for(tmp_path, pauses):
    with pytest.raises(FileNotFoundError), held_files.plain_if_held(tmp_path):
        held_files.when_free((tmp_path / "absent").unlink)
    assert pauses == []
