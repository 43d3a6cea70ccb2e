"""Central exposure and events by completed age, exact to the day, without a row for each life and year.

A period runs from its start day up to, but not including, its end day. A life born on 29 February
has its birthday on 28 February in other years. The usual way, as in actxps, splits each life into
years; here whole years of age are counted by running sums, and only the two broken years by life.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_YEAR, as_days
from prevoyance.base.errors import DataError

OLDEST_AGE = 150
_CHUNK = 1 << 15
_BLOCK = 1 << 17


@dataclass(frozen=True)
class AgeExposure:
    """Exposure and exits by completed age, from age 0.

    Attributes:
        exposure: time lived, in years of 365.25 days, shape (groups, ages).
        events: exits, shape (causes, groups, ages), with cause k at index k − 1.
    """

    exposure: FloatArray
    events: FloatArray

    @property
    def ages(self) -> IntArray:
        """The ages of the last axis: 0, 1, 2, ..."""
        return np.arange(self.exposure.shape[-1])


@dataclass(frozen=True)
class AgeSpans:
    """Periods placed on the age axis, each array of shape (n,); count them again under any weights.

    A period is the whole years of age from `first_age` up to `last_age`, less `head_days`, plus
    `tail_days`. Year of age a is as long as the year from 1 March of `cohort` + a.
    """

    cohort: np.ndarray
    first_age: np.ndarray
    last_age: np.ndarray
    head_days: np.ndarray
    tail_days: np.ndarray

    def count(
        self, cause: ArrayLike | None = None, group: ArrayLike | None = None, weights: ArrayLike | None = None
    ) -> AgeExposure:
        """See `exposure_by_age`."""
        size = len(self.cohort)
        causes, groups = _codes("cause", cause, size), _codes("group", group, size)
        weight = _weights(weights, size)
        ages, kinds = int(self.last_age.max(initial=0)) + 1, max(int(causes.max(initial=0)), 1) + 1
        cells = (int(groups.max(initial=0)) + 1) * ages
        earliest = int(self.cohort.min()) if size else 0
        cohorts = int(self.cohort.max(initial=earliest)) - earliest + 1

        change, days, exits = np.zeros(cohorts * cells), np.zeros(cells), np.zeros(kinds * cells)
        step = max(_CHUNK, len(change))
        for part in (slice(at, at + step) for at in range(0, size, step)):
            w = None if weight is None else weight[part]
            row = groups[part].astype(np.int64) * ages
            first, last = row + self.first_age[part], row + self.last_age[part]
            layer = (self.cohort[part].astype(np.int64) - earliest) * cells
            change += np.bincount(layer + first, w, len(change)) - np.bincount(layer + last, w, len(change))
            head, tail = self.head_days[part], self.tail_days[part]
            days += np.bincount(last, tail if w is None else tail * w, cells)
            days -= np.bincount(first, head if w is None else head * w, cells)
            exits += np.bincount(causes[part].astype(np.int64) * cells + last, w, len(exits))

        lengths = np.diff(_first_of_march(earliest, cohorts + ages))
        by_cohort = lengths[np.add.outer(np.arange(cohorts), np.arange(ages))]
        whole = (change.reshape(cohorts, -1, ages).cumsum(axis=2) * by_cohort[:, None]).sum(axis=0)
        total = whole + days.reshape(-1, ages)
        # Fractional weights leave rounding dust at ages that nobody reached.
        total[total < 1e-12 * total.max()] = 0.0
        return AgeExposure(total / DAYS_PER_YEAR, exits.reshape(kinds, -1, ages)[1:])


def exposure_by_age(
    birth: ArrayLike,
    start: ArrayLike,
    end: ArrayLike,
    cause: ArrayLike | None = None,
    *,
    group: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> AgeExposure:
    """Time lived, and exits, at each completed age, exact to the day.

    Args:
        birth, start, end: dates, shape (n,), with birth ≤ start ≤ end. The end day is not lived.
        cause: 0 or False for a censoring, and 1, 2, ... for each kind of exit, which is counted at the completed
            age on the end date.
        group: whole numbers from 0, to count groups apart; one group by default.
        weights: what each period counts for, such as a number of lives or an amount.

    Returns:
        An `AgeExposure`, in years.

    >>> lived = exposure_by_age(["1960-07-01"], ["2020-01-01"], ["2021-01-01"], cause=[1])
    >>> lived.exposure[0, 59:].round(3).tolist(), lived.events[0, 0, 59:].tolist()
    ([0.498, 0.504], [0.0, 1.0])
    """
    dates = _columns(birth, start, end)
    size = len(dates[0])
    labels = (_codes("cause", cause, size), _codes("group", group, size), _weights(weights, size))
    # Block by block, the working arrays stay in cache and the time stays proportional to the size.
    tables = [
        _spans([column[at : at + _BLOCK] for column in dates], at).count(
            *(None if label is None else label[at : at + _BLOCK] for label in labels)
        )
        for at in range(0, max(size, 1), _BLOCK)
    ]
    events = np.zeros(np.max([table.events.shape for table in tables], axis=0))
    exposure = np.zeros(events.shape[1:])
    for table in tables:
        causes, groups, ages = table.events.shape
        events[:causes, :groups, :ages] += table.events
        exposure[:groups, :ages] += table.exposure
    return AgeExposure(exposure, events)


def age_spans(birth: ArrayLike, start: ArrayLike, end: ArrayLike) -> AgeSpans:
    """Place periods on the age axis. Years run from 1 March here, so that a leap day is a year's last."""
    return _spans(_columns(birth, start, end), 0)


