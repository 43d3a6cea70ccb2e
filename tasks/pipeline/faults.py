"""Telling faults of the machine from faults of the data."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path

from prevoyance.base.errors import PassingError, PrevoyanceError

_NO_ROOM = ("no space left", "not enough space", "disk quota exceeded", "file too large")
_BUSY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_PASSING = {errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.EBUSY, errno.EAGAIN, errno.EHOSTUNREACH}


def is_disk_full(error: BaseException) -> bool:
    """DuckDB, Arrow and XlsxWriter each wrap the system's error in their own, and keep only its words."""
    return any(words in str(error).lower() for words in _NO_ROOM)


def is_outage(error: BaseException) -> bool:
    """Whether a Prefect server, or the proxy before it, did not answer. Prefect wraps some of these errors."""
    import httpx

    if isinstance(error, BaseExceptionGroup):
        return any(map(is_outage, error.exceptions))
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.is_server_error or error.response.status_code in _BUSY
    return isinstance(error, httpx.TransportError) or (
        error.__cause__ is not None and is_outage(error.__cause__)
    )


def is_passing(error: BaseException) -> bool:
    """Whether the same run may succeed later with nothing changed."""
    if isinstance(error, PassingError | ConnectionError | TimeoutError) or is_outage(error):
        return True
    return isinstance(error, OSError) and error.errno in _PASSING


def is_fault_of_the_machine(error: BaseException) -> bool:
    return is_disk_full(error) or is_passing(error)


@contextmanager
def plain_faults(warehouse: Path) -> Iterator[None]:
    """Turn a full disk or a lost share into one plain message."""
    try:
        yield
    except Exception as error:
        if is_disk_full(error):
            raise PrevoyanceError(
                f"The disk is full (warehouse {warehouse}). Nothing was published, and earlier runs are "
                "untouched. Free some space (its cache/ folder may be deleted), then run again."
            ) from error
        if is_passing(error) and not isinstance(error, PassingError):
            raise PassingError(
                f"A disk or a service did not answer: {error}. Nothing was published."
            ) from error
        raise
