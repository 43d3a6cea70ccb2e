"""The whole product as a new user gets it: a wheel, outside the checkout, with no way out of the machine."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from prevoyance.booking.lines import RESERVES
from prevoyance.studies import STUDIES
from prevoyance.warehouse import Warehouse
from tests.support import ROOT, attempts_to_leave, command, guarded, small_insurer
from tests.test_docs import examples_in

pytestmark = pytest.mark.slow
PACKAGED = ("prevoyance", "flows", "tasks", "sql", "expectations")


def _not_committed(folder, names):
    return [name for name in names if name == "__pycache__" or Path(folder, name).is_symlink()]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    for name in PACKAGED:
        shutil.copytree(ROOT / name, folder / "source" / name, ignore=_not_committed)
    for name in ("pyproject.toml", "README.md"):
        shutil.copyfile(ROOT / name, folder / "source" / name)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-index", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", folder / "site", folder / "source"], check=True)
    return folder / "site"


def test_the_wheel_holds_every_file(installed):
    for name in PACKAGED:
        target = installed / "prevoyance" / ("" if name == "prevoyance" else name)
        sources = [path for path in (ROOT / name).rglob("*.*") if "__pycache__" not in path.parts]
        assert [path for path in sources if not (target / path.relative_to(ROOT / name)).exists()] == []


def assert_booked_whole(results):
    """Every kind of reserve, at both dates, and a roll-forward from one total to the other."""
    booked = results.read("booked_reserves")
    gross = booked.groupby("reserve")["gross"].sum()
    assert set(gross.index[gross > 0]) == set(RESERVES) - {"rbns"}
    assert booked["whole"].sum() > gross.sum() > booked["ceded"].sum() > booked["layer"].sum() > 0
    assert (results.read("adjustments")["gross"] > 0).tolist() == [True, True]

    previous = Warehouse(results.folder.parents[2] / "previous").open("closing-2024")
    assert results.read("reserves_not_included").empty and previous.read("reserves_not_included").empty
    steps = results.read("booked_roll_forward").set_index("step")["gross"]
    assert steps["opening"] == pytest.approx(previous.read("booked_reserves")["gross"].sum(), abs=0.01)
    assert [steps.drop("closing").sum(), steps["closing"]] == pytest.approx([gross.sum()] * 2, abs=0.01)
    assert steps.filter(regex="^change_of|restatement").abs().max() < 0.01


def test_the_demo_runs_every_study_and_contacts_no_other_host(installed, tmp_path):
    environment = guarded(tmp_path)
    environment["PYTHONPATH"] += f"{os.pathsep}{installed}"
    where = [sys.executable, "-c", "import prevoyance.flows as flows; print(flows.__file__)"]
    assert command(program=where, environment=environment, cwd=tmp_path).out.startswith(str(installed))

    outcome = command("demo", "l'assureur d'été", environment=environment, cwd=tmp_path)
    assert outcome.status == 0, outcome.err
    assert "Traceback" not in outcome.err
    assert attempts_to_leave(tmp_path) == ""
    results = Warehouse(tmp_path / "l'assureur d'été" / "warehouse").open()
    assert str(results.report) in outcome.out
    assert "Total reserves  " in outcome.out and "The studies give their figures at 100%" in outcome.out
    assert results.manifest["studies"] == list(STUDIES)
    assert set(results.read("headlines")["study"]) >= set(STUDIES)
    counted = results.sql("select distinct study from reserve_summary where is_counted")["study"]
    assert set(counted) == {"reserves", "late_claims", "care", "booking"}
    assert_booked_whole(results)

    # The first example of docs/notebook.md reads this very run.
    (tmp_path / "l'assureur d'été").rename(tmp_path / "demo")
    reading = examples_in(ROOT / "docs" / "notebook.md")[0]
    outcome = command(program=[sys.executable, "-c", reading], environment=environment, cwd=tmp_path)
    assert (outcome.status, "claim_reserves" in outcome.out) == (0, True), outcome.err


RERUNS = """
import pathlib, sys
from prevoyance.flows.pipeline import run_pipeline
from prevoyance.flows.request import Request

def print_computed():
    steps = run_pipeline(Request(pathlib.Path("closing.toml"), workers=0)).manifest["steps"]
    print(*sorted({name.partition(".")[2] for name, step in steps.items() if not step["reused_from"]}))

print_computed()
with open(sys.argv[1], "a") as source:
    source.write("\\n")
print_computed()
"""


def test_a_change_of_code_is_never_served_from_the_cache(installed, tmp_path):
    package = shutil.copytree(installed, tmp_path / "site") / "prevoyance"
    environment = guarded(tmp_path, PYTHONPATH=tmp_path / "site")
    small_insurer(tmp_path)

    def run_edit_run(source):
        program = [sys.executable, "-c", RERUNS, package / source]
        outcome = command(program=program, environment=environment, cwd=tmp_path)
        assert "has changed since this program started" in outcome.err
        return outcome.out.splitlines()

    everything, under_the_process = run_edit_run("report/charts.py")
    assert "reserve_claims" in everything
    assert under_the_process == everything
    assert run_edit_run("sql/studies/reserves/paid_periods.sql") == ["draw_section", everything]
    assert run_edit_run("stoppages/discounting.py")[0] == everything
    assert run_edit_run("stoppages/discounting.py")[0] == everything
