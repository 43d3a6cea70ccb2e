"""The decorator that makes a step out of a plain function."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from prevoyance.base.closing import Closing
from prevoyance.tasks.pipeline.declarations import Declaration, Item, Setting
from prevoyance.tasks.pipeline.run import Run

Sources = Callable[[Closing], Iterable[Path]]


@dataclass(frozen=True, eq=False)
class Step:
    name: str
    function: Callable[[Run], None]
    declared: Declaration
    sources: Sources | None
    fans_out: bool
    is_reusable: bool


def step(
    *,
    settings: Sequence[Setting] = (),
    reads: Sequence[Item] = (),
    writes: Sequence[Item] = (),
    sources: Sources | None = None,
    fans_out: bool = False,
    is_reusable: bool = True,
) -> Callable[[Callable[[Run], None]], Step]:
    """Declare all that a step reads and writes. It sees nothing else, but for the valuation date and the seed.

    `sources` lists the user's files that it opens. Such a step is a load: it comes before the gate, it alone
    may open a file, and a replay starts from what it stored. `fans_out` says that it calls `run.mapper`, so that
    the cluster starts ahead of it. A step that asks a database is not reusable: its rows may have changed.
    """
    declared = Declaration(settings, reads, writes)
    return lambda function: Step(function.__name__, function, declared, sources, fans_out, is_reusable)
