"""Whole runs against those of the first release, and reruns against our own cold run."""

import gzip
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

from benchmarks.harness import ROOT, Measurement, public_data
from prevoyance.flows.demo import prepare_demo
from prevoyance.warehouse import Results, Warehouse
from tests.support import computed, contents

FIRST_RELEASE = "daadb88"
MOST_MB = 4_000


@dataclass(frozen=True)
class Timed:
    """One `prevoyance run`. `peak_mb` adds up the resident memory of all its processes, four times a second."""

    seconds: float
    peak_mb: float
    results: Results


def measure() -> list[Measurement]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        first_release = _install_first_release(folder)
        return [*_on_the_demo(folder, first_release), _on_real_claims(folder, first_release)]


def _on_the_demo(folder: Path, first_release: Path) -> list[Measurement]:
    path, earlier = prepare_demo(folder / "demo"), _first_releases_demo(folder / "earlier", first_release)
    other = path.with_name("other_rate.toml")
    other.write_text(
        path.read_text(encoding="utf-8").replace("rate = 0.015", "rate = 0.02"), encoding="utf-8"
    )
    rounds = [
        (
            _run(earlier, folder / f"before-{turn}", first_release),
            _run(earlier, folder / f"alike-{turn}"),
            *(_run(file, folder / f"now-{turn}") for file in (path, path, other)),
        )
        for turn in range(3)  # the first also compiles Numba's kernels
    ]
    before, alike, cold, same, moved = (
        min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)
    )
    fresh = _run(other, folder / "fresh")
    return [
        _ratio(
            "A cold run of the first release's demo",
            alike,
            before,
            0.6,
            "the first release; best of 3",
            before,
        ),
        _ratio("A rerun with nothing changed", same, cold, 0.25, "the cold run; best of 3", cold),
        _ratio("A rerun with another `[reserves] rate`", moved, cold, 0.5, "the cold run; best of 3", fresh),
    ]


def _first_releases_demo(folder: Path, first_release: Path) -> Path:
    """That release cannot read today's demo, which has contracts."""
    program = (
        "import pathlib, sys; from prevoyance.synthetic.demo import write_demo; "
        "write_demo(pathlib.Path(sys.argv[1]))"
    )
    environment = os.environ | {"PYTHONPATH": str(first_release)}
    subprocess.run([sys.executable, "-P", "-c", program, folder], env=environment, check=True)
    return folder / "closing.toml"


def _on_real_claims(folder: Path, first_release: Path) -> Measurement:
    data, name = public_data(), "claims/fr_incapacity_spells.csv.gz"
    header, _, rows = gzip.decompress((data / name).read_bytes()).partition(b"\n")
    with gzip.open(folder / "claims.csv.gz", "wb", compresslevel=1) as file:
        # Without a column that tells the copies apart, they would be merged as identical rows.
        file.write(b"Copy," + header + b"\n")
        for copy in range(10):
            file.write(b"".join(b"%d,%s\n" % (copy, row) for row in rows.splitlines()))
    text = (data.parent / "examples" / "disability.toml").read_text(encoding="utf-8")
    path = folder / "disability.toml"
    path.write_text(
        text.replace(f"../data/{name}", "claims.csv.gz").replace("../data", data.as_posix()), encoding="utf-8"
    )
    before, now = _run(path, folder / "large-before", first_release), _run(path, folder / "large-now")
    claims = now.results.sql("select count(*) as claims from claims")["claims"].item()
    line = _ratio(
        f"`disability.toml` on {claims / 1e6:.1f} million claims: the public ones, ten times over",
        now,
        before,
        0.7,
        f"the first release, which peaks at {before.peak_mb:,.0f} MB",
        before,
    )
    return replace(line, target=f"{line.target}, under 4 GB", met=line.met and now.peak_mb < MOST_MB)


def _ratio(name: str, ours: Timed, theirs: Timed, most: float, against: str, fresh: Timed) -> Measurement:
    files, expected = contents(ours.results), contents(fresh.results)
    equal = sum(files.get(place) == digest for place, digest in expected.items())
    steps = f"{len(computed(ours.results))} of {len(ours.results.manifest['steps'])} steps computed"
    return Measurement(
        name,
        f"at most {most} times",
        f"{ours.seconds / theirs.seconds:.2f} times",
        ours.seconds <= most * theirs.seconds,
        f"{ours.seconds:.1f} s ({steps}) against {theirs.seconds:.1f} s for {against}",
        f"{equal} of {len(expected)} inputs, tables and files have the bytes of "
        + ("a fresh run's" if "steps" in fresh.results.manifest else "the first release's"),
        ours.peak_mb,
    )


def _install_first_release(folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, check=True, capture_output=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as source:
        source.extractall(folder / "source", filter="data")
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-index", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", folder / "site", folder / "source"], check=True)
    return folder / "site"


def _run(path: Path, warehouse: Path, site: Path = ROOT) -> Timed:
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    call = [sys.executable, "-P", "-m", "prevoyance", "run", path, "--workers", "2", "--warehouse", warehouse]
    peak, start = 0, time.perf_counter()
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(call, env=environment | {"PYTHONPATH": str(site)}, stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):
                main = psutil.Process(process.pid)
                family = [main, *main.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            sys.exit(log.read().decode())
    return Timed(seconds, peak / 1024**2, Warehouse(warehouse).open())
