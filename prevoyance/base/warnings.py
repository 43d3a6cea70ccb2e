"""What a study tells the reader beside its figures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A named warning: the result stands, and the reader must know this about it."""

    code: str
    en: str
    fr: str
