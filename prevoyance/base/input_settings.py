"""The closing file's sections on input: `[tables]` and `[validation]`."""

import codecs
from datetime import date
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from prevoyance.base.settings import InputPath, Settings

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


class TableFile(FileSettings):
    """A reference table: its path alone, or `{ path = ..., sheet = ... }`."""

    path: InputPath = Field(description="The file.")
    column: str | None = Field(
        None, description="Header of the values, where a mortality table or a curve has several columns."
    )
    percent: bool = Field(
        False, description="The rates of the curve or of the TME are percentages written without a % sign."
    )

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
    death_in_incapacity: TableFile | None = Field(
        None, description="Survivors of death in incapacity: entry age by month."
    )
    death_in_invalidity: TableFile | None = Field(
        None, description="Survivors of death in invalidity: entry age by year."
    )
    annuitant_male: TableFile | None = Field(
        None, description="Male annuitants' survivors (lx): age by year of birth, or one column for all."
    )
    annuitant_female: TableFile | None = Field(
        None, description="Female annuitants' survivors (lx): age by year of birth, or one column for all."
    )
    tme: TableFile | None = Field(None, description="The State's mean borrowing rate (TME), by month.")


class ValidationSettings(Settings):
    """Bounds of the row rules and of the gate."""

    max_rejected_share: float = Field(
        0.02, ge=0, le=1, description="A run is refused when an extract has more rejected rows than this."
    )
    closing_max_rejected_share: float = Field(
        0.005, ge=0, le=1, description="The same bound for the year-end closing."
    )
    min_age: int = Field(14, ge=0, description="Lowest completed age at the occurrence of a claim.")
    max_age: int = Field(80, ge=0, description="Highest completed age at the occurrence of a claim.")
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
    confirmed_units: tuple[str, ...] = Field(
        (),
        description="Columns of amounts that are right although their unit is in doubt, as the warning names "
        "them: `claims.daily_benefit`. A closing stops on any other.",
    )
    care_launch_date: date | None = Field(
        None, description="Launch of the care product: an earlier start of cover is moved to it."
    )

    @model_validator(mode="after")
    def _ages_in_order(self) -> Self:
        if self.min_age > self.max_age:
            raise ValueError(f"min_age ({self.min_age}) is above max_age ({self.max_age}).")
        return self
