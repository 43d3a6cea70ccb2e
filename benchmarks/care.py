"""Exposure by age against actxps and a pandas split; how well the care study recovers known laws."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.harness import Figures, Measurement, isolated, peer, timed
from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import DAYS_PER_YEAR, anniversary, completed_age
from prevoyance.care import CareSettings, estimate_laws
from prevoyance.care.laws import reference_rates
from prevoyance.care.lives import Histories
from prevoyance.care.reserves import MemberReserves, value
from prevoyance.care.staying import staying_experience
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
    terms = {"rate": 0.005, "lapse_rate": 0.012, "folds": 2}
    settings = CareSettings.model_validate(terms)
    by_class = CareSettings.model_validate(terms | {"later_years": "multiple_by_class"})
    table = pd.concat([law.table().assign(sex=sex) for sex, law in mortality.BY_SEX.items()])
    errors = []
    for seed in range(PORTFOLIOS):
        lives = care.seen(care.simulate(seed))
        histories = Histories(lives, DEMO_AS_OF)
        laws = estimate_laws(lives, DEMO_AS_OF, table, settings).laws
        staying = staying_experience(histories.stays(), reference_rates(table), by_class)
        members = histories.members()
        true, *estimates = (
            value(members, each, settings)
            for each in (care.TRUTH.laws(), laws, replace(laws, care_death=staying.care_death))
        )
        errors.append([_errors(estimate, true) for estimate in estimates])
    means, spreads = np.mean(errors, axis=0), np.std(errors, axis=0, ddof=1)
    frame = pd.DataFrame(
        {
            "Amount": [
                "PSC",
                "Insurer's commitment",
                "Members' commitment",
                "PRC, floored",
                "PSC, absolute errors summed life by life",
            ],
            "Mean error": [f"{error:+.1%}" for error in means[0]],
            "Standard deviation": [f"{spread:.1%}" for spread in spreads[0]],
            "Mean error with `multiple_by_class`": [f"{error:+.1%}" for error in means[1]],
        }
    )
    return Figures(
        f"Care reserves against the truth, on {PORTFOLIOS} synthetic portfolios of 424,000 members, whose later "
        "mortality in care has the default's form, a constant plus a multiple of a table",
        frame,
    )


def _errors(estimate: MemberReserves, true: MemberReserves) -> FloatArray:
    ours, theirs = (
        np.array([r.psc.sum(), r.insurer.sum(), r.member.sum(), r.totals()[1]]) for r in (estimate, true)
    )
    return np.append(ours / theirs - 1, np.abs(estimate.psc - true.psc).sum() / true.psc.sum())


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
