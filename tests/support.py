"""A small synthetic insurer, and ways to call the product as a user does."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from prevoyance.synthetic.demo.tables import reference_tables
from prevoyance.synthetic.files import write_french_csv
from prevoyance.synthetic.stoppages.insurer import simulate

ROOT = Path(__file__).parents[1]
COLUMNS = [
    "claim_id",
    "birth_date",
    "occurrence_date",
    "exit_date",
    "exit_reason",
    "daily_benefit",
    "annual_annuity",
]
CLOSING = """as_of = 2025-12-31
seed = 1
{head}
[extracts.claims]
path = "claims.csv"

[tables]
incapacity = "maintien_incapacite.csv"
passage = "passage_invalidite.csv"
invalidity = "maintien_invalidite.csv"

{studies}
"""


def small_insurer(folder, studies="[reserves]", head="", lives=600, rejected=0):
    """Write about 0.7 claims a life, the first `rejected` of them without a birth date; return the closing file."""
    insurer = simulate(3, lives)
    claims = insurer.seen().claims[COLUMNS].reset_index(drop=True)
    claims["birth_date"] = claims["birth_date"].mask(claims.index < rejected)
    write_french_csv(claims, folder / "claims.csv")
    for name, table in reference_tables(insurer.laws).items():
        write_french_csv(table, folder / f"{name}.csv")
    (folder / "closing.toml").write_text(CLOSING.format(head=head, studies=studies), encoding="utf-8")
    return folder / "closing.toml"


def replace_step(monkeypatch, name, function):
    """Give the step `study.name` another body, under the same declaration."""
    from prevoyance.flows.graph import study_flow

    study, _, wanted = name.partition(".")
    (step,) = (step for step in study_flow(study).steps if step.name == wanted)
    monkeypatch.setitem(vars(step), "function", function)


def reserve_more(monkeypatch, factor):
    """Change the computation, as another release might: every projected payment grows by that factor."""
    from prevoyance.stoppages.placing import _Placed

    paying = _Placed.paying
    monkeypatch.setattr(
        _Placed, "paying", lambda self, part, amounts, *rest: paying(self, part, amounts * factor, *rest)
    )


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def guarded(folder, **values):
    """An environment whose Python processes cannot leave loopback, and log any attempt to folder/guard.log."""
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("PREFECT", "GX_"))
    }
    for name in ("CI", "DO_NOT_TRACK"):  # either would silence Prefect's analytics without our help
        environment.pop(name, None)
    return environment | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT / "tests" / "guard"), os.getenv("PYTHONPATH")])),
        "GUARD_LOG": str(folder / "guard.log"),
        "XDG_STATE_HOME": str(folder / "state"),
        "PREFECT_HOME": str(folder / "prefect-home"),
        **{name: str(value) for name, value in values.items()},
    }


def attempts_to_leave(folder):
    log = folder / "guard.log"
    return log.read_text() if log.exists() else ""


def command(*arguments, environment, cwd, program=(sys.executable, "-m", "prevoyance")):
    done = subprocess.run(
        [*program, *map(str, arguments)],
        env=environment,
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=600,
    )
    return Outcome(done.returncode, done.stdout, done.stderr)


@contextmanager
def service(arguments, environment, cwd):
    """A background process, ended on the way out with its own children. Its output is in cwd/service.log."""
    cwd.mkdir(parents=True, exist_ok=True)
    with (cwd / "service.log").open("ab") as log:
        # Tests that are started in the background ignore Ctrl-C, and their children would too.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        process = psutil.Popen(list(map(str, arguments)), env=environment, cwd=cwd, stdout=log, stderr=log)
        signal.signal(signal.SIGINT, before)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [process, *process.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(process, port):
    """Whether that process, or a child of it, holds the port."""
    with suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            if any(held.status == "LISTEN" and held.laddr.port == port for held in member.net_connections()):
                return True
    return False


def wait_for(condition, what, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return found


def contents(results):
    """The hash of every input, table and file of a run. The report and the workbook also hold the run's id."""
    return {name: digest for name, digest in results.manifest["hashes"].items() if "/" in name}


def computed(results):
    """The steps that a run did not reuse."""
    return {name for name, step in results.manifest["steps"].items() if step["reused_from"] is None}
