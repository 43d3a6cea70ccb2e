"""The `[late_claims]` section of the closing file."""

from collections.abc import Sequence, Set
from datetime import date
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from prevoyance.base.closing import Closing, Need, StudySettings
from prevoyance.base.errors import SettingsError
from prevoyance.base.settings import InputPath, Settings
from prevoyance.base.text import suggestion
from prevoyance.late_claims.boosting import TreeOptions
from prevoyance.late_claims.development import Selection
from prevoyance.late_claims.increments import CLAIM_COUNTS, INVALIDITY_COUNTS, PAID
from prevoyance.late_claims.periods import MONTHS, Grain, Periods, months_later

Method = Literal["chain_ladder", "mack", "bootstrap", "bornhuetter_ferguson", "schnieper", "individual"]
METHODS: tuple[Method, ...] = (
    "chain_ladder", "mack", "bootstrap", "bornhuetter_ferguson", "schnieper", "individual",
)  # fmt: skip
Label = Annotated[str, BeforeValidator(str)]


class ExcludedRatio(Settings):
    """One development ratio to leave out."""

    origin: Label = Field(description="The origin, as labelled in the results.")
    age: int = Field(ge=0, description="The step from this age to the next; the first age is 0.")


class Choices(Settings):
    """Choices that apply to one triangle."""

    excluded_ratios: tuple[ExcludedRatio, ...] = Field(
        (), description="Ratios left out of the factors, as `[{ origin = 2020, age = 0 }]`."
    )
    last_diagonals: int | None = Field(
        None, ge=1, description="Estimate from this many latest diagonals; all of them by default."
    )
    tail: PositiveFloat | Literal["exponential"] = Field(
        1.0, description='Factor from the last age to ultimate, or `"exponential"` to fit one.'
    )
    loss_ratio: PositiveFloat | None = Field(
        None,
        description="Bornhuetter-Ferguson's expected loss ratio on premium, where no prior ultimate is "
        "given. By default it is estimated from the triangle (Cape Cod).",
    )

    def selection(self) -> Selection:
        excluded = tuple((ratio.origin, ratio.age) for ratio in self.excluded_ratios)
        return Selection(excluded, self.last_diagonals, self.tail)


class TriangleFile(Choices):
    """A ready-made triangle."""

    name: str = Field(min_length=1, description="Its name in the results.")
    path: InputPath = Field(description="A CSV or Excel file.")
    layout: Literal["wide", "long"] = Field(
        "wide", description="`wide`: origins down, ages across. `long`: one row for each cell."
    )
    cumulative: bool = Field(True, description="Whether cells are cumulative, or else increments.")
    columns: dict[Literal["origin", "development", "value"], str] = Field(
        {}, description="Headers of a long file, where they are not `origin`, `development` and `value`."
    )
    sheet: str | None = Field(None, description="The sheet of a workbook; the first by default.")
    encoding: str | None = Field(None, description="The text encoding, where it cannot be detected.")
    decimal: Literal[",", "."] | None = Field(
        None, description="The decimal mark, where the file cannot tell."
    )
    grain: Grain | None = Field(
        None,
        description="Length of the origin and development periods. By default that of the origin labels "
        "(2024, 2024Q1, 202401), or else a year.",
    )
    last_period_share: float = Field(
        1.0,
        gt=0,
        le=1,
        description="The part of a period that the last diagonal covers: 0.5 for half a year.",
    )
    new_claims_path: InputPath | None = Field(
        None,
        description="For Schnieper: increments that come from newly reported claims, in the same layout.",
    )
    exposure: dict[str, PositiveFloat] = Field({}, description="For Schnieper: exposure by origin.")
    premium: dict[str, PositiveFloat] = Field({}, description="For Bornhuetter-Ferguson: premium by origin.")
    prior_ultimate: dict[str, PositiveFloat] = Field(
        {}, description="For Bornhuetter-Ferguson: expected ultimate by origin."
    )


class IndividualSettings(Settings):
    """The individual model."""

    features: tuple[str, ...] | None = Field(
        None,
        description="Columns of `claims` to learn from, beside dates, age, deductible, benefit and payments. "
        "By default `sex`, `cause` and every feature of the extract. Each must be known when a claim is reported.",
    )
    half_life_months: float = Field(
        36.0, ge=3, description="A past valuation date weighs half as much as one this many months later."
    )
    max_trees: int = Field(200, ge=1, le=5000, description="The most trees that early stopping may keep.")
    max_depth: int = Field(4, ge=1, le=10, description="Depth of each tree.")
    learning_rate: float = Field(0.2, gt=0, le=1, description="Shrinkage of each tree.")
    max_training_rows: int = Field(
        30_000,
        ge=1000,
        le=20_000_000,
        description="Rows drawn, with weights, for each fit on a portfolio of up to 100,000 claims; the "
        "number grows in proportion beyond.",
    )
    use_staying_table: bool = Field(
        True, description="Start from the expectation of `[tables] incapacity`, where that table is given."
    )

    def trees(self) -> TreeOptions:
        return TreeOptions(self.max_trees, self.max_depth, self.learning_rate, self.max_training_rows)


