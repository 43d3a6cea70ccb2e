"""Claims and payments as arrays, holding only what was known on the valuation date."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_MONTH
from prevoyance.base.errors import DataError
from prevoyance.late_claims.periods import months_since

MAX_CATEGORIES = 60
MIN_SEGMENT_CLAIMS = 1000
MAX_SEGMENTS = 12
OTHER = "(other)"
# Payments are sorted on claim * _KEY_SPAN + time, so that one search finds a claim's payments to any date.
_KEY_SPAN = 8192.0
_SAME_DAY = 1e-3
_IMPLAUSIBLE = 5


@dataclass(frozen=True, eq=False)
class Breaks:
    """Times between two spells of a claim that has since reopened, sorted by claim and start."""

    claim: IntArray
    start: FloatArray
    end: FloatArray

    def at(self, claim: IntArray, time: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Since when each claim was closed at `time` (+inf if it was not), and its months of earlier breaks."""
        if not len(self.claim):
            return np.full(len(claim), np.inf), np.zeros(len(claim))
        count = np.searchsorted(self.claim * _KEY_SPAN + self.start, claim * _KEY_SPAN + time + _SAME_DAY)
        first, last = np.searchsorted(self.claim, claim), np.maximum(count - 1, 0)
        inside = (count > first) & (time < self.end[last] - _SAME_DAY)
        lengths = np.append(0.0, np.cumsum(self.end - self.start))
        return np.where(inside, self.start[last], np.inf), lengths[count - inside] - lengths[first]


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Claims and payments as they were known on a date, for `individual_reserves`. Build it with `from_frames`.

    Times are months from `valuation`, so never positive; an event that has not come is +inf.

    Attributes:
        valuation: the date on which all this was known.
        claim_ids: the claims, in the order of every array by claim.
        occurrence_month: the calendar month of the occurrence, as year * 12 + month - 1.
        occurrence, report, exit, invalidity: the time of each event, by claim.
        benefit: the daily benefit; NaN if blank or not credible.
        taken_over: whether the claim comes from a previous insurer.
        segment, segment_names: each claim's position among the names; small segments are pooled.
        covariates, categories: one array for each feature; text is coded by its rank in `categories`.
        payment_key, payment_time: a sorting key and the time of each payment, in order of claim and time.
        running_paid, first_payment: the running sum of those payments from 0, and where each claim's begin.
        breaks: the times between two spells of a claim that has reopened.

    >>> dates = {"occurrence_date": pd.Timestamp("2025-06-30"), "report_date": pd.Timestamp("2025-09-30")}
    >>> claims = pd.DataFrame({"claim_id": ["A"], **dates})
    >>> payments = pd.DataFrame({"claim_id": ["A"], "payment_date": pd.Timestamp("2025-10-31"), "amount": 900.0})
    >>> portfolio = Portfolio.from_frames(claims, payments, date(2025, 12, 31))
    >>> portfolio.occurrence.tolist(), portfolio.report.tolist(), portfolio.payment_time.tolist()
    ([-6.0], [-3.0], [-2.0])
    """

    valuation: date
    claim_ids: np.ndarray
    occurrence_month: IntArray
    occurrence: FloatArray
    report: FloatArray
    exit: FloatArray
    invalidity: FloatArray
    benefit: FloatArray
    taken_over: BoolArray
    segment: IntArray
    segment_names: tuple[str, ...]
    covariates: dict[str, FloatArray]
    categories: dict[str, tuple[str, ...]]
    payment_key: FloatArray
    payment_time: FloatArray
    running_paid: FloatArray
    first_payment: IntArray
    breaks: Breaks

    @classmethod
    def from_frames(
        cls,
        claims: pd.DataFrame,
        payments: pd.DataFrame,
        valuation: date,
        features: Sequence[str] = (),
        spells: pd.DataFrame | None = None,
    ) -> "Portfolio":
        """Keep what was known on `valuation`; later reports, exits and payments are dropped.

        Args:
            claims: one row per claim: claim_id, occurrence_date and report_date. It may have exit_date (blank while
                open, unless exit_reason says `open`), invalidity_date, daily_benefit, age, deductible_days,
                is_taken_over and segment.
            payments: claim_id, payment_date and amount.
            valuation: the date of the reserves.
            features: further columns of `claims` to learn from, each known when a claim is reported.
            spells: claim_id, start_date and end_date. A claim is closed between two of them, and reopens.
        """
        _check(claims, payments, features)
        claims = claims[months_since(valuation, claims["report_date"]) <= 0]
        owner = pd.Index(claims["claim_id"]).get_indexer(payments["claim_id"])
        time = months_since(valuation, payments["payment_date"])
        known = (owner >= 0) & (time <= 0) & (payments["amount"].to_numpy() != 0)
        keys, first, merged = np.unique(
            owner[known] * _KEY_SPAN + time[known], return_index=True, return_inverse=True
        )
        amounts = np.bincount(merged, payments["amount"].to_numpy(dtype=float)[known], len(keys)).astype(
            float
        )

        def event(column: str) -> FloatArray:
            months = (
                months_since(valuation, claims[column]) if column in claims else np.full(len(claims), np.inf)
            )
            return np.where(months <= 0, months, np.inf)

        def number(column: str) -> FloatArray:
            given = claims[column] if column in claims else pd.Series(np.nan, index=claims.index)
            return given.to_numpy(dtype=float, na_value=np.nan)

        still_open = claims["exit_reason"].eq("open").to_numpy() if "exit_reason" in claims else False
        occurrence = np.minimum(event("occurrence_date"), event("report_date"))
        benefit = _credible(
            number("daily_benefit"), occurrence, owner[known][first], time[known][first], amounts
        )
        covariates = {
            "age": number("age"),
            "deductible_days": number("deductible_days"),
            "daily_benefit": benefit,
        }
        covariates["is_taken_over"] = np.nan_to_num(number("is_taken_over"))
        categories = {}
        for name in features:
            if pd.api.types.is_numeric_dtype(claims[name]):
                covariates[name] = number(name)
            else:
                covariates[name], categories[name] = _codes(claims[name], MAX_CATEGORIES, 1)
        labels = claims["segment"] if "segment" in claims else pd.Series(OTHER, index=claims.index)
        segment, segment_names = _codes(labels.astype(str).fillna(OTHER), MAX_SEGMENTS, MIN_SEGMENT_CLAIMS)
        breaks, closed_since = _breaks(spells, pd.Index(claims["claim_id"]), valuation)
        return cls(
            valuation=valuation,
            claim_ids=claims["claim_id"].to_numpy(),
            occurrence_month=np.asarray(claims["occurrence_date"], "datetime64[M]").astype(np.int64)
            + 1970 * 12,
            occurrence=occurrence,
            report=event("report_date"),
            exit=np.minimum(np.where(still_open, np.inf, event("exit_date")), closed_since),
            invalidity=event("invalidity_date"),
            benefit=benefit,
            taken_over=covariates["is_taken_over"] > 0,
            segment=segment.astype(np.int64),
            segment_names=segment_names,
            covariates={name: values for name, values in covariates.items() if _varies(values)},
            categories=categories,
            payment_key=keys,
            payment_time=time[known][first],
            running_paid=np.append(0.0, np.cumsum(amounts)),
            first_payment=np.searchsorted(keys, (np.arange(len(claims) + 1) - 0.5) * _KEY_SPAN),
            breaks=breaks,
        )

    def __len__(self) -> int:
        return len(self.report)

    @property
    def unit(self) -> FloatArray:
        """What one predicted unit is worth: the daily benefit (the median if blank), or 1 if none is given."""
        known = ~np.isnan(self.benefit)
        return np.where(known, self.benefit, np.median(self.benefit[known]) if known.any() else 1.0)

    @property
    def has_exits(self) -> bool:
        """Whether any claim is known to have ended."""
        return bool(np.isfinite(self.exit).any())

    def payments_until(self, claim: IntArray, time: FloatArray) -> IntArray:
        """Position just after each claim's last payment dated `time` or earlier."""
        return np.searchsorted(self.payment_key, claim * _KEY_SPAN + np.minimum(time, 0) + _SAME_DAY)

    def paid_until(self, claim: IntArray, time: FloatArray) -> FloatArray:
        """What had been paid on each claim, given by its position, at `time`."""
        return (
            self.running_paid[self.payments_until(claim, time)] - self.running_paid[self.first_payment[claim]]
        )

    def last_payment_time(self, claim: IntArray, position: IntArray) -> FloatArray:
        """When the payment just before `position` was made; NaN if the claim has had none."""
        times = np.append(self.payment_time, np.nan)
        return times[np.where(position > self.first_payment[claim], position - 1, -1)]


