"""The run's Dask cluster, behind the library's `Mapper`."""

import logging
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any
from uuid import uuid4

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from prevoyance.base.environment import restored
from prevoyance.base.errors import PassingError, SettingsError
from prevoyance.base.parallel import Mapper, Result, serial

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
    """Fans chunks out as Dask futures. `client` is called when the first chunk is ready to go."""

    def __init__(self, client: Callable[[], Any]) -> None:
        self.client = client

    def __call__(
        self, function: Callable[..., Result], chunks: Iterable[Any], *, shared: Any = None, label: str = ""
    ) -> list[Result]:
        from distributed import KilledWorker, as_completed
        from distributed.client import FutureCancelledError
        from distributed.comm import CommClosedError

        client, job = self.client(), f"{getattr(function, '__name__', 'chunk')}-{uuid4().hex}"
        with warnings.catch_warnings():
            # Scattered data dies with its worker; what the scheduler holds can be sent again.
            warnings.filterwarnings("ignore", "Sending large graph")
            common = client.submit(_keep, _Parcel(shared), key=f"shared-{job}")
            futures = [
                client.submit(_call, _Parcel((function, chunk)), common, key=f"{job}-{number}")
                for number, chunk in enumerate(chunks)
            ]
        try:
            with _progress() as progress:
                bar = progress.add_task(label or "Computing", total=len(futures))
                for future in as_completed(futures, loop=client.loop):
                    if future.status in ("error", "cancelled"):
                        future.result()
                    progress.advance(bar)
            return list(client.gather(futures))
        except (KilledWorker, FutureCancelledError, CommClosedError) as error:
            raise PassingError(
                f"The Dask cluster lost its scheduler, or its workers again and again, during `{label}` "
                f"({type(error).__name__}). Check the workers' memory, then run again."
            ) from error
        finally:
            if client.status == "running":
                client.cancel([common, *futures])


@contextmanager
def open_mapper(workers: int | None = None, scheduler: str | None = None) -> Iterator[Mapper]:
    """The cluster at `scheduler`, or a local one on loopback; with no worker, this process.

    A local cluster starts in the background, while the extracts load.
    """
    if workers is not None and scheduler is not None:
        raise SettingsError("Give --workers for a local cluster or --scheduler for another, not both.")
    if workers == 0:
        yield serial
        return
    with ExitStack() as stack:
        if scheduler is not None:
            client = _connect(stack, scheduler)
            yield DaskMapper(lambda: client)
            return
        import distributed  # noqa: F401  (two threads importing at once can deadlock)

        with ThreadPoolExecutor(1) as starter:
            yield DaskMapper(starter.submit(_start_local, stack, workers).result)


def _start_local(stack: ExitStack, workers: int | None) -> Any:
    import dask
    from distributed import Client, LocalCluster

    # Compiled code may hold the interpreter for minutes, which Dask would take for a dead worker.
    stack.enter_context(dask.config.set({"distributed.scheduler.worker-ttl": None}))
    # Dask has workers hand back each freed 64 kB at once, which makes NumPy several times slower.
    stack.enter_context(dask.config.set({f"{_WORKER_VARIABLES}.MALLOC_TRIM_THRESHOLD_": None}))
    stack.enter_context(restored(dask.config.get(_WORKER_VARIABLES)))  # it sets them in this process too
    cluster = LocalCluster(
        n_workers=workers or min(os.cpu_count() or 1, MOST_DEFAULT_WORKERS),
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


def _progress() -> Progress:
    return Progress(
        "  {task.description}",
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        disable=not sys.stderr.isatty(),
    )
