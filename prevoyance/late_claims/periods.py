"""Origin periods for any grain and fiscal year end, and time counted back from a valuation date.

Months are numbered year * 12 + month - 1. A fiscal year takes the name of the year in which it ends.
"""

import re
from calendar import monthrange
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.errors import DataError

Grain = Literal["year", "quarter", "month"]
MONTHS: dict[str, int] = {"year": 12, "quarter": 3, "month": 1}

_YEAR = re.compile(r"(\d{4})(?:\.0)?")
# Each way of writing a period, with its length in months; a day tells none.
_LABELS = [
    (re.compile(pattern, re.IGNORECASE), length)
    for pattern, length in (
        (r"(?P<year>\d{4})[-/ ]?[QT](?P<rank>[1-4])", 3),
        (r"[QT](?P<rank>[1-4])[-/ ]?(?P<year>\d{4})", 3),
        (r"(?P<year>\d{4})[-/M]?(?P<rank>0[1-9]|1[0-2])", 1),
        (r"(?P<rank>0?[1-9]|1[0-2])[-/](?P<year>\d{4})", 1),
        (r"(?P<year>\d{4})-(?P<rank>0[1-9]|1[0-2])-\d\d(?:[ T].*)?", None),
        (r"\d\d/(?P<rank>0[1-9]|1[0-2])/(?P<year>\d{4})", None),
    )
]
_LATE_IN_MONTH = re.compile(r"\d{4}-\d\d-(2[89]|3[01]).*|(2[89]|3[01])/\d\d/\d{4}")


def month_number(day: date) -> int:
    return day.year * 12 + day.month - 1


