"""The software that computes a run: its versions for the manifest, and its fingerprint for the cache."""

import hashlib
import os
import platform
import re
import sys
import time
from dataclasses import dataclass
from importlib.metadata import Distribution, PackageNotFoundError, distributions, version
from pathlib import Path

import numpy as np

import prevoyance
from prevoyance import tasks
from prevoyance.base import IMPORTED_AT
from prevoyance.warehouse.corrections import CORRECTIONS
from prevoyance.warehouse.hashes import file_hash
from prevoyance.warehouse.manifest import Manifest

_SOURCE_SUFFIXES = (".py", ".sql", ".json", ".html", ".css")
_DRAWING = "report/"
_PROCESSOR_VARIABLES = ("OPENBLAS_CORETYPE", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_DISABLE_JIT")
PACKAGES = (
    *("prevoyance", "numpy", "scipy", "pandas", "duckdb", "dask", "prefect", "great-expectations"),
    *("numba", "scikit-learn", "statsmodels", "glum", "xgboost-cpu", "xgboost"),
)


def software_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:  # XGBoost goes by one of two names
            continue
    return versions


def how_to_reinstall(manifest: Manifest) -> list[str]:
    """Lines that say how to get back the software that made a run; none if it is the one installed."""
    then, now = dict(manifest["versions"]), software_versions()
    for name, other in (("xgboost", "xgboost-cpu"), ("xgboost-cpu", "xgboost")):
        if name in then and name not in now and other in now:  # the same library, under this system's name
            then[other] = then.pop(name)
    moved = {name: wanted for name, wanted in then.items() if wanted != now.get(name)}
    lines = []
    if python := moved.pop("python", None):
        lines.append(f"  Python {python} (this is {now['python']})")
    had, have = set(manifest.get("corrections", ())), {correction.name for correction in CORRECTIONS}
    # The name is ours on no package index, so it must never stand in a command.
    if moved.pop("prevoyance", None) or had != have:
        methods = "earlier" if had < have else "the same" if had == have else "later"
        lines.append(
            f"  prevoyance {then.get('prevoyance', 'as it was')}, from the wheel or the source that you kept (this is "
            f"{now.get('prevoyance', 'a checkout')}; the run was made with {methods} methods)"
        )
    if moved:
        lines.append(f"  pip install {' '.join(f'{name}=={wanted}' for name, wanted in moved.items())}")
    return ["To replay it with the software that made it, install:", *lines] if lines else []


@dataclass(frozen=True)
class Software:
    """Fingerprints of our code, of every installed library's version, and of the processor.

    `computing` leaves out the report's code, so that mending a chart recomputes no table. `watched` holds the
    source files, and the folder that records each library.
    """

    computing: str
    drawing: str
    watched: tuple[Path, ...]

    def has_changed(self) -> bool:
        """Whether it was edited or upgraded under this process, which then runs neither the old nor the new."""
        try:
            return any(IMPORTED_AT < path.stat().st_mtime <= time.time() for path in self.watched)
        except OSError:
            return True


def installed_software() -> Software:
    libraries = sorted(_name_and_version(found) for found in distributions())
    # The last digits of a sum depend on the instructions that compute it.
    processor = [
        platform.machine(),
        np.show_config(mode="dicts")["SIMD Extensions"],
        *map(os.getenv, _PROCESSOR_VARIABLES),
    ]
    computing, drawing = hashlib.sha256(repr((sys.version, libraries, processor)).encode()), hashlib.sha256()
    files = source_files()
    for name, path in sorted(files.items()):
        (drawing if name.startswith(_DRAWING) else computing).update(f"{name} {file_hash(path)}".encode())
    drawing.update(computing.digest())
    records = [record for folder in sys.path for record in Path(folder).glob("*.dist-info")]
    return Software(computing.hexdigest(), drawing.hexdigest(), (*files.values(), *records))


def fingerprint() -> str:
    """For a worker of another cluster to answer with."""
    return installed_software().computing


def _name_and_version(library: Distribution) -> list[str]:
    """Parsing whole descriptions would take ten times longer."""
    text = library.read_text("METADATA") or library.read_text("PKG-INFO") or ""
    return re.findall(r"^(?:Name|Version): .*", text.partition("\n\n")[0], re.M)


def source_files() -> dict[str, Path]:
    """By their name in the wheel; in a checkout, some packages stand beside `prevoyance/`."""
    files, package = {}, Path(prevoyance.__path__[0])
    mapped = {
        name: Path(tasks.__path__[0]).with_name(name) for name in ("flows", "tasks", "sql", "expectations")
    }
    for prefix, root in {"": package, **mapped}.items():
        for folder, _, names in os.walk(root):
            for path in (Path(folder, name) for name in names if name.endswith(_SOURCE_SUFFIXES)):
                files[(prefix / path.relative_to(root)).as_posix()] = path
    return files
