"""A figure set by law."""

from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class Parameter(Generic[Value]):
    """`value` applies from `since`, under the text that `source` names."""

    value: Value
    since: date
    source: str
