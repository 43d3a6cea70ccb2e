"""The `[reinsurance]` section of the closing file."""

from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from prevoyance.base.closing import Closing, Need, StudySettings
from prevoyance.base.errors import SettingsError
from prevoyance.base.settings import Settings
from prevoyance.base.text import suggestion
from prevoyance.graduation.methods import Method
from prevoyance.reinsurance.treaties import Layer, Programme
from prevoyance.survival.parametric_laws import Family

MOST_YEARS = 10_000_000
MOST_STORED_CLAIMS = 50_000_000
HIGHEST_MORTALITY_MULTIPLE = 10

Form = Literal["aft", "by_age", "table", "relapses"]
Probability = Annotated[float, Field(ge=0, le=1)]
Age = Annotated[int, Field(ge=0, le=109)]
Multiple = Annotated[float, Field(gt=0, le=HIGHEST_MORTALITY_MULTIPLE)]
Range = tuple[NonNegativeFloat, NonNegativeFloat]
_PARAMETERS = {
    "weibull": ("scale", "shape"),
    "loglogistic": ("scale", "shape"),
    "lognormal": ("scale", "sigma"),
    "generalised_gamma": ("scale", "sigma", "q"),
    "table": (),
}


class GivenDuration(Settings):
    """A law of duration in days."""

    family: Family | Literal["table"] = Field(description="A family of laws, or `table` for `[tables]`.")
    scale: float | None = Field(None, gt=0, description="Scale in days, at age 0 if there is an `age_slope`.")
    shape: float | None = Field(None, gt=0, description="Shape of the Weibull or log-logistic law.")
    sigma: float | None = Field(None, gt=0, description="Spread of the log-normal or generalised gamma law.")
    q: float | None = Field(None, description="Prentice's parameter of the generalised gamma law.")
    age_slope: float = Field(0, ge=-1, le=1, description="The scale is multiplied by exp(age_slope × age).")
    truncation_days: int = Field(
        0, ge=0, le=1094, description="The incidence counts the claims that last longer than this."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        wanted = _PARAMETERS[self.family]
        given = tuple(name for name in ("scale", "shape", "sigma", "q") if getattr(self, name) is not None)
        if given != wanted or (self.family == "table" and self.age_slope):
            names = ", ".join(f"`{name}`" for name in wanted) or "no parameter"
            raise ValueError(f"the family {self.family} takes {names}.")
        return self


class GivenLaws(Settings):
    """Laws to use as they are. Each one left out is calibrated from `lives` and `claims`."""

    incidence: Probability | dict[Age, Probability] | None = Field(
        None, description="Yearly probability of a claim: one value, or values by age, joined by lines."
    )
    duration: GivenDuration | None = Field(None, description="Law of the days in incapacity.")
    invalidity_share: Probability | Literal["table"] | None = Field(
        None,
        description="Share of claims that pass to invalidity, or `table` for the passages of `[tables]`.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.incidence == {}:
            raise ValueError("`incidence` lists no age. Write it as { 30 = 0.02, 60 = 0.06 }.")
        return self

    @property
    def missing(self) -> list[str]:
        return [name for name, law in self if law is None]

    def no_claims(self, where: str) -> SettingsError:
        return SettingsError(
            f"{where} has no claims to calibrate on. Add [extracts.claims], or give "
            f"{', '.join(f'`{name}`' for name in self.missing)} under [reinsurance.laws]. "
            "Death covers alone need only the mortality tables in [tables]."
        )

    @property
    def reads_tables(self) -> bool:
        return self.invalidity_share == "table" or bool(self.duration and self.duration.family == "table")


class CalibrationSettings(Settings):
    """How the laws that are not given are estimated: the keys of `[reinsurance.calibration]`, all optional.

    Args:
        segments: columns of `lives` that split the laws.
        window_start, window_end: the first day on which claims are complete, and the last of the incidence study.
        ages: the first and last age calibrated.
        truncation_days: shorter claims are not modelled; by default the shortest deductible.
        pregnancy_causes: the values of `cause` that mean a pregnancy.
        graduation: the method that smooths the incidence.
        duration_model: the model that prices: "aft", "by_age", "table" or "relapses".
        family, criterion: the family of the parametric laws, or "best" by "aic" or "bic".
        passage_classes, passage_age_years, passage_days: the classes of the passage to invalidity, "regular" or
            placed by "kmeans", and their widths.

    >>> CalibrationSettings(segments=("sex",), duration_model="table").passage_days
    100
    """

    segments: tuple[str, ...] | None = Field(
        None, description="Columns of `lives` that split the laws; by default sex, where it is given."
    )
    window_start: date | None = Field(
        None,
        description="First day on which claims are complete; by default that of `[experience]`, else "
        "the first claim, or the first recovery if the extract opens with old claims still running.",
    )
    window_end: date | None = Field(
        None,
        description="Last day of the incidence study; by default early enough for 99% of claims to be known.",
    )
    ages: tuple[Age, Age] | None = Field(
        None, description="First and last age calibrated; by default those of the youngest and oldest claims."
    )
    truncation_days: int | None = Field(
        None, ge=0, le=365, description="Shorter claims are not modelled; by default the shortest deductible."
    )
    pregnancy_causes: tuple[str, ...] = Field(
        ("pregnancy", "maternity", "grossesse", "maternité"), description="Values of `cause` for a pregnancy."
    )
    graduation: Method = Field("whittaker_poisson", description="Graduation of the incidence.")
    duration_model: Form = Field(
        "aft",
        description="Model that prices: accelerated failure time, parameters smoothed by age, the graduated "
        "table, or spells and relapses. The others are fitted for comparison.",
    )
    family: Family | Literal["best"] = Field("best", description="Family of the parametric duration laws.")
    criterion: Literal["aic", "bic"] = Field("aic", description="How the best family is chosen.")
    passage_classes: Literal["regular", "kmeans"] = Field(
        "regular", description="Classes of the passage: of fixed width, or as many placed by k-means."
    )
    passage_age_years: int = Field(5, ge=1, le=50, description="Width of an age class of the passage.")
    passage_days: int = Field(100, ge=20, le=1095, description="Width of a duration class of the passage.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ages and self.ages[0] > self.ages[1]:
            raise ValueError("`ages` is the first age, then the last.")
        if self.window_start and self.window_end and self.window_start >= self.window_end:
            raise ValueError("`window_start` must come before `window_end`.")
        if self.segments and len(set(self.segments)) < len(self.segments):
            raise ValueError("`segments` names a column twice.")
        return self


class InvaliditySettings(Settings):
    """How an invalidity annuity is valued."""

    table: Literal["reference", "experience"] = Field(
        "reference", description="Staying in invalidity: the table of `[tables]`, or that of `[experience]`."
    )
    rate: float | None = Field(
        None,
        gt=-0.2,
        lt=0.2,
        description="Discount rate, net of indexation; by default that of `[reserves]`.",
    )
    draw_time: bool = Field(False, description="Draw the years in invalidity instead of paying the reserve.")


class BurningCostSettings(Settings):
    """The layers applied to past claims."""

    inflation: float = Field(0, gt=-0.5, lt=0.5, description="Yearly growth of benefits, up to next year.")


class OptimisationSettings(Settings):
    """A grid of priorities and aggregate deductibles for one layer, whose priority + limit stays fixed.

    Args:
        layer: the name of the layer to vary; by default the lowest.
        premium: the yearly premium paid; by default the layer's own.
        target_loss_ratio: the expected cession over the premium (S/P) to meet; 0.75 is 75%.
        priorities, aggregate_deductibles: the amounts of the grid; by default nine of each.
        priority_bounds, aggregate_deductible_bounds: the lowest and highest acceptable amounts.
        objective: "retained_sd" for the lowest retained volatility, the default in a full simulation, or
            "ceded_sd" for the highest ceded one.

    >>> programme = Programme(layers=[Layer(name="XS", priority=400, limit=600, premium=90)])
    >>> OptimisationSettings().priority_grid(programme)[::4]
    [200.0, 400.0, 600.0]
    """

    layer: str | None = Field(None, description="The layer to vary; by default the lowest.")
    premium: float | None = Field(None, gt=0, description="The premium paid; by default the layer's own.")
    target_loss_ratio: float = Field(0.75, gt=0, description="Expected cession over premium (S/P) to meet.")
    priorities: tuple[NonNegativeFloat, ...] = Field(
        (),
        max_length=50,
        description="Priorities of the grid; by default nine around the layer's own, and out to the bounds.",
    )
    aggregate_deductibles: tuple[NonNegativeFloat, ...] = Field(
        (), max_length=50, description="Deductibles of the grid; by default nine from 0 to past the target."
    )
    priority_bounds: Range | None = Field(None, description="Lowest and highest acceptable priority.")
    aggregate_deductible_bounds: Range | None = Field(None, description="Lowest and highest acceptable AAD.")
    objective: Literal["retained_sd", "ceded_sd"] | None = Field(
        None,
        description="Lowest retained volatility (the default in a full simulation), or highest ceded "
        "volatility.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        grids = {
            "priority_bounds": self.priorities,
            "aggregate_deductible_bounds": self.aggregate_deductibles,
        }
        for name, grid in grids.items():
            if (bounds := getattr(self, name)) is None:
                continue
            if bounds[0] > bounds[1]:
                raise ValueError(f"`{name}` is the lowest value, then the highest.")
            if grid and (bounds[0] > max(grid) or bounds[1] < min(grid)):
                raise ValueError(
                    f"`{name}` ({bounds[0]:,.0f} to {bounds[1]:,.0f}) lies outside the grid, which runs from "
                    f"{min(grid):,.0f} to {max(grid):,.0f}. Widen the grid or the bounds."
                )
        return self

    def chosen_layer(self, programme: Programme) -> Layer:
        layers = {layer.name: layer for layer in programme.stacked}
        if not layers:
            raise SettingsError("The optimisation needs a layer to vary: add [[reinsurance.layers]].")
        if self.layer is not None and self.layer not in layers:
            raise SettingsError(
                f"The optimisation names an unknown layer `{self.layer}`. {suggestion(self.layer, list(layers))}"
            )
        layer = layers[self.layer or next(iter(layers))]
        if not (self.premium or layer.premium):
            raise SettingsError(
                f"The optimisation needs a `premium`, its own or that of layer `{layer.name}`."
            )
        return layer

    def priority_grid(self, programme: Programme) -> list[float]:
        """The priorities in order, checked against the layer's top and the layer below."""
        layer = self.chosen_layer(programme)
        lowest = max((other.top for other in programme.layers if other.priority < layer.priority), default=0)
        first, last = max(layer.priority / 2, lowest), layer.priority + min(layer.priority, layer.width) / 2
        if self.priority_bounds and not self.priorities:
            # Bounds that no priority can meet stay in the grid, to be refused below.
            low, high = self.priority_bounds
            highest = layer.priority + 0.9 * layer.width
            first = min(first, max(low, lowest), high)
            last = max(last, min(high, highest), low)
        grid = sorted(set(self.priorities or np.linspace(first, last, 9).tolist()))
        if grid[0] < lowest or grid[-1] >= layer.top:
            raise SettingsError(
                f"The priorities to optimise must be at least {lowest:,.0f}, not to overlap the layer below, and "
                f"under {layer.top:,.0f}, the top of `{layer.name}`; they run from {grid[0]:,.0f} to {grid[-1]:,.0f}."
            )
        return grid


class ReinsuranceSettings(StudySettings, Programme):
    """Prices per-head treaties on next year's covers."""

    uses = ("experience", "reserves")

    years: int = Field(100_000, ge=100, le=MOST_YEARS, description="Years to simulate.")
    layers_only: bool = Field(
        False,
        description="Draw only the claims that can reach a layer: far faster, without gross or retained.",
    )
    stored_threshold: float | None = Field(
        None, ge=0, description="Claims above this are kept for `reprice`; by default the lowest priority."
    )
    quantiles: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = Field(
        (0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999),
        min_length=1,
        description="Levels of the quantiles and TVaR.",
    )
    parameter_draws: int = Field(
        0,
        ge=0,
        le=10_000,
        description="Sets of laws drawn from the fits to measure their uncertainty; 0 for none.",
    )
    laws: GivenLaws = Field(GivenLaws.model_validate({}), description="Laws given by the user.")
    calibration: CalibrationSettings = Field(
        CalibrationSettings.model_validate({}), description="Estimation of the other laws."
    )
    invalidity: InvaliditySettings = Field(
        InvaliditySettings.model_validate({}), description="Value of the annuities."
    )
    mortality_multiple: Multiple | dict[str, Multiple] = Field(
        1.0,
        description="Probability of death of a head with a death cover, over that of the mortality tables: 0.6 for "
        "60%, or by sex, `{ M = 0.6, F = 0.7 }`.",
    )
    burning_cost: BurningCostSettings | None = Field(None, description="Apply the layers to past claims.")
    optimisation: OptimisationSettings | None = Field(
        None, description="Search for the best priority and AAD."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        whole_year = self.stop_loss or self.surplus or self.quota_share
        if self.layers_only and (whole_year or not self.layers):
            raise ValueError(
                "`layers_only` needs at least one layer and prices no other treaty. "
                "Remove it to price a quota share, a surplus or a stop loss."
            )
        if isinstance(self.mortality_multiple, dict) and set(self.mortality_multiple) != {"M", "F"}:
            raise ValueError("`mortality_multiple` is one number, or one for each sex: { M = 0.6, F = 0.7 }.")
        given, truncation = self.laws.duration, self.calibration.truncation_days
        if given and truncation not in (None, given.truncation_days):
            raise ValueError(
                f"the given duration has `truncation_days` {given.truncation_days} and the calibration "
                f"{truncation}. Set it in the duration alone."
            )
        if self.parameter_draws and not 10 <= self.parameter_draws <= self.years // 10:
            raise ValueError("`parameter_draws` must be 0, or from 10 to a tenth of `years`.")
        if self.optimisation:
            try:
                lowest = self.optimisation.priority_grid(self)[0]
            except SettingsError as error:
                raise ValueError(str(error)) from None
            if (self.stored_threshold or 0) > lowest:
                raise ValueError(
                    f"`stored_threshold` must not exceed {lowest:,.0f}, the lowest priority to optimise."
                )
            if self.layers_only and self.optimisation.objective == "retained_sd":
                raise ValueError("the objective `retained_sd` needs a full simulation: remove `layers_only`.")
        return self

    @property
    def programme(self) -> Programme:
        return Programme(**{name: getattr(self, name) for name in Programme.model_fields})

    @property
    def reads_claims(self) -> bool:
        return bool(self.laws.missing or self.burning_cost)

    @property
    def threshold(self) -> float | None:
        """The threshold that the claims must be stored from, if anything fixes it."""
        if self.stored_threshold is None and self.optimisation:
            return min(self.optimisation.priority_grid(self)[0], self.stacked[0].priority)
        return self.stored_threshold

    def needs(self, closing: Closing) -> tuple[Need, ...]:
        where = f"{closing.path.name}: [reinsurance]"
        if self.laws.reads_tables and not (closing.tables.incapacity and closing.tables.passage):
            raise SettingsError(
                f"{where} takes a law from a table: give `incapacity` and `passage` in [tables]."
            )
        if self.invalidity.table == "experience" and "experience" not in closing.studies:
            raise SettingsError(f"{where} takes its invalidity table from [experience], which is absent.")
        lives = ["insured_id", "birth_date"]
        needs = [Need("covers", ("insured_id", "guarantee"))]
        if self.laws.missing and "claims" not in closing.extracts:
            # Death covers alone need no law of stoppages. Only the covers, once read, can tell that case.
            has_mortality = closing.tables.mortality_male or closing.tables.mortality_female
            if self.burning_cost or any(law is not None for _, law in self.laws) or not has_mortality:
                raise self.laws.no_claims(where)
        elif self.reads_claims:
            needs.append(Need("claims", ("birth_date", "occurrence_date", "exit_date", "exit_reason")))
            lives += ["start_date"] if self.laws.incidence is None or self.burning_cost else []
            lives += ["sex"] if "sex" in (self.calibration.segments or ()) else []
        features = closing.extracts["lives"].all_features if "lives" in closing.extracts else ()
        for name in self.calibration.segments or ():
            if "lives" in closing.extracts and name not in ("sex", *features):
                raise SettingsError(
                    f"{where} has the segment `{name}`, which is neither sex nor among the `features` of "
                    f"[extracts.lives]. {suggestion(name, ['sex', *features])}"
                )
        return (Need("lives", tuple(lives)), *needs)