def _credible(
    benefit: FloatArray, occurrence: FloatArray, claim: IntArray, time: FloatArray, amount: FloatArray
) -> FloatArray:
    """NaN for a benefit that is not positive, or far too small for what was paid: a placeholder such as 0.01.

    Such a claim would seem to be paid thousands of days, and lend them to claims with a true benefit.
    """
    benefit, last = np.where(benefit > 0, benefit, np.nan), occurrence.copy()
    np.maximum.at(last, claim, time)
    pace = np.bincount(claim, amount, len(benefit)) / (benefit * DAYS_PER_MONTH * (last - occurrence + 1))
    if not (pace > 0).any():
        return benefit
    is_overpaid = pace > _IMPLAUSIBLE * np.median(pace[pace > 0]).clip(min=1)
    return np.where(is_overpaid & (benefit * _IMPLAUSIBLE < np.nanmedian(benefit)), np.nan, benefit)


def _breaks(spells: pd.DataFrame | None, ids: pd.Index, valuation: date) -> tuple[Breaks, FloatArray]:
    """The breaks that are over, and by claim the start of one that is not: for now, that is an exit."""
    closed_since = np.full(len(ids), np.inf)
    if spells is None:
        return Breaks(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0)), closed_since
    rows = spells.assign(claim=ids.get_indexer(spells["claim_id"])).sort_values(["claim", "start_date"])
    following = rows["start_date"].shift(-1)
    is_break = rows["claim"].ge(0) & rows["claim"].eq(rows["claim"].shift(-1))
    is_break &= following - rows["end_date"] > pd.Timedelta(days=1)
    claim = rows["claim"][is_break].to_numpy()
    start, end = (months_since(valuation, days[is_break]) for days in (rows["end_date"], following))
    running = (start <= 0) & (end > 0)
    closed_since[claim[running]] = start[running]
    return Breaks(claim[end <= 0], start[end <= 0], end[end <= 0]), closed_since


