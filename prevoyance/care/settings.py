"""The `[care]` section of the closing file."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from prevoyance.base.closing import Closing, Need, StudySettings
from prevoyance.base.errors import SettingsError
from prevoyance.base.settings import InputPath, Settings
from prevoyance.graduation.classic import Weights
from prevoyance.graduation.local import Kernel
from prevoyance.graduation.methods import Method

FEWEST_AGES = 5
Age = Annotated[int, Field(ge=0, le=110)]
Frequency = Literal[1, 2, 3, 4, 6, 12]


class SmootherSettings(Settings):
    """Parameters of the graduation methods."""

    order: int = Field(
        2, ge=1, le=4, description="Order of the differences in both Whittaker-Henderson methods."
    )
    penalty: float | None = Field(
        None, gt=0, description="Penalty of the Poisson method; by marginal likelihood if absent."
    )
    classic_penalty: float | None = Field(
        None, gt=0, description="Penalty of the classic method; by GCV if absent."
    )
    weights: Weights = Field("relative_exposure", description="Weights of the classic method.")
    kernel: Kernel = Field("gaussian", description="Shape of the kernel.")
    bandwidth: float | None = Field(
        None, gt=0, description="Bandwidth of the kernel in years; by leaving one event out if absent."
    )
    span: float = Field(0.3, gt=0, le=1, description="Share of the ages in each local line of LOWESS.")
    half_width: int = Field(2, ge=1, le=20, description="Ages on each side in the moving average.")

    def options(self) -> dict[str, dict[str, Any]]:
        """The options of `graduate`, by method."""
        return {
            "whittaker_poisson": {"order": self.order, "penalty": self.penalty},
            "whittaker_classic": {
                "order": self.order,
                "penalty": self.classic_penalty,
                "weights": self.weights,
            },
            "kernel": {"kernel": self.kernel, "bandwidth": self.bandwidth},
            "lowess": {"span": self.span},
            "moving_average": {"half_width": self.half_width},
        }


class CareSettings(StudySettings):
    """Long-term care: experience laws, reserves and level premiums.

    The fields are the keys of `[care]` in the closing file; `model_fields` holds the description of each.

    Example:
        >>> CareSettings(rate=0.005, deductible_days=180).payments_per_year
        12
    """

    window_start: date | None = Field(
        None, description="First day of observation; all of the past if absent."
    )
    method: Literal[Method, "best"] = Field(
        "whittaker_poisson",
        description="Graduation of incidence and healthy mortality; `best` takes the lowest held-out deviance.",
    )
    smoothers: SmootherSettings = Field(
        SmootherSettings.model_validate({}), description="Parameters of the graduation methods."
    )
    folds: int = Field(5, ge=2, le=20, description="Groups of lives held out in turn to score the methods.")
    incidence_ages: tuple[Age, Age] | None = Field(
        None, description="First and last age at which incidence is graduated; from the data if absent."
    )
    mortality_ages: tuple[Age, Age] | None = Field(
        None,
        description="First and last age at which healthy mortality is graduated; from the data if absent.",
    )
    min_exposure: float = Field(
        10.0, gt=0, description="Years of exposure that an age needs to be graduated."
    )
    min_events: int = Field(
        10, ge=3, description="Events below which a sex or an entry-age class is pooled with its neighbour."
    )
    blend_years: int = Field(5, ge=1, le=50, description="Ages over which a law passes into its extension.")
    entry_age_classes: tuple[Age, ...] = Field(
        (80, 90), description="Ages at entry into care at which a new class starts."
    )
    reliable_years: int = Field(
        4, ge=1, le=20, description="Years in care that are graduated; later ones follow the reference table."
    )
    later_years: Literal["multiple_plus_constant", "multiple_by_class"] = Field(
        "multiple_plus_constant",
        description="Mortality after the reliable years: a constant plus a multiple of the reference table, "
        "or a multiple alone for each entry-age class.",
    )

    rate: float = Field(
        0.0,
        gt=-0.05,
        lt=0.2,
        description="Technical interest rate: 0.005 for 0.5%. At 0 nothing is discounted, and a warning says so.",
    )
    payments_per_year: Frequency = Field(12, description="Instalments of the annuity, paid in arrears.")
    annuity_sum: Literal["exact", "yearly"] = Field(
        "exact", description="`exact` sums every instalment; `yearly` sums by year and adds (m - 1) / 2m."
    )
    premiums_per_year: Frequency = Field(12, description="Instalments of the premium, paid in advance.")
    deductible_days: int = Field(
        90, ge=0, le=1096, description="Days in care before the annuity starts to run."
    )
    waiting_days: int = Field(
        0,
        ge=0,
        le=3653,
        description="Days from the start of cover in which an entry into care is not covered.",
    )
    lapse_rate: float = Field(0.0, ge=0, lt=1, description="Yearly probability that a healthy member lapses.")
    premium_scale: dict[Age, Annotated[float, Field(gt=0)]] = Field(
        default_factory=dict,
        description="Relative premium from each attained age on, such as `{ 18 = 1.0, 60 = 1.5 }`; level if absent.",
    )
    premium_loading: float = Field(
        0.0,
        ge=0,
        lt=1,
        description="Share of each premium that goes to commissions and expenses: 0.1 for 10%. "
        "The member's commitment counts the rest.",
    )
    expense_loading: float = Field(
        0.0, ge=0, le=0.5, description="Claim handling expenses, as a fraction of the annuities."
    )
    indexation: float = Field(
        0.0,
        gt=-0.05,
        lt=0.2,
        description="Yearly growth of annuities in payment, as a fraction: from the valuation date, or from a "
        "later entry into care.",
    )
    pays_period_of_death: bool = Field(
        False,
        description="The instalment that is running at death is paid in full: the month of death, when the "
        "annuity is monthly.",
    )

    second_laws: InputPath | None = Field(
        None, description="A second set of laws, in the layout of the exported `care_laws.xlsx`."
    )
    reserve_laws: Literal["experience", "second"] = Field(
        "experience", description="The set of laws that gives the reserves, premiums and cash flows."
    )
    resamples: int = Field(
        200, ge=0, le=10_000, description="Resamples of the lives for the range; 0 for none."
    )
    range_level: float = Field(0.9, gt=0, lt=1, description="Share of the resamples inside the range.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, ages in (("incidence_ages", self.incidence_ages), ("mortality_ages", self.mortality_ages)):
            if ages and ages[1] - ages[0] + 1 < FEWEST_AGES:
                raise ValueError(
                    f"{key} = {list(ages)} must span at least {FEWEST_AGES} ages, the lower first."
                )
        if list(self.entry_age_classes) != sorted(set(self.entry_age_classes) - {0}):
            raise ValueError(f"entry_age_classes = {list(self.entry_age_classes)} must rise from above 0.")
        if self.reserve_laws == "second" and self.second_laws is None:
            raise ValueError('reserve_laws = "second" needs `second_laws`, the path of that workbook.')
        if 0 < self.resamples < 20:
            raise ValueError(f"resamples = {self.resamples} is too few for a range: give at least 20, or 0.")
        return self

    def needs(self, closing: Closing) -> tuple[Need, ...]:
        if self.window_start and self.window_start >= closing.as_of:
            raise SettingsError(
                f"{closing.path.name}: care.window_start ({self.window_start}) must be before "
                f"as_of ({closing.as_of})."
            )
        return (Need("care_lives", ("birth_date", "sex", "start_date")),)


DEFAULTS = CareSettings.model_validate({})
