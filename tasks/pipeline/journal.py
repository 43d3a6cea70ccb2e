"""What steps note on the way, for the run's own tables."""

from dataclasses import dataclass, field
from typing import Any

from prevoyance.base.warnings import Notice


@dataclass
class Journal:
    warnings: list[dict[str, str]] = field(default_factory=list)
    headlines: list[dict[str, Any]] = field(default_factory=list)
    checks: list[dict[str, Any]] = field(default_factory=list)
    sources: dict[str, dict[str, Any]] = field(default_factory=dict)

    def warn(self, study: str, *notices: Notice) -> None:
        """A study gives each warning once, however many of its steps raise it."""
        for notice in notices:
            row = {"study": study, "code": notice.code, "message": notice.en, "message_fr": notice.fr}
            if row not in self.warnings:
                self.warnings.append(row)

    def extend(self, later: "Journal") -> None:
        self.warnings += [row for row in later.warnings if row not in self.warnings]
        self.headlines += later.headlines
        self.checks += later.checks
