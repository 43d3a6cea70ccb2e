"""How the library fans work out without knowing about Dask."""

import zlib
from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeVar

import numpy as np

Result = TypeVar("Result")


class Mapper(Protocol):
    """Calls `function(chunk)`, or `function(chunk, shared)`, for each chunk, and keeps their order.

    Chunks are fixed by the job, never by the number of workers, so that results do not depend on it.
    """

    def __call__(
        self, function: Callable[..., Result], chunks: Iterable[Any], *, shared: Any = None, label: str = ""
    ) -> list[Result]: ...


def serial(
    function: Callable[..., Result], chunks: Iterable[Any], *, shared: Any = None, label: str = ""
) -> list[Result]:
    """The `Mapper` that works in this process."""
    return [function(chunk) if shared is None else function(chunk, shared) for chunk in chunks]


def seeds(seed: int, label: str, count: int) -> list[np.random.SeedSequence]:
    """Independent streams for the chunks of one job; `label` keeps the jobs of one run apart."""
    return np.random.SeedSequence([seed, zlib.crc32(label.encode())]).spawn(count)
