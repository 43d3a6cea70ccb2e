"""The closing file's sections on input: `[extracts.*]`, `[tables]` and `[validation]`."""

import codecs
from datetime import date
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from prevoyance.base.settings import InputPath, Settings

NAMED_DATE_FORMATS = ("day_first", "month_first", "excel", "sas")
DecimalMark = Literal[",", "."]


class FileSettings(Settings):
    """What a file cannot always tell about itself."""

    sheet: str | int | None = Field(
        None, description="Sheet of a workbook, by name or number from 1. Default: the one that fits."
    )
    encoding: str | None = Field(
        None, description="Encoding of a text file. Default: UTF-8, UTF-16 or Windows-1252, as detected."
    )
    decimal: DecimalMark | None = Field(None, description="Decimal mark. Default: settled for each column.")

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str | None) -> str | None:
        try:
            if encoding is not None:
                "".encode(codecs.lookup(encoding).name)
        except LookupError:
            raise ValueError(f"unknown encoding `{encoding}`. Try utf-8, cp1252, cp850 or utf-16.") from None
        return encoding


class ExtractSettings(FileSettings):
    """Where an extract is, and how its headers and codes map to ours."""

    path: list[InputPath] = Field(min_length=1, description="A file, a glob, or a list of them.")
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


class TableFile(FileSettings):
    """A reference table: its path alone, or `{ path = ..., sheet = ... }`."""

    path: InputPath = Field(description="The file.")
    column: str | None = Field(
        None, description="Header of the values, where a mortality table or a curve has several columns."
    )
    percent: bool = Field(False, description="The curve's rates are percentages written without a % sign.")

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return given if isinstance(given, dict | TableFile) else {"path": given}


class TablesSettings(Settings):
    """Reference tables, in the layouts in which they are published."""

    incapacity: TableFile | None = Field(None, description="Staying in incapacity: entry age by month.")
    passage: TableFile | None = Field(None, description="Passage to invalidity: entry age by month.")
    invalidity: TableFile | None = Field(None, description="Staying in invalidity: entry age by year.")
    mortality_male: TableFile | None = Field(None, description="Men's survivors (lx) by age.")
    mortality_female: TableFile | None = Field(None, description="Women's survivors (lx) by age.")
    curve: TableFile | None = Field(None, description="Yearly spot rates by maturity in years.")


class ValidationSettings(Settings):
    """Bounds of the row rules and of the gate."""

    max_rejected_share: float = Field(
        0.02, ge=0, le=1, description="A run is refused when an extract has more rejected rows than this."
    )
    closing_max_rejected_share: float = Field(
        0.005, ge=0, le=1, description="The same bound for the year-end closing."
    )
    min_age: int = Field(16, ge=0, description="Lowest completed age at the occurrence of a claim.")
    max_age: int = Field(67, ge=0, description="Highest completed age at the occurrence of a claim.")
    max_deductible_days: int = Field(
        365, ge=0, description="Longest time from the occurrence to the benefit start."
    )
    max_life_age: int = Field(120, ge=1, description="Highest age at which a life's cover may start or end.")
    same_day_passage_is_direct: bool = Field(
        False, description="Take a passage to invalidity on the occurrence date as a direct entry."
    )
    merge_identical_payments: Literal["with_period", "always", "never"] = Field(
        "with_period",
        description="When identical rows of `payments` count once. `with_period`: if they have a benefit "
        "period or are in different files, since others may be equal instalments paid on one day.",
    )
    care_launch_date: date | None = Field(
        None, description="Launch of the care product: an earlier start of cover is moved to it."
    )

    @model_validator(mode="after")
    def _ages_in_order(self) -> Self:
        if self.min_age > self.max_age:
            raise ValueError(f"min_age ({self.min_age}) is above max_age ({self.max_age}).")
        return self
