"""Native readers run in a process of their own.

On a damaged file, calamine and ReadStat can panic, crash, loop or ask for all the memory. Here that ends
their process and not the run. One process serves all calls, and ends with its caller.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from prevoyance.extracts import native
from prevoyance.extracts.limits import READER_BYTES, READER_SECONDS, READER_SECONDS_A_MEGABYTE

_lock = threading.Lock()
_processes: dict[int, subprocess.Popen[bytes]] = {}
"""By the id of the caller, so that a forked one starts its own."""


class ReaderError(Exception):
    """`kind` is the name of the library's exception, or "" if its process died."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


def read_apart(
    reader: Callable[..., Any], path: Path, *arguments: Any, size: int, take: Callable[[Any], None]
) -> None:
    """Give `take` each part that a reader of `native` yields. `size`, in bytes, sets the time allowed."""
    seconds = READER_SECONDS + READER_SECONDS_A_MEGABYTE * size / 1e6
    call = (reader.__name__, (str(path.absolute()), *arguments), seconds, READER_BYTES)
    with _lock:
        process = _process()
        calls, answers = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
        try:
            try:
                calls.write(pickle.dumps(call))
                calls.flush()
                while (answer := pickle.load(answers))[0] == "part":
                    take(answer[1])
            except (EOFError, OSError, pickle.UnpicklingError):
                raise ReaderError("", "the reader stopped") from None
        except BaseException:
            _stop()
            raise
    if answer[0] == "error":
        kind, message = answer[1]
        if kind in ("ImportError", "ModuleNotFoundError"):
            raise ImportError(message)
        raise ReaderError(kind, message)


def _process() -> subprocess.Popen[bytes]:
    if (process := _processes.get(os.getpid())) and process.poll() is None:
        return process
    _stop()
    folders = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
    process = _processes[os.getpid()] = subprocess.Popen(
        [sys.executable, "-P", native.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        cwd=sys.prefix,  # on Windows, the folder of a running process cannot be deleted
        env=os.environ | {"PYTHONPATH": folders, "OPENBLAS_NUM_THREADS": "1", "RUST_BACKTRACE": "0"},
    )
    return process


@atexit.register
def _stop() -> None:
    if process := _processes.pop(os.getpid(), None):
        with suppress(OSError), process:
            process.kill()
