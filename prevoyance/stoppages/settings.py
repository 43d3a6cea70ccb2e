"""The keys that every work-stoppage study follows, and the one section that owns each."""

from datetime import date
from typing import Any, Literal

from pydantic import Field, model_validator

from prevoyance.base.assumptions import Assumption, section
from prevoyance.base.closing import Closing, StudySettings
from prevoyance.base.dates import MOST_PAID_DAYS
from prevoyance.base.settings import Rate, Settings, Share
from prevoyance.rules.social_security import INVALIDITY_END_AGE
from prevoyance.stoppages.amounts import Estimation
from prevoyance.stoppages.death import Reading
from prevoyance.stoppages.terms import DEFAULT_TERMS, BenefitTerms, Timing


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
    """How benefits are valued. These keys stand under `[reserves]`; a contract or a claim may give its own terms."""

    rate: Rate = Field(
        0.0,
        description="Technical rate of the regulatory and experience bases, as a fraction: 0.005 is 0.5%. "
        "At 0 they are not discounted, and a warning says so.",
    )
    timing: Timing = Field(
        "mid", description="Benefits are paid in `arrears`, in `advance`, or `mid`, the mean of the two."
    )
    invalidity_end_age: int | float = Field(
        INVALIDITY_END_AGE.value,
        ge=50,
        le=75,
        description="Age at which invalidity annuities stop; also `end_age`.",
    )
    contractual_end_dates: bool = Field(
        False,
        description="An `invalidity_end_date` after the valuation date is a term of the contract, and stops the "
        "annuity, present or pending. By default it is an exit that was not yet known, and is ignored.",
    )
    indexation: Rate = Field(0.0, description="Yearly growth of benefits in payment, as a fraction.")
    expense_loading: float = Field(
        0.0, ge=0, le=0.5, description="Claim handling expenses, as a fraction of future benefits."
    )
    is_lifetime: bool = Field(
        False,
        description="Annuities run for life: on the invalidity table to its end, then on the mortality tables.",
    )
    incapacity_end_age: float | None = Field(
        None, ge=18, le=120, description="Age at which daily benefits stop. By default they run at any age."
    )
    max_days: int = Field(
        MOST_PAID_DAYS,
        ge=0,
        le=3650,
        description="Most days paid after the deductible. Up to 1,095, payment also stops at month 36; above, it goes "
        "on, with no forced passage to invalidity.",
    )
    own_share: Share = Field(1.0, description="Our part of each claim under co-insurance.")
    ceded_share: Share = Field(0.0, description="The quota share ceded, as a fraction of our part.")
    priority: float | None = Field(
        None,
        ge=0,
        description="Start of a per-head layer on what the quota share leaves. By default, no layer.",
    )
    limit: float | None = Field(None, ge=0, description="Width of that layer. By default it is unlimited.")
    death_capital: float | None = Field(
        None,
        ge=0,
        description="Capital at risk while off work. 0 says that there is no death cover; without any, the total "
        "names death cover as not included.",
    )
    estimate_by: Literal["contract", "portfolio"] = Field(
        "contract",
        description="A blank benefit is estimated from the claim's other one, at the ratio that its `contract` shows "
        "or else the portfolio; or always at the `portfolio`'s.",
    )
    annuity_ratio: float = Field(
        1.0,
        gt=0,
        le=10,
        description="The annuity over 365.25 daily benefits, to estimate a blank where no claim shows both.",
    )

    @model_validator(mode="before")
    @classmethod
    def _takes_the_terms_own_name(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "end_age" not in given:
            return given
        if "invalidity_end_age" in given:
            raise ValueError("`end_age` and `invalidity_end_age` are one key. Keep either.")
        return {"invalidity_end_age" if key == "end_age" else key: value for key, value in given.items()}

    @property
    def default_terms(self) -> dict[str, float]:
        """For the terms that neither a claim nor its contract gives."""
        given = {name: getattr(self, name, None) for name in DEFAULT_TERMS} | {
            "end_age": self.invalidity_end_age
        }
        return {name: DEFAULT_TERMS[name] if value is None else value for name, value in given.items()}

    @property
    def estimation(self) -> Estimation:
        return Estimation(self.estimate_by == "contract", self.annuity_ratio)

    @property
    def terms(self) -> BenefitTerms:
        return BenefitTerms(
            self.timing,
            self.invalidity_end_age,
            self.indexation,
            self.expense_loading,
            self.contractual_end_dates,
        )


class DeathCoverSettings(Settings):
    """The death cover kept during a stoppage."""

    reading: Reading = Field(
        "conditional",
        description="How `death_in_incapacity` is read: its rates on those still in incapacity (`conditional`), or "
        "its survivors alone (`direct`).",
    )
    rate: Rate | None = Field(None, description="Technical rate. By default, each claim's.")
    end_age: float | None = Field(
        None,
        ge=18,
        le=120,
        description="Age at which an invalid's cover stops. By default, each claim's end age.",
    )
    expense_loading: float | None = Field(
        None,
        ge=0,
        le=0.5,
        description="Handling expenses, as a fraction of the capitals. By default, each claim's.",
    )


def _valuation(closing: Closing) -> ValuationSettings:
    given = section(closing, ValuationSettings)
    return ValuationSettings.model_validate(
        {name: getattr(given, name) for name in ValuationSettings.model_fields}
    )


VALUATION = Assumption("reserves (terms of the valuation)", _valuation)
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
