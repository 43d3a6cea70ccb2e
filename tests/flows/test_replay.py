"""Replays on another processor, on other workers, and by a later release."""

import os
import platform
import sys
import tarfile

import numpy as np
import pandas as pd
import pytest

from prevoyance.config import read_closing
from prevoyance.flows.audit import is_material, replay_run
from prevoyance.flows.graph import run_graph
from prevoyance.tasks.pipeline import software
from prevoyance.warehouse import Warehouse
from prevoyance.warehouse.corrections import CORRECTIONS
from tests.support import ROOT, command, reserve_more, small_insurer

pytestmark = pytest.mark.slow
NAMES = [correction.name for correction in CORRECTIONS]
PUBLISH = """
import sys
from pathlib import Path
from prevoyance.flows.pipeline import run_pipeline
from prevoyance.flows.request import Request
run_pipeline(Request(Path(sys.argv[1]), Path(sys.argv[2]), workers=0), False)
"""


@pytest.fixture(scope="module")
def replay_elsewhere(seven_studies, tmp_path_factory):
    """The run has a fresh process, in which no library is loaded yet, and threads to spare."""
    warehouse = tmp_path_factory.mktemp("warehouse")
    threads = os.environ | {"OMP_NUM_THREADS": "3"}
    made = command(
        seven_studies, warehouse, environment=threads, cwd=ROOT, program=(sys.executable, "-c", PUBLISH)
    )
    assert made.status == 0 and len(Warehouse(warehouse).open().manifest["studies"]) == 7, made.err

    def replay(workers, **variables):
        call = ("replay", "latest", "--warehouse", warehouse, "--workers", workers)
        return command(*call, environment=os.environ | variables, cwd=ROOT)

    return replay


def test_a_run_without_workers_replays_to_the_bit_on_workers(replay_elsewhere):
    outcome = replay_elsewhere(2)
    assert (outcome.status, "no difference" in outcome.out) == (0, True), outcome


def test_a_run_replays_on_an_older_processor(replay_elsewhere):
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    if platform.machine() != "x86_64" or not found:
        pytest.skip("this processor has no instructions to turn off")
    outcome = replay_elsewhere(0, NPY_DISABLE_CPU_FEATURES=" ".join(found), OPENBLAS_CORETYPE="Nehalem")
    assert (outcome.status, "within rounding" in outcome.out) == (0, True), outcome
    assert all(
        name in outcome.out for name in ("care_staying_law", "experience_incapacity.csv", "zones.xlsx")
    )


def test_corrections_name_real_steps_and_tables_and_are_never_dropped(seven_studies):
    closing = read_closing(seven_studies)
    graph = run_graph(closing, closing.studies)
    for correction in CORRECTIONS:
        assert set(correction.moves) <= {*graph.writers, *(node.name for node in graph.nodes)}, (
            correction.name
        )
    assert len(set(NAMES)) == len(NAMES)
    assert NAMES[:5] == [
        "inferred_window",
        "treaty_window",
        "settled_graduation",
        "settled_treaty_laws",
        "feature_axis_sign",
    ]


