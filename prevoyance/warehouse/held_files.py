"""Waiting for a file that another program holds.

On Windows and on shared drives, an antivirus or an indexer opens each new file for a moment. Until it lets go, that
file cannot be written or replaced, and no folder above it can be renamed.
"""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import sleep
from typing import TypeVar

from prevoyance.base.errors import PassingError

Result = TypeVar("Result")
LONG_SECONDS = 30.0
"""For what a run cannot do without."""
SHORT_SECONDS = 1.0
"""For the cache and the catalog, which the next command makes up for."""
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 1.0


def when_free(action: Callable[[], Result], seconds: float = LONG_SECONDS) -> Result:
    """Try `action` again while a file is held, pausing about `seconds` in all; then raise the system's error."""
    pause, waited = _FIRST_PAUSE, 0.0
    while True:
        try:
            return action()
        except OSError as error:
            if not _is_held(error) or waited >= seconds:
                raise
        sleep(pause)
        waited, pause = waited + pause, min(2 * pause, _LONGEST_PAUSE)


@contextmanager
def plain_if_held(warehouse: Path) -> Iterator[None]:
    """Turn a file that stayed held into one plain message, which a schedule retries."""
    try:
        yield
    except OSError as error:
        if not _is_held(error):
            raise
        raise PassingError(
            f"{error.filename or warehouse} is held by another program, such as an antivirus, or may not be changed "
            f"({error.strerror}). Nothing was published, and earlier runs are untouched. Run again; if it lasts, "
            f"check the rights on {warehouse} and have the antivirus leave that folder alone."
        ) from error


def _is_held(error: OSError) -> bool:
    """Windows reports a held file as it does a lack of rights; a share mounted elsewhere, as busy."""
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY
