"""The run's Dask cluster, behind the library's `Mapper`."""

import logging
import os
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, Self
from uuid import uuid4

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from prevoyance.base.environment import restored
from prevoyance.base.errors import PassingError, SettingsError
from prevoyance.base.parallel import Mapper, Result, serial
from prevoyance.tasks.pipeline.local_worker import import_ahead
from prevoyance.tasks.pipeline.software import fingerprint

MOST_DEFAULT_WORKERS = 8
WAIT_SECONDS = 60
_WORKER_VARIABLES = "distributed.nanny.pre-spawn-environ"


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

        from distributed import KilledWorker, as_completed
        from distributed.client import FutureCancelledError
        from distributed.comm import CommClosedError

        # Scattered data dies with its worker; what the scheduler holds can be sent again.
        warnings.filterwarnings("ignore", "Sending large graph")
        common = client.submit(_keep, _Parcel(shared), key=f"shared-{job}")
        futures = [
            client.submit(
                _call, _Parcel((function, chunk)), common, key=f"{job}-{number}", priority=self.priority
            )
            for number, chunk in enumerate(chunks)
        ]
        try:
            with _bars().counting(label or "Computing", len(futures)) as advance:
                for future in as_completed(futures, loop=client.loop):
                    if future.status in ("error", "cancelled"):
                        future.result()
                    advance()
            return list(client.gather(futures))
        except (KilledWorker, FutureCancelledError, CommClosedError) as error:
            raise PassingError(
                f"The Dask cluster lost its scheduler, or its workers again and again, during `{label}` "
                f"({type(error).__name__}). Check the workers' memory, then run again."
            ) from error
        finally:
            if client.status == "running":
                client.cancel([common, *futures])


class Cluster:
    """The cluster at `scheduler`, or a local one on loopback; with no worker, this process.

    A local one starts in the background, and only once it is asked for. `software` tells an outside cluster's
    code and libraries, on which its results depend.
    """

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if workers is not None and scheduler is not None:
            raise SettingsError("Give --workers for a local cluster or --scheduler for another, not both.")
        self._scheduler, self._stack, self._lock = scheduler, ExitStack(), threading.Lock()
        self._workers = min(os.cpu_count() or 1, MOST_DEFAULT_WORKERS) if workers is None else workers
        self._client: Future[Any] | None = None
        self._preparing: list[Any] = []  # Dask drops a task whose future nobody holds
        self._starter = ThreadPoolExecutor(1)
        self.mapper: Mapper = DaskMapper(self.client) if self._workers else serial
        self.software: list[str] = []
        # A step that waits for the workers leaves its core to another.
        self.steps_at_once = 2 * self._workers + 1

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            try:
                self.software = sorted(set(self.client().run(fingerprint).values()))
            except BaseException:
                self.__exit__()
                raise
        return self

    def __exit__(self, *_: object) -> None:
        self._starter.shutdown()
        self._stack.close()

    def start(self) -> None:
        with self._lock:
            if self._workers and self._client is None:
                self._client = self._starter.submit(self._open)

    def prepare_for(self, studies: Collection[str]) -> None:
        """Have the local workers, if they are starting, import what these studies need."""

        def ask() -> None:
            client = self.client()
            for worker in client.nthreads():
                self._preparing.append(client.submit(import_ahead, studies, workers=[worker], pure=False))

        if self.local_mapper is not serial:
            self.once_started(ask)

    def once_started(self, preparation: Callable[[], None]) -> None:
        """In the background, and not before the workers, whose start it would hold up. Its faults are ignored."""
        self._starter.submit(preparation)

    def client(self) -> Any:
        self.start()
        assert self._client is not None
        return self._client.result()

    @property
    def local_mapper(self) -> Mapper:
        """The local workers, if they have been started; those of another cluster never open the warehouse.

        It is for drawing, on which no step waits, so it takes the time that the others leave.
        """
        return serial if self._client is None or self._scheduler else DaskMapper(self.client, priority=-1)

    def _open(self) -> Any:
        if self._scheduler is None:
            return _start_local(self._stack, self._workers)
        return _connect(self._stack, self._scheduler)


def _start_local(stack: ExitStack, workers: int) -> Any:
    import dask
    from distributed import Client, LocalCluster

    # Once Prefect has set up logging, Dask's own option no longer keeps its comings and goings off the console.
    log = logging.getLogger("distributed")
    stack.callback(log.setLevel, log.level)
    log.setLevel(logging.CRITICAL)
    # Compiled code may hold the interpreter for minutes, which Dask would take for a dead worker.
    stack.enter_context(dask.config.set({"distributed.scheduler.worker-ttl": None}))
    # Only the dashboard, which is off, would show the profile that each process takes of itself.
    stack.enter_context(
        dask.config.set(
            {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "500ms"}
        )
    )
    # Dask has workers hand back each freed 64 kB at once, which makes NumPy several times slower.
    stack.enter_context(dask.config.set({f"{_WORKER_VARIABLES}.MALLOC_TRIM_THRESHOLD_": None}))
    stack.enter_context(restored(dask.config.get(_WORKER_VARIABLES)))  # it sets them in this process too
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
        memory_limit=0,
        preload=["prevoyance.tasks.pipeline.local_worker"],
        local_directory=stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)),
    )
    stack.enter_context(cluster)
    client = Client(cluster, set_as_default=False)
    stack.callback(client.close)
    return client


def _connect(stack: ExitStack, address: str) -> Any:
    from distributed import Client

    try:
        client = Client(address, set_as_default=False)
        stack.callback(client.close)
        client.wait_for_workers(1, timeout=WAIT_SECONDS)
    except (ValueError, TypeError) as error:
        raise SettingsError(f"--scheduler {address}: {error}. Write it as tcp://127.0.0.1:8786.") from None
    except OSError as error:
        raise PassingError(
            f"No Dask scheduler with a worker answers at {address} ({error}). "
            "Start it, or leave --scheduler out to use a local cluster."
        ) from None
    return client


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
    def counting(self, label: str, total: int) -> Iterator[Callable[[], None]]:
        with self._lock:
            bar = self._progress.add_task(label, total=total)
            self._progress.start()
        try:
            yield lambda: self._progress.advance(bar)
        finally:
            with self._lock:
                self._progress.remove_task(bar)
                if not self._progress.tasks:
                    self._progress.stop()


@cache
def _bars() -> _Bars:
    return _Bars()
