"""Time at risk of a new claim: days of cover, less the days in incapacity or invalidity."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, IntArray
from prevoyance.base.dates import DAYS_PER_YEAR, anniversary, as_days
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.reinsurance import warnings
from prevoyance.reinsurance.history import History

_NEVER = 10**6


@dataclass(frozen=True)
class Exposure:
    """`periods` has segment, birth, and the days [start, end) since 1970, each counted `sign` times.

    Where claims name their life, each period is one life's unbroken time at work, and `claim` is the position
    of the claim that ends it, or -1. Otherwise the claims' own periods are taken off, with a sign of -1.
    `is_counted` marks the claims that occur within the window and a period of cover.
    """

    start: date
    end: date
    periods: pd.DataFrame
    is_linked: bool
    is_counted: BoolArray
    notices: tuple[Notice, ...]


def day_numbers(dates: pd.Series, blank: int = _NEVER) -> IntArray:
    days = as_days(dates)
    return np.where(np.isnat(days), blank, days.astype(np.int64))


def cover_days(lives: pd.DataFrame, start: date, end: date) -> tuple[IntArray, IntArray]:
    """Each period of cover as days [first, after) within the window; empty where it lies outside."""
    opening, closing = (int(np.datetime64(day, "D").astype(np.int64)) for day in (start, end))
    ends = day_numbers(lives["end_date"]) if "end_date" in lives else np.full(len(lives), _NEVER)
    first = np.maximum(day_numbers(lives["start_date"], opening), opening)
    return first, np.maximum(np.minimum(ends, closing) + 1, first)


def last_complete_day(history: History) -> date:
    """The latest occurrence by which 99% of claims have outlasted their deductible and been reported."""
    claims = history.claims
    delay = np.maximum(claims["deductible_days"].to_numpy(), history.truncation_days) + 1
    if "report_date" in claims:
        reported = day_numbers(claims["report_date"], -_NEVER) - day_numbers(claims["occurrence_date"])
        delay = np.maximum(delay, reported)
    return history.as_of - timedelta(days=int(np.quantile(delay, 0.99, method="higher")))


def at_work(history: History, window_end: date | None, end_age: float) -> Exposure:
    """The day of an occurrence is still at risk. A claim lasts until its last spell ends, so a relapse is no
    new claim; an open one lasts to the end, and an invalidity until it stops or the `end_age`."""
    lives, claims = history.lives, history.claims
    start, end = history.window_start, min(window_end or last_complete_day(history), history.as_of)
    if end <= start:
        raise DataError(
            f"The incidence would be measured from {start} to {end}, when claims are taken as complete. "
            "Give more history, or set `window_start` and `window_end`."
        )
    first, after = cover_days(lives, start, end)
    opening, closing = int(first.min()), int(np.datetime64(end, "D").astype(np.int64)) + 1
    onset = day_numbers(claims["occurrence_date"])
    absences = _absences(claims, end_age).clip(opening, closing)
    leaves, returns = absences
    in_window = (onset >= np.datetime64(start, "D").astype(np.int64)) & (onset < closing)

    covered = pd.DataFrame({"segment": lives["segment"], "birth": day_numbers(lives["birth_date"])})
    covered = covered.assign(start=first, end=after, sign=1)
    if "insured_id" not in claims or claims["insured_id"].isna().all():
        absent = pd.DataFrame({"segment": claims["segment"], "birth": day_numbers(claims["birth_date"])})
        periods = pd.concat([covered, absent.assign(start=leaves, end=returns, sign=-1)], ignore_index=True)
        return Exposure(start, end, periods[periods["end"] > periods["start"]], False, in_window, ())

    holder, ids = pd.factorize(lives["insured_id"])
    claimant = ids.get_indexer(claims["insured_id"])
    if (invalids := history.taken_over) is not None:
        # Those who are among the lives are away from work, by no onset that falls within a cover.
        away = _absences(invalids.assign(has_passed=True), end_age).clip(opening, closing)
        leaves, returns = np.hstack([absences, away])
        claimant = np.append(claimant, ids.get_indexer(invalids["insured_id"]))
        onset = np.append(onset, np.full(len(invalids), -_NEVER))
    periods, is_covered = _sweep(covered, holder, claimant, onset, leaves, np.maximum(returns, leaves))
    is_covered = is_covered[: len(claims)]
    stray = int((in_window & ~is_covered).sum())
    notices = (warnings.claims_outside_cover(stray, int(in_window.sum())),) if stray else ()
    return Exposure(start, end, periods, True, in_window & is_covered, notices)


def _absences(claims: pd.DataFrame, end_age: float) -> IntArray:
    """The first day away from work and the first day back, shape (2, claims)."""
    back = np.where(claims["exit_reason"] == "open", _NEVER, day_numbers(claims["exit_date"]) + 1)
    birthday = anniversary(claims["birth_date"], int(end_age)).astype(np.int64)
    retirement = birthday + round(end_age % 1 * DAYS_PER_YEAR)
    stopped = day_numbers(claims["invalidity_end_date"]) + 1 if "invalidity_end_date" in claims else _NEVER
    invalid = claims["has_passed"] | (claims["exit_reason"] == "invalidity")
    back = np.where(invalid, np.maximum(np.minimum(stopped, retirement), back), back)
    return np.array([day_numbers(claims["occurrence_date"]) + 1, back])


def _sweep(
    covered: pd.DataFrame,
    holder: IntArray,
    claimant: IntArray,
    onset: IntArray,
    leaves: IntArray,
    returns: IntArray,
) -> tuple[pd.DataFrame, BoolArray]:
    """Walk each life's changes of state in order; gives its periods at work, and which onsets are covered."""
    rows = np.flatnonzero(covered["end"] > covered["start"])
    claims = np.arange(len(claimant))
    # On one day, changes of state come before the onset.
    steps: list[tuple[IntArray | int, ...]] = [
        (holder[rows], covered["end"].to_numpy()[rows], -1, 0, -1),
        (holder[rows], covered["start"].to_numpy()[rows], 1, 0, rows),
        (claimant, leaves, 0, 1, -1),
        (claimant, returns, 0, -1, -1),
        (claimant, onset, 0, 0, claims),
    ]
    changes = np.concatenate([np.broadcast_arrays(*step) for step in steps], axis=1)
    life, day, cover, absence, source = changes[:, np.lexsort((changes[1], changes[0]))]
    is_onset, in_cover = (cover == 0) & (absence == 0), cover.cumsum() > 0
    is_covered = np.zeros(len(claimant), dtype=bool)
    is_covered[source[is_onset]] = in_cover[is_onset]
    period = source[np.maximum.accumulate(np.where(cover == 1, np.arange(len(day)), 0))]
    working = np.flatnonzero(
        (in_cover & (absence.cumsum() == 0))[:-1] & (np.diff(day) > 0) & (np.diff(life) == 0)
    )
    periods = covered.iloc[period[working]].assign(
        start=day[working], end=day[working + 1], claim=np.where(is_onset[working], source[working], -1)
    )
    return periods.reset_index(drop=True), is_covered
