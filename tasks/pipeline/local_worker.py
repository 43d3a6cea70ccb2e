"""Loaded by each worker of the local Dask cluster as it starts."""

import signal

from prevoyance.base.environment import collect_garbage_seldom


def dask_setup(worker: object) -> None:
    """Leave Ctrl-C to the run, which closes its workers; each would otherwise print a traceback."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_garbage_seldom()
