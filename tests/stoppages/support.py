"""Tables and claims that the tests of reserves share."""

from datetime import date

import numpy as np
import pandas as pd

from prevoyance.disability import DisabilityTables, OpenClaims
from prevoyance.synthetic.stoppages.insurer import StoppageLaws

AS_OF = date(2025, 12, 31)
LAWS = StoppageLaws()
FRAMES = LAWS.incapacity_table(), LAWS.passage_table(), LAWS.invalidity_table()
TABLES = DisabilityTables.from_frames(*FRAMES)


def long_frame(ages, grid):
    grid = pd.DataFrame(np.asarray(grid, dtype=float), index=ages)
    return grid.stack().dropna().rename_axis(["age", "duration"]).reset_index(name="value")


def bcac_frames(public_data, year):
    names = ("incapacity", "passage", "invalidity")
    grids = [pd.read_csv(public_data / "tables" / f"bcac{year}_{name}.csv", index_col=0) for name in names]
    return tuple(long_frame(grid.index, grid) for grid in grids)


def unit_claims(age, months, is_invalidity=False, waiting=0.0):
    age, months, is_invalidity, waiting = np.broadcast_arrays(
        np.atleast_1d(age), months, is_invalidity, waiting
    )
    ones = np.ones(len(age))
    return OpenClaims(
        np.arange(len(age)), is_invalidity, age * ones, months * ones, waiting * ones, ones, ones
    )


def claims_frame(*rows):
    """Claims born on 1 July 1980, open since 1 July 2025, at 100 a day and 50 a day of annuity."""
    usual = {
        "birth_date": "1980-07-01",
        "occurrence_date": "2025-07-01",
        "exit_date": None,
        "exit_reason": "open",
        "daily_benefit": 100.0,
        "annual_annuity": 50 * 365.25,
    }
    frame = pd.DataFrame([{"claim_id": f"C{number}", **usual, **row} for number, row in enumerate(rows)])
    return frame.assign(**{name: pd.to_datetime(frame[name]) for name in frame if name.endswith("_date")})


def by_the_textbook(textbook, claims, as_of):
    """The three parts of each claim's reserve, one claim at a time."""
    return [
        textbook.claim(
            row.birth_date.date(),
            row.occurrence_date.date(),
            row.exit_date.date() if row.exit_reason == "invalidity" else None,
            row.daily_benefit,
            row.annual_annuity,
            as_of,
        )
        for row in claims.itertuples()
    ]
