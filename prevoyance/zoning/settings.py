"""The `[zoning]` section of the closing file."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from prevoyance.base.closing import Closing, Need, StudySettings
from prevoyance.base.errors import SettingsError
from prevoyance.base.settings import InputPath, Settings

Method = Literal["adjacency", "distance"]
Model = Literal["tweedie", "frequency_severity"]
ALL_BENEFITS = "all"
MEMBER = "insured_id"
YEAR = "year"
AGE = "age"
CURRENT_ZONE = "current_zone"
NEW_ZONE = "new_zone"


class BenefitSettings(Settings):
    """One benefit: where its claims are in the `health` extract, and how it is modelled."""

    count: str | None = Field(default=None, description="Column of claim counts.")
    amount: str | None = Field(default=None, description="Column of claim amounts.")
    model: Model | None = Field(default=None, description="Fix the model; by default the data choose it.")
    tweedie_power: float = Field(
        default=1.5,
        gt=1,
        lt=2,
        description="Power of the Tweedie model, and of the deviance that scores amounts.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.count is None and self.amount is None:
            raise ValueError("name the column of counts (`count`), of amounts (`amount`), or both.")
        if self.model and (self.amount is None or (self.count is None and self.model != "tweedie")):
            raise ValueError(f"the model `{self.model}` needs `{'count' if self.amount else 'amount'}`.")
        return self


class FactorSettings(Settings):
    """How one rating factor is cut and constrained."""

    edges: tuple[float, ...] = Field(default=(), description="Lower limits of the second and later bands.")
    order: tuple[str, ...] = Field(
        default=(), description="The levels of a text factor, lowest first, to order it."
    )
    categorical: bool = Field(default=False, description="Read numbers as codes with no order.")
    curve: Literal["polynomial", "spline"] | None = Field(
        default=None, description="Smooth an ordered factor's coefficients, in place of merging its levels."
    )
    curve_size: int = Field(default=3, ge=1, le=10, description="The curve's number of parameters.")
    forced_levels: tuple[str, ...] = Field(
        default=(), description="Levels that are really geography: held at 1 until the refit with zones."
    )
    keep: bool = Field(default=False, description="Keep the factor whatever the tests say.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.curve and (self.forced_levels or self.categorical):
            raise ValueError("`curve` cannot go with `forced_levels` or `categorical`. Choose one.")
        if sum((bool(self.edges), bool(self.order), self.categorical)) > 1:
            raise ValueError("give only one of `edges`, `order` and `categorical`.")
        return self


class DepartementSettings(Settings):
    """A table of area features by département; each value applies to all of its communes."""

    path: InputPath = Field(description="The file, with one row for each département.")
    code: str = Field(default="departement", description="Column of département codes.")
    features: tuple[str, ...] = Field(min_length=1, description="Numeric columns to use as area features.")


class AdjacencySettings(Settings):
    """The Besag-York-Mollié smoother."""

    engine: Literal["laplace", "gibbs"] = Field(
        default="laplace", description="How the published map is computed."
    )
    epsilon: float = Field(
        default=0.01, gt=0, description="The variances' prior is exp(-epsilon / 2 variance)."
    )
    regional_trend: bool = Field(
        default=True,
        description="Try a smooth regional trend as an offset, and keep it where the validation data clearly gain.",
    )
    multipliers: tuple[PositiveFloat, ...] = Field(
        default=(0.03, 0.1, 0.3, 1.0, 3.0, 10.0),
        min_length=1,
        description="Multiples of the estimated variances to try on the validation data.",
    )
    chains: int = Field(default=4, ge=2, le=32, description="Gibbs chains.")
    most_sweeps: int = Field(
        default=40_000,
        ge=2000,
        le=1_000_000,
        description="A Gibbs chain stops here even if R-hat is 1.05 or more.",
    )


class DistanceSettings(Settings):
    """The distance-credibility smoother."""

    powers: tuple[Annotated[float, Field(ge=0, le=12)], ...] = Field(
        default=(0.0, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 6.0),
        min_length=1,
        description="Powers P of the distance to try.",
    )
    exponents: tuple[PositiveFloat, ...] = Field(
        default=(0.5, 1.0, 2.0, 4.0, 16.0), min_length=1, description="Exponents l of the credibility to try."
    )


class ZoningSettings(StudySettings):
    """Geographic tariff zones for health benefits (zonier).

    The fields are the keys of `[zoning]` in the closing file; `model_fields` holds the description of each.
    Only `benefits` is required.

    Example:
        >>> settings = ZoningSettings(benefits={"dental": {"count": "visits", "amount": "paid"}}, zones=5)
        >>> settings.methods
        ('adjacency', 'distance')
    """

    benefits: dict[str, BenefitSettings] = Field(min_length=1, description="One table for each benefit.")
    zones: int = Field(default=8, ge=2, le=50, description="Number of zones.")
    minimum_zone_share: float = Field(
        default=0.01, ge=0, le=0.5, description="Least share of exposure in a zone."
    )
    grouping: Literal["ward", "exact"] = Field(
        default="ward", description="Ward's merges, or the exact optimum."
    )
    methods: tuple[Method, ...] = Field(
        default=("adjacency", "distance"),
        min_length=1,
        description="Smoothers to run; the first gives the tariff.",
    )
    factors: tuple[str, ...] = Field(
        default=(),
        description="Rating factors, among the features of `health`. `year` is added when there are several.",
    )
    birth_year: str | None = Field(
        default=None,
        description="A feature of `health` that gives the factor `age`, as year minus year of birth.",
    )
    rating: dict[str, FactorSettings] = Field(
        default={}, description="Options for some factors, one table each."
    )
    bands: int = Field(default=10, ge=2, le=100, description="Bands of equal exposure for a numeric factor.")
    area_features: tuple[str, ...] = Field(default=(), description="Numeric features of `areas`.")
    departements: DepartementSettings | None = Field(
        default=None, description="Area features by département."
    )
    feature_classes: int | None = Field(
        default=None,
        ge=2,
        le=50,
        description="k-means classes for an area feature; by default Sturges' count.",
    )
    selection: Literal["likelihood_ratio", "aic", "bic", "none"] = Field(
        default="likelihood_ratio", description="What decides that a factor stays; `none` keeps them all."
    )
    significance: float = Field(default=0.05, gt=0, lt=1, description="Level of the tests.")
    merge_levels: bool = Field(
        default=True, description="Merge neighbouring levels that do not differ significantly."
    )
    held_out_share: float = Field(
        default=0.2,
        ge=0.05,
        le=0.5,
        description="Share of the rows (or members, given `insured_id`) set aside for the comparison.",
    )
    residuals: Literal["frequency_and_cost", "amount"] = Field(
        default="frequency_and_cost",
        description="Smooth counts and mean costs apart where both exist, or amounts.",
    )
    large_loss_quantile: float = Field(
        default=0.995,
        ge=0.5,
        le=1,
        description="Amounts are capped at this quantile for smoothing; 1 caps none.",
    )
    criterion: Literal["deviance", "squared_error"] = Field(
        default="deviance", description="What chooses the smoothing strength."
    )
    zone_coefficients: Literal["automatic", "refitted", "smoothed"] = Field(
        default="automatic",
        description="Refit the zones' coefficients, or hold them at the smoothed map's. `automatic` holds "
        "them where the refit would stretch the map by over 10%.",
    )
    adjacency: AdjacencySettings = Field(default=AdjacencySettings(), description="The `adjacency` smoother.")
    distance: DistanceSettings = Field(default=DistanceSettings(), description="The `distance` smoother.")
    outlines: InputPath | None = Field(
        default=None, description="GeoJSON outlines of communes or départements."
    )
    outline_code: str | None = Field(
        default=None,
        description="The outlines' property that holds the code; by default a usual name such as `code`.",
    )

    @property
    def rating_factors(self) -> tuple[str, ...]:
        return self.factors + ((AGE,) if self.birth_year and AGE not in self.factors else ())

    @property
    def all_area_features(self) -> tuple[str, ...]:
        return self.area_features + (self.departements.features if self.departements else ())

    def options(self, factor: str) -> FactorSettings:
        return self.rating.get(factor, FactorSettings())

    @model_validator(mode="after")
    def _check(self) -> Self:
        if ALL_BENEFITS in self.benefits:
            raise ValueError(
                f"`{ALL_BENEFITS}` names the sum of the benefits. Give that benefit another name."
            )
        if len({benefit.amount is None for benefit in self.benefits.values()}) > 1:
            raise ValueError(
                "premiums cannot be summed with counts. Give every benefit an `amount`, or none."
            )
        if self.zones * self.minimum_zone_share > 1:
            raise ValueError(
                f"{self.zones} zones cannot each hold {self.minimum_zone_share:.0%} of the exposure. "
                "Lower `zones` or `minimum_zone_share`."
            )
        for names in (self.rating_factors + self.all_area_features, self.methods):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise ValueError(f"`{repeated[0]}` is listed twice. Keep one.")
        for name in ("area", "exposure", MEMBER, CURRENT_ZONE, NEW_ZONE):
            if name in self.factors + self.all_area_features:
                raise ValueError(f"`{name}` cannot be a factor or a feature: the study uses it itself.")
        for name in self.rating:
            if name not in (*self.rating_factors, YEAR):
                raise ValueError(f"[zoning.rating.{name}] is about no factor. Add `{name}` to `factors`.")
        return self

    def needs(self, closing: Closing) -> tuple[Need, ...]:
        factors = [name for name in self.factors if name != YEAR and not (name == AGE and self.birth_year)]
        wanted = {"health": factors + [self.birth_year] * bool(self.birth_year), "areas": self.area_features}
        for extract, names in wanted.items():
            for name in names:
                if extract in closing.extracts and name not in closing.extracts[extract].all_features:
                    raise SettingsError(
                        f"[zoning] uses `{name}`, which is not kept. Add it to `features` in [extracts.{extract}]."
                    )
        for path in (self.outlines, self.departements.path if self.departements else None):
            if path is not None and not path.is_file():
                raise SettingsError(
                    f"[zoning] names the file {path}, which does not exist. Correct the path."
                )
        uses_year = bool(self.birth_year) or YEAR in self.factors
        has_graph = "neighbours" in closing.extracts
        needs_centroids = "distance" in self.methods or not has_graph
        return (
            Need("health", ("area", "exposure", *([YEAR] if uses_year else [])), claim_columns(self)),
            Need("areas", ("area", "longitude", "latitude") if needs_centroids else ("area",)),
            *([Need("neighbours", ("area", "neighbour"))] if has_graph else []),
        )


def claim_columns(settings: ZoningSettings) -> tuple[str, ...]:
    """The columns of `health` that hold the benefits' counts and amounts."""
    named = (column for benefit in settings.benefits.values() for column in (benefit.count, benefit.amount))
    return tuple(dict.fromkeys(filter(None, named)))
