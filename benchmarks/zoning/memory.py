"""Peak memory of the whole zoning study, from the extract files to the report, on two Dask workers."""

import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from time import perf_counter, sleep

import numpy as np
import pandas as pd
import psutil

from benchmarks.harness import Measurement, isolated
from prevoyance.synthetic.zoning import BENEFITS, simulate_members, smooth_field
from prevoyance.warehouse.runs import Warehouse

MEMBER_YEARS = 5_000_000
LIMIT_MB = 4e9 / 2**20
CLOSING = """as_of = 2025-12-31
[extracts.health]
path = "health.parquet"
features = ["age", "cover", "family_size", "scheme"]
[extracts.areas]
path = "areas.parquet"
features = ["population", "area_km2"]
[extracts.neighbours]
path = "neighbours.parquet"
[zoning]
factors = ["age", "cover", "family_size", "scheme"]
area_features = ["population", "area_km2"]
rating.scheme = { forced_levels = ["Local"] }
[zoning.benefits]
"""


def whole_study(areas: pd.DataFrame, neighbours: pd.DataFrame) -> Measurement:
    with tempfile.TemporaryDirectory() as name:
        isolated(_write_inputs, Path(name), areas, neighbours)
        start, peak = perf_counter(), 0.0
        command = [Path(sys.executable).with_name("prevoyance"), "run", "closing.toml", "--workers", "2"]
        with psutil.Popen(command, cwd=name, stdout=subprocess.DEVNULL) as run:
            while run.poll() is None:
                peak = max(peak, _resident_mb(run))
                sleep(0.05)
        if run.returncode:
            raise subprocess.CalledProcessError(run.returncode, command)
        seconds = perf_counter() - start
        timings = Warehouse(Path(name) / "warehouse").open("latest").manifest["timings"]
    return Measurement(
        f"Whole study, {MEMBER_YEARS:,} member-years, five benefits, {len(areas):,} communes",
        "under 4 GB",
        f"{peak * 2**20 / 1e9:.2f} GB",
        peak < LIMIT_MB,
        "resident memory of `prevoyance run`, its two workers and its Prefect server together, sampled every 50 ms; "
        f"{seconds:.0f} s from the Parquet extracts to the report, of which {timings['zoning']:.0f} s "
        "for the study",
        peak_mb=peak,
    )


def _resident_mb(run: psutil.Process) -> float:
    total = 0
    for process in (run, *run.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 2**20


def _write_inputs(folder: Path, areas: pd.DataFrame, neighbours: pd.DataFrame) -> None:
    generator = np.random.default_rng(3)
    effects = {name: 0.2 * smooth_field(areas, 40, generator) for name in BENEFITS}
    is_local = areas["area"].str[:2].isin(["57", "67", "68"]).to_numpy()
    members = simulate_members(areas, MEMBER_YEARS, effects, generator, is_local_scheme=is_local)
    members["current_zone"] = pd.cut(members["area"].cat.codes, 4, labels=list("ABCD"))
    for name, frame in (("health", members), ("areas", areas), ("neighbours", neighbours)):
        frame.to_parquet(folder / f"{name}.parquet")
    benefits = "".join(
        f'{name} = {{ count = "{name}_count", amount = "{name}_amount" }}\n' for name in BENEFITS
    )
    (folder / "closing.toml").write_text(CLOSING + benefits, encoding="utf-8")
