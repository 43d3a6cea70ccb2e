"""Signs that an extract lacks rows. No method can tell a missing claim or payment from one that never was."""

from datetime import date

import pandas as pd

from prevoyance.base.warnings import Notice

_YEAR = pd.DateOffset(years=1)
_LEAST_OPEN = 30
_MANY_EARLIER = 0.02


def completeness_notices(claims: pd.DataFrame, valuation: date) -> list[Notice]:
    """`claims` has report_date, first_payment_date and exit_date (blank while open), as known on `valuation`."""
    found = (_payments_start_late(claims), _few_open_claims(claims, pd.Timestamp(valuation)))
    return [notice for notice in found if notice is not None]


def _payments_start_late(claims: pd.DataFrame) -> Notice | None:
    first, reports = claims["first_payment_date"].min(), claims["report_date"]
    earlier = int((reports < first - _YEAR).sum())
    if earlier <= _MANY_EARLIER * len(reports):
        return None
    return Notice(
        "payments_start_late",
        f"Payments start on {first:%Y-%m-%d}, over a year after {earlier} claim(s) were reported. If earlier "
        "payments are missing, the factors are too high: set `first_origin` to a period that they cover.",
        f"Les règlements commencent le {first:%d/%m/%Y}, plus d'un an après la déclaration de {earlier} "
        "sinistre(s). S'il manque les précédents, les facteurs sont trop élevés : fixez `first_origin` à une "
        "période qu'ils couvrent.",
    )


def _few_open_claims(claims: pd.DataFrame, today: pd.Timestamp) -> Notice | None:
    now, before = (
        int(((claims["report_date"] <= day) & ~(claims["exit_date"] <= day)).sum())
        for day in (today, today - _YEAR)
    )
    if before < _LEAST_OPEN or now > before / 2:
        return None
    return Notice(
        "few_open_claims",
        f"{now} claim(s) are open, against {before} a year earlier. Unless the portfolio is in run-off, the "
        "extract lacks open claims: the individual model then reserves too little, and the back-test misleads.",
        f"{now} sinistre(s) sont en cours, contre {before} un an plus tôt. Sauf portefeuille en extinction, il "
        "manque des sinistres en cours : le modèle individuel provisionne alors trop peu, et le back-test trompe.",
    )
