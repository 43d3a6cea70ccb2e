"""What a worker of another cluster must have in common with the run, and its check before each chunk."""

import hashlib
import pickle
import sys
import time
from dataclasses import dataclass
from functools import cache
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import psutil
from threadpoolctl import threadpool_limits

from prevoyance.base.errors import SettingsError
from prevoyance.tasks.pipeline.software import installed_software, source_files

LIBRARIES = (
    *("numpy", "scipy", "pandas", "numba", "llvmlite", "scikit-learn", "statsmodels"),
    *("glum", "tabmat", "formulaic", "xgboost"),
)
_OTHER_NAMES = {"xgboost": "xgboost-cpu"}
_MOST_FILES_NAMED = 3


@dataclass(frozen=True)
class Installation:
    """The versions of Python and of the numerical libraries, and a hash of each of our modules."""

    versions: dict[str, str]
    modules: dict[str, str]

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()

    def differences_from(self, run: "Installation") -> list[str]:
        found = [
            f"{name} {self.versions.get(name)} where this run has {version}"
            for name, version in run.versions.items()
            if self.versions.get(name) != version
        ]
        if names := sorted({name for name, _ in self.modules.items() ^ run.modules.items()}):
            rest = len(names) - _MOST_FILES_NAMED
            listed = ", ".join(names[:_MOST_FILES_NAMED]) + (f" and {rest} more files" if rest > 0 else "")
            found.append(f"other prevoyance code in {listed}")
        return found


@cache
def installation() -> tuple[Installation, tuple[Path, ...]]:
    """As this process first found it, with the files that an upgrade would touch."""
    versions = {"Python": "{}.{}".format(*sys.version_info)}
    watched: list[Path] = []
    for name in LIBRARIES:
        found = [*distributions(name=name), *distributions(name=_OTHER_NAMES.get(name, name))]
        versions[name] = found[0].version if found else "(none)"
        for library in found[:1]:
            watched += Path(str(library.locate_file(""))).glob(f"{name.replace('-', '_')}*.dist-info")
    files = {name: path for name, path in sorted(source_files().items()) if name.endswith(".py")}
    # Read as text, so that a Windows checkout equals a Linux one.
    modules = {
        name: hashlib.sha256(path.read_text("utf-8").encode()).hexdigest() for name, path in files.items()
    }
    return Installation(versions, modules), (*watched, *files.values())


def describe_worker() -> tuple[Installation, bool, str]:
    """A worker's answer: what it has, whether that changed under it, and its fingerprint for the cache."""
    return installation()[0], _has_changed_since_start(), installed_software().computing


def checked_call(digest: str, job: bytes, shared: bytes) -> Any:
    """Compute a chunk. Nothing of it is unpickled by a worker that has other software."""
    if installation()[0].digest != digest or _has_changed_since_start():
        from distributed import get_worker

        raise SettingsError(f"The Dask worker {get_worker().address} has other software than this run.")
    (function, chunk), common = pickle.loads(job), pickle.loads(shared)
    with threadpool_limits(1, "blas"):  # parallel sums change the last digits
        return function(chunk) if common is None else function(chunk, common)


def _has_changed_since_start() -> bool:
    """A worker that was upgraded and not restarted has the right files, and the old code in memory."""
    started = psutil.Process().create_time() + 1  # the system gives it to the second
    try:
        return any(started < path.stat().st_mtime <= time.time() for path in installation()[1])
    except FileNotFoundError:
        return True
