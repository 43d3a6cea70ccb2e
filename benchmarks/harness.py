"""What the benchmarks share: timing, peak memory, peers in their own environment, a cluster."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar

import pandas as pd

from prevoyance.tasks.pipeline.cluster import Cluster, DaskMapper

ROOT = Path(__file__).parents[1]
Result = TypeVar("Result")


@dataclass(frozen=True)
class Measurement:
    """One line of docs/benchmarks.md. `met` is None where there is no target."""

    name: str
    target: str
    result: str
    met: bool | None
    detail: str = ""
    accuracy: str = ""
    peak_mb: float | None = None


@dataclass(frozen=True)
class Figures:
    """A further table to publish, with its cells already formatted."""

    title: str
    frame: pd.DataFrame


class MeasuredMapper(DaskMapper):
    def peak_worker_mb(self) -> float:
        return max(self.client().run(peak_mb).values())


def public_data() -> Path:
    if not os.environ.get("PREVOYANCE_PUBLIC_DATA"):
        sys.exit(
            "Set PREVOYANCE_PUBLIC_DATA to the folder of public data (docs/architecture.md lists its files)."
        )
    return Path(os.environ["PREVOYANCE_PUBLIC_DATA"]).resolve()


def timed(function: Callable[[], Result], repeat: int = 3) -> tuple[float, Result]:
    """The shortest wall time of `repeat` calls, in seconds, and the last result."""
    times = []
    for _ in range(repeat):
        start = perf_counter()
        result = function()
        times.append(perf_counter() - start)
    return min(times), result


def peak_mb() -> float:
    """Peak resident memory of this process. On Linux `ru_maxrss` would include the parent's."""
    status = Path("/proc/self/status")
    if status.exists():
        return (
            next(int(line.split()[1]) for line in status.read_text().splitlines() if "VmHWM" in line) / 1024
        )
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


def isolated(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    """Call a module-level function in a fresh process; return its result and that process's peak memory."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, arguments).result()


def peer(script: str, **arguments: Any) -> dict[str, Any]:
    """Call `main` of benchmarks/peers/<script>.py. Pass arrays and plain values: its pandas is another."""
    python = ROOT / ".venv-peers" / ("Scripts" if os.name == "nt" else "bin") / "python"
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder) / "exchange.pickle"
        exchange.write_bytes(pickle.dumps(arguments))
        call = (
            "import pathlib, pickle, runpy, sys; path = pathlib.Path(sys.argv[2]); "
            "main = runpy.run_path(sys.argv[1])['main']; "
            "path.write_bytes(pickle.dumps(main(**pickle.loads(path.read_bytes()))))"
        )
        source = ROOT / "benchmarks" / "peers" / f"{script}.py"
        subprocess.run([python, "-c", call, source, exchange], check=True, cwd=folder)
        return pickle.loads(exchange.read_bytes())


@contextmanager
def cluster(workers: int = 2) -> Iterator[MeasuredMapper]:
    """The product's own local cluster, already started."""
    with Cluster(workers) as local:
        local.client().wait_for_workers(workers)
        yield MeasuredMapper(local.client)


def _with_peak(function: Callable[..., Result], arguments: tuple[Any, ...]) -> tuple[Result, float]:
    return function(*arguments), peak_mb()