class LateClaimsSettings(Choices, StudySettings):
    """Triangles, individual reserving, and their back-test."""

    triangles: tuple[TriangleFile, ...] = Field(
        (), description="Ready-made triangles, each read from a file."
    )
    first_origin: date | None = Field(
        None, description="Claims that occurred earlier stay out of this study."
    )
    grain: Grain = Field("year", description="Length of the origin and development periods.")
    year_end_month: int = Field(12, ge=1, le=12, description="The last month of the fiscal year.")
    segment: str | None = Field(
        None,
        description="A column of `claims`; each of its values gets a triangle and a count of late claims.",
    )
    guarantees: tuple[Literal["incapacity", "invalidity"], ...] = Field(
        ("incapacity",),
        min_length=1,
        description="Payments projected in amounts; a guarantee that stays blank is incapacity.",
    )
    wage_index: dict[int, PositiveFloat] = Field(
        {},
        description="An index by year, as `{ 2023 = 100, 2024 = 103.1 }`, to restate amounts in today's money.",
    )
    large_by: Literal["daily_benefit", "annual_annuity"] = Field(
        "daily_benefit", description="The amount that makes a claim large."
    )
    large_threshold: PositiveFloat | Literal["proposed"] | None = Field(
        None,
        description='Claims above it are reserved apart and added back; `"proposed"` takes the one that the '
        "study proposes. By default nothing is separated.",
    )
    premium_per_head: PositiveFloat | None = Field(
        None, description="Mean yearly premium per head, to turn premium into exposure where there is none."
    )
    methods: tuple[Method, ...] = Field(METHODS, min_length=1, description="The methods to run.")
    booked_method: Literal["chain_ladder", "bornhuetter_ferguson", "schnieper", "individual", "blend"] = (
        Field(
            "individual",
            description="The method whose RBNS, IBNR and late counts are booked; Chain-Ladder's amounts if it "
            "could not run.",
        )
    )
    valuation: Literal["counts", "entries", "triangles"] = Field(
        "counts",
        description="How late claims are booked beside `[reserves]`. `counts`: late counts times their worth on the "
        "booked tables. `entries`: the same, but annuities are late-reported entries into invalidity times their mean "
        "reserve. `triangles`: the booked method's IBNR alone, undiscounted, as in the first release.",
    )
    bootstrap_draws: int = Field(10_000, ge=100, le=1_000_000, description="Draws of the bootstrap.")
    range_level: float = Field(
        0.9, gt=0, lt=1, description="Probability that a published range should cover."
    )
    cutoffs: tuple[date, ...] | None = Field(
        None,
        max_length=40,
        description="Dates of the back-test. By default one and two years before `as_of`; `[]` for none.",
    )
    individual: IndividualSettings = Field(
        IndividualSettings.model_validate({}), description="The individual model."
    )

    @model_validator(mode="after")
    def _names_differ(self) -> "LateClaimsSettings":
        names = [triangle.name for triangle in self.triangles]
        if len(set(names)) < len(names):
            raise ValueError("two triangles have the same `name`. Give each its own.")
        return self

    def periods(self) -> Periods:
        return Periods(MONTHS[self.grain], self.year_end_month)

    def cutoff_dates(self, as_of: date) -> list[date]:
        if self.cutoffs is None:
            return [months_later(as_of, -24), months_later(as_of, -12)]
        return sorted(set(self.cutoffs))

    def checked_features(self, supplied: Set[str], further: Sequence[str]) -> list[str]:
        """The features of the individual model, once they and the segment are known to be columns of the claims.

        `supplied` are the standard columns that the extract gives, and `further` its own `features`.
        """
        usable = [name for name in ("sex", "cause") if name in supplied] + list(further)
        allowed = usable + sorted({"contract_id"} & supplied)
        features = list(usable if self.individual.features is None else self.individual.features)
        asked = {"segment": [self.segment] if self.segment else [], "individual.features": features}
        for key, names in asked.items():
            if unknown := [name for name in names if name not in allowed]:
                hint = suggestion(unknown[0], allowed) if allowed else ""
                raise SettingsError(
                    f"[late_claims] {key}: the claims have no feature `{unknown[0]}`. List it under `features` in "
                    f"[extracts.claims]. {hint}"
                )
        return features

    def needs(self, closing: Closing) -> tuple[Need, ...]:
        """Beside ready-made triangles the claims are optional."""
        for triangle in self.triangles:
            if triangle.name in (PAID, CLAIM_COUNTS, INVALIDITY_COUNTS) and "payments" in closing.extracts:
                raise SettingsError(
                    f"[late_claims] builds a triangle named `{triangle.name}` from the claims. "
                    "Give the one read from a file another `name`."
                )
        if self.triangles:
            return ()
        if self.first_origin is not None and self.first_origin > closing.as_of:
            raise SettingsError(
                f"[late_claims] first_origin {self.first_origin} is after as_of {closing.as_of}."
            )
        large = () if self.large_threshold is None else (self.large_by,)
        return (
            Need("claims", ("claim_id", "occurrence_date", "report_date", *large)),
            Need("payments", ("claim_id", "payment_date", "amount")),
        )
