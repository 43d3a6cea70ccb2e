"""The `[reserves]` section of the closing file."""

from typing import Annotated, Literal

from pydantic import Field

from prevoyance.base.closing import Closing, Need
from prevoyance.base.errors import SettingsError
from prevoyance.disability.reserves.survivor_settings import AnnuitiesSettings
from prevoyance.stoppages.ledger import REQUIRED
from prevoyance.stoppages.settings import DeathCoverSettings, ValuationSettings

BasisName = Literal["regulatory", "experience", "best_estimate"]


class ReservesSettings(ValuationSettings):
    """Claim-by-claim reserves for incapacity and invalidity."""

    uses = ("experience",)

    booked_basis: BasisName | None = Field(
        None,
        description="The basis carried to the summary of reserves and rolled forward: `regulatory`, "
        "`experience` or `best_estimate`. Default: regulatory where its tables are given, else experience.",
    )
    dormant_after_days: int = Field(
        180,
        ge=1,
        description="A claim in payment with more unpaid days than this is listed as dormant; a claim closed "
        "for longer is taken as settled.",
    )
    model_point_years: int = Field(5, ge=1, description="Width of a model point in entry age, in years.")
    model_point_months: int = Field(
        3, ge=1, description="Width of a model point in months of incapacity; in invalidity it is a year."
    )
    rate_shifts: tuple[Annotated[float, Field(ge=-0.05, le=0.05)], ...] = Field(
        (-0.01, -0.005, 0.005, 0.01), description="Sensitivities: shifts of the rate, or of the whole curve."
    )
    end_age_shifts: tuple[Annotated[int, Field(ge=-10, le=10)], ...] = Field(
        (-1, 1, 2), description="Sensitivities: shifts of the end age, in years."
    )
    death_cover: DeathCoverSettings = Field(
        DeathCoverSettings.model_validate({}), description="The death cover kept during a stoppage."
    )
    annuities: AnnuitiesSettings = Field(
        AnnuitiesSettings.model_validate({}), description="Survivors' annuities."
    )

    def needs(self, closing: Closing) -> tuple[Need, ...]:
        needs = reserve_needs(closing)
        lacking = {
            "regulatory": None if _has_given_tables(closing) else "`incapacity` and `passage` under [tables]",
            "experience": None if "experience" in closing.studies else "an [experience] section",
            "best_estimate": None if closing.tables.curve else "`curve` under [tables]",
        }
        if self.booked_basis and lacking[self.booked_basis]:
            raise SettingsError(
                f'{closing.path.name}: reserves.booked_basis = "{self.booked_basis}" needs '
                f"{lacking[self.booked_basis]}. Add it, or book another basis."
            )
        return needs


def reserve_needs(closing: Closing) -> tuple[Need, ...]:
    """What any valuation of open claims requires."""
    if not _has_given_tables(closing) and "experience" not in closing.studies:
        absent = " and ".join(
            f"`{key}`" for key in ("incapacity", "passage") if not getattr(closing.tables, key)
        )
        raise SettingsError(
            f"{closing.path.name}: reserves need tables. Give {absent} under [tables], or add an "
            "[experience] section to build them from the claims."
        )
    return (Need("claims", REQUIRED),)


def _has_given_tables(closing: Closing) -> bool:
    return bool(closing.tables.incapacity and closing.tables.passage)
