"""From which day an extract holds every claim.

Many extracts open with the claims that were running on some day, and leave out those closed before it. Of the
older claims they thus keep only the long ones, and a law that counts their early days is far too high.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.dates import LAST_DAY, as_days
from prevoyance.base.warnings import Notice
from prevoyance.stoppages import warnings
from prevoyance.stoppages.observations import RECOVERY, Observations, completed, observations
from prevoyance.survival import nelson_aalen

_RECOVERIES_PER_STRAY = 1_000
_IMPLAUSIBLE_FACTOR = 10


@dataclass(frozen=True)
class Window:
    """`start` is the first day observed; None where every claim is observed from its benefit start."""

    start: date | None
    notices: tuple[Notice, ...] = ()


def observation_window(claims: pd.DataFrame, given: date | None, may_infer: bool = True) -> Window:
    """The window that the user gave or, without one, the one that the claims reveal.

    It starts at the first recovery if, at the portfolio's own rates, ten times more claims should have recovered
    before. Passages are no guide, as an extract keeps the old ones that are still in payment.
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
    expected = _recoveries_expected_before(first, observed)
    # The margin of 2 keeps chance alone from moving the window of a small extract.
    if expected <= _IMPLAUSIBLE_FACTOR * (strays + 2):
        return Window(None)
    seen = int((recoveries < first).sum())
    return Window(first.item(), (warnings.window_start_inferred(first.item(), seen, expected),))


def _recoveries_expected_before(day: np.datetime64, observed: Observations) -> int:
    """The sum over claims of the Nelson-Aalen hazard of recovery that each had run by that day."""
    hazard = nelson_aalen(observed.counts(), RECOVERY).at(np.arange(LAST_DAY + 1)).hazard
    reached = np.clip((day - observed.occurrence).astype(np.int64), observed.entry, observed.exit)
    return round((hazard[reached] - hazard[observed.entry]).sum())
