"""The million synthetic claims that the benchmarks of reserves share, and their plain valuation."""

from datetime import date

import numpy as np
import pandas as pd

from prevoyance.disability import BenefitTerms, DisabilityTables, Discount, open_claims, project
from prevoyance.synthetic.stoppages.insurer import StoppageLaws

CLAIMS = 1_000_000
AS_OF, RATE = date(2025, 12, 31), 0.005

Frames = tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]


def synthetic_claims(count: int) -> pd.DataFrame:
    """Three claims in four are in incapacity, mostly recent; the others are in invalidity."""
    rng, today = np.random.default_rng(1), np.datetime64(AS_OF)
    has_passed = rng.random(count) < 0.25
    days = np.where(has_passed, rng.integers(1096, 5000, count), 1095 * rng.random(count) ** 2).astype(int)
    occurrence = today - days
    age_days = rng.uniform(20 * 365.25, 61 * 365.25 - days * has_passed).astype(int)
    return pd.DataFrame(
        {
            "claim_id": pd.Series(np.arange(count)).astype("str"),
            "birth_date": occurrence - age_days,
            "occurrence_date": occurrence,
            "exit_date": np.where(has_passed, occurrence + 1095, today),
            "exit_reason": np.where(has_passed, "invalidity", "open"),
            "daily_benefit": rng.uniform(20, 120, count),
            "annual_annuity": rng.uniform(5_000, 30_000, count),
        }
    )


def illustrative_frames() -> Frames:
    laws = StoppageLaws()
    return laws.incapacity_table(), laws.passage_table(), laws.invalidity_table()


def reserve(claims: pd.DataFrame, frames: Frames) -> pd.DataFrame:
    tables = DisabilityTables.from_frames(*frames)
    return project(open_claims(claims, AS_OF), tables, BenefitTerms("arrears")).reserves(Discount.flat(RATE))
