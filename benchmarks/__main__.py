"""`python -m benchmarks [--write] [NAME ...]`: measure, print, and with --write update docs/benchmarks.md."""

import os
import platform
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import psutil

from benchmarks import (
    care,
    databases,
    experience,
    extracts,
    graduation,
    late_claims,
    reinsurance,
    reruns,
    reserves,
    solvency,
    startup,
    zoning,
)
from benchmarks.harness import ROOT, Figures, Measurement

BENCHMARKS = {
    "extracts": ("Extracts", extracts.measure),
    "databases": ("Databases", databases.measure),
    "experience": ("Experience tables", experience.measure),
    "graduation": ("Graduation", graduation.measure),
    "reserves": ("Reserves", reserves.measure),
    "solvency": ("Solvency II", solvency.measure),
    "late_claims": ("Late claims", late_claims.measure),
    "reinsurance": ("Reinsurance", reinsurance.measure),
    "care": ("Long-term care", care.measure),
    "zoning": ("Health zoning", zoning.measure),
    "reruns": ("Runs and reruns", reruns.measure),
    "startup": ("Start-up", startup.measure),
}
PAGE = ROOT / "docs" / "benchmarks.md"
INTRODUCTION = """# Benchmarks

`make bench` writes this page; `make bench ONLY=reserves` rewrites one section. Each ratio compares two timings
made in the same run, with the peers in an environment of their own. Some measurements need the
[public data](architecture.md#public-data).

Hardware: {hardware}.
"""


def main(arguments: Sequence[str]) -> None:
    names = [name for name in arguments if name != "--write"] or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(BENCHMARKS)}.")
    for name in names:
        title, measure = BENCHMARKS[name]
        section = _section(title, measure())
        print(section, flush=True)
        if "--write" in arguments:
            _update(title, section)


def _section(title: str, found: Sequence[Measurement | Figures]) -> str:
    rows = [
        (
            line.name,
            line.target,
            f"**{line.result}**" + ("" if line.met is None or line.met else " (missed)"),
            line.detail,
            line.accuracy,
            "" if line.peak_mb is None else f"{line.peak_mb:,.0f} MB",
        )
        for line in found
        if isinstance(line, Measurement)
    ]
    parts = [
        f"## {title}",
        _table(("Measure", "Target", "Result", "Method", "Accuracy", "Peak memory"), rows),
    ]
    for figures in found:
        if isinstance(figures, Figures):
            parts += [
                f"{figures.title.rstrip('.')}:",
                _table(figures.frame.columns, figures.frame.to_numpy(object)),
            ]
    return "\n\n".join(parts) + "\n"


def _table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |" for line in lines
    )


def _update(title: str, section: str) -> None:
    earlier = re.split(r"^(?=## )", PAGE.read_text(encoding="utf-8"), flags=re.M)[1:] if PAGE.exists() else []
    sections = {text.split("\n")[0][3:]: text.rstrip() + "\n" for text in earlier} | {title: section}
    ordered = [sections[name] for name, _ in BENCHMARKS.values() if name in sections]
    PAGE.write_text("\n".join([INTRODUCTION.format(hardware=_hardware()), *ordered]), encoding="utf-8")


def _hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    memory = psutil.virtual_memory().total / 1024**3
    return (
        f"{os.cpu_count()} cores ({model[1] if model else platform.machine()}), {memory:.0f} GB, "
        f"{platform.system()}, Python {platform.python_version()}"
    )


if __name__ == "__main__":
    main(sys.argv[1:])
