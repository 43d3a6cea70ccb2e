from datetime import date

import pandas as pd
import pytest

from prevoyance.late_claims.completeness import completeness_notices

TODAY = date(2023, 12, 31)
DAYS = pd.Series(pd.date_range("2018-01-01", TODAY))
EXITS = DAYS + pd.Timedelta(days=90)
CLAIMS = pd.DataFrame(
    {"report_date": DAYS, "first_payment_date": DAYS, "exit_date": EXITS.where(EXITS.dt.date <= TODAY)}
)


@pytest.mark.parametrize(
    ("claims", "codes"),
    [
        (CLAIMS, []),
        (CLAIMS.assign(exit_date=pd.NaT, first_payment_date=pd.NaT), []),
        (CLAIMS.dropna(), ["few_open_claims"]),
        (CLAIMS.assign(first_payment_date=DAYS.where(DAYS >= "2021-01-01")), ["payments_start_late"]),
    ],
    ids=["whole", "no exit and no payment", "closed claims only", "recent payments only"],
)
def test_missing_rows_are_noticed(claims, codes):
    assert [notice.code for notice in completeness_notices(claims, TODAY)] == codes
