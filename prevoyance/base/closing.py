"""A closing file once it is read, and what each study's section builds on."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, ClassVar
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from prevoyance.base.adjustments import Adjustment
from prevoyance.base.errors import SettingsError
from prevoyance.base.extract_settings import ExtractSettings
from prevoyance.base.input_settings import TablesSettings, ValidationSettings
from prevoyance.base.settings import Settings, relative_name
from prevoyance.base.text import Language, suggestion


@dataclass(frozen=True)
class Need:
    """Columns of an extract without which a study cannot start; `numeric` are further ones read as numbers."""

    extract: str
    columns: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()


class StudySettings(Settings):
    """The section that turns a study on. `uses` names the studies that run, and fail, with it."""

    uses: ClassVar[tuple[str, ...]] = ()

    def needs(self, closing: "Closing") -> tuple[Need, ...]:
        """What the study requires, checked before any work. Raises SettingsError for other missing input."""
        return ()


class ScheduleSettings(Settings):
    """When `prevoyance serve` starts the monthly run."""

    cron: str = Field("0 6 5 * *", description="When the monthly run starts: by default 06:00 on the 5th.")
    timezone: str = Field("Europe/Paris", description="Time zone of `cron`, and of the month end it values.")
    retries: int = Field(
        3, ge=0, le=20, description="Further tries after a passing fault; never after a refusal."
    )
    retry_delay_seconds: float = Field(300, ge=0, description="Wait before each further try.")
    notify: str | None = Field(
        None,
        description="A Prefect notification block, as `type/name`, to tell of a failed, refused or missed monthly run.",
    )

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"unknown time zone `{name}`. Write it as Europe/Paris.") from None
        return name


@dataclass(frozen=True)
class Closing:
    """A closing file with its defaults filled in and its paths resolved."""

    path: Path
    text: str
    as_of: date
    seed: int
    language: Language
    extracts: Mapping[str, ExtractSettings]
    tables: TablesSettings
    validation: ValidationSettings
    schedule: ScheduleSettings
    studies: Mapping[str, StudySettings]
    adjustments: Sequence[Adjustment] = ()
    previous_closing: Path | None = None

    def needs(self) -> tuple[Need, ...]:
        """What the chosen studies require of the extracts."""
        return needs_of_studies(self, self.studies)

    def only(self, names: Sequence[str]) -> "Closing":
        """Keep these studies, and those of the file whose tables they use."""
        for name in names:
            if name not in self.studies:
                raise SettingsError(
                    f"{self.path.name} has no section [{name}]. {suggestion(name, list(self.studies))}"
                )
        wanted = {used for name in names for used in (name, *self.studies[name].uses)}
        return replace(self, studies={name: kept for name, kept in self.studies.items() if name in wanted})

    def resolved(self) -> dict[str, Any]:
        """Every setting with the value used, as plain JSON values in the closing file's own shape."""
        sections = {
            "tables": self.tables,
            "validation": self.validation,
            "schedule": self.schedule,
            **self.studies,
        }
        return {
            "as_of": self.as_of.isoformat(),
            "seed": self.seed,
            "language": self.language,
            "extracts": {name: self._plain(extract) for name, extract in self.extracts.items()},
            **{name: self._plain(section) for name, section in sections.items()},
            "adjustments": [self._plain(adjustment) for adjustment in self.adjustments],
            "previous_closing": self.previous_closing
            and relative_name(self.previous_closing, self.path.parent),
        }

    def _plain(self, section: Settings) -> dict[str, Any]:
        return section.model_dump(mode="json", by_alias=True, context={"folder": self.path.parent})


def needs_of_studies(closing: Closing, names: Collection[str]) -> tuple[Need, ...]:
    """What these studies require of the extracts, in the order of the studies."""
    needs = []
    for name, settings in closing.studies.items():
        for need in settings.needs(closing) if name in names else ():
            if need.extract not in closing.extracts:
                raise SettingsError(
                    f"{closing.path.name}: [{name}] needs the extract `{need.extract}`. "
                    f"Add a section [extracts.{need.extract}] with its `path`."
                )
            needs.append(need)
    return tuple(needs)
