"""What a claim is worth on a past day: the benefits that it had earned, and the reserve that it needed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_YEAR, Dates
from prevoyance.stoppages.claims import OpenClaims
from prevoyance.stoppages.discounting import Discount, own_rates
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.terms import ClaimTerms

RESERVES = ("late_incapacity", "late_invalidity", "late_death_cover")
_DAY = np.timedelta64(1, "D")
_NO_DATE = np.datetime64("NaT", "D")


@dataclass(frozen=True, eq=False)
class ClaimValuer:
    """The known claims, and how the closing values them.

    Attributes:
        value: gives each open claim's incapacity, pending_invalidity, invalidity and death_cover, expenses included.
        has_died: by claim of the ledger, whether it ended by death.
        death_loading: the expense loading of death cover; None where it is that of the claim.
        terms_on: the terms that the claims at these rows would have, had they occurred on these days.
    """

    ledger: ClaimLedger
    value: Callable[[OpenClaims], pd.DataFrame]
    discount: Discount
    has_died: BoolArray
    death_loading: float | None = None
    terms_on: Callable[[IntArray, Dates], ClaimTerms] | None = None

    def worth(self, claims: pd.DataFrame, terms: ClaimTerms) -> tuple[FloatArray, FloatArray]:
        """Present values at 100% with their expenses, and those expenses; shapes (claims, RESERVES).

        `claims` has `row` in the ledger, report_date, `day`, is_unpaid, and `wait`, the years from the valuation to
        the report. What is earned by `day` is paid at the report; what follows is on the booked tables.
        """
        rows, day = claims["row"].to_numpy(), claims["day"].to_numpy(dtype="datetime64[D]")
        capital = np.where(np.isnan(terms.death_capital), self._mean_capital[rows], terms.death_capital)
        terms = replace(terms, death_capital=capital)
        then = as_it_stood(self.ledger, rows, day, terms)
        daily, is_open = then.earned(then.incapacity_end), then.in_incapacity | then.in_invalidity
        earned = np.column_stack(
            [
                daily * ~claims["is_unpaid"].to_numpy(),
                then.earned(then.as_of) - daily,
                terms.death_capital * (self.has_died[rows] & ~is_open),
            ]
        )
        reserve = np.zeros(earned.shape)
        if is_open.any():
            valued = self.value(then.open_claims(is_open))
            annuity = valued["pending_invalidity"] + valued["invalidity"]
            reserve[is_open] = np.column_stack([valued["incapacity"], annuity, valued["death_cover"]])

        loading = np.tile(terms.expense_loading[:, None], len(RESERVES))
        if self.death_loading is not None:
            loading[:, -1] = self.death_loading
        wait = claims["wait"].to_numpy()
        until_day = (
            wait + (day - claims["report_date"].to_numpy(dtype="datetime64[D]")) / _DAY / DAYS_PER_YEAR
        )
        reserve[:, :-1] *= ((1 + terms.indexation) ** until_day)[:, None]
        worth = earned * (1 + loading) * self._factors(wait, terms) + reserve * self._factors(
            until_day, terms
        )
        return worth, worth * loading / (1 + loading)

    @cached_property
    def _mean_capital(self) -> FloatArray:
        """For each claim, the mean death capital of its contract: extracts often leave it blank on closed claims."""
        capital, contract = (
            pd.Series(self.ledger.terms.death_capital),
            pd.factorize(self.ledger.contract_id)[0],
        )
        return capital.groupby(contract).transform("mean").fillna(0.0).to_numpy()

    def _factors(self, years: FloatArray, terms: ClaimTerms) -> FloatArray:
        rates = own_rates(self.discount, terms)
        return (self.discount.factors(years) if rates is None else (1 + rates) ** -years)[:, None]


def as_it_stood(ledger: ClaimLedger, rows: IntArray, day: Dates, terms: ClaimTerms) -> ClaimLedger:
    """The claims at `rows` with what was known of each on its `day`, and every date moved so that it is `as_of`.

    Days at work between spells are placed as late as they can be: the tables count days off work alone.
    """
    occurrence, last_day, annuity_end = (
        dates[rows] for dates in (ledger.occurrence, ledger.incapacity_end, ledger.annuity_end)
    )
    is_direct, is_invalid = last_day < occurrence, ledger.in_invalidity[rows]
    days_off = (last_day - occurrence) // _DAY + 1 - ledger.gap_days[rows]
    seen_until = np.where(is_direct, day, np.minimum(last_day, day))
    days_seen = (seen_until - occurrence) // _DAY + 1
    is_open = is_direct | ledger.in_incapacity[rows] | (days_off > days_seen)
    has_annuity = is_invalid | (annuity_end > last_day)
    has_ended = has_annuity & ~is_invalid & (annuity_end <= day)
    is_contractual = ledger.end_date[rows] > ledger.as_of
    end_date = np.where(has_ended, annuity_end, np.where(is_contractual, ledger.end_date[rows], _NO_DATE))
    shift = ledger.as_of - day
    frame = {
        "claim_id": ledger.claim_id[rows],
        "birth_date": ledger.birth[rows] + shift,
        "occurrence_date": occurrence + shift,
        "benefit_start_date": ledger.benefit_start[rows] + shift,
        "exit_date": seen_until + shift,
        "exit_reason": np.select([is_open, has_annuity], ["open", "invalidity"], "recovered"),
        "invalidity_end_date": np.where(
            end_date > ledger.as_of + 200 * 366 * _DAY, _NO_DATE, end_date + shift
        ),
        "is_direct_invalidity": is_direct,
        "duration_days": np.where(is_direct, days_seen, np.minimum(days_off, days_seen)),
        "daily_benefit": ledger.daily_benefit[rows],
        "annual_annuity": ledger.annual_annuity[rows],
    }
    return ClaimLedger.from_frame(pd.DataFrame(frame), pd.Timestamp(ledger.as_of).date(), terms)