def first_day(month: int) -> date:
    return date(month // 12, month % 12 + 1, 1)


def closing_day(valuation: date) -> int:
    """The day of the month on which months end when counted from `valuation`; 31 stands for the last."""
    return 31 if valuation.day == monthrange(valuation.year, valuation.month)[1] else valuation.day


def months_later(valuation: date, months: int) -> date:
    """The monthly anniversary of `valuation`; a month end gives a month end."""
    first = first_day(month_number(valuation) + months)
    return first.replace(day=min(closing_day(valuation), monthrange(first.year, first.month)[1]))


def months_since(valuation: date, days: ArrayLike | Sequence[date]) -> FloatArray:
    """Months from `valuation` to each day, negative before it, whole on its anniversaries; NaN for NaT."""
    dates = np.asarray(days, dtype="datetime64[D]")
    known = ~np.isnat(dates)
    result = np.full(dates.shape, np.nan)
    if known.any():
        first, last = (month_number(day.item()) for day in (dates[known].min(), dates[known].max()))
        steps = np.arange(first - 1, last + 2) - month_number(valuation)
        grid = np.array([months_later(valuation, int(step)) for step in steps], dtype="datetime64[D]")
        result[known] = np.interp(dates[known].astype(np.int64), grid.astype(np.int64), steps)
    return result


@dataclass(frozen=True)
class Periods:
    """Origin periods of `months` months, of which one ends with month `year_end_month` (1 to 12)."""

    months: int = 12
    year_end_month: int = 12

    def index(self, month: ArrayLike) -> IntArray:
        """The period that holds each month."""
        return (np.asarray(month, dtype=np.int64) - self.year_end_month) // self.months

    def first_month(self, index: int) -> int:
        return index * self.months + self.year_end_month

    def label(self, index: int) -> str:
        """`2024`, `2024Q3` (third quarter of the fiscal year 2024) or `2024-07`."""
        if self.months == 1:
            return first_day(self.first_month(index)).strftime("%Y-%m")
        year, quarter = divmod(index, 12 // self.months)
        return f"{year + 1}" if self.months == 12 else f"{year + 1}Q{quarter + 1}"

    def labels(self, months: ArrayLike) -> np.ndarray:
        """The label of the period that holds each month."""
        indices, position = np.unique(self.index(months), return_inverse=True)
        return np.array([self.label(int(index)) for index in indices], dtype=object)[position]

    def elapsed_share(self, valuation: date) -> float:
        """The part of the period holding `valuation` that has passed by the end of that day."""
        whole_months = (month_number(valuation) - self.year_end_month) % self.months
        return (whole_months + valuation.day / monthrange(valuation.year, valuation.month)[1]) / self.months


def label_months(label: str, year_end_month: int = 12) -> tuple[int, int | None] | None:
    """First month and length of the period that a label names; a date tells no length. None if no period."""
    if match := _YEAR.fullmatch(label):
        return (int(match[1]) - 1) * 12 + year_end_month, 12
    for pattern, length in _LABELS:
        if match := pattern.fullmatch(label):
            year, rank = int(match["year"]), int(match["rank"]) - 1
            return ((year - 1) * 12 + year_end_month + 3 * rank if length == 3 else year * 12 + rank), length
    return None


def calendar_shares(labels: Iterable[str], year_end_month: int, valuation: date) -> pd.DataFrame:
    """Rows of origin (a label), year and `share`: the part of that period in that year, up to the valuation.

    A date is in its own year.
    """
    rows = []
    for label in labels:
        first, length = _months_of(label, year_end_month)
        months = first + np.arange(length or 1)
        years, counts = np.unique(months[months <= month_number(valuation)] // 12, return_counts=True)
        rows += [(label, year, share) for year, share in zip(years, counts / len(months), strict=True)]
    return pd.DataFrame(rows, columns=["origin", "year", "share"]).astype({"origin": "str", "share": float})


def monthly_heads(movements: pd.DataFrame, valuation: date) -> pd.Series:
    """Life-years by month number, from the `change` in heads on each `day`; the last month is taken as whole."""
    changes = movements.set_index("day")["change"].sort_index()[: pd.Timestamp(valuation)]
    if changes.empty:
        return pd.Series(dtype=float)
    days = pd.date_range(max(changes.index[0], pd.Timestamp(1950, 1, 1)), valuation)
    heads = changes.cumsum().reindex(days, method="ffill").astype(float)
    return heads.groupby(days.year * 12 + days.month - 1).mean() / 12


def by_month(values: pd.Series, year_end_month: int, valuation: date) -> pd.Series:
    """Spread figures indexed by period label over months, leaving out periods that start after `valuation`.

    Each period keeps its total. Within a run of periods the monthly figures follow a monotone cubic through
    the running sum, so that a growing portfolio does not grow in steps. Months not covered are absent.
    """
    from scipy.interpolate import PchipInterpolator

    table = _spans(values, year_end_month, valuation)
    gaps = table["first"] - (table["first"] + table["length"]).shift()
    if (gaps < 0).any():
        month = first_day(int(table["first"][gaps < 0].iloc[0]))
        raise DataError(f"Exposure: two origin periods overlap in {month:%Y-%m}. Use one grain for all rows.")
    spread: dict[int, float] = {}
    for _, run in table.groupby((gaps != 0).cumsum()):
        edges = np.append(run["first"], (run["first"] + run["length"]).iloc[-1]).astype(int)
        months = np.arange(edges[0], edges[-1] + 1)
        # SciPy inverts each slope; one that is next to nothing overflows, and rightly gives a flat point.
        with np.errstate(over="ignore"):
            running = PchipInterpolator(edges, np.append(0.0, run["value"].cumsum()))(months)
        spread.update(zip(months[:-1].tolist(), np.diff(running), strict=True))
    return pd.Series(spread, dtype=float)


def seems_cut_short(values: pd.Series, year_end_month: int, valuation: date) -> bool:
    """Whether the figure of a period in progress is nearer to the elapsed part of the one before than to all of it."""
    table = _spans(values, year_end_month, valuation)
    if len(table) < 2:
        return False
    before, last = table.iloc[-2], table.iloc[-1]
    elapsed = (month_number(valuation) + 1 - last["first"]) / last["length"]
    whole = before["value"] * last["length"] / before["length"]
    return bool(elapsed < 1 and last["value"] < whole * (1 + elapsed) / 2)


def _months_of(label: object, year_end_month: int) -> tuple[int, int | None]:
    if (span := label_months(str(label).strip(), year_end_month)) is None:
        raise DataError(
            f"Exposure: origin `{label}` is not a period. Write it as 2024, 2024Q1, 2024-01 or 2024-01-01."
        )
    return span


def _spans(values: pd.Series, year_end_month: int, valuation: date) -> pd.DataFrame:
    """Columns first, length and value, for the periods begun by `valuation`. A month end names a period's last day."""
    spans = []
    for label, value in values.dropna().items():
        is_end = bool(_LATE_IN_MONTH.fullmatch(str(label).strip()))
        spans.append((*_months_of(label, year_end_month), float(value), is_end))
    table = pd.DataFrame(spans, columns=["first", "length", "value", "is_end"]).astype(float)
    table = table.groupby("first", as_index=False).agg({"length": "max", "value": "sum", "is_end": "max"})
    table["length"] = table["length"].fillna(min(table["first"].diff().min(), 12) if len(table) > 1 else 12)
    table["first"] -= table.pop("is_end") * (table["length"] - 1)
    return table[table["first"] <= month_number(valuation)]
