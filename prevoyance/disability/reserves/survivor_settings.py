"""The `[reserves.annuities]` section of the closing file."""

from itertools import pairwise
from typing import Annotated

from pydantic import Field, field_validator

from prevoyance.base.settings import Rate, Settings

_ChildAge = Annotated[int, Field(ge=0, le=120)]


class AnnuitiesSettings(Settings):
    """Spouses' and education annuities in payment."""

    payments_per_year: int = Field(
        1, ge=1, le=12, description="Instalments in a year: 1, 4 or 12, as a rule."
    )
    rate: Rate | None = Field(
        None,
        description="Technical rate, as a fraction, of the annuities that have none of their own.",
    )
    education_end_age: float = Field(
        26, gt=0, le=120, description="Age at which an education annuity with no `end_age` stops."
    )
    education_steps: dict[_ChildAge, Annotated[float, Field(gt=0)]] = Field(
        default_factory=dict,
        description="Level of an education annuity from each age of the child, in any unit, as in "
        "`{ 0 = 8, 12 = 10, 18 = 12 }`. The extract gives today's amount. Default: level.",
    )
    still_studying: dict[_ChildAge, Annotated[float, Field(gt=0, le=1)]] = Field(
        default_factory=dict,
        description="Share of children who still study from each age, as in `{ 18 = 0.8, 21 = 0.45 }`; 1 before "
        "the first. Default: all study up to the end age.",
    )

    @field_validator("education_steps")
    @classmethod
    def _starts_at_birth(cls, levels: dict[int, float]) -> dict[int, float]:
        if levels and 0 not in levels:
            raise ValueError(f"give the level before age {min(levels)} too, as in {{ 0 = 8, 12 = 10 }}.")
        return levels

    @field_validator("still_studying")
    @classmethod
    def _never_rises(cls, shares: dict[int, float]) -> dict[int, float]:
        for (_, before), (age, share) in pairwise(sorted(shares.items())):
            if share > before:
                raise ValueError(
                    f"the share rises at age {age}. Give the share of all children who still study at each age."
                )
        return shares
