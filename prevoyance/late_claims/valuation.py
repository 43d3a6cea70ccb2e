"""The reserves of claims not yet reported: daily benefits, annuity and death cover, by two approaches.

No claim is invented. A late claim is worth what reported claims of its segment and delay were worth on the day of their
report: the benefits already earned, passages and deaths included, and a reserve on the booked tables. So the reserve is
what the books will hold when it is reported, and a delay that tells of a severe claim is priced as such.

- `counts`: late counts × that worth.
- `entries`: late-reported entries into invalidity × the mean reserve of such an entry. It gives the annuities alone.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_YEAR, as_days
from prevoyance.late_claims.development import ratio
from prevoyance.late_claims.ranking import relative_errors
from prevoyance.late_claims.unreported import Unreported, chosen_method
from prevoyance.late_claims.worth import RESERVES, ClaimValuer

GIVES = {"counts": RESERVES, "entries": ("late_invalidity",)}
"""The reserves that each approach gives."""
_HALF_LIFE_YEARS = 3.0
_LEAST_CLAIMS_FOR_TREND = 30
# Segments are laid end to end on one axis of delays, so far apart that the nearest delay is in the same segment.
_SPAN = 10_000
_YEAR = pd.Timedelta(days=DAYS_PER_YEAR)


def value_unreported(unreported: Unreported, valuer: ClaimValuer, method: str) -> pd.DataFrame:
    """Rows of approach, reserve, origin (a calendar year), count, whole and expenses, on the counts of `method`."""
    ledger, claims = valuer.ledger, _in_ledger(unreported.reported, valuer)
    invalids = claims[claims["entry"] == 1].assign(segment="all")
    entry = ledger.incapacity_end[invalids["row"]] + np.timedelta64(1, "D")
    entry = np.minimum(entry, np.datetime64(unreported.valuation))
    invalids = invalids.assign(day=np.maximum(as_days(invalids["report_date"]), entry))
    pairs = pd.concat(
        _stand_ins(unreported, cells[cells["method"] == chosen_method(cells, method)], among).assign(
            approach=name
        )
        for name, cells, among in (
            ("counts", unreported.counts, claims.assign(day=claims["report_date"])),
            ("entries", unreported.entries, invalids),
        )
    )
    rows, occurrence = pairs["row"].to_numpy(dtype=np.int64), as_days(pairs["late_occurrence"])
    terms = valuer.terms_on(rows, occurrence) if valuer.terms_on and len(rows) else ledger.terms.take(rows)
    later = ((pairs["late_occurrence"] - pairs["occurrence_date"]) / _YEAR).to_numpy()
    trend = benefit_trend(
        ledger.daily_benefit[claims["row"]], _years_ago(claims["occurrence_date"], unreported)
    )
    weight = (pairs["count"].to_numpy() * np.exp(trend * later))[:, None]
    worth, expenses = valuer.worth(pairs, terms)
    by_reserve = pd.concat(
        pairs[["approach", "origin", "count"]]
        .assign(reserve=name, whole=(weight * worth)[:, rank], expenses=(weight * expenses)[:, rank])
        .loc[pairs["approach"].isin([approach for approach in GIVES if name in GIVES[approach]]).to_numpy()]
        for rank, name in enumerate(RESERVES)
    )
    return by_reserve.groupby(["approach", "reserve", "origin"], as_index=False).sum()


def backtest_valuation(
    today: Unreported, cutoffs: Sequence[Unreported], valuer: ClaimValuer, method: str
) -> pd.DataFrame:
    """Rows of cutoff, approach, reserve, predicted, actual and relative_error, on the late claims reported since.

    `actual` is what those claims have earned plus their reserve today, discounted to the cutoff. Both sides take
    today's tables and rate.
    """
    rows = []
    for then in cutoffs:
        valued = value_unreported(then.within(today.valuation), valuer, method)
        predicted = valued.groupby(["approach", "reserve"])["whole"].sum()
        late = _in_ledger(today.reported_since(then.valuation), valuer)
        late = late.assign(day=pd.Timestamp(today.valuation), wait=-_years_ago(late["report_date"], then))
        actual = valuer.worth(late, valuer.ledger.terms.take(late["row"].to_numpy()))[0].sum(axis=0)
        rows += [
            (
                then.valuation,
                approach,
                name,
                predicted.get((approach, name), 0.0),
                actual[RESERVES.index(name)],
            )
            for approach, names in GIVES.items()
            for name in names
        ]
    frame = pd.DataFrame(rows, columns=["cutoff", "approach", "reserve", "predicted", "actual"])
    return frame.assign(relative_error=relative_errors(frame))


def benefit_trend(benefit: FloatArray, years_ago: FloatArray) -> float:
    """The yearly growth of ln(benefit) among recent claims, which brings past claims to today's level.

    It is drawn towards zero by James and Stein's rule, so a trend under its standard error is dropped.
    """
    known = benefit > 0
    if known.sum() < _LEAST_CLAIMS_FOR_TREND:
        return 0.0
    weight = 0.5 ** (years_ago[known] / _HALF_LIFE_YEARS)
    time, level = (
        values - np.average(values, weights=weight) for values in (-years_ago[known], np.log(benefit[known]))
    )
    pull = ratio(weight * time, weight @ time**2)
    slope = float(pull @ level)
    variance = float(pull**2 @ (level - slope * time) ** 2)
    return slope * max(1 - float(ratio(variance, slope**2, np.inf)), 0.0)


def _in_ledger(reported: pd.DataFrame, valuer: ClaimValuer) -> pd.DataFrame:
    rows = valuer.ledger.claim_id.get_indexer(pd.Index(reported["claim_id"]))
    return reported.drop(columns="claim_id").assign(row=rows)[rows >= 0]


def _years_ago(dates: pd.Series, unreported: Unreported) -> FloatArray:
    return ((pd.Timestamp(unreported.valuation) - dates) / _YEAR).to_numpy(dtype=float)


def _stand_ins(unreported: Unreported, cells: pd.DataFrame, claims: pd.DataFrame) -> pd.DataFrame:
    """Each of `claims` once for every origin in which it speaks for late ones.

    It gains that origin, `count` (how many it speaks for), their mean late_occurrence, and their `wait` for a report.
    """
    cells = cells[(cells["count"] > 0) & (len(claims) > 0)]
    names = pd.Index(sorted({*cells["segment"], *claims["segment"].unique()}))
    claims = claims.assign(
        group=names.get_indexer(claims["segment"]) * _SPAN + claims["delay"],
        share=0.5 ** (_years_ago(claims["day"], unreported) / _HALF_LIFE_YEARS),
    )
    claims["share"] /= claims.groupby("group")["share"].transform("sum")
    wanted = names.get_indexer(cells["segment"]) * _SPAN + cells["delay"].to_numpy()
    late = pd.DataFrame(
        {
            "origin": unreported.calendar_month(cells) // 12,
            "group": _nearest(np.unique(claims["group"]), wanted),
            "count": cells["count"],
            "age": cells["count"] * (0.5 - cells["month"]) / 12,
            "wait": cells["count"] * (cells["month"] + cells["delay"] - 0.5) / 12,
        }
    )
    late = late.groupby(["origin", "group"], as_index=False).sum()
    age = late.pop("age") / late["count"]
    late["wait"] /= late["count"]
    late["late_occurrence"] = (pd.Timestamp(unreported.valuation) - age * _YEAR).dt.floor("D")
    pairs = claims.merge(late, on="group")
    return pairs.assign(count=pairs["count"] * pairs["share"])


def _nearest(known: IntArray, wanted: IntArray) -> IntArray:
    """For each of `wanted`, the nearest of the sorted `known`."""
    return known[np.searchsorted((known[1:] + known[:-1]) / 2, wanted)]
