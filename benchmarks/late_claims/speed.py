"""Speed of Mack and the bootstrap against `chainladder`, and of the individual model against one XGBoost fit."""

from time import perf_counter

import numpy as np
import pandas as pd

from benchmarks.harness import Measurement, isolated, peer, timed
from prevoyance.base.arrays import FloatArray
from prevoyance.base.database import connect
from prevoyance.late_claims import Triangle, bootstrap, individual_reserves, mack_by_segment
from prevoyance.late_claims.explanation import explain
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.volumes import MonthlyVolumes
from prevoyance.synthetic.late_claims_portfolios import VALUATION, simulate_portfolio
from prevoyance.tasks.late_claims.data import KnownClaims

SEGMENTS, ORIGINS, DRAWS = 1000, 10, 10_000
FEATURES = ("sex", "cause")


def _triangles(count: int) -> FloatArray:
    ages = np.arange(ORIGINS)
    increments = np.random.default_rng(1).gamma(20, 5000 * 0.6**ages, (count, ORIGINS, ORIGINS))
    return np.where(np.add.outer(ages, ages) < ORIGINS, increments.cumsum(axis=2), np.nan)


def _time_mack(cumulative: FloatArray) -> tuple[float, FloatArray]:
    triangles = [Triangle.from_rows(rows) for rows in cumulative]
    seconds, results = timed(lambda: mack_by_segment(triangles))
    return seconds, np.array([(result.total_reserve, result.total_se) for result in results])


def mack_speed() -> Measurement:
    cumulative = _triangles(SEGMENTS)
    (seconds, ours), peak = isolated(_time_mack, cumulative)
    theirs = peer("late_claims_chainladder", cumulative=cumulative)
    gap = np.abs(ours / np.column_stack([theirs["reserve"], theirs["se"]]) - 1).max()
    return Measurement(
        f"Mack on {SEGMENTS:,} segments",
        "at least 5 times `chainladder`",
        f"{theirs['seconds'] / seconds:.1f} times",
        theirs["seconds"] >= 5 * seconds,
        f"{seconds * 1000:.0f} ms, one-year errors included, against {theirs['seconds'] * 1000:.0f} ms; "
        "neither counts building the triangles",
        f"reserves and errors differ by at most {gap:.0e}, relatively",
        peak,
    )


def _time_bootstrap(cumulative: FloatArray) -> tuple[float, FloatArray]:
    return timed(lambda: bootstrap(Triangle.from_rows(cumulative), draws=DRAWS, seed=1).totals)


def bootstrap_speed() -> Measurement:
    cumulative = _triangles(1)
    (seconds, totals), peak = isolated(_time_bootstrap, cumulative[0])
    theirs = peer("late_claims_chainladder", cumulative=cumulative, draws=DRAWS)
    return Measurement(
        f"{DRAWS:,} bootstrap draws",
        "at least 5 times `chainladder`",
        f"{theirs['seconds'] / seconds:.1f} times",
        theirs["seconds"] >= 5 * seconds,
        f"{seconds * 1000:.0f} ms against {theirs['seconds'] * 1000:.0f} ms",
        f"mean {totals.mean() / theirs['reserve'].mean() - 1:+.1%} and standard deviation "
        f"{totals.std() / theirs['reserve'].std() - 1:+.1%} from its",
        peak,
    )


def _time_individual() -> tuple[float, float, int, int]:
    """From tables to explained reserves, in one process."""
    data, settings = simulate_portfolio(1, size=515_000, payment_days=7), LateClaimsSettings()
    is_later = data.payments["payment_date"] > pd.Timestamp(VALUATION)
    with connect() as connection:
        for name, frame in (("claims", data.claims), ("payments", data.payments)):
            connection.from_df(frame).create(name)
        start = perf_counter()
        known = KnownClaims(connection, settings, VALUATION)
        portfolio = known.portfolio(known.claims(FEATURES), FEATURES)
    result = individual_reserves(
        portfolio, exposure=MonthlyVolumes.known_on(VALUATION, settings, data.exposure, None).exposure
    )
    explain(result.rbns)
    error = result.total / data.payments["amount"][is_later].sum() - 1
    return perf_counter() - start, error, len(portfolio), int((~is_later).sum())


def _time_plain_fit() -> float:
    import xgboost

    random = np.random.default_rng(1)
    features = random.random((5_000_000, 15), dtype=np.float32)
    target = features[:, :5].sum(axis=1) * features[:, 5] + random.standard_normal(
        len(features), dtype=np.float32
    )
    start = perf_counter()
    xgboost.train({"max_depth": 6}, xgboost.QuantileDMatrix(features, target), 300)
    return perf_counter() - start


def individual_speed() -> Measurement:
    (seconds, error, claims, payments), peak = isolated(_time_individual)
    reference, _ = isolated(_time_plain_fit)
    return Measurement(
        f"Individual model on {claims:,} claims and {payments:,} payments",
        "at most 10 times one XGBoost fit (300 trees, 5 million rows), under 6 GB",
        f"{seconds / reference:.2f} times",
        seconds <= 10 * reference and peak < 6000,
        f"{seconds:.0f} s, from SQL to each claim's contributions, against {reference:.0f} s",
        f"{error:+.1%} from the true run-off",
        peak,
    )
