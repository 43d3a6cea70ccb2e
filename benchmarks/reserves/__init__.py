"""Reserves for a million open claims against a per-claim Python loop, and against what was later paid."""

from datetime import date

import numpy as np
import pandas as pd

from benchmarks.harness import Figures, Measurement, isolated, timed
from benchmarks.reserves.backtest import later_paid
from benchmarks.reserves.contracts import measure_contracts
from benchmarks.reserves.loop import TextbookReserves
from benchmarks.reserves.portfolio import (
    AS_OF,
    CLAIMS,
    RATE,
    Frames,
    illustrative_frames,
    reserve,
    synthetic_claims,
)
from prevoyance.stoppages.sums import PARTS
from prevoyance.synthetic.stoppages.insurer import simulate

SAMPLE = 2_000
SPEED_UP, MEMORY_MB = 200, 2_000


def reserve_all() -> float:
    return float(reserve(synthetic_claims(CLAIMS), illustrative_frames())["total"].sum())


def time_loop(claims: pd.DataFrame, frames: Frames, remember_annuities: bool) -> tuple[float, np.ndarray]:
    """Seconds per claim, and the three parts of each reserve."""
    v = 1 / (1 + RATE)
    textbook = TextbookReserves(frames, lambda years: v**years, remember_annuities=remember_annuities)
    rows = [
        (
            row.birth_date.date(),
            row.occurrence_date.date(),
            row.exit_date.date() if row.exit_reason == "invalidity" else None,
            row.daily_benefit,
            row.annual_annuity,
        )
        for row in claims.itertuples()
    ]
    seconds, parts = timed(lambda: [textbook.claim(*row, AS_OF) for row in rows])
    return seconds / len(rows), np.array(parts)


def backtest() -> Figures:
    as_of, lives = date(2020, 12, 31), 500_000
    outcome = later_paid(simulate(1, lives, start=date(2016, 1, 1), end=as_of), as_of, 0.015)
    table = pd.DataFrame(
        {
            "Part": outcome.index.str.replace("_", " "),
            "Reserve": outcome["reserve"].map("{:,.0f}".format),
            "Later paid, discounted": outcome["paid"].map("{:,.0f}".format),
            "Gap": (outcome["paid"] / outcome["reserve"] - 1).map("{:+.2%}".format),
            "Standard error": (outcome["se"] / outcome["reserve"]).map("{:.2%}".format),
        }
    )
    return Figures(
        f"Reserves of a synthetic insurer of {lives:,} lives on its true tables, timing `mid`", table
    )


def measure() -> list[Measurement | Figures]:
    claims, frames = synthetic_claims(CLAIMS), illustrative_frames()
    seconds, reserves = timed(lambda: reserve(claims, frames))
    _, peak_mb = isolated(reserve_all)
    measurements: list[Measurement | Figures] = []
    for remember_annuities in (False, True):
        per_claim, expected = time_loop(claims.head(SAMPLE), frames, remember_annuities)
        ratio = per_claim * CLAIMS / seconds
        error = np.abs(reserves[list(PARTS)].to_numpy()[:SAMPLE] - expected).max()
        loop = (
            "a loop that remembers its annuity factors" if remember_annuities else "a per-claim Python loop"
        )
        measurements.append(
            Measurement(
                name=f"Reserves of 1 million open claims, from their dates, against {loop}",
                target="none" if remember_annuities else f"at least {SPEED_UP} times, under 2 GB",
                result=f"{ratio:,.0f} times",
                met=None if remember_annuities else bool(ratio >= SPEED_UP and peak_mb < MEMORY_MB),
                detail=f"{seconds:.2f} s; loop: {per_claim * 1e6:,.0f} µs a claim, on {SAMPLE:,} claims",
                accuracy=f"largest difference on a claim: {error:.0e} euro",
                peak_mb=peak_mb,
            )
        )
    return [*measurements, *measure_contracts(), backtest()]
