"""Declarations of result tables: one source for their types, checks, labels and documentation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from prevoyance.base.text import Kind, Language, Text


@dataclass(frozen=True)
class Column:
    """A column. NULL means "not applicable", and is refused unless the column is `nullable`."""

    name: str
    en: str
    fr: str
    kind: Kind
    nullable: bool = False
    minimum: float | None = None
    maximum: float | None = None
    labels: Mapping[str, Text] = field(default_factory=dict, hash=False)

    def title(self, language: Language) -> str:
        return Text(self.en, self.fr).say(language)

    def label(self, code: str, language: Language) -> str:
        """A stored code in words; a user's own text stays as it is."""
        return self.labels[code].say(language) if code in self.labels else code


@dataclass(frozen=True)
class ResultTable:
    """A published table, with one row for each value of `key` (any number of rows if it is empty)."""

    name: str
    title: Text
    key: Sequence[Column]
    values: Sequence[Column]

    @property
    def columns(self) -> tuple[Column, ...]:
        return (*self.key, *self.values)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def column(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]
