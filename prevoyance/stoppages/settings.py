"""The keys that every work-stoppage study follows, and the one section that owns each."""

from datetime import date
from typing import Literal

from pydantic import Field, field_validator

from prevoyance.base.assumptions import Assumption, section
from prevoyance.base.closing import StudySettings
from prevoyance.rules.social_security import INVALIDITY_END_AGE
from prevoyance.stoppages.projection import BenefitTerms, Timing

_LARGEST_RATE = 0.15


class ObservationSettings(StudySettings):
    """How claims are observed. These keys stand under `[experience]`."""

    window_start: date | None = Field(
        None,
        description="First day observed. Set it when the extract leaves out claims closed before a date: "
        "older claims then enter late. By default, the first recovery if the claims show such a gap, with a "
        "warning; otherwise every claim is observed from its benefit start.",
    )
    infer_window: bool = Field(
        True,
        description="`false` observes every claim from its benefit start when there is no `window_start`.",
    )
    past_limit: Literal["invalidity", "censor"] = Field(
        "invalidity",
        description="A claim that runs past day 1096 passes to invalidity on it, or is censored.",
    )


class ValuationSettings(StudySettings):
    """How benefits are valued. These keys stand under `[reserves]`."""

    rate: float = Field(
        0.0,
        description="Technical rate of the regulatory and experience bases, as a fraction: 0.005 is 0.5%. "
        "At 0 they are not discounted, and a warning says so.",
    )
    timing: Timing = Field(
        "mid", description="Benefits are paid in `arrears`, in `advance`, or `mid`, the mean of the two."
    )
    invalidity_end_age: int = Field(
        INVALIDITY_END_AGE.value, ge=50, le=75, description="Age at which invalidity annuities stop."
    )
    contractual_end_dates: bool = Field(
        False,
        description="An `invalidity_end_date` after the valuation date is a term of the contract, and stops the "
        "annuity. By default it is an exit that was not yet known, and is ignored.",
    )
    indexation: float = Field(0.0, description="Yearly growth of benefits in payment, as a fraction.")
    expense_loading: float = Field(
        0.0, ge=0, le=0.5, description="Claim handling expenses, as a fraction of future benefits."
    )

    @field_validator("rate", "indexation")
    @classmethod
    def _is_a_fraction(cls, given: float) -> float:
        if abs(given) > _LARGEST_RATE:
            raise ValueError(
                f"{given:g} means {given:.0%} a year. Write a fraction: {given / 100:g} for {given:g}%."
            )
        return given

    @property
    def terms(self) -> BenefitTerms:
        return BenefitTerms(
            self.timing,
            self.invalidity_end_age,
            self.indexation,
            self.expense_loading,
            self.contractual_end_dates,
        )


WINDOW_START = Assumption(
    "experience.window_start", lambda closing: section(closing, ObservationSettings).window_start
)
INFER_WINDOW = Assumption(
    "experience.infer_window", lambda closing: section(closing, ObservationSettings).infer_window
)
PAST_LIMIT = Assumption(
    "experience.past_limit", lambda closing: section(closing, ObservationSettings).past_limit
)
RATE = Assumption("reserves.rate", lambda closing: section(closing, ValuationSettings).rate)
END_AGE = Assumption(
    "reserves.invalidity_end_age", lambda closing: section(closing, ValuationSettings).invalidity_end_age
)
TERMS = Assumption(
    "reserves (terms of the benefits)", lambda closing: section(closing, ValuationSettings).terms
)
