"""A Prefect server that goes away during a run."""

import os
from contextlib import ExitStack
from urllib.parse import urlsplit

import httpx
import pytest

import prevoyance.flows
from prevoyance.base.errors import PassingError
from prevoyance.flows.graph import study_flow
from prevoyance.flows.pipeline import StudyError
from prevoyance.flows.server import connected, prefect_server
from prevoyance.tasks.pipeline.faults import is_passing
from prevoyance.warehouse import Warehouse
from tests.flows.servers import Line
from tests.support import replace_step, small_insurer

STUDIES = "[experience]\ncompare_smoothers = false\n[reserves]\n[schedule]\nretry_delay_seconds = 0"


@pytest.fixture(scope="module")
def port():
    with prefect_server():
        yield urlsplit(os.environ["PREFECT_API_URL"]).port


@pytest.fixture
def line(port, monkeypatch):
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    with ExitStack() as stack:
        line = stack.enter_context(Line(port))
        monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{line.port}/api")
        stack.enter_context(temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}))  # or it bridges a minute
        yield line


def before_step(monkeypatch, name, action):
    study, _, wanted = name.partition(".")
    (function,) = (step.function for step in study_flow(study).steps if step.name == wanted)
    replace_step(monkeypatch, name, lambda run: (action(), function(run)))


def status(code):
    request = httpx.Request("GET", "http://127.0.0.1/api")
    return httpx.HTTPStatusError("", request=request, response=httpx.Response(code, request=request))


def wrapped(cause):
    error = RuntimeError("Failed to reach API")
    error.__cause__ = cause
    return error


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        (httpx.ConnectError(""), True),
        (httpx.ReadTimeout(""), True),
        (status(502), True),
        (status(429), True),
        (wrapped(httpx.ConnectError("")), True),
        (ExceptionGroup("", [ValueError(), httpx.ReadError("")]), True),
        (status(401), False),
        (wrapped(ValueError()), False),
    ],
)
def test_an_outage_is_a_passing_fault_and_a_wrong_password_is_not(error, expected):
    assert is_passing(error) is expected


@pytest.mark.slow
def test_a_server_away_between_two_studies_costs_no_study(line, tmp_path, monkeypatch):
    from prevoyance.flows.orchestration import year_end_closing

    before_step(monkeypatch, "reserves.reserve_claims", line.cut)
    before_step(monkeypatch, "reserves.book_reserves", line.mend)
    with connected():
        run_id = year_end_closing(str(small_insurer(tmp_path, STUDIES)), 2025, workers=0)
    (published,) = Warehouse(tmp_path / "warehouse").runs()
    assert (published.run_id, published.manifest["studies"]) == (run_id, ["experience", "reserves"])


@pytest.mark.slow
def test_a_step_that_meets_the_outage_publishes_nothing_and_is_tried_again(line, tmp_path, monkeypatch):
    from prefect import get_client

    from prevoyance.flows.orchestration import year_end_closing

    tries = []

    def ask_the_server():
        tries.append(len(Warehouse(tmp_path / "warehouse").runs()))
        if len(tries) == 1:
            line.cut()
            try:
                get_client(sync_client=True).hello()
            finally:
                line.mend()

    before_step(monkeypatch, "reserves.reserve_claims", ask_the_server)
    with connected():
        year_end_closing(str(small_insurer(tmp_path, STUDIES)), 2025, workers=0)
    assert tries == [0, 0]
    assert Warehouse(tmp_path / "warehouse").open().manifest["failed_studies"] == {}


@pytest.mark.slow
def test_a_server_that_never_comes_back_hides_neither_a_run_nor_its_failure(
    line, tmp_path, monkeypatch, capsys
):
    path = small_insurer(tmp_path, STUDIES)
    before_step(monkeypatch, "reserves.reserve_claims", line.cut)
    results = prevoyance.flows.run(path, workers=0)
    assert [run.run_id for run in Warehouse(tmp_path / "warehouse").runs()] == [results.run_id]
    assert "may show it as running. It is published." in capsys.readouterr().err

    with pytest.raises(PassingError):
        prevoyance.flows.run(path, workers=0)

    line.mend()
    before_step(monkeypatch, "reserves.book_reserves", lambda: 1 / 0)
    with pytest.raises(StudyError, match=r"\[reserves\] failed: unexpected ZeroDivisionError"):
        prevoyance.flows.run(path, workers=0, fresh=True)
