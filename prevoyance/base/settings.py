"""What every section of the closing file builds on."""

import re
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    SerializationInfo,
    ValidationInfo,
    model_validator,
)

from prevoyance.base.text import suggestion

_LARGEST_RATE = 0.15
_AS_OF = re.compile(r"\{as_of(?::([^}]*))?\}")


class Settings(BaseModel):
    """A section of the closing file. An unknown key is an error that suggests the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise ValueError(f"unknown key `{key}`. {suggestion(str(key), known)}")
        return given


def _increasing(starts: tuple[int, ...]) -> tuple[int, ...]:
    if any(first >= second for first, second in pairwise(starts)):
        raise ValueError("the ages must increase, as in [35, 45, 55].")
    return starts


AgeBands = Annotated[
    tuple[Annotated[int, Field(ge=1, le=120)], ...], Field(min_length=1), AfterValidator(_increasing)
]
"""The ages at which a new band starts."""


def _yearly_fraction(given: float) -> float:
    if abs(given) > _LARGEST_RATE:
        raise ValueError(
            f"{given:g} means {given:.0%} a year. Write a fraction: {given / 100:g} for {given:g}%."
        )
    return given


def _share(given: float) -> float:
    if not 0 <= given <= 1:
        raise ValueError(f"a share lies between 0 and 1, and this one is {given:g}. Write 0.3 for 30%.")
    return given


Rate = Annotated[float, AfterValidator(_yearly_fraction)]
Share = Annotated[float, AfterValidator(_share)]


def _resolve(given: Any, info: ValidationInfo) -> Any:
    if not isinstance(given, str):
        return given
    if any(ord(character) < 32 for character in given):
        # In double quotes TOML reads the \t of "data\table.csv" as a tab.
        raise ValueError(
            f"the path {given!r} holds a control character. Write a Windows path in single quotes, "
            r"'data\table.csv', or with forward slashes."
        )
    context = info.context or {}
    if context.get("is_stored"):  # a replay opens no path, and may run on another system
        return given
    as_of: date | None = context.get("as_of")
    if as_of is not None:
        given = _AS_OF.sub(lambda match: as_of.strftime(match[1] or "%Y-%m-%d"), given)
    path = Path(given.replace("\\", "/")).expanduser()
    if re.match(r"[A-Za-z]:/", path.as_posix()) and not path.is_absolute():
        raise ValueError(
            f"`{given}` names a Windows drive, which this machine does not have. "
            "Write the path relative to the closing file, such as 'data/claims.csv'."
        )
    return context["folder"] / path if "folder" in context else path


def relative_name(path: Path, folder: Path) -> str:
    """A path as the run records it: from the closing file's folder, so that moving both changes nothing."""
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _record(path: Path, info: SerializationInfo) -> str:
    return relative_name(path, info.context["folder"]) if info.context else path.as_posix()


InputPath = Annotated[Path, BeforeValidator(_resolve), PlainSerializer(_record, when_used="json")]
"""A path relative to the closing file, with either slash; `{as_of}` or `{as_of:%Y%m}` stands for the date."""
