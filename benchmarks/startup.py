"""What the platform adds to its stack: reading commands, and a whole run on a hundred claims."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.harness import Measurement, timed
from prevoyance.warehouse import Warehouse
from tests.support import small_insurer

BARE = """
if __name__ == "__main__":
    import duckdb, great_expectations, jinja2, matplotlib.figure, pandas, scipy.stats, typer, xlsxwriter
    from distributed import Client, LocalCluster
    from prefect import flow

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster):
        flow(lambda: None, name="empty")()
"""


def measure() -> list[Measurement]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        closing = small_insurer(folder, "[experience]\n[reserves]", lives=150)
        (folder / "bare.py").write_text(BARE)
        product = Path(sys.executable).with_name("prevoyance")
        bare = _seconds([sys.executable, "bare.py"], folder, 3)
        whole = _seconds([product, "run", closing, "--workers", "2"], folder, 3)
        claims = len(Warehouse(folder / "warehouse").open().read("claims"))
        imports = _seconds([sys.executable, "-c", "import duckdb, typer"], folder, 10)
        reading = {
            f"prevoyance {call}": _seconds([product, *call.split()], folder, 10)
            for call in ("--help", "show claim_reserves")
        }
    return [
        *(
            _ratio(f"`{call}`", seconds, imports, 3, 'for `python -c "import duckdb, typer"`; best of 10')
            for call, seconds in reading.items()
        ),
        _ratio(
            f"A run on {claims} synthetic claims: experience, reserves, report and workbook",
            whole,
            bare,
            1.5,
            "for a script that imports the stack, starts two Dask workers and runs an empty Prefect flow; best of 3",
        ),
    ]


def _seconds(call: Sequence[str | Path], folder: Path, repeat: int) -> float:
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"} | {
        "PREFECT_HOME": str(folder / "prefect"),
        "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
        "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
    }
    return timed(
        lambda: subprocess.run(call, cwd=folder, env=environment, check=True, capture_output=True), repeat
    )[0]


def _ratio(name: str, ours: float, theirs: float, most: float, against: str) -> Measurement:
    detail = f"{ours:.2f} s against {theirs:.2f} s {against}"
    return Measurement(
        name, f"at most {most} times", f"{ours / theirs:.2f} times", ours <= most * theirs, detail
    )
