"""Exposure by attained age with actxps."""

from time import perf_counter
from typing import Any

import numpy as np
import polars as pl
from actxps import ExposedDF


def main(birth: np.ndarray, start: np.ndarray, end: np.ndarray, died: np.ndarray) -> dict[str, Any]:
    """Its own job is timed: one row for each life and year since the start, summed by attained age.

    It cuts at the anniversaries of the start, not at birthdays, so only totals can be compared. Deaths
    are left out of `target_status`, which would expose them to the year's end.
    """
    lives = pl.DataFrame(
        {
            "pol_num": np.arange(len(birth)),
            "birth": birth,
            "issue_date": start,
            "term_date": end - np.timedelta64(1, "D"),
            "status": np.where(died, "death", "other"),
        }
    )
    times = []
    for _ in range(2):
        began = perf_counter()
        rows = ExposedDF.expose_py(lives, end_date=str(end.max()), default_status="active").data
        table = rows.group_by(
            age=((pl.col("pol_date_yr") - pl.col("birth")).dt.total_days() / 365.25).floor()
        ).agg(pl.col("exposure").sum(), deaths=(pl.col("status") == "death").sum())
        times.append(perf_counter() - began)
    return {
        "seconds": min(times),
        "exposure": table["exposure"].sum(),
        "deaths": table["deaths"].sum(),
        "rows": len(rows),
    }
