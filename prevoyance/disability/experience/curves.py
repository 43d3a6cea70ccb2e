"""One segment's crude curves, estimated day by day and read at month ends."""

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import DAYS_PER_MONTH, LAST_DAY
from prevoyance.disability.experience.cells import INCAPACITY, ExposureGrid
from prevoyance.disability.experience.reference import Rates
from prevoyance.stoppages.observations import CAUSES
from prevoyance.survival import RiskTable, aalen_johansen, hoem, kaplan_meier, nelson_aalen

ANY_EXIT = "all"


def monthly_curve(counts: RiskTable, from_day: int, level: float) -> pd.DataFrame:
    """Kaplan-Meier, Aalen-Johansen and Nelson-Aalen at the end of months 0 to 36, given day `from_day` is reached.

    Month 0 shows the claims at risk on day 1. A month with nobody at risk repeats the month before.
    """
    days = INCAPACITY.edges
    curve, hazard = kaplan_meier(counts, level=level).at(days), nelson_aalen(counts).at(days)
    left = aalen_johansen(counts).at(days)
    missing = ((0, 0), (0, len(CAUSES) - left.incidence.shape[1]))
    incidence, se = np.pad(left.incidence, missing), np.pad(left.se, missing)
    return pd.DataFrame(
        {
            "month": np.arange(days.size),
            "at_risk": counts.at_risk_at(np.maximum(days, 1)).astype(np.int64),
            "survival": curve.survival,
            "survival_se": curve.se,
            "survival_lower": curve.lower,
            "survival_upper": curve.upper,
            **{f"incidence_{name}": incidence[:, code - 1] for name, code in CAUSES.items()},
            **{f"incidence_{name}_se": se[:, code - 1] for name, code in CAUSES.items()},
            "cumulative_hazard": hazard.hazard,
            "cumulative_hazard_se": hazard.se,
            "is_observed": np.append(from_day == 0, hoem(counts, days).exposure > 0),
            "from_day": from_day,
        }
    )


def monthly_rates(counts: RiskTable, level: float) -> pd.DataFrame:
    """Hoem's central rate and the net rate of each exit that occurs, in the months with someone at risk.

    The net rate is 1 − Π (1 − d/n) over the month's days, with other exits as censorings: it is no probability.
    """
    days, frames = INCAPACITY.edges, []
    daily = np.arange(1, LAST_DAY + 1)
    at_risk = np.maximum(counts.at_risk_at(daily), 1)
    for name, code in {ANY_EXIT: None, **CAUSES}.items():
        rates = hoem(counts, days, code, level=level)
        if code is not None and not rates.events.any():
            continue
        exits = np.bincount(counts.time.astype(np.int64), counts.exits(code), LAST_DAY + 1)[daily]
        kept = np.multiply.reduceat(1 - exits / at_risk, days[:-1])
        frame = pd.DataFrame(
            {
                "exit": name,
                "month": np.arange(1, days.size),
                "events": rates.events.astype(np.int64),
                "months_at_risk": rates.exposure / DAYS_PER_MONTH,
                "hoem_rate": rates.rate * DAYS_PER_MONTH,
                "hoem_lower": rates.lower * DAYS_PER_MONTH,
                "hoem_upper": rates.upper * DAYS_PER_MONTH,
                "net_rate": 1 - kept,
                "cumulative_net_rate": 1 - np.cumprod(kept),
            }
        )
        frames.append(frame[rates.exposure > 0])
    return pd.concat(frames, ignore_index=True)


def table_survival(cells: ExposureGrid, rates: Rates) -> FloatArray:
    """The curve that a two-way table gives these claims, shape (periods + 1,), given `from_day` is reached.

    Each period's rate is averaged over the ages at risk in it (Ederer II), which allows for late entry.
    """
    mix = np.where(cells.exposure.any(axis=0), cells.exposure, cells.exposure.sum(axis=1, keepdims=True))
    total = rates.on(cells.ages, cells.clock.periods).total
    return cells.clock.staying(np.average(total, axis=0, weights=mix) * cells.observed_share)


def durations(counts: RiskTable) -> tuple[float, float]:
    """The median and mean days in incapacity under Kaplan-Meier; NaN if the data ends before they are known."""
    survival = kaplan_meier(counts).at(np.arange(LAST_DAY + 1)).survival
    is_complete = survival[-1] == 0 or counts.time[-1] == LAST_DAY
    # Products of fractions reach one half only to rounding error.
    halved = survival <= 0.5 + 1e-12
    median = float(halved.argmax()) if halved.any() else np.nan
    return median, float(survival[:-1].sum()) if is_complete else np.nan
