"""The closing file's `[[adjustments]]`: manual entries, each with its reason and its author."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from prevoyance.base.settings import Rate, Settings, Share

Id = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) is int else given)]


class ClaimChanges(Settings):
    """The columns of a claim that an adjustment may set."""

    contract_id: Id | None = None
    birth_date: date | None = None
    sex: Literal["M", "F"] | None = None
    benefit_start_date: date | None = None
    exit_date: date | None = None
    exit_reason: Literal["open", "recovered", "invalidity", "death", "retired", "transferred"] | None = None
    invalidity_end_date: date | None = None
    daily_benefit: float | None = Field(None, ge=0)
    annual_annuity: float | None = Field(None, ge=0)
    end_age: float | None = Field(None, ge=18, le=120)
    is_lifetime: bool | None = None
    incapacity_end_age: float | None = Field(None, ge=18, le=120)
    max_days: int | None = Field(None, ge=0, le=3650)
    rate: Rate | None = None
    indexation: Rate | None = None
    expense_loading: float | None = Field(None, ge=0, le=0.5)
    own_share: Share | None = None
    ceded_share: Share | None = None
    priority: float | None = Field(None, ge=0)
    limit: float | None = Field(None, ge=0)
    death_capital: float | None = Field(None, ge=0)


class Adjustment(Settings):
    """Either changes to one claim, or an amount that is booked as its own line."""

    reason: str = Field(description="Why the entry is made.")
    author: str = Field(description="Who decided it.")
    claim_id: Id | None = Field(None, description="The claim that `set` changes.")
    set: dict[str, Any] | None = Field(
        None,
        description="New values for that claim, such as `{ annual_annuity = 12000 }`: its benefits, terms, "
        "`contract_id`, `sex`, `birth_date`, `benefit_start_date`, `exit_date`, `exit_reason` or "
        "`invalidity_end_date`.",
    )
    amount: float | None = Field(
        None,
        description="In place of `claim_id` and `set`: an amount added to the gross total; negative to release.",
    )
    contract_id: Id | None = Field(None, description="The contract of that amount.")
    origin: int | None = Field(None, ge=1900, le=2999, description="Its year of occurrence.")
    ceded_share: Share = Field(0.0, description="The part of that amount that is ceded.")

    @field_validator("reason", "author")
    @classmethod
    def _is_given(cls, text: str) -> str:
        if not text.strip():
            raise ValueError("it is blank. An auditor must see why each adjustment was made, and by whom.")
        return text.strip()

    @field_validator("set")
    @classmethod
    def _are_changes(cls, given: dict[str, Any] | None) -> dict[str, Any] | None:
        return given and ClaimChanges.model_validate(given).model_dump(exclude_none=True)

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.amount is None and not (self.claim_id and self.set):
            raise ValueError("give either `claim_id` with `set = { ... }`, or an `amount`.")
        if self.amount is not None and (self.claim_id or self.set):
            raise ValueError(
                "an `amount` goes with `contract_id` and `origin`, not with `claim_id` or `set`."
            )
        if self.amount is None and (self.contract_id or self.origin or self.ceded_share):
            raise ValueError(
                "`contract_id`, `origin` and `ceded_share` go with an `amount`. Change a claim in `set`."
            )
        return self
