"""A step sees what it declared, and nothing else."""

from datetime import date

import duckdb
import pandas as pd
import pytest

from prevoyance.disability.reserves.outputs import BY_BASIS
from prevoyance.disability.reserves.settings import ReservesSettings
from prevoyance.flows.pipeline import StudyError
from prevoyance.stoppages.settings import END_AGE, RATE
from prevoyance.tasks.pipeline.declarations import Declaration, File, Kept, UndeclaredError
from prevoyance.tasks.pipeline.graph import Graph, Node, Stage
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step
from tests.support import replace_step, small_insurer

ROW = pd.DataFrame({"x": [1]})


@pytest.fixture
def run(tmp_path):
    (tmp_path / "inputs").mkdir()
    for name in ("claims", "payments"):
        ROW.to_parquet(tmp_path / "inputs" / f"{name}.parquet")
    declared = Declaration([RATE], ["claims", "spells"], [File("exports/*.csv")])
    return Run(tmp_path, "study", date(2025, 12, 31), 0, declared, {RATE: 0.01})


def test_what_is_declared_is_there(run):
    assert run.settings(RATE) == 0.01
    assert run.read("claims").equals(ROW)
    assert not run.has("spells")
    assert run.input_names() == ["claims"]
    run.save_file("exports/a.csv", b"")
    assert run.written == {"files/exports/a.csv"}


@pytest.mark.parametrize(
    "reach",
    [
        lambda run: run.settings(END_AGE),
        lambda run: run.settings(ReservesSettings),
        lambda run: run.read("payments"),
        lambda run: run.has("payments"),
        lambda run: run.has("absent_anyway"),
        lambda run: run.connect(["payments"]),
        lambda run: run.supplied("claims"),
        lambda run: run.kept(Kept("model")),
        lambda run: run.write(BY_BASIS, pd.DataFrame()),
        lambda run: run.store_input("claims", ROW),
        lambda run: run.save_file("models/a.csv", b""),
    ],
)
def test_anything_else_is_refused(run, reach):
    with pytest.raises(UndeclaredError):
        reach(run)


def test_sql_sees_no_undeclared_table(run):
    for query in (run.sql, run.connect().execute):
        with pytest.raises(duckdb.CatalogException, match="payments"):
            query("from payments")


def test_a_step_that_reaches_further_fails_its_study(tmp_path, publish, monkeypatch):
    replace_step(monkeypatch, "reserves.book_reserves", lambda run: run.read("claims"))
    with pytest.raises(StudyError, match="reads `claims`, which is not among its `reads`"):
        publish(small_insurer(tmp_path), report=False)


def test_a_graph_has_one_writer_a_table_and_it_comes_first():
    def node(study, **declared):
        return Node(study, step(**declared)(print), Stage.STUDY)

    with pytest.raises(ValueError, match=r"Both a\.print and b\.print write `x`"):
        Graph([node("a", writes=["x"]), node("b", writes=["x"])])
    with pytest.raises(ValueError, match=r"a\.print must come after b\.print"):
        Graph([node("a", reads=["x"]), node("b", writes=["x"])])
