"""Where each claim stands on the valuation date: its state, the benefits earned and those still unpaid."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.codes import EXIT_REASONS
from prevoyance.base.dates import (
    DAYS_PER_MONTH,
    DAYS_PER_YEAR,
    LAST_DAY,
    Dates,
    as_days,
    date_at_age,
    exact_age,
)
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.stoppages import warnings
from prevoyance.stoppages.amounts import Estimation, benefit_amounts
from prevoyance.stoppages.claims import OpenClaims
from prevoyance.stoppages.terms import ClaimTerms

REQUIRED = ("birth_date", "occurrence_date", "exit_date", "exit_reason", "daily_benefit", "annual_annuity")
OPTIONAL = (
    "claim_id",
    "insured_id",
    "contract_id",
    "sex",
    "report_date",
    "benefit_start_date",
    "invalidity_end_date",
    "is_direct_invalidity",
    "duration_days",
)
STATES = ("closed", "incapacity", "invalidity")
_NEVER = np.datetime64("9999-12-31")
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True, eq=False)
class ClaimLedger:
    """Every claim, open or not, as of one date. Arrays have shape (claims,); both end days of a period count.

    Attributes:
        contract_id, insured_id: missing where the extract gives none.
        benefit_start, incapacity_end: first day that earns the daily benefit, and last of incapacity up to `as_of`.
        gap_days: days back at work between two spells; they neither earn nor age the claim.
        annuity_end: last day that earns the annuity, end age aside; `incapacity_end` if there is none.
        end_date: the `invalidity_end_date`; far in the future if there is none.
        last_paid: last day whose benefit has been paid; `as_of` where nothing is known to be unpaid.
        in_incapacity, in_invalidity: the state at the close of `as_of`, end age aside.
        is_overdue: open for 36 months or more, and so counted in invalidity.
        is_estimated: a benefit that the claim may still draw was blank, and has been estimated.
    """

    as_of: np.datetime64
    claim_id: pd.Index
    contract_id: pd.Index
    insured_id: pd.Index
    terms: ClaimTerms
    birth: Dates
    occurrence: Dates
    report: Dates
    benefit_start: Dates
    incapacity_end: Dates
    gap_days: IntArray
    annuity_end: Dates
    end_date: Dates
    last_paid: Dates
    daily_benefit: FloatArray
    annual_annuity: FloatArray
    in_incapacity: BoolArray
    in_invalidity: BoolArray
    is_overdue: BoolArray
    is_estimated: BoolArray

    @classmethod
    def from_frame(
        cls,
        claims: pd.DataFrame,
        as_of: date,
        terms: ClaimTerms | None = None,
        estimation: Estimation | None = None,
    ) -> Self:
        """From one row per claim as known on `as_of`, with the `REQUIRED` columns and any `OPTIONAL` one."""
        absent = [name for name in REQUIRED if name not in claims]
        if absent:
            raise DataError(f"The claims have no column `{absent[0]}`, which a reserve needs.")
        today = np.datetime64(as_of, "D")
        claim_id = pd.Index(claims.get("claim_id", claims.index))
        birth, occurrence = as_days(claims["birth_date"]), as_days(claims["occurrence_date"])
        exit_date = _dates(claims, "exit_date", today)
        misdated = ~((birth <= occurrence) & (occurrence <= exit_date) & (exit_date <= today))
        if misdated.any():
            raise DataError(
                f"Claim {claim_id[misdated.argmax()]} has a date missing or out of order: birth, occurrence, "
                f"exit and the valuation date {as_of} must follow one another."
            )
        unknown = ~claims["exit_reason"].isin(EXIT_REASONS).to_numpy()
        if unknown.any():
            raise DataError(
                f"Claim {claim_id[unknown.argmax()]} has the exit reason "
                f"`{claims['exit_reason'][unknown].iloc[0]}`. Choose from: {', '.join(EXIT_REASONS)}."
            )
        is_open, has_passed = (
            (claims["exit_reason"] == reason).to_numpy(dtype=bool) for reason in ("open", "invalidity")
        )
        gap_days = np.zeros(len(claims), dtype=np.int64)
        if "duration_days" in claims:
            gap_days = (exit_date - occurrence) // _DAY + 1 - claims["duration_days"].to_numpy(dtype=np.int64)
        terms = terms or ClaimTerms.uniform(len(claims), {})
        last_possible = np.where(
            terms.outlasts_36_months, _NEVER, occurrence + (gap_days + LAST_DAY - 1) * _DAY
        )
        is_direct = np.asarray(claims.get("is_direct_invalidity", False), dtype=bool)
        is_overdue = is_open & ~is_direct & (last_possible <= today)
        incapacity_end = np.where(is_open, np.minimum(last_possible, today), exit_date)
        incapacity_end = np.where(is_direct & ~has_passed, occurrence - _DAY, incapacity_end)

        has_annuity = has_passed | is_overdue | (is_direct & is_open)
        stop = _dates(claims, "invalidity_end_date", _NEVER)
        in_incapacity, in_invalidity = is_open & ~has_annuity, has_annuity & (stop > today)
        annuity_end = np.where(has_annuity, np.minimum(stop, today), exit_date)
        daily, annuity, is_estimated = benefit_amounts(
            claims, in_incapacity, in_incapacity | in_invalidity, estimation or Estimation()
        )
        return cls(
            as_of=today,
            claim_id=claim_id,
            contract_id=_ids(claims, "contract_id"),
            insured_id=_ids(claims, "insured_id"),
            terms=terms,
            birth=birth,
            occurrence=occurrence,
            report=_dates(claims, "report_date", occurrence),
            benefit_start=_dates(claims, "benefit_start_date", occurrence),
            incapacity_end=incapacity_end,
            gap_days=gap_days,
            annuity_end=np.maximum(annuity_end, incapacity_end),
            end_date=stop,
            last_paid=np.where(is_open, exit_date, today),
            daily_benefit=daily,
            annual_annuity=annuity,
            in_incapacity=in_incapacity,
            in_invalidity=in_invalidity,
            is_overdue=is_overdue,
            is_estimated=is_estimated,
        )

    def __len__(self) -> int:
        return len(self.claim_id)

    def with_payments(self, paid: pd.DataFrame) -> Self:
        """Take last paid days from `paid`: (claim_id, first_payment_date, last_period_end), one row a claim.

        A claim with no payment is unpaid if its benefits began after the first payment on record. Payments
        that hold no annuity at all say nothing about annuities, and a last paid day given on the claim stands
        unless a payment goes further.
        """
        if paid["last_period_end"].isna().all():
            return self
        by_claim = paid.set_index("claim_id").reindex(self.claim_id)
        period_end = np.minimum(as_days(by_claim["last_period_end"]), self.as_of)
        first_day = np.minimum(self.benefit_start, self.incapacity_end + _DAY)
        has_no_payment = by_claim["first_payment_date"].isna().to_numpy()
        began_on_record = first_day >= as_days(paid["first_payment_date"]).min()
        shown = np.where(has_no_payment & began_on_record, first_day - _DAY, period_end)
        is_annuity = (self.annuity_end > self.incapacity_end) & ~self.is_overdue
        shows_annuities = (is_annuity & (period_end > self.incapacity_end)).any()
        if not shows_annuities:
            shown = np.where(is_annuity, np.datetime64("NaT"), shown)
        is_stated = self.last_paid < self.as_of
        last_paid = np.where(is_stated, np.fmax(self.last_paid, shown), np.fmin(self.last_paid, shown))
        return replace(self, last_paid=last_paid)

    def with_spells(self, spells: pd.DataFrame) -> Self:
        """Move each last paid day past the days at work that follow it, since nothing is owed for those.

        `spells` has claim_id, start_date and end_date.
        """
        spells = spells.sort_values(["claim_id", "start_date"])
        row = self.claim_id.get_indexer(pd.Index(spells["claim_id"]))
        start, end = as_days(spells["start_date"]), as_days(spells["end_date"])
        relapse = np.flatnonzero((row[1:] == row[:-1]) & (row[1:] >= 0)) + 1
        unpaid_after = np.maximum(end[relapse - 1], self.last_paid[row[relapse]])
        at_work = (start[relapse] - unpaid_after) // _DAY - 1
        days = np.bincount(row[relapse], np.maximum(at_work, 0), len(self)).astype(np.int64)
        return replace(self, last_paid=self.last_paid + days * _DAY)

    def annuities_only(self) -> Self:
        """The claims without the benefits that an insurer pays as incapacity, those past month 36 included."""
        annuity = self.annual_annuity * ~self.is_overdue
        return replace(self, daily_benefit=np.zeros(len(self)), annual_annuity=annuity)

    @cached_property
    def person(self) -> IntArray:
        """A number for each insured; a claim with no `insured_id` is a person of its own."""
        number = pd.factorize(self.insured_id)[0]
        return np.where(number < 0, number.max(initial=0) + 1 + np.arange(len(self)), number)

    @cached_property
    def last_daily_day(self) -> Dates:
        """The last day, up to `as_of`, that earns the daily benefit under `max_days` and `incapacity_end_age`."""
        last, days, age = self.incapacity_end.copy(), self.terms.last_day, self.terms.incapacity_end_age
        rows = np.isfinite(days)
        used_up = self.occurrence[rows] + (self.gap_days[rows] + days[rows].astype(np.int64) - 1) * _DAY
        last[rows] = np.minimum(last[rows], used_up)
        rows = np.isfinite(age)
        last[rows] = np.minimum(last[rows], date_at_age(self.birth[rows], age[rows]) - _DAY)
        return last

    @cached_property
    def retirement(self) -> Dates:
        """The day on which an invalid, past or present, reaches the end age; far in the future for other claims."""
        day, rows = np.full(len(self), _NEVER), self.in_invalidity | (self.annuity_end > self.incapacity_end)
        day[rows] = date_at_age(self.birth[rows], self.terms.annuity_end_age[rows])
        return day

    @cached_property
    def last_benefit_day(self) -> Dates:
        """The last day, up to `as_of`, that earns a benefit."""
        last_annuity = np.minimum(self.annuity_end, self.retirement - _DAY)
        return np.where(last_annuity > self.incapacity_end, last_annuity, self.last_daily_day)

    @cached_property
    def state(self) -> IntArray:
        """Each claim's position in `STATES`; an annuity is closed from the day of the end age."""
        return self.in_incapacity + 2 * (self.in_invalidity & (self.retirement > self.as_of))

    @property
    def in_payment(self) -> BoolArray:
        """Whether each claim still draws a benefit, and so has a reserve."""
        return self.state > 0

    def per_claim(self, frame: pd.DataFrame, column: str) -> FloatArray:
        """A column of a frame keyed by `claim_id`, in the ledger's order; 0 for a claim that it lacks."""
        return (
            frame.set_index("claim_id")[column].reindex(self.claim_id, fill_value=0.0).to_numpy(dtype=float)
        )

    def open_claims(self, rows: np.ndarray | None = None) -> OpenClaims:
        """The claims in incapacity or invalidity, in order; `rows` picks some of them instead."""
        rows = self.in_incapacity | self.in_invalidity if rows is None else rows
        is_invalidity = self.in_invalidity[rows]
        occurrence, passage = self.occurrence[rows], self.incapacity_end[rows]
        days = np.where(
            is_invalidity,
            (self.as_of - passage).astype(np.int64),
            (self.as_of - occurrence).astype(np.int64) + 1 - self.gap_days[rows],
        )
        waiting_days = np.maximum((self.benefit_start[rows] - self.as_of).astype(np.int64) - 1, 0)
        entry_age = exact_age(self.birth[rows], np.where(is_invalidity, passage, occurrence))
        stop = self.end_date[rows]
        months_to_end = np.where(stop < _NEVER, (stop - self.as_of) / _DAY / DAYS_PER_MONTH, np.inf)
        # A pending annuity ends at the age of that day, so that a birthday gives just what that end age does.
        dated = ~is_invalidity & (stop < _NEVER)
        last_age = exact_age(self.birth[rows][dated], stop[dated])
        months_to_end[dated] = 12 * (last_age - entry_age[dated]) - days[dated] / DAYS_PER_MONTH
        return OpenClaims(
            claim_id=self.claim_id[rows].to_numpy(),
            is_invalidity=is_invalidity,
            entry_age=entry_age,
            elapsed_months=days / DAYS_PER_MONTH,
            waiting_months=waiting_days * ~is_invalidity / DAYS_PER_MONTH,
            monthly_benefit=self.daily_benefit[rows] * DAYS_PER_MONTH,
            annual_annuity=self.annual_annuity[rows],
            months_to_end=months_to_end,
            own=self.terms.take(rows),
        )

    def earned(self, until: Dates | np.datetime64) -> FloatArray:
        """Benefits for all days up to `until`, at today's amounts; `until` is taken to follow every gap."""
        daily_days = (np.minimum(until, self.last_daily_day) - self.benefit_start) // _DAY + 1 - self.gap_days
        annuity_days = (np.minimum(until, self.last_benefit_day) - self.incapacity_end) // _DAY
        return (
            np.maximum(daily_days, 0) * self.daily_benefit
            + np.maximum(annuity_days, 0) * self.annual_annuity / DAYS_PER_YEAR
        )

    def unpaid_days(self) -> IntArray:
        """Days that earn a benefit, after the last paid day or the end of the deductible."""
        first_day = np.minimum(self.benefit_start, self.incapacity_end + _DAY)
        paid_to = np.maximum(self.last_paid, first_day - _DAY)
        daily_days = self.last_daily_day - paid_to
        annuity_days = self.last_benefit_day - np.maximum(paid_to, self.incapacity_end)
        return np.maximum(daily_days.astype(np.int64), 0) + np.maximum(annuity_days.astype(np.int64), 0)

    def benefits_due(self, dormant_after_days: int) -> FloatArray:
        """Benefits earned and not yet paid (PSAP), undiscounted.

        A closed claim is taken as settled `dormant_after_days` after both its end and its report.
        """
        latest_news = np.maximum(self.last_benefit_day, self.report)
        quiet_days = (self.as_of - latest_news).astype(np.int64)
        is_live = self.in_payment | (quiet_days <= dormant_after_days)
        return (self.earned(self.as_of) - self.earned(self.last_paid)) * is_live

    def is_dormant(self, dormant_after_days: int) -> BoolArray:
        """Still in payment, with more than `dormant_after_days` unpaid."""
        return self.in_payment & (self.unpaid_days() > dormant_after_days)

    def notices(self) -> tuple[Notice, ...]:
        """What had to be assumed about the claims in payment."""
        in_payment = self.in_payment
        estimated, overdue = (int((flag & in_payment).sum()) for flag in (self.is_estimated, self.is_overdue))
        no_annuity = int((self.in_incapacity & (self.annual_annuity == 0)).sum())
        current_benefit = np.where(self.in_incapacity, self.daily_benefit, self.annual_annuity)
        no_benefit = int((in_payment & (current_benefit == 0)).sum())
        found = [
            (no_annuity, warnings.no_annuity_to_come(no_annuity, int(self.in_incapacity.sum()))),
            (no_benefit, warnings.benefit_is_zero(no_benefit)),
            (estimated, warnings.benefit_estimated(estimated)),
            (overdue, warnings.open_past_36_months(overdue)),
        ]
        return tuple(notice for count, notice in found if count)


