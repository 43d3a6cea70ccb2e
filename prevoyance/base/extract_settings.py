"""The closing file's sections `[extracts.*]`: where each extract comes from, and what its columns mean."""

import re
from datetime import date
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from prevoyance.base.input_settings import FileSettings
from prevoyance.base.settings import InputPath

NAMED_DATE_FORMATS = ("day_first", "month_first", "excel", "sas")
Position = Annotated[int, Field(ge=1)]


class SourceSettings(FileSettings):
    """Files of one layout, or a query, and how their headers and codes map to ours."""

    path: list[InputPath] = Field(default_factory=list, description="A file, a glob, or a list of them.")
    database_env: str | None = Field(
        None,
        description="In place of `path`: the environment variable that holds a database's SQLAlchemy URL.",
    )
    query: str | None = Field(None, description="What to select from that database; `:as_of` is the date.")
    columns: dict[str, str | list[str]] = Field(
        default_factory=dict,
        description="Our name = their header. An id may be built from a list of headers; it is then hashed.",
    )
    values: dict[str, dict[str, str | bool]] = Field(
        default_factory=dict, description='For each column, their code = ours; `""` stands for a blank.'
    )
    defaults: dict[str, bool | int | float | date | str] = Field(
        default_factory=dict, description="A constant for each column that the files lack."
    )
    features: list[str] = Field(
        default_factory=list, description="Further columns, kept under their own names."
    )
    date_format: str | dict[str, str] | None = Field(
        None,
        description="`day_first`, `month_first`, `excel` or `sas` (day numbers), or a pattern such as "
        "`%d%m%Y`; one for the extract, or a table by column. Default: settled for each column.",
    )
    derive: dict[str, str] = Field(
        default_factory=dict, description="Our name = a DuckDB expression on the source's own columns."
    )
    where: str | None = Field(None, description="A DuckDB condition. Rows that do not meet it are left out.")
    positions: dict[str, tuple[Position, Position]] = Field(
        default_factory=dict,
        description="For a fixed-width file: a header for each column = its first and last character, from 1.",
    )
    implied_decimals: dict[str, Annotated[int, Field(ge=0, le=15)]] = Field(
        default_factory=dict, description="For a header of `positions`: how many of its digits are decimals."
    )
    skip_lines: int = Field(0, ge=0, description="Lines above the first row of a fixed-width file.")

    @field_validator("path", mode="before")
    @classmethod
    def _as_list(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [given]

    @field_validator("date_format")
    @classmethod
    def _is_a_format(cls, given: str | dict[str, str] | None) -> str | dict[str, str] | None:
        for form in given.values() if isinstance(given, dict) else [given]:
            if form is not None and form not in NAMED_DATE_FORMATS and "%y" not in form.lower():
                raise ValueError(
                    f"`{form}` is not a date format. Write {', '.join(NAMED_DATE_FORMATS)}, "
                    "or a pattern such as %d/%m/%Y."
                )
        return given

    @field_validator("database_env")
    @classmethod
    def _is_a_name(cls, given: str | None) -> str | None:
        if given is not None and not re.fullmatch(r"[A-Za-z_]\w*", given):
            raise ValueError(
                "give the name of an environment variable, such as CLAIMS_DB. The closing file is stored with "
                "each run, so it must not hold the URL."
            )
        return given

    @field_validator("positions")
    @classmethod
    def _in_order(cls, given: dict[str, tuple[int, int]]) -> dict[str, tuple[int, int]]:
        for header, (first, last) in given.items():
            if last < first:
                raise ValueError(
                    f"`{header}` ends before it starts. Give its first and last character, not its length."
                )
        return given


class ExtractSettings(SourceSettings):
    """One source, or several in `sources`; these take from the extract the keys that they do not set."""

    sources: list[SourceSettings] = Field(
        default_factory=list,
        description="One entry for each layout, with the keys above; those set above are shared.",
    )

    @model_validator(mode="after")
    def _has_whole_sources(self) -> Self:
        if self.sources and self.path:
            raise ValueError("give `path` or `sources`, not both. Move that path to a source of its own.")
        for number, source in enumerate(self.each_source(), start=1):
            if fault := _fault(source):
                raise ValueError(f"source {number}: {fault}" if self.sources else fault)
        return self

    @property
    def all_features(self) -> list[str]:
        return list(dict.fromkeys(name for source in (self, *self.sources) for name in source.features))

    def each_source(self) -> list[SourceSettings]:
        shared = {name: getattr(self, name) for name in SourceSettings.model_fields}
        return [_completed(source, shared) for source in self.sources] or [self]


def _completed(source: SourceSettings, shared: dict[str, Any]) -> SourceSettings:
    """Tables are merged by key. A source that maps a column, or derives it, does so in place of the extract."""
    own = {*source.columns, *source.derive}
    merged: dict[str, Any] = {}
    for name, field in SourceSettings.model_fields.items():
        given, inherited = getattr(source, name), shared[name]
        if isinstance(given, dict) and isinstance(inherited, dict):
            replaced = own if name in ("columns", "derive") else ()
            merged[name] = {key: value for key, value in inherited.items() if key not in replaced} | given
        elif given == field.get_default(call_default_factory=True):
            merged[name] = None if source.path and name in ("database_env", "query") else inherited
    return source.model_copy(update=merged)


def _fault(source: SourceSettings) -> str | None:
    if bool(source.path) == bool(source.database_env):
        return "give `path` or `database_env`, not both." if source.path else "the key `path` is required."
    if bool(source.database_env) != bool(source.query):
        return "`database_env` and `query` go together."
    if twice := sorted(source.columns.keys() & source.derive.keys()):
        return f"`{twice[0]}` is in both `columns` and `derive`. Keep one."
    if unplaced := sorted(source.implied_decimals.keys() - source.positions.keys()):
        return f"`{unplaced[0]}` has `implied_decimals`, and is not in `positions`."
    if source.skip_lines and not source.positions:
        return "`skip_lines` is for a file with `positions`. In others, titles are found without it."
    if source.positions and source.database_env:
        return "`positions` is for a file, not for a database."
    return None
