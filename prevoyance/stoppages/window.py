"""From which day an extract holds every claim.

Many extracts open with the claims that were running on some day, and leave out those closed before it. Of the
older claims they thus keep only the long ones, and a law that counts their early days is far too high.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import LAST_DAY, as_days
from prevoyance.base.warnings import Notice
from prevoyance.stoppages import warnings
from prevoyance.stoppages.observations import RECOVERY, Observations, completed, observations
from prevoyance.survival import nelson_aalen

_RECOVERIES_PER_STRAY = 1_000
_IMPLAUSIBLE_FACTOR = 10
_MISSED_BY_CHANCE = 5
_WEEK = np.timedelta64(7, "D")


@dataclass(frozen=True)
class Window:
    """`start` is the first day observed; None where every claim is observed from its benefit start."""

    start: date | None
    notices: tuple[Notice, ...] = ()


def observation_window(claims: pd.DataFrame, given: date | None, may_infer: bool = True) -> Window:
    """The window that the user gave or, without one, the one that the claims reveal.

    It starts at the first recovery, or with its month, if at the portfolio's own rates ten times more claims should
    have recovered before. Passages are no guide, as an extract keeps the old ones that are still in payment.
    """
    if given is not None or not may_infer:
        return Window(given)
    claims = completed(claims)
    observed = observations(claims)
    recoveries = as_days(claims["exit_date"])[observed.row[observed.cause == RECOVERY]]
    if not recoveries.size:
        return Window(None)
    strays = recoveries.size // _RECOVERIES_PER_STRAY
    first = np.partition(recoveries, strays)[strays]
    hazard = nelson_aalen(observed.counts(), RECOVERY).at(np.arange(LAST_DAY + 1)).hazard
    by_first = _recoveries_expected_before(first, observed, hazard)
    # The margin of 2 keeps chance alone from moving the window of a small extract.
    if by_first <= _IMPLAUSIBLE_FACTOR * (strays + 2):
        return Window(None)
    # Extracts are cut on the first of a month, and a year that lacks one day no longer counts as whole.
    month = first.astype("datetime64[M]").astype("datetime64[D]")
    by_month = _recoveries_expected_before(month, observed, hazard)
    opens_the_month = first - month < _WEEK or by_first - by_month <= strays + _MISSED_BY_CHANCE
    start, expected = (month, by_month) if opens_the_month else (first, by_first)
    seen = int((recoveries < start).sum())
    return Window(start.item(), (warnings.window_start_inferred(start.item(), seen, expected),))


def _recoveries_expected_before(day: np.datetime64, observed: Observations, hazard: FloatArray) -> int:
    """The sum over claims of the cumulative `hazard` of recovery that each had run by that day."""
    reached = np.clip((day - observed.occurrence).astype(np.int64), observed.entry, observed.exit)
    return round((hazard[reached] - hazard[observed.entry]).sum())
