"""From claims to survival data: the days at risk of each claim, from its occurrence, and how it leaves."""

from dataclasses import dataclass, fields
from datetime import date
from typing import Any, Literal

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import LAST_DAY, Dates, anniversary, as_days, exact_age
from prevoyance.base.errors import DataError
from prevoyance.survival.counts import RiskTable, risk_table

CENSORED, RECOVERY, INVALIDITY, DEATH, RETIREMENT = range(5)
CAUSES = {"recovery": RECOVERY, "invalidity": INVALIDITY, "death": DEATH, "retirement": RETIREMENT}
_CAUSE_OF_REASON = {
    "open": CENSORED,
    "transferred": CENSORED,
    "recovered": RECOVERY,
    "invalidity": INVALIDITY,
    "death": DEATH,
    "retired": RETIREMENT,
}
_DATES = (
    "birth_date",
    "occurrence_date",
    "report_date",
    "benefit_start_date",
    "exit_date",
    "invalidity_end_date",
)

COLUMNS = [
    "claim_id",
    "occurrence_date",
    "exit_date",
    "exit_reason",
    "age",
    "deductible_days",
    "duration_days",
    "is_direct_invalidity",
]
"""The columns of the stored claims that `observations` reads."""


@dataclass(frozen=True)
class Observations:
    """Claims at risk on day t from their occurrence when entry < t ≤ exit; each array has shape (n,).

    Attributes:
        entry, exit: in days; the day of the occurrence is day 1.
        cause: 0 censored, 1 recovery, 2 invalidity, 3 death or 4 retirement.
        age: the exact age at the occurrence, in years.
        occurrence: its date.
        row: the claim's position in the frame that it came from.
    """

    entry: IntArray
    exit: IntArray
    cause: IntArray
    age: FloatArray
    occurrence: Dates
    row: IntArray

    def __len__(self) -> int:
        return self.exit.size

    @property
    def last_date(self) -> Dates:
        """The date of the last day at risk, a claim's days being laid end to end."""
        return self.occurrence + (self.exit - 1).astype("timedelta64[D]")

    def where(self, chosen: BoolArray | IntArray) -> "Observations":
        """The observations picked by a mask or by positions."""
        positions = np.arange(len(self))[chosen]  # a mask is scanned once, not once for each array
        return Observations(*(getattr(self, field.name)[positions] for field in fields(self)))

    def counts(self) -> RiskTable:
        """Claims at risk and exits by cause, day by day."""
        return risk_table(self.exit, self.cause, entry=self.entry)


def completed(claims: pd.DataFrame) -> pd.DataFrame:
    """The claims with the columns that a run derives on loading, where a notebook's frame lacks them."""
    for column in ("occurrence_date", "exit_date", "exit_reason", "age" if "age" in claims else "birth_date"):
        if column not in claims or claims[column].isna().any():
            raise DataError(f"Every claim needs a value in column {column}.")

    claims = claims.assign(**{name: _dates(claims[name]) for name in _DATES if name in claims})

    def days_to(column: str) -> pd.Series:
        return (claims[column] - claims["occurrence_date"]).dt.days

    added: dict[str, Any] = {"is_direct_invalidity": False}
    if "is_direct_invalidity" in claims:
        added["is_direct_invalidity"] = claims["is_direct_invalidity"].to_numpy(dtype=bool, na_value=False)
    if "age" not in claims:
        added["age"] = exact_age(claims["birth_date"], claims["occurrence_date"])
    if "duration_days" not in claims:
        added["duration_days"] = days_to("exit_date") + 1
    if "deductible_days" not in claims:
        added["deductible_days"] = days_to("benefit_start_date") if "benefit_start_date" in claims else np.nan
    claims = claims.assign(**added)
    ends_before_start = (claims["duration_days"] < 1) & ~claims["is_direct_invalidity"]
    wrong = ends_before_start | ~claims["age"].between(0, 120)
    if wrong.any():
        raise DataError(
            f"{wrong.sum()} claim(s) end before they occur or have an age outside 0 to 120, the first at "
            f"position {wrong.argmax()}. Correct their dates or leave them out."
        )
    return claims


def from_their_report(claims: pd.DataFrame) -> pd.DataFrame:
    """`completed` claims, at risk only after the day of their report: one that had ended by then is never seen."""
    if "report_date" not in claims:
        raise DataError('observe_from = "report" needs the column report_date.')
    unseen_days = (_dates(claims["report_date"]) - claims["occurrence_date"]).dt.days + 1
    return claims.assign(deductible_days=np.fmax(claims["deductible_days"].astype(float), unseen_days))


