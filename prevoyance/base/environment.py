"""The settings of a process: environment variables that hold for a while, and its garbage collector."""

import atexit
import gc
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager


@contextmanager
def restored(names: Iterable[str]) -> Iterator[None]:
    """Put these variables back as they were, whoever sets them meanwhile."""
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def environment(values: Mapping[str, str]) -> Iterator[None]:
    with restored(values):
        os.environ.update(values)
        yield


def collect_garbage_seldom() -> None:
    """For the processes that are ours alone. Python's default takes a third of the time of importing the stack.

    Arrays and frames are freed at once all the same: the collector only looks for objects that hold each other.
    """
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)
