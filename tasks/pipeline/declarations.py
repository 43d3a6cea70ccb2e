"""What a step says that it reads and writes. Edges, reuse and the audit trail all follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from prevoyance.base.assumptions import Assumption
from prevoyance.base.closing import StudySettings
from prevoyance.base.outputs import ResultTable
from prevoyance.warehouse.store import FILES, INPUTS, TABLES

Value = TypeVar("Value")
SCRATCH = "scratch"
"""The part of a run's folder that is never published."""


@dataclass(frozen=True)
class File:
    """Files kept with the run; `*` in the name stands for any text. `prevoyance export` hands out `exports/`."""

    name: str


@dataclass(frozen=True)
class Kept(Generic[Value]):
    """A Python value that one step leaves for later ones, and that is not published."""

    name: str


@dataclass(frozen=True)
class Spooled:
    """Working files that one step leaves for later ones, and that are not published; `*` stands for any text."""

    name: str


Item = ResultTable | str | File | Kept[Any] | Spooled
"""A plain name is a cleaned input or, among what a step reads, any table."""
Setting = type[StudySettings] | Assumption[Any]


@dataclass(frozen=True)
class Declaration:
    """A table that is read may be absent, and one that is written may be left out."""

    settings: Sequence[Setting] = ()
    reads: Sequence[Item] = ()
    writes: Sequence[Item] = ()


class UndeclaredError(RuntimeError):
    """A step reached for something that it did not declare: a fault of the code, never of the data."""


def name_of(item: Item) -> str:
    return item if isinstance(item, str) else item.name


def place_of(item: Item) -> str:
    """Where an item is written, from the run's folder."""
    match item:
        case ResultTable():
            return f"{TABLES}/{item.name}.parquet"
        case File():
            return f"{FILES}/{item.name}"
        case Spooled():
            return f"{SCRATCH}/{item.name}"
        case Kept():
            return f"{SCRATCH}/{item.name}.pickle"
    return f"{INPUTS}/{item}.parquet"
