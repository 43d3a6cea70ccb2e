"""Someone else's Dask cluster, whose workers come and go, and may have other software."""

import warnings
from collections.abc import Callable
from contextlib import ExitStack
from importlib.metadata import version
from typing import Any

from prevoyance.base.errors import PassingError, SettingsError
from prevoyance.tasks.pipeline import mapper
from prevoyance.tasks.pipeline.worker_software import checked_call, describe_worker, installation

# A function would be unpickled by the scheduler, and would bring down a worker that lacks it. Text reaches any.
_CALL = f"__import__('pkgutil').resolve_name('{checked_call.__module__}:checked_call')(digest, job, shared)"


def connect(stack: ExitStack, address: str) -> Any:
    from distributed import Client
    from distributed.versions import VersionMismatchWarning

    warnings.filterwarnings("ignore", category=VersionMismatchWarning)  # a worker that matters is refused
    try:
        client = Client(address, set_as_default=False)
        stack.callback(client.close)
        client.wait_for_workers(1, timeout=mapper.WAIT_SECONDS)
    except (ValueError, TypeError) as error:
        raise SettingsError(f"--scheduler {address}: {error}. Write it as tcp://127.0.0.1:8786.") from None
    except OSError as error:
        raise PassingError(
            f"No Dask scheduler with a worker answers at {address} ({error}). "
            "Start it, or leave --scheduler out to use a local cluster."
        ) from None
    return client


class OutsideMapper(mapper.DaskMapper):
    """Each worker checks its software before each chunk, so one that joins later computes nothing unchecked."""

    def sharing(self, shared: Any) -> tuple[Any, ...]:
        return bytes, _pickled(shared)

    def calling(self, function: Callable[..., Any], chunk: Any, shared: Any) -> tuple[Any, ...]:
        job = _pickled((function, chunk))
        return eval, _CALL, {"digest": installation()[0].digest, "job": job, "shared": shared}

    def gather(self, futures: list[Any], label: str) -> list[Any]:
        try:
            return super().gather(futures, label)
        except (SettingsError, ImportError, AttributeError):
            self.require_same_software()  # names the worker, and what differs
            raise

    def has_a_worker(self) -> bool:
        try:
            return bool(self.client().nthreads(callback_timeout=mapper.WAIT_SECONDS))
        except (OSError, RuntimeError) as error:
            raise PassingError(
                f"The Dask cluster lost its scheduler ({type(error).__name__}). Nothing was published; run again."
            ) from error

    def require_same_software(self) -> list[str]:
        """Refuse the workers that would compute otherwise. Returns the others' fingerprints, for the cache."""
        client = self.client()
        try:
            answers = client.sync(
                client.run, describe_worker, on_error="return", callback_timeout=mapper.WAIT_SECONDS
            )
            workers = client.sync(
                client.scheduler.identity, n_workers=-1, callback_timeout=mapper.WAIT_SECONDS
            )
        except OSError as error:
            raise PassingError(
                f"The Dask cluster did not tell its workers' software ({type(error).__name__}). Run again."
            ) from None
        refusals, fingerprints = [], set()
        for address, answer in sorted(answers.items()):
            if address not in workers["workers"]:
                continue
            if faults := _faults(answer):
                name = workers["workers"][address]["name"]
                named = address if name == address else f"{name} ({address})"
                refusals.append(f"The Dask worker {named} is refused: it has {'; '.join(faults)}.\n")
            else:
                fingerprints.add(answer[2])
        if refusals:
            raise SettingsError(
                f"{''.join(refusals)}Nothing was published. Give every worker this run's prevoyance and "
                "libraries, and restart it."
            )
        return sorted(fingerprints)


def _faults(answer: Any) -> list[str]:
    if isinstance(answer, OSError):
        raise PassingError(f"A Dask worker did not tell its software ({answer}). Run again.")
    if isinstance(answer, Exception):
        return [f"no prevoyance, or another release than this run's {version('prevoyance')}"]
    theirs, has_changed, _ = answer
    stale = ["code or libraries that have changed since it started"] if has_changed else []
    return theirs.differences_from(installation()[0]) + stale


def _pickled(value: Any) -> bytes:
    from distributed.protocol.pickle import dumps

    return dumps(value)
