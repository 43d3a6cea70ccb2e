import errno
import json
import multiprocessing
import os
import signal
import subprocess
import sys

import duckdb
import pandas as pd
import pytest

from prevoyance import DataError, PrevoyanceError
from prevoyance.base.errors import PassingError
from prevoyance.base.text import Text
from prevoyance.booking.lines import Lines
from prevoyance.flows.pipeline import StudyError
from prevoyance.tasks.pipeline.lines import SURVIVOR_LINES
from prevoyance.warehouse import Warehouse
from prevoyance.warehouse.verify import faults
from tests.flows import killing
from tests.support import command, computed, contents, guarded, replace_step, small_insurer

PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(["great_expectations", "matplotlib.figure", "scipy.stats"])


@pytest.fixture
def closing(tmp_path, publish):
    """A closing file whose warehouse already holds one run."""
    path = small_insurer(tmp_path)
    publish(path, warehouse=tmp_path / "warehouse", report=False)
    return path


def in_process(function, *arguments):
    process = PROCESSES.Process(target=function, args=arguments)
    process.start()
    return process


def exit_code(process):
    process.join(300)
    return process.exitcode


def whole_runs(path):
    runs = Warehouse(path.parent / "warehouse").runs()
    assert [faults(run.folder) for run in runs] == [[]] * len(runs)
    return runs


def drafts(path):
    return sorted((path.parent / "warehouse" / "work").glob("[0-9]*"))


@pytest.mark.parametrize(
    ("module", "name", "is_published"),
    [
        ("prevoyance.tasks.pipeline.load", "load_extract", False),
        ("prevoyance.tasks.pipeline.gate", "validate", False),
        ("prevoyance.tasks.booking.total", "summarise", False),
        ("prevoyance.tasks.pipeline.gate", "_check", False),
        ("prevoyance.tasks.pipeline.cache", "_digest", False),
        ("prevoyance.report.workbook", "write_workbook", False),
        ("os", "fsync", False),
        ("prevoyance.warehouse.publishing", "refresh_catalog", True),
    ],
)
def test_a_killed_run_leaves_no_half_run_and_the_next_cleans_up(closing, publish, module, name, is_published):
    assert exit_code(in_process(killing.run_until, closing, module, name)) == -signal.SIGKILL
    assert len(whole_runs(closing)) == 1 + is_published
    assert drafts(closing)

    publish(closing, warehouse=closing.parent / "warehouse", report=False)
    assert drafts(closing) == []
    with duckdb.connect(closing.parent / "warehouse" / "catalog.duckdb", read_only=True) as catalog:
        assert catalog.sql("select count(*) from runs").fetchall() == [(2 + is_published,)]


@pytest.mark.parametrize("steps", [1, 3, 5, 7])
def test_a_killed_run_resumes_after_its_last_finished_step(tmp_path, publish, steps):
    path = small_insurer(tmp_path)
    assert exit_code(in_process(killing.run_for, path, steps)) == -signal.SIGKILL
    resumed = publish(path, warehouse=tmp_path / "warehouse", report=False)
    assert len(resumed.manifest["steps"]) - len(computed(resumed)) == steps
    assert contents(resumed) == contents(publish(path, report=False))


@pytest.mark.parametrize("room", [3_000, 40_000], ids=["while loading", "later"])
def test_a_full_disk_is_named_and_publishes_nothing(closing, room):
    messages, sender = PROCESSES.Pipe()
    assert exit_code(in_process(killing.run_with_small_disk, closing, room, sender)) == 1
    assert messages.poll()
    assert "The disk is full" in messages.recv()
    assert len(whole_runs(closing)) == 1
    assert drafts(closing) == []


@pytest.mark.parametrize(
    ("number", "kind", "words"),
    [(errno.ENOSPC, PrevoyanceError, "disk is full"), (errno.ESTALE, PassingError, "did not answer")],
)
def test_a_disk_fault_inside_a_study_is_not_the_studys_failure(
    closing, publish, monkeypatch, number, kind, words
):
    def fail(run):
        raise OSError(number, os.strerror(number))

    replace_step(monkeypatch, "reserves.book_reserves", fail)
    with pytest.raises(kind, match=words):
        publish(closing, warehouse=closing.parent / "warehouse", is_fresh=True)
    assert len(whole_runs(closing)) == 1


def test_two_runs_at_once_both_publish(closing):
    barrier = PROCESSES.Barrier(2)
    processes = [in_process(killing.run_together, closing, barrier) for _ in range(2)]
    assert [exit_code(process) for process in processes] == [0, 0]
    runs = whole_runs(closing)
    assert len({run.run_id for run in runs}) == 3
    assert runs[1].read("claim_reserves").equals(runs[2].read("claim_reserves"))


