"""The `[solvency]` section of the closing file."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator

from prevoyance.base.closing import Closing, Need, StudySettings
from prevoyance.base.errors import SettingsError
from prevoyance.base.settings import AgeBands, Settings
from prevoyance.rules.solvency_ii import COST_OF_CAPITAL
from prevoyance.solvency.bootstrap import MAX_REPLICATES
from prevoyance.solvency.non_life import FEWEST_LOSS_RATIOS
from prevoyance.solvency.process import Estimate, ProcessModel, Trend
from prevoyance.solvency.stress import ShockOn

BASE, STANDARD_FORMULA, CALIBRATED, NON_LIFE = "base", "standard_formula", "calibrated", "non_life"
_LARGEST_SHOCK = 5.0
_MOST_SCENARIOS = 20


class ScenarioSettings(Settings):
    """A named scenario, `[solvency.scenarios.NAME]`: relative shocks in duration years 0, 1 and 2."""

    invalidity: tuple[float, ...] = Field(
        (0.0, 0.0, 0.0), description="Shocks on passage, as `[0.25, 0.25, 0.25]`; one number stands for all."
    )
    recovery: tuple[float, ...] = Field(
        (0.0, 0.0, 0.0), description="Shocks on recovery; a fall is negative, as `[-0.25, -0.25, -0.25]`."
    )

    @field_validator("invalidity", "recovery", mode="before")
    @classmethod
    def _one_for_all(cls, given: object) -> object:
        return [given] * 3 if isinstance(given, int | float) else given

    @field_validator("invalidity", "recovery")
    @classmethod
    def _three_fractions(cls, shocks: tuple[float, ...]) -> tuple[float, ...]:
        if len(shocks) != 3 or not all(-1 <= shock <= _LARGEST_SHOCK for shock in shocks):
            raise ValueError(
                f"give three shocks, one per duration year, as fractions from -1 to {_LARGEST_SHOCK:g} "
                f"(0.25 for +25%), not {list(shocks)}."
            )
        return shocks


class NonLifeSettings(Settings):
    """The non-life approach."""

    volatility: float | None = Field(
        None,
        ge=0,
        le=1,
        description="One-year coefficient of variation of the reserve. By default Merz and Wüthrich's, on the "
        "paid triangle.",
    )
    origins: Literal["exact", "correlated"] = Field(
        "exact",
        description="The total's one-year error: the exact formula, or origins added at 50% correlation.",
    )
    triangle: str | None = Field(
        None,
        description="Name of one of `[[late_claims.triangles]]` to use, instead of the triangle of `payments`.",
    )
    loss_ratios: tuple[Annotated[float, Field(gt=0, le=10)], ...] | None = Field(
        None,
        min_length=FEWEST_LOSS_RATIOS,
        description="Past ultimate loss ratios, as fractions. By default payments plus best estimate over "
        "premium, for each whole year of occurrence but the latest.",
    )
    premium: PositiveFloat | None = Field(
        None, description="Next year's premium. By default that of the last whole year in `exposure`."
    )


class ModuleSettings(Settings):
    """Capital of the other risks, by module of the basic SCR, without this study's."""

    market: NonNegativeFloat = Field(0.0, description="Market risk.")
    default: NonNegativeFloat = Field(0.0, description="Counterparty default risk.")
    life: NonNegativeFloat = Field(0.0, description="Life underwriting risk.")
    health: NonNegativeFloat = Field(0.0, description="Health underwriting risk.")
    non_life: NonNegativeFloat = Field(0.0, description="Non-life underwriting risk.")