def test_a_closing_of_the_first_release_differs_by_corrected_methods_alone(tmp_path, cli):
    with tarfile.open(ROOT / "tests" / "warehouse" / "fixtures" / "format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    outcome = cli("replay", "closing-2025", "--warehouse", tmp_path / "warehouse", "--workers", 0)
    assert (outcome.status, ": 0 unexplained" in outcome.err) == (1, True), outcome
    (prc,) = (line for line in outcome.out.splitlines() if "reserve_summary.care.care_prc" in line)
    assert "settled_graduation" in prc
    assert "_window" not in outcome.out
    assert (
        "settled_graduation, settled_treaty_laws" not in outcome.out
    )  # the treaties use no experience table
    assert "prevoyance 0.1.0, from the wheel" in outcome.err


@pytest.fixture
def publish_as_before(tmp_path, publish, monkeypatch):
    """A run that records no correction and infers no window, as the first release did."""

    def publish_as_before(is_cut):
        path = small_insurer(
            tmp_path, "[experience]\ncompare_smoothers = false\n[reserves]\nrate = 0.01", lives=3_000
        )
        if is_cut:
            claims = pd.read_csv(tmp_path / "claims.csv", sep=";", dtype=str, encoding="utf-8-sig")
            is_old = pd.to_datetime(claims["exit_date"], format="%d/%m/%Y") < "2021-01-01"
            claims[~is_old].to_csv(tmp_path / "claims.csv", sep=";", index=False)
        with monkeypatch.context() as patch:
            patch.setattr("prevoyance.tasks.pipeline.publish.CORRECTIONS", ())
            patch.setattr("prevoyance.stoppages.window._IMPLAUSIBLE_FACTOR", np.inf)
            return publish(path, report=False)

    return publish_as_before


def test_a_moved_window_explains_what_rests_on_it_and_nothing_else(publish_as_before, cli, monkeypatch):
    run = publish_as_before(is_cut=True)
    reserve_more(monkeypatch, 1.0001)
    outcome = cli("replay", "latest", "--warehouse", run.folder.parents[1], "--workers", 0)
    explained, _, unexplained = outcome.out.partition("no corrected method explains")
    assert (outcome.status, "infer_window = false" in explained) == (1, True), outcome
    # The reserve is booked on the given tables, which no window moves.
    assert [line.split()[1] for line in unexplained.splitlines()[3:]] == [
        "booked_reserves",
        "contract_accounts",
        "reserves.booked_reserve",
        "reserve_summary.reserves.claim_reserves",
    ]
    (table,) = (line for line in explained.splitlines() if " experience_incapacity " in line)
    assert "inferred_window" in table and "settled_graduation" not in table


def test_a_correction_that_cannot_have_applied_is_not_blamed(publish_as_before, monkeypatch):
    """The extract has no gap, and the searches never moved a total by 1%."""
    run = publish_as_before(is_cut=False)
    reserve_more(monkeypatch, 1.01)
    differences = replay_run(run, workers=0)
    assert "reserve_summary.reserves.claim_reserves" in [found.item for found in differences]
    assert not any(found.corrections for found in differences)


def test_a_run_of_today_blames_no_correction_for_a_small_change(tmp_path, publish, monkeypatch, cli):
    run = publish(
        small_insurer(tmp_path, "[experience]\ncompare_smoothers = false\n[reserves]"), report=False
    )
    assert run.manifest["corrections"] == NAMES
    reserve_more(monkeypatch, 1 + 3e-6)
    material = {found.item: found for found in replay_run(run, workers=0) if is_material(found)}
    assert material["reserve_summary.reserves.claim_reserves"].relative == pytest.approx(3e-6, rel=1e-3)
    assert not any(found.corrections for found in material.values())
    outcome = cli("replay", "latest", "--warehouse", run.folder.parents[1], "--workers", 0)
    assert (outcome.status, "no corrected method explains" in outcome.out) == (1, True)
    assert "install" not in outcome.err


def test_what_to_reinstall_is_named_and_our_own_name_is_in_no_command(monkeypatch):
    now = {"python": "3.12.1", "prevoyance": "0.2.0", "numpy": "2.5.0", "scipy": "1.17.0", "xgboost": "3.3.0"}
    then = {
        "python": "3.11.9",
        "prevoyance": "0.1.0",
        "numpy": "2.2.0",
        "scipy": "1.17.0",
        "xgboost-cpu": "3.2.0",
    }
    monkeypatch.setattr(software, "software_versions", lambda: now)
    _, python, ours, libraries = software.how_to_reinstall({"versions": then})
    assert "Python 3.11.9" in python
    assert "prevoyance 0.1.0" in ours and "earlier methods" in ours and "pip" not in ours
    assert libraries.strip() == "pip install numpy==2.2.0 xgboost==3.2.0"
    assert software.how_to_reinstall({"versions": now, "corrections": NAMES}) == []
    assert "later methods" in software.how_to_reinstall({"versions": now, "corrections": [*NAMES, "next"]})[1]