def test_a_reader_holding_the_catalog_blocks_nothing_and_sees_the_new_run(closing, publish):
    script = (
        "import duckdb, sys; catalog = duckdb.connect(sys.argv[1]); print('open', flush=True); input(); "
        "print(catalog.sql('select count(distinct run_id) from claim_reserves').fetchall()[0][0])"
    )
    arguments = [sys.executable, "-c", script, closing.parent / "warehouse" / "catalog.duckdb"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as reader:
        assert reader.stdout.readline() == "open\n"
        publish(closing, warehouse=closing.parent / "warehouse", report=False)
        assert reader.communicate("\n")[0] == "2\n"
    assert len(whole_runs(closing)) == 2


@pytest.fixture
def failing(tmp_path, monkeypatch):
    """Three studies, of which the second fails after writing tables and the third uses the second."""
    replace_step(monkeypatch, "reserves.roll_reserves_forward", lambda run: 1 / 0)
    return small_insurer(tmp_path, "[experience]\ncompare_smoothers = false\n[reserves]\n[solvency]")


def test_a_failed_study_is_named_and_leaves_nothing_among_the_others(failing, publish):
    with pytest.raises(StudyError, match=r"\[reserves\] failed: unexpected ZeroDivisionError") as failure:
        publish(failing, warehouse=failing.parent / "warehouse")
    assert failure.value.exit_status == 1
    (run,) = whole_runs(failing)
    assert run.manifest["studies"] == ["experience"]
    assert list(run.manifest["failed_studies"]) == ["reserves", "solvency"]
    assert not run.has("claim_reserves")
    assert run.read("reserve_summary").empty
    assert "This study failed" in run.report.read_text(encoding="utf-8")
    (log,) = (failing.parent / "warehouse" / "logs").iterdir()
    assert "Traceback" in log.read_text()


def test_no_summary_holds_a_figure_that_is_not_a_number(tmp_path, publish, monkeypatch):
    path, label = small_insurer(tmp_path), Text("Boni", "Boni")
    step = "reserves.roll_reserves_forward"
    replace_step(monkeypatch, step, lambda run: run.headline("boni", label, float("inf"), "share"))
    results = publish(path, report=False)
    assert "boni" not in set(results.read("headlines")["name"])
    assert "headline_missing" in set(results.read("warnings")["code"])
    lines = Lines(pd.DataFrame([{"reserve": "survivor_annuities", "whole": 1.0, "gross": float("nan")}]))
    replace_step(monkeypatch, "reserves.reserve_survivors", lambda run: run.keep(SURVIVOR_LINES, lines))
    with pytest.raises(StudyError, match=r"\[booking\] failed.*has no amount") as failure:
        publish(path, report=False)
    assert failure.value.results.read("reserve_summary").empty


def test_under_prefect_a_failed_study_still_gives_its_own_cause(tmp_path):
    path = small_insurer(tmp_path, "[reserves]\nis_lifetime = true")
    outcome = command("run", path, "--workers", 0, environment=guarded(tmp_path), cwd=tmp_path)
    assert outcome.status == 1 and "has a life annuity (`is_lifetime`), and so needs" in outcome.err, outcome


def test_a_closing_with_a_failed_study_seals_nothing(failing, publish):
    with pytest.raises(StudyError, match="Nothing was sealed"):
        publish(failing, warehouse=failing.parent / "warehouse", closing_year=2025)
    assert whole_runs(failing) == []


def test_a_newer_format_is_refused_and_left_untouched(closing, publish, cli):
    warehouse = closing.parent / "warehouse"
    (warehouse / "warehouse.json").write_text(json.dumps({"format_version": 99}))
    before = sorted(warehouse.rglob("*"))
    with pytest.raises(DataError, match="Upgrade prevoyance"):
        publish(closing, warehouse=warehouse)
    outcome = cli("runs", "--warehouse", warehouse)
    assert (outcome.status, outcome.out) == (1, "")
    assert "format 99" in outcome.err
    assert sorted(warehouse.rglob("*")) == before


def test_the_catalog_follows_new_runs_and_is_rebuilt_only_for_new_tables_or_columns(closing, publish):
    warehouse = closing.parent / "warehouse"

    def after(change, query):
        before = (warehouse / "catalog.duckdb").stat().st_mtime_ns
        closing.write_text(change(closing.read_text()))
        publish(closing, warehouse=warehouse, report=False)
        with duckdb.connect(warehouse / "catalog.duckdb", read_only=True) as catalog:
            return catalog.sql(query).fetchall()[0][0], (
                warehouse / "catalog.duckdb"
            ).stat().st_mtime_ns != before

    assert after(str, "select count(distinct run_id) from claim_reserves") == (2, False)
    with_feature = '"claims.csv"\nfeatures = ["copy"]\ncolumns.copy = "claim_id"'
    query = "select count(distinct run_id) from claims where copy is not null"
    assert after(lambda text: text.replace('"claims.csv"', with_feature), query) == (1, True)
    query = "select count(distinct run_id) from transition_rates"
    assert after(lambda text: text + "[solvency]\nreplicates = 50", query) == (1, True)
