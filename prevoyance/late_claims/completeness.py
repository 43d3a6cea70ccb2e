"""Signs that an extract lacks rows. No method can tell a missing claim or payment from one that never was."""

from datetime import date

import pandas as pd

from prevoyance.base.warnings import Notice
from prevoyance.late_claims import warnings
from prevoyance.stoppages.window import observation_window

_YEAR = pd.DateOffset(years=1)
_LEAST_OPEN = 30
_MANY_EARLIER = 0.02


def scope_notices(scope: pd.DataFrame) -> list[Notice]:
    """What the study leaves out, from the `claims` and the amount `paid` of each `fate`."""
    claims, paid = (dict(zip(scope["fate"], scope[name], strict=True)) for name in ("claims", "paid"))
    notices = []
    if "negative_total" in claims:
        notices.append(warnings.negative_total(claims["negative_total"]))
    if "no_report_date" in claims:
        notices.append(warnings.no_report_date(claims["no_report_date"]))
    if "invalid_taken_over" in claims:
        notices.append(warnings.invalids_left_out(claims["invalid_taken_over"]))
    if "other_guarantee" in paid:
        notices.append(warnings.other_guarantee(paid["other_guarantee"]))
    return notices


def completeness_notices(claims: pd.DataFrame, valuation: date) -> list[Notice]:
    """`claims` has report_date, first_payment_date and exit_date (blank while open), as known on `valuation`."""
    found = (_payments_start_late(claims), _few_open_claims(claims, pd.Timestamp(valuation)))
    return [notice for notice in found if notice is not None]


def _payments_start_late(claims: pd.DataFrame) -> Notice | None:
    first, reports = claims["first_payment_date"].min(), claims["report_date"]
    earlier = int((reports < first - _YEAR).sum())
    if earlier <= _MANY_EARLIER * len(reports):
        return None
    return warnings.payments_start_late(first, earlier)


def _few_open_claims(claims: pd.DataFrame, today: pd.Timestamp) -> Notice | None:
    now, before = (
        int(((claims["report_date"] <= day) & ~(claims["exit_date"] <= day)).sum())
        for day in (today, today - _YEAR)
    )
    if before < _LEAST_OPEN or now > before / 2:
        return None
    return warnings.few_open_claims(now, before)


def window_notices(claims: pd.DataFrame, first_origin: date | None) -> list[Notice]:
    """Whether the origins studied have lost their short claims. `claims` is as `observation_window` takes it."""
    studied = (
        claims if first_origin is None else claims[claims["occurrence_date"] >= pd.Timestamp(first_origin)]
    )
    start = observation_window(studied, None).start
    return [] if start is None else [warnings.closed_claims_missing(start)]