def _columns(*columns: ArrayLike) -> list[np.ndarray]:
    dates = [np.asarray(column) for column in columns]
    if dates[0].ndim != 1 or any(column.shape != dates[0].shape for column in dates):
        raise DataError("birth, start and end must each hold one date for each period.")
    return dates


def _spans(dates: list[np.ndarray], position: int) -> AgeSpans:
    spans = np.empty((5, len(dates[0])), dtype=np.int16)
    for at in range(0, len(dates[0]), _CHUNK):
        birth, start, end = (as_days(column[at : at + _CHUNK]) for column in dates)
        spans[:, at : at + _CHUNK] = _place(birth, start, end, position + at)
    return AgeSpans(*spans)


def _place(birth: np.ndarray, start: np.ndarray, end: np.ndarray, position: int) -> tuple[np.ndarray, ...]:
    ordered = (birth <= start) & (start <= end) & (end - birth < np.timedelta64(365 * OLDEST_AGE, "D"))
    if not ordered.all():
        row = int(ordered.argmin())
        raise DataError(
            f"Period {position + row} (birth {birth[row]}, start {start[row]}, end {end[row]}) needs three "
            f"dates in that order, within {OLDEST_AGE} years. Cut open periods at the end of the study."
        )
    earliest, latest = (
        int(day.astype("datetime64[Y]").astype(int)) + 1970 for day in (birth.min(), end.max())
    )
    marches = _first_of_march(earliest - 1, latest - earliest + 4)
    origin, marches = marches[0], marches - marches[0]
    year_of = np.repeat(np.arange(len(marches) - 1), np.diff(marches))

    born = birth.view(np.int64) - origin
    cohort = year_of[born]
    offset = born - marches[cohort]
    # 29 February becomes the day before the next 1 March, whichever day that is.
    leap_day = offset == 365
    cohort[leap_day] += 1
    offset[leap_day] = -1

    def age_and_days(dates: np.ndarray) -> tuple[IntArray, IntArray]:
        shifted = dates.view(np.int64) - origin - offset
        year = year_of[shifted]
        return year - cohort, shifted - marches[year]

    (first_age, head), (last_age, tail) = age_and_days(start), age_and_days(end)
    return cohort + (earliest - 1), first_age, last_age, head, tail


def _first_of_march(year: int, count: int) -> IntArray:
    """Day numbers of 1 March in `count` years from `year`."""
    months = (np.arange(year, year + count) - 1970) * 12 + 2
    return as_days(months.astype("datetime64[M]")).astype(np.int64)


def _weights(values: ArrayLike | None, size: int) -> FloatArray | None:
    weights = None if values is None else np.asarray(values, dtype=float)
    if weights is not None and (weights.shape != (size,) or not (weights >= 0).all()):
        raise DataError("weights must hold one number for each period, and none may be negative.")
    return weights


def _codes(name: str, values: ArrayLike | None, size: int) -> np.ndarray:
    if values is None:
        return np.zeros(size, dtype=np.int8)
    codes = np.asarray(values)
    if codes.shape != (size,) or codes.dtype.kind not in "biu" or codes.min(initial=0) < 0:
        raise DataError(f"{name} must hold one whole number from 0 for each period.")
    return codes
