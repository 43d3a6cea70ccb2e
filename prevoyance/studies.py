"""The studies, in the order of the report. Nothing of a study is imported until it is used."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from prevoyance.base.outputs import ResultTable
from prevoyance.base.text import Text

if TYPE_CHECKING:
    from prevoyance.base.closing import StudySettings


@dataclass(frozen=True)
class Declarations:
    """A study's section of the closing file, and its result tables."""

    settings: "type[StudySettings]"
    outputs: Sequence[ResultTable]


@dataclass(frozen=True)
class Study:
    title: Text
    declarations: Callable[[], Declarations]


def _experience() -> Declarations:
    from prevoyance.disability.experience import outputs, settings

    return Declarations(settings.ExperienceSettings, outputs.TABLES)


def _reserves() -> Declarations:
    from prevoyance.disability.reserves import outputs, settings

    return Declarations(settings.ReservesSettings, outputs.TABLES)


def _solvency() -> Declarations:
    from prevoyance.solvency import outputs, settings

    return Declarations(settings.SolvencySettings, outputs.TABLES)


def _late_claims() -> Declarations:
    from prevoyance.late_claims import outputs, settings

    return Declarations(settings.LateClaimsSettings, outputs.TABLES)


def _reinsurance() -> Declarations:
    from prevoyance.reinsurance import outputs, settings

    return Declarations(settings.ReinsuranceSettings, outputs.TABLES)


def _care() -> Declarations:
    from prevoyance.care import outputs, settings

    return Declarations(settings.CareSettings, outputs.TABLES)


def _zoning() -> Declarations:
    from prevoyance.zoning import outputs, settings

    return Declarations(settings.ZoningSettings, outputs.TABLES)


STUDIES = {
    "experience": Study(Text("Experience tables", "Tables d'expérience"), _experience),
    "reserves": Study(Text("Reserves (PM)", "Provisions (PM)"), _reserves),
    "solvency": Study(Text("Solvency II", "Solvabilité II"), _solvency),
    "late_claims": Study(Text("Late claims (tardifs)", "Sinistres tardifs"), _late_claims),
    "reinsurance": Study(Text("Reinsurance", "Réassurance"), _reinsurance),
    "care": Study(Text("Long-term care (dépendance)", "Dépendance"), _care),
    "zoning": Study(Text("Health zoning (zonier)", "Zonier santé"), _zoning),
}
"""By the name of their section in the closing file."""