class SolvencySettings(StudySettings):
    """Shocks calibrated on the portfolio's own claims, and capital under several approaches."""

    uses = ("experience", "reserves")

    window_start: date | None = Field(
        None, description="First day observed. By default that of `[experience]`, given or inferred."
    )
    infer_window: bool | None = Field(
        None, description="As under `[experience]`, whose choice is the default."
    )
    replicates: int = Field(5000, ge=50, le=MAX_REPLICATES, description="Replicates of the bootstrap.")
    method: Literal["kaplan_meier", "binomial", "bootstrap"] = Field(
        "kaplan_meier", description="The rates whose shocks give the `calibrated` capital."
    )
    process_error: Estimate = Field(
        "pooled",
        description="Volatility of yearly changes: `pooled` over two years, which understates it, or "
        "`unpooled`.",
    )
    trend: Trend = Field(
        "observed",
        description="Mean yearly change in the shocks: as `observed`, only where `adverse`, or `none`.",
    )
    excluded_years: tuple[Annotated[int, Field(ge=1900, le=2200)], ...] = Field(
        (), description="Calendar years left out of the process error, the back-test and the loss ratios."
    )
    age_bands: AgeBands = Field(
        (35, 45, 55),
        description="The entry ages at which a new band of the shock surface starts.",
    )
    shocks_by_age: bool = Field(False, description="Take the `calibrated` capital from the shock surface.")
    calibrated_shock: Literal["rate", "hazard"] = Field(
        "rate",
        description="What moves the monthly rates under `calibrated`: the relative change of the annual "
        "`rate`, or the larger change of its `hazard`, which brings the tables near the shocked annual rate.",
    )
    shock_on: ShockOn = Field(
        "rates",
        description="Shock the monthly `rates`, so that the effect compounds, or the tables' `counts`.",
    )
    article: Literal[139, 156] = Field(
        139,
        description="Standard formula of Regulation 2015/35. Under 156, a monthly recovery rate of 50% or "
        "more gives way to +20% on persistency.",
    )
    invalidity_recovery_share: float = Field(
        0.0,
        ge=0,
        le=1,
        description="The share of exits from invalidity that are recoveries rather than deaths. The standard "
        "formula lowers those by 20% too; at 0 annuities in payment have no capital, and a warning says so.",
    )
    scenarios: dict[str, ScenarioSettings] = Field(
        {}, max_length=_MOST_SCENARIOS, description="Named scenarios; each is an approach of its own."
    )
    non_life: NonLifeSettings = Field(
        NonLifeSettings.model_validate({}), description="The non-life approach."
    )
    cost_of_capital: float = Field(
        COST_OF_CAPITAL.value, ge=0, le=0.5, description="Yearly cost of capital in the risk margin."
    )
    modules: ModuleSettings | None = Field(None, description="Other modules, to aggregate into a basic SCR.")
    module: Literal["health", "life"] = Field(
        "health", description="The module that this capital is added to."
    )

    @field_validator("scenarios")
    @classmethod
    def _names_are_free(cls, scenarios: dict[str, ScenarioSettings]) -> dict[str, ScenarioSettings]:
        for name in scenarios:
            if name in ("", BASE, STANDARD_FORMULA, CALIBRATED, NON_LIFE):
                raise ValueError(f"the name `{name}` is taken. Give the scenario another one.")
        return scenarios

    @property
    def process_model(self) -> ProcessModel:
        return ProcessModel(self.process_error, self.trend)

    def needs(self, closing: Closing) -> tuple[Need, ...]:
        if self.window_start is not None and self.window_start > closing.as_of:
            raise SettingsError(
                f"{closing.path.name}: [solvency] window_start ({self.window_start}) is after as_of "
                f"({closing.as_of}), so no day is observed. Move it back or leave it out."
            )
        late_claims = closing.studies.get("late_claims")
        names = [each.name for each in getattr(late_claims, "triangles", ())]
        if self.non_life.triangle not in (None, *names):
            raise SettingsError(
                f"{closing.path.name}: [solvency.non_life] triangle is `{self.non_life.triangle}`, but no "
                "[[late_claims.triangles]] has that name. Correct it."
            )
        return (Need("claims", ("birth_date", "occurrence_date", "exit_date", "exit_reason")),)
