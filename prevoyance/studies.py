"""The registry of studies, in the order in which they run. Nothing of a study is imported until it is used."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from prevoyance.tables import ResultTable
from prevoyance.text import Text

if TYPE_CHECKING:
    from prevoyance.config.base import StudySettings


@dataclass(frozen=True)
class Study:
    """`name` is the study's section in the closing file, and the name of its flow and report modules.

    `prefix` leads to its two library modules, `<prefix>settings` and `<prefix>tables`. `uses` names the
    studies whose tables it reads when they are there.
    """

    name: str
    prefix: str
    title: Text
    uses: tuple[str, ...] = ()

    def settings_class(self) -> "type[StudySettings]":
        class_name = self.name.title().replace("_", "") + "Settings"
        return getattr(import_module(f"prevoyance.{self.prefix}settings"), class_name)

    def tables(self) -> tuple[ResultTable, ...]:
        return tuple(import_module(f"prevoyance.{self.prefix}tables").TABLES)

    def section(self) -> ModuleType:
        return import_module(f"prevoyance.report.sections.{self.name}")


STUDIES = {
    study.name: study
    for study in (
        Study("experience", "disability.experience_", Text("Experience tables", "Tables d'expérience")),
        Study("reserves", "disability.reserves_", Text("Reserves (PM)", "Provisions (PM)"), ("experience",)),
        Study("solvency", "solvency.", Text("Solvency II", "Solvabilité II"), ("experience", "reserves")),
        Study("late_claims", "late_claims.", Text("Late claims (tardifs)", "Sinistres tardifs")),
        Study("reinsurance", "reinsurance.", Text("Reinsurance", "Réassurance"), ("experience", "reserves")),
        Study("care", "care.", Text("Long-term care (dépendance)", "Dépendance")),
        Study("zoning", "zoning.", Text("Health zoning (zonier)", "Zonier santé")),
    )
}
