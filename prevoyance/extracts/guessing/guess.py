"""What is guessed of one source."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from prevoyance.extracts.guessing.sample import Column, Sample
from prevoyance.extracts.schema import STOCK, Extract


@dataclass(frozen=True)
class Code:
    """One of their codes. `ours` is None where it could not be guessed."""

    theirs: str
    ours: str | None
    rows: int
    doubt: str = ""


@dataclass
class Guess:
    """The keys of a source, which each step of the guessing completes.

    `headers` holds the header behind each of our columns, even one that `derive` then computes. `doubts` gives
    the reason to check a column or a key of `options`, and `notes` are doubts that belong to no line.
    """

    extract: Extract
    sample: Sample
    headers: dict[str, str] = field(default_factory=dict)
    key_parts: list[str] = field(default_factory=list)
    derive: dict[str, str] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    codes: dict[str, list[Code]] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    where: str | None = None
    rows: int = 0
    latest_event: date | None = None

    @property
    def columns(self) -> dict[str, str | list[str]]:
        given: dict[str, str | list[str]] = {"insured_id": self.key_parts} if self.key_parts else {}
        given |= {ours: header for ours, header in self.headers.items() if ours not in self.derive}
        order = [*self.extract.names, *(field.name for field in self.extract.stand_ins)]
        return {ours: given[ours] for ours in order if ours in given}

    @property
    def unused(self) -> list[str]:
        used = {*self.headers.values(), *self.key_parts}
        return [header for header in self.sample.headers if header not in used]

    @property
    def is_stock(self) -> bool:
        stock = {column.name for column in STOCK}
        return not stock.isdisjoint({*self.headers, *self.derive, *self.defaults})

    @property
    def given(self) -> set[str]:
        """Our stored columns that this source gives, through stand-ins too."""
        names = {*self.columns, *self.derive, *self.defaults}
        names |= {unit.stored for unit in self.extract.units if unit.field.name in names}
        names |= {"exit_date", "exit_reason"} if self.is_stock else set()
        return names | ({"occurrence_date"} if "invalidity_start_date" in names else set())

    def column(self, ours: str) -> Column | None:
        return self.sample[self.headers[ours]] if ours in self.headers else None

    def days(self, ours: str) -> list[date | None]:
        """All blank for a column that is not mapped."""
        column = self.column(ours)
        return column.days if column else [None] * len(self.sample[self.sample.headers[0]].cells)

    def take(self, ours: str, header: str, doubt: str) -> None:
        self.headers[ours] = header
        self.doubt(ours, doubt)

    def move(self, old: str, new: str, doubt: str = "") -> None:
        earlier = self.doubts.get(old, "")
        self.headers[new] = self.drop(old)
        self.doubt(new, doubt or earlier)

    def drop(self, ours: str) -> str:
        self.doubts.pop(ours, None)
        return self.headers.pop(ours, "")

    def doubt(self, key: str, reason: str) -> None:
        if reason:
            self.doubts[key] = "; ".join(filter(None, (self.doubts.get(key), reason)))
