"""Dask futures behind the library's `Mapper`."""

import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any
from uuid import uuid4

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from prevoyance.base.errors import PassingError
from prevoyance.base.parallel import Result

WAIT_SECONDS = 60
"""For a cluster's first worker, for another once the last is lost, and for any answer from its scheduler."""


class _Parcel:
    """Hides a value from Dask, which would otherwise search lists and dataclasses for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _keep(parcel: _Parcel) -> _Parcel:
    return parcel


def _call(job: _Parcel, shared: _Parcel) -> Any:
    function, chunk = job.value
    return function(chunk) if shared.value is None else function(chunk, shared.value)


class DaskMapper:
    """Fans chunks out as Dask futures, for any number of threads. `client` is called when a chunk is ready to go."""

    def __init__(self, client: Callable[[], Any], priority: int = 0) -> None:
        self.client, self.priority = client, priority

    def __call__(
        self, function: Callable[..., Result], chunks: Iterable[Any], *, shared: Any = None, label: str = ""
    ) -> list[Result]:
        client, job = self.client(), f"{getattr(function, '__name__', 'chunk')}-{uuid4().hex}"

        from distributed import KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm import CommClosedError

        # Scattered data dies with its worker; what the scheduler holds can be sent again.
        warnings.filterwarnings("ignore", "Sending large graph")
        futures, label = [], label or "Computing"
        try:
            futures.append(client.submit(*self.sharing(shared), key=f"shared-{job}"))
            for number, chunk in enumerate(chunks):
                call = self.calling(function, chunk, futures[0])
                futures.append(client.submit(*call, key=f"{job}-{number}", priority=self.priority))
            return self.gather(futures[1:], label)
        except (KilledWorker, CancelledError, ClosedClientError, CommClosedError) as error:
            raise PassingError(
                f"The Dask cluster lost its scheduler, or its workers again and again, during `{label}` "
                f"({type(error).__name__}). Check the workers' memory, then run again."
            ) from error
        finally:
            if client.status == "running":
                client.cancel(futures)

    def sharing(self, shared: Any) -> tuple[Any, ...]:
        """The function and arguments of the task that holds what every chunk needs."""
        return _keep, _Parcel(shared)

    def calling(self, function: Callable[..., Any], chunk: Any, shared: Any) -> tuple[Any, ...]:
        """The function and arguments of a chunk's task."""
        return _call, _Parcel((function, chunk)), shared

    def gather(self, futures: list[Any], label: str) -> list[Any]:
        """Dask would wait for a worker for ever, so it waits in another thread, which cancelling releases."""
        client, waiter = self.client(), ThreadPoolExecutor(1)
        gathered, last_seen = waiter.submit(client.gather, futures), time.monotonic()
        waiter.shutdown(wait=False)
        with _bars().counting(label, len(futures)) as show:
            while not wait([gathered], timeout=0.5).done:
                show(sum(future.done() for future in futures))
                if self.has_a_worker():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > WAIT_SECONDS:
                    raise PassingError(
                        f"The Dask cluster had no worker for {WAIT_SECONDS} s, during `{label}`. Nothing was "
                        "published. Start a worker, then run again."
                    )
        return list(gathered.result())

    def has_a_worker(self) -> bool:
        return bool(self.client().cluster.scheduler.workers)


class _Bars:
    """One display, on a terminal, for the jobs that run at once."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._progress = Progress(
            "  {task.description}",
            BarColumn(),
            MofNCompleteColumn(),
            TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            disable=not sys.stderr.isatty(),
        )

    @contextmanager
    def counting(self, label: str, total: int) -> Iterator[Callable[[int], None]]:
        with self._lock:
            bar = self._progress.add_task(label, total=total)
            self._progress.start()
        try:
            yield lambda done: self._progress.update(bar, completed=done)
        finally:
            with self._lock:
                self._progress.remove_task(bar)
                if not self._progress.tasks:
                    self._progress.stop()


@cache
def _bars() -> _Bars:
    return _Bars()