def open_claims(claims: pd.DataFrame, as_of: date) -> OpenClaims:
    """The claims in incapacity or in invalidity on a date, ready for `project`.

    A blank benefit is estimated from the claim's other benefit, or else as the mean. A claim still open after 36
    months counts as in invalidity.

    Args:
        claims: one row per claim as known on `as_of`, with birth_date, occurrence_date, exit_date, exit_reason,
            daily_benefit and annual_annuity. It may have claim_id, benefit_start_date, invalidity_end_date,
            is_direct_invalidity and, where relapses are summed, duration_days.
        as_of: the valuation date.

    Returns:
        `OpenClaims`, in the frame's order; without a column claim_id, the frame's index stands for it.

    >>> claim = {"birth_date": "1985-03-01", "occurrence_date": "2025-07-01", "exit_date": "2025-12-31"}
    >>> claims = pd.DataFrame([claim]).assign(exit_reason="open", daily_benefit=50, annual_annuity=9000)
    >>> found = open_claims(claims, date(2025, 12, 31))
    >>> found.elapsed_months.round(2).tolist(), found.monthly_benefit.round().tolist()
    ([6.05], [1522.0])
    """
    return replace(ClaimLedger.from_frame(claims, as_of).open_claims(), own=None)


def _dates(claims: pd.DataFrame, name: str, blank: Dates | np.datetime64) -> Dates:
    if name not in claims:
        return np.broadcast_to(blank, len(claims))
    column = pd.to_datetime(claims[name], cache=False)
    is_blank = column.isna().to_numpy()
    if is_blank.all():
        return np.broadcast_to(blank, len(claims))
    return np.where(is_blank, blank, as_days(column)) if is_blank.any() else as_days(column)


def _ids(claims: pd.DataFrame, name: str) -> pd.Index:
    return pd.Index(
        claims[name]
        if name in claims
        else pd.Categorical.from_codes(np.full(len(claims), -1), pd.Index([], dtype="str"))
    )
