"""The `[experience]` section of the closing file."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from prevoyance.base.closing import Closing, Need
from prevoyance.base.errors import SettingsError
from prevoyance.base.settings import AgeBands
from prevoyance.base.text import suggestion
from prevoyance.stoppages.settings import ObservationSettings

DERIVED_SEGMENTS = ("age_band", "occurrence_year")
# Each stored column that can split the portfolio, with the column of the extract that it comes from.
STORED_SEGMENTS = {
    "sex": "sex",
    "cause": "cause",
    "contract_id": "contract_id",
    "deductible_days": "benefit_start_date",
}
_METHOD_OPTIONS = {
    "order": ("whittaker_poisson", "whittaker_classic"),
    "penalty": ("whittaker_poisson", "whittaker_classic"),
    "bandwidth": ("kernel",),
}
_Order = Annotated[int, Field(ge=1, le=3)]


class ExperienceSettings(ObservationSettings):
    """Curves, graduated tables and actual over expected exits, from the portfolio's own claims.

    Its keyword arguments are the keys of `[experience]` in the closing file; `model_fields` describes each.

    >>> ExperienceSettings(segments=["sex", ["cause", "age_band"]]).splits
    (('sex',), ('cause', 'age_band'))
    """

    segments: tuple[str | tuple[str, ...], ...] = Field(
        (),
        description="Columns that split the portfolio: `sex`, `cause`, `contract_id`, `deductible_days`, "
        '`age_band`, `occurrence_year` or any feature. An inner list crosses them: `[["sex", "cause"]]`.',
    )
    age_bands: AgeBands = Field(
        (30, 40, 50, 60), description="The entry ages at which a new age band starts."
    )
    observe_from: Literal["benefit_start", "report"] = Field(
        "benefit_start",
        description="With `report`, a claim is at risk only once it is reported. The tables are then those of known "
        "claims, which matters where many are first heard of as invalidities.",
    )
    min_at_risk: int = Field(
        1,
        ge=1,
        description="Curves and tables are conditional on the first day with this many claims at risk.",
    )
    level: float = Field(0.95, ge=0.5, lt=1, description="Confidence level of every interval.")
    graduation: Literal["whittaker_poisson", "whittaker_classic", "kernel", "best"] = Field(
        "whittaker_poisson",
        description="Smoother of the two-way tables; `best` takes the lowest deviance on held-out lives.",
    )
    order: tuple[_Order, _Order] | None = Field(
        None,
        description="Whittaker-Henderson orders of differences along age and duration. By default `[2, 2]`, "
        "`[1, 2]` under 200 exits and `[1, 1]` under 20.",
    )
    penalty: tuple[PositiveFloat, PositiveFloat] | None = Field(
        None,
        description="Whittaker-Henderson penalties along age and duration. By default, chosen by marginal "
        "likelihood (Poisson) or generalised cross-validation (classic).",
    )
    weights: Literal["one", "exposure", "relative_exposure", "inverse_variance"] = Field(
        "inverse_variance", description="Weights of the classic Whittaker-Henderson."
    )
    kernel: Literal["gaussian", "epanechnikov", "uniform"] = Field(
        "gaussian", description="Shape of the kernel."
    )
    bandwidth: tuple[PositiveFloat, PositiveFloat] | None = Field(
        None,
        description="Kernel bandwidths along age, in years, and along the square root of the duration. "
        "By default, chosen by leave-one-out.",
    )
    compare_smoothers: bool = Field(
        True,
        description="Score the three smoothers side by side on the whole portfolio, which takes seconds.",
    )
    folds: int = Field(
        2, ge=2, le=10, description="Groups of lives held out in turn to compare the smoothers."
    )
    full_credibility_exits: float = Field(
        25.0,
        ge=0,
        description="A graduated rate stands alone once it is as precise as a crude rate on this many exits; "
        "below, it leans on the reference table. 0 leans only where nobody is at risk.",
    )
    invalidity_end_age: int | None = Field(
        None,
        ge=50,
        le=75,
        description="Age at which annuities stop for retirement, which is a censoring and the end of the "
        "invalidity table. By default that of `[reserves]`, or 62.",
    )

    @model_validator(mode="after")
    def _choices_agree(self) -> Self:
        for key, methods in _METHOD_OPTIONS.items():
            allowed = methods if key == "penalty" else (*methods, "best")
            if getattr(self, key) is not None and self.graduation not in allowed:
                raise ValueError(
                    f"`{key}` goes with graduation = {' or '.join(methods)}, not {self.graduation}."
                )
        if self.graduation == "best" and not self.compare_smoothers:
            raise ValueError("graduation = best needs compare_smoothers = true.")
        if not all(self.splits) or len({frozenset(split) for split in self.splits}) < len(self.splits):
            raise ValueError("`segments` must not hold an empty list, nor the same split twice.")
        return self

    @property
    def splits(self) -> tuple[tuple[str, ...], ...]:
        """Each entry of `segments` as the columns that it crosses."""
        return tuple((split,) if isinstance(split, str) else split for split in self.segments)

    def needs(self, closing: Closing) -> tuple[Need, ...]:
        if self.window_start is not None and self.window_start > closing.as_of:
            raise SettingsError(
                f"{closing.path.name}: [experience] window_start ({self.window_start}) is after as_of "
                f"({closing.as_of}), so no day is observed. Move it back or leave it out."
            )
        columns = ["birth_date", "occurrence_date", "exit_date", "exit_reason"]
        columns += ["report_date"] if self.observe_from == "report" else []
        if "claims" in closing.extracts:
            known = [*STORED_SEGMENTS, *DERIVED_SEGMENTS, *closing.extracts["claims"].all_features]
            for name in (name for split in self.splits for name in split):
                if name not in known:
                    raise SettingsError(
                        f"{closing.path.name}: [experience] segments names `{name}`. {suggestion(name, known)} "
                        "Another column of the file must first be listed in `features` of [extracts.claims]."
                    )
                columns += [STORED_SEGMENTS[name]] if name in STORED_SEGMENTS else []
        return (Need("claims", tuple(dict.fromkeys(columns))),)
