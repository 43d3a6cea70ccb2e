"""Kaplan-Meier against lifelines on the public work stoppages, and the tables against known laws."""

from datetime import date

import numpy as np
import pandas as pd

from benchmarks.harness import Figures, Measurement, isolated, peer, public_data, timed
from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.disability import DisabilityTables, reserve_factors
from prevoyance.disability.experience.settings import ExperienceSettings
from prevoyance.disability.experience.study import study_experience
from prevoyance.stoppages.observations import Observations, observations
from prevoyance.survival import aalen_johansen, exact_age, kaplan_meier, month_end, risk_table
from prevoyance.synthetic.stoppages.insurer import StoppageLaws, simulate

REPEAT = 7
DAYS = month_end(np.arange(1, 36))
PORTFOLIOS = 30


def measure() -> list[Measurement | Figures]:
    return [_kaplan_meier(), _known_laws()]


def _kaplan_meier() -> Measurement:
    observed = _public_stoppages()
    (seconds, survival), peak = isolated(_curves, observed.entry, observed.exit, observed.cause)
    theirs = peer(
        "experience_lifelines",
        entry=observed.entry,
        exit=observed.exit,
        event=observed.cause > 0,
        days=DAYS,
        repeat=REPEAT,
    )
    ratio, gap = theirs["seconds"] / seconds, np.abs(survival - theirs["survival"]).max()
    return Measurement(
        f"Kaplan-Meier with Aalen-Johansen, {len(observed):,} real claims",
        "at least 5 times lifelines' one Kaplan-Meier fit",
        f"{ratio:.1f} times",
        bool(ratio >= 5 and gap < 1e-9),
        f"{1000 * seconds:.1f} ms, checks and intervals included, against {1000 * theirs['seconds']:.0f} ms for "
        f"lifelines {theirs['version']}",
        f"largest gap in survival at month ends: {gap:.1e}",
        peak,
    )


def _curves(entry: IntArray, exit: IntArray, cause: IntArray) -> tuple[float, FloatArray]:
    def estimate() -> FloatArray:
        counts = risk_table(exit, cause, entry=entry)
        aalen_johansen(counts)
        return kaplan_meier(counts).at(DAYS).survival

    return timed(estimate, REPEAT)


def _public_stoppages() -> Observations:
    """The claims that a run keeps, observed from 2005."""
    dates = {"BirthDate": "birth_date", "OccurDate": "occurrence_date", "ExitDate": "exit_date"}
    rows = pd.read_csv(public_data() / "claims" / "fr_incapacity_spells.csv.gz", parse_dates=list(dates))
    claims = rows.drop_duplicates().rename(columns=dates).dropna(subset=list(dates.values()))
    claims["exit_reason"] = claims["JobComebackType"].replace({"disabled": "invalidity", "on-going": "open"})
    claims["age"] = exact_age(claims["birth_date"], claims["occurrence_date"])
    kept = claims["age"].between(16, 68, inclusive="left") & (
        claims["exit_date"] >= claims["occurrence_date"]
    )
    return observations(claims[kept], date(2005, 1, 1))


def _known_laws() -> Figures:
    """Tables fitted without a reference to seeded synthetic portfolios, judged against the laws that drew them."""
    laws, window = StoppageLaws(), date(2019, 1, 1)
    staying = laws.incapacity_table()
    ages, months = (axis.ravel() for axis in np.meshgrid(np.arange(30.0, 56, 5), np.arange(0.0, 31, 6)))

    def factors(incapacity: pd.DataFrame, passage: pd.DataFrame) -> FloatArray:
        tables = DisabilityTables.from_frames(incapacity, passage, laws.invalidity_table())
        return reserve_factors(tables, ages, months, 0.01)[["incapacity", "pending_invalidity"]].to_numpy()

    true_factors = factors(staying, laws.passage_table())
    true_rates = _recovery_rates(laws)
    settings = ExperienceSettings.model_validate({"window_start": window, "compare_smoothers": False})
    rows = []
    for lives in (2_000, 20_000, 200_000):
        errors, covered, claims = [], [], []
        for seed in range(PORTFOLIOS):
            seen = simulate(seed, lives).seen()
            found = study_experience(seen.claims.drop(columns="invalidity_end_date"), seen.as_of, settings)
            errors.append(factors(found.incapacity, found.passage) / true_factors - 1)
            cells = found.rates.query("exit == 'recovery'").merge(true_rates, on=["age", "duration"])
            covered.append(cells["truth"].between(cells["lower"], cells["upper"]).mean())
            claims.append(found.segments["claims"].iloc[0])
        bias, spread = np.mean(errors, axis=(0, 1)), np.abs(errors).mean(axis=(0, 1))
        rows.append(
            {
                "Claims": f"{np.mean(claims):,.0f}",
                "Incapacity factor: bias": f"{bias[0]:+.1%}",
                "Incapacity factor: mean error": f"{spread[0]:.1%}",
                "Pending factor: bias": f"{bias[1]:+.1%}",
                "Pending factor: mean error": f"{spread[1]:.1%}",
                "Recovery rates inside their 95% interval": f"{np.mean(covered):.1%}",
                "Standard error of that share": f"{np.std(covered, ddof=1) / np.sqrt(PORTFOLIOS):.1%}",
            }
        )
    return Figures(
        f"Experience tables against known laws: {PORTFOLIOS} synthetic portfolios a row, mixed deductibles, a "
        "window, no reference table; entry ages 30 to 55",
        pd.DataFrame(rows),
    )


def _recovery_rates(laws: StoppageLaws) -> pd.DataFrame:
    """The true hazard of recovery in each month before the last."""
    ages, edges = np.arange(30, 56), month_end(np.arange(36))
    exits = np.add.reduceat(laws.exit_probabilities(ages)[:, : edges[-1]], edges[:-1], axis=1)
    hazard = -np.diff(np.log(laws.survival(edges, ages[:, None]))) * exits[..., 0] / exits.sum(axis=-1)
    age, duration = np.meshgrid(ages, np.arange(35), indexing="ij")
    return pd.DataFrame({"age": age.ravel(), "duration": duration.ravel(), "truth": hazard.ravel()})
