"""Exposure by age against actxps and a pandas split; how well the care study recovers known laws."""

import numpy as np
import pandas as pd

from benchmarks.harness import Figures, Measurement, isolated, peer, timed
from prevoyance.arrays import FloatArray
from prevoyance.care import CareLaws, CareSettings, estimate_laws
from prevoyance.care.lives import Histories
from prevoyance.care.reserves import value
from prevoyance.survival.clock import DAYS_PER_YEAR, anniversary, completed_age
from prevoyance.survival.exposure import exposure_by_age
from prevoyance.synthetic import care, mortality
from prevoyance.synthetic.files import DEMO_AS_OF

LIVES = 1_000_000
PORTFOLIOS = 12


def periods(size: int) -> dict[str, np.ndarray]:
    """Synthetic lives that start at 18 to 80 and stay eight years on average."""
    random = np.random.default_rng(0)
    start = np.datetime64("2000-01-01") + random.integers(0, 3653, size)
    birth = start - random.integers(18 * 365, 80 * 365, size)
    return {
        "birth": birth,
        "start": start,
        "end": start + random.integers(2, 16 * 365, size),
        "died": random.random(size) < 0.1,
    }


def ours() -> tuple[float, FloatArray, float]:
    lives = periods(LIVES)
    seconds, table = timed(lambda: exposure_by_age(*lives.values()), repeat=7)
    return seconds, table.exposure[0], float(table.events.sum())


def scaling() -> tuple[float, float]:
    """Median time of ten million lives, and its median ratio to that of one million.

    Ten small counts alternate with one large, so that a drift in the machine's speed touches both alike.
    """
    small, large = periods(LIVES), periods(10 * LIVES)
    times, ratios = [], []
    for _ in range(9):
        ten_small, _ = timed(lambda: [exposure_by_age(*small.values()) for _ in range(10)], repeat=1)
        times.append(timed(lambda: exposure_by_age(*large.values()), repeat=1)[0])
        ratios.append(10 * times[-1] / ten_small)
    return float(np.median(times)), float(np.median(ratios))


def split_by_year(lives: dict[str, np.ndarray]) -> pd.Series:
    """One row for each life and year of age."""
    first, last = (completed_age(lives["birth"], lives[name]) for name in ("start", "end"))
    rows = pd.DataFrame(lives).assign(age=first)
    rows = rows.loc[rows.index.repeat(last - first + 1)]
    rows["age"] += rows.groupby(level=0).cumcount()
    begins, ends = (anniversary(rows["birth"], rows["age"] + years) for years in (0, 1))
    days = (np.minimum(rows["end"], ends) - np.maximum(rows["start"], begins)).dt.days
    return days.groupby(rows["age"].to_numpy()).sum() / DAYS_PER_YEAR


def recovery() -> Figures:
    """Reserves under estimated laws over those under the true ones, on independent portfolios."""
    settings, truth = (
        CareSettings.model_validate({"rate": 0.005, "lapse_rate": 0.012, "folds": 2}),
        care.TRUTH.laws(),
    )
    table = pd.concat([law.table().assign(sex=sex) for sex, law in mortality.BY_SEX.items()])
    errors = []
    for seed in range(PORTFOLIOS):
        lives = care.seen(care.simulate(seed))
        members = Histories(lives, DEMO_AS_OF).members()
        laws: tuple[CareLaws, ...] = (estimate_laws(lives, DEMO_AS_OF, table, settings).laws, truth)
        estimated, true = (
            np.array([r.psc.sum(), r.insurer.sum(), r.member.sum(), r.totals()[1]])
            for r in (value(members, each, settings) for each in laws)
        )
        errors.append(estimated / true - 1)
    frame = pd.DataFrame(
        {
            "Amount": ["PSC", "Insurer's commitment", "Members' commitment", "PRC, floored"],
            "Mean error": [f"{error:+.1%}" for error in np.mean(errors, axis=0)],
            "Standard deviation": [f"{spread:.1%}" for spread in np.std(errors, axis=0, ddof=1)],
        }
    )
    return Figures(
        f"Care reserves against the truth, on {PORTFOLIOS} synthetic portfolios of 424,000 members", frame
    )


def measure() -> list[Measurement | Figures]:
    (seconds, exposure, deaths), peak = isolated(ours)
    (large_seconds, growth), large_peak = isolated(scaling)
    lives = periods(LIVES)
    actxps = peer("actxps_exposure", **lives)
    split_seconds, split = timed(lambda: split_by_year(lives), repeat=1)
    ratio = actxps["seconds"] / seconds
    return [
        Measurement(
            "Exposure by age, 1 million lives",
            "at least 10 times actxps, under 2 GB",
            f"{ratio:.0f} times",
            ratio >= 10 and peak < 2048,
            f"{seconds:.3f} s against {actxps['seconds']:.1f} s for its {actxps['rows']:,} policy years; "
            f"{split_seconds:.1f} s for a pandas split by life and age",
            f"within {np.abs(exposure[split.index] - split).max():.0e} years of the split at every age; total "
            f"exposure within {abs(exposure.sum() / actxps['exposure'] - 1):.0e} of actxps, relative, "
            f"and deaths within {abs(deaths - actxps['deaths']):.0f}",
            peak,
        ),
        Measurement(
            "Exposure by age, 10 million lives",
            "at most 12 times the time of 1 million",
            f"{growth:.1f} times",
            growth <= 12,
            f"{large_seconds:.2f} s",
            peak_mb=large_peak,
        ),
        recovery(),
    ]
