"""Peak memory of the whole zoning study, from the extract files to the report, on two Dask workers."""

import tempfile
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
import psutil

from benchmarks.harness import Measurement, isolated
from prevoyance.synthetic.zoning import BENEFITS, simulate_members, smooth_field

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
        others = set(psutil.Process().children(recursive=True))
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            start, future, peak = perf_counter(), pool.submit(_run, Path(name)), 0.0
            while not wait([future], timeout=0.05).done:
                peak = max(peak, _resident_mb(set(psutil.Process().children(recursive=True)) - others))
        timings = future.result()
    return Measurement(
        f"Whole study, {MEMBER_YEARS:,} member-years, five benefits, {len(areas):,} communes",
        "under 4 GB",
        f"{peak * 2**20 / 1e9:.2f} GB",
        peak < LIMIT_MB,
        "resident memory of the run and its two workers together, sampled every 50 ms, without the Prefect server; "
        f"{perf_counter() - start:.0f} s from the Parquet extracts to the report, of which {timings['zoning']:.0f} s "
        "for the study",
        peak_mb=peak,
    )


def _resident_mb(processes: set[psutil.Process]) -> float:
    total = 0
    for process in processes:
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


def _run(folder: Path) -> dict[str, float]:
    from prevoyance.flows.pipeline import run_pipeline
    from prevoyance.flows.request import Request

    return run_pipeline(Request(folder / "closing.toml", folder / "warehouse", workers=2), True).manifest[
        "timings"
    ]
