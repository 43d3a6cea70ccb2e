"""What a run is asked to do."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from prevoyance.base.closing import Closing
from prevoyance.base.errors import SettingsError
from prevoyance.config.reading import read_closing
from prevoyance.studies import STUDIES
from prevoyance.warehouse.runs import Warehouse


@dataclass(frozen=True)
class Request:
    """A closing file and the options of the call. `closing_year` makes it a year-end closing."""

    path: Path
    warehouse: Path | None = None
    as_of: date | None = None
    only: tuple[str, ...] = ()
    workers: int | None = None
    scheduler: str | None = None
    closing_year: int | None = None
    reason: str | None = None
    sealed_by: str | None = None
    is_fresh: bool = False

    def read(self) -> Closing:
        as_of = self.as_of if self.closing_year is None else date(self.closing_year, 12, 31)
        closing = read_closing(self.path, as_of)
        if not closing.studies:
            sections = ", ".join(f"[{name}]" for name in STUDIES)
            raise SettingsError(f"{self.path.name} asks for no study. Add one of these sections: {sections}.")
        return closing

    def studies(self, closing: Closing) -> list[str]:
        """Those to publish."""
        return list((closing.only(self.only) if self.only else closing).studies)

    def open_warehouse(self) -> Warehouse:
        return Warehouse(self.warehouse or self.path.parent / "warehouse")
