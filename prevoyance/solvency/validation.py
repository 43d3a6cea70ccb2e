"""Back-test of the shocks: did the next year's rate stay within the shock known at each past year end?"""

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from prevoyance.base.dates import Dates
from prevoyance.base.warnings import Notice
from prevoyance.rules.solvency_ii import CONFIDENCE_LEVEL
from prevoyance.solvency import warnings
from prevoyance.solvency.history import History, within_years
from prevoyance.solvency.process import DEFAULT_MODEL, ProcessModel
from prevoyance.solvency.rates import TRANSITIONS, by_cell, kaplan_meier_rates
from prevoyance.solvency.shocks import adverse_sign, calibrate_shocks
from prevoyance.stoppages.observations import Observations

_SIGNIFICANCE = 0.05


def validate_shocks(
    claims: Observations, history: History, model: ProcessModel = DEFAULT_MODEL, reported: Dates | None = None
) -> pd.DataFrame:
    """Back-test the shocks: calibrate on what each past 31 December knew, then measure the next year alone.

    Args:
        claims, reported: as for `transition_history`.
        history, model: as for `calibrate_shocks`.

    Returns:
        One row per transition, duration year and `year_end`, where both calendar years are usable and had claims:
        Kaplan-Meier's `rate`, the `shocked_rate` and the `next_rate`. `is_breached` when the next rate is worse
        than the shocked one.

    >>> from datetime import date
    >>> from prevoyance.solvency import Period, transition_history
    >>> from prevoyance.disability import observe_claims
    >>> frame = pd.DataFrame({"age": 40.0, "occurrence_date": pd.date_range("2012-01-01", "2025-12-31")})
    >>> frame["exit_date"] = frame["occurrence_date"] + pd.to_timedelta(frame.index * 37 % 1090, unit="D")
    >>> frame["exit_reason"] = np.where(frame.index % 7, "recovered", "invalidity")
    >>> claims = observe_claims(frame)
    >>> history = transition_history(claims, Period.of(claims, date(2025, 12, 31)))
    >>> tests = validate_shocks(claims, history)
    >>> len(tests), int(tests["is_breached"].sum())
    (66, 2)
    """
    frames = []
    for column, year in enumerate(history.years):
        known = kaplan_meier_rates(within_years(claims, history.years[0], year, reported))
        following = kaplan_meier_rates(within_years(claims, year + 1, year + 1, reported))
        shocks = calibrate_shocks(known, history.until(year), model)
        usable = history.is_used[:, column : column + 2].sum(axis=1) == 2
        frame = by_cell(
            TRANSITIONS,
            rate=known.rate,
            shocked_rate=shocks.shocked_rate,
            next_rate=following.rate,
            next_se=following.se,
            has_process_error=~np.isnan(shocks.process),
            is_breached=(following.rate - shocks.shocked_rate) * adverse_sign(TRANSITIONS) > 0,
        )
        is_testable = usable & (known.exits > 0) & (following.present > 0)
        frames.append(frame.assign(year_end=year)[is_testable.ravel()])
    return pd.concat(frames).sort_values(["transition", "year", "year_end"], ignore_index=True)


def validation_notices(tests: pd.DataFrame) -> tuple[Notice, ...]:
    """Warn when the whole shocks could not be tested, or were exceeded more often than one in 200 explains."""
    whole = tests[tests["has_process_error"]]
    count, breaches = len(whole), int(whole["is_breached"].sum())
    if not count:
        return (warnings.SHOCKS_NOT_VALIDATED,)
    if breaches and bdtrc(breaches - 1, count, 1 - CONFIDENCE_LEVEL.value) < _SIGNIFICANCE:
        return (warnings.shocks_exceeded(breaches, count),)
    return ()