def _check(claims: pd.DataFrame, payments: pd.DataFrame, features: Sequence[str]) -> None:
    required = {
        "claims": (claims, ("claim_id", "occurrence_date", "report_date")),
        "payments": (payments, ("claim_id", "payment_date", "amount")),
    }
    for name, (frame, columns) in required.items():
        for column in columns:
            if column not in frame or frame[column].isna().any():
                raise DataError(f"The {name} need a column `{column}`, filled on every row.")
    if absent := [name for name in features if name not in claims]:
        raise DataError(f"The claims have no column `{absent[0]}` to use as a feature.")
    if claims["claim_id"].duplicated().any():
        repeated = claims["claim_id"][claims["claim_id"].duplicated()].iloc[0]
        raise DataError(f"Claim {repeated} has several rows. Give one row for each claim.")
    orphans = payments["claim_id"][~payments["claim_id"].isin(claims["claim_id"])]
    if len(orphans):
        raise DataError(f"{len(orphans)} payment(s) have no claim, starting with claim {orphans.iloc[0]}.")


def _codes(labels: pd.Series, most: int, least_count: int) -> tuple[FloatArray, tuple[str, ...]]:
    """Code the commonest labels by rank and pool the others; a blank is NaN."""
    text = labels.astype(str)
    counts = text.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    names = [name for name in counts.index[counts >= least_count][:most] if name != OTHER]
    codes = pd.Index(names).get_indexer(text).astype(float)
    codes[codes < 0] = len(names)
    codes[labels.isna().to_numpy()] = np.nan
    return codes, (*names, OTHER) if (codes == len(names)).any() else tuple(names)


def _varies(values: FloatArray) -> bool:
    known = values[~np.isnan(values)]
    return known.size > 0 and (known.size < values.size or known.min() < known.max())
