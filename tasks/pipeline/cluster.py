"""The run's Dask cluster."""

import logging
import os
import tempfile
import threading
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, Self

from prevoyance.base.environment import environment, restored
from prevoyance.base.errors import SettingsError
from prevoyance.base.parallel import Mapper, serial
from prevoyance.tasks.pipeline.local_worker import import_ahead
from prevoyance.tasks.pipeline.mapper import DaskMapper
from prevoyance.tasks.pipeline.outside import OutsideMapper, connect

MOST_DEFAULT_WORKERS = 8
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_WORKER_VARIABLES = "distributed.nanny.pre-spawn-environ"


class Cluster:
    """The cluster at `scheduler`, or a local one on loopback; with no worker, this process.

    A local one starts in the background, and only once it is asked for. `software` tells an outside cluster's
    libraries and processors, on which the last digits of its results depend.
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
            self.mapper = outside = OutsideMapper(self.client)
            try:
                self.software = outside.require_same_software()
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
        return connect(self._stack, self._scheduler)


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
    # Dask sets these only if the user has not, and parallel sums change the last digits.
    stack.enter_context(environment(dict.fromkeys(_THREAD_VARIABLES, "1")))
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