def observations(
    claims: pd.DataFrame,
    window_start: date | None = None,
    *,
    past_limit: Literal["invalidity", "censor"] = "invalidity",
    spells: pd.DataFrame | None = None,
) -> Observations:
    """The claims that enter the incapacity laws, as days at risk from each one's occurrence.

    exit = exit_date − occurrence_date + 1, or `duration_days` where the frame has it (relapses summed). Entry
    is the later of the benefit start and `window_start`, less the occurrence date, and at least 0. Direct entries
    into invalidity, and claims with no day at risk, are left out.

    Args:
        claims: one row per claim, with occurrence_date, exit_date, exit_reason, and age or birth_date. It may
            have deductible_days or benefit_start_date.
        window_start: the first day observed, where the extract leaves out the claims closed before it.
        past_limit: a claim that runs past day 1096 passes to "invalidity" on that day, or is censored there.
        spells: (claim_id, start_date, end_date), so that days between relapses do not count towards the entry.

    Returns:
        `Observations`; its `counts()` go to the estimators of `prevoyance.survival`.

    >>> from prevoyance.disability import observe_claims
    >>> claim = {"age": 40.5, "occurrence_date": "2025-01-01", "exit_date": "2025-03-31", "deductible_days": 30}
    >>> observed = observe_claims(pd.DataFrame([claim]).assign(exit_reason="recovered"))
    >>> observed.entry.tolist(), observed.exit.tolist(), observed.cause.tolist()
    ([30], [90], [1])
    """
    claims = completed(claims)
    occurrence = as_days(claims["occurrence_date"])
    duration = claims["duration_days"].to_numpy(dtype=np.int64)
    entry = np.maximum(claims["deductible_days"].to_numpy(dtype=np.float64, na_value=0), 0).astype(np.int64)
    if window_start is not None:
        start = np.datetime64(window_start, "D")
        before = (start - occurrence).astype(np.int64)
        if spells is not None:
            elapsed = (as_days(claims["exit_date"]) - occurrence).astype(np.int64) + 1
            before = np.where(duration < elapsed, duration - _days_from(start, spells, claims), before)
        entry = np.maximum(entry, before)
    at_limit = INVALIDITY if past_limit == "invalidity" else CENSORED
    has_day_at_risk = entry < np.minimum(duration, LAST_DAY)
    row = np.flatnonzero(has_day_at_risk & ~claims["is_direct_invalidity"].to_numpy())
    entry, duration, occurrence = entry[row], duration[row], occurrence[row]
    cause = np.where(duration > LAST_DAY, at_limit, _causes(claims["exit_reason"])[row])
    age = claims["age"].to_numpy(dtype=np.float64)[row]
    return Observations(entry, np.minimum(duration, LAST_DAY), cause, age, occurrence, row)


def annuity_observations(
    claims: pd.DataFrame, as_of: date, end_age: int, window_start: date | None = None
) -> Observations:
    """The claims in invalidity, direct entries included, in days from the day after `exit_date`.

    Cause 1 is an annuity that ends by `as_of`, and `age` the exact age at the passage. Retirement is no exit:
    every annuity is censored 31 days before `end_age`, since many stop at the month end before the birthday.
    """
    row = np.flatnonzero(claims["exit_reason"] == "invalidity")
    passage, birth, end = (
        as_days(claims[column].iloc[row]) for column in ("exit_date", "birth_date", "invalidity_end_date")
    )
    day = np.timedelta64(1, "D")
    limit = np.minimum(anniversary(birth, end_age) - 31 * day, np.datetime64(as_of, "D"))
    has_ended = end <= limit
    # An annuity that ends on the day of the passage has still been one.
    last_day = np.maximum((np.where(has_ended, end, limit) - passage).astype(np.int64), has_ended)
    entry = np.zeros_like(last_day)
    if window_start is not None:
        entry = np.maximum((np.datetime64(window_start, "D") - passage).astype(np.int64) - 1, 0)
    found = Observations(
        entry, last_day, has_ended.astype(np.int64), exact_age(birth, passage), passage + day, row
    )
    return found.where(entry < last_day)


def _dates(values: pd.Series) -> pd.Series:
    """Text must be ISO, since pandas would read 01/02/2020 as 2 January."""
    if values.dtype.kind == "M":
        return values
    try:
        return pd.to_datetime(values, format="ISO8601")
    except (TypeError, ValueError):
        raise DataError(f"Column {values.name} must hold dates, or text such as 2025-12-31.") from None


def _causes(reasons: pd.Series) -> IntArray:
    codes, names = pd.factorize(reasons)
    if unknown := sorted(set(names) - set(_CAUSE_OF_REASON)):
        raise DataError(f"Unknown exit_reason {unknown[0]!r}: use one of {', '.join(_CAUSE_OF_REASON)}.")
    return np.array([_CAUSE_OF_REASON[name] for name in names], dtype=np.int64)[codes]


def _days_from(start: np.datetime64, spells: pd.DataFrame, claims: pd.DataFrame) -> IntArray:
    """Each claim's days in spells on or after a date."""
    days = (as_days(spells["end_date"]) - np.maximum(as_days(spells["start_date"]), start)).astype(
        np.int64
    ) + 1
    by_claim = pd.Series(np.maximum(days, 0)).groupby(spells["claim_id"].to_numpy()).sum()
    return by_claim.reindex(claims["claim_id"], fill_value=0).to_numpy(dtype=np.int64)
