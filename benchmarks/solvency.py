"""The bootstrap on the real claims against lifelines, and how often the shocks fail on synthetic insurers."""

from datetime import date

import numpy as np
import pandas as pd

from benchmarks.harness import Figures, Measurement, cluster, peer, public_data, timed
from prevoyance.base.dates import exact_age
from prevoyance.solvency import (
    Period,
    ProcessModel,
    bootstrap_rates,
    kaplan_meier_rates,
    transition_history,
    validate_shocks,
)
from prevoyance.solvency.process import DEFAULT_MODEL, PRUDENT_MODEL
from prevoyance.solvency.rates import TRANSITIONS
from prevoyance.stoppages.observations import CAUSES, Observations, observations
from prevoyance.synthetic.stoppages.insurer import Volatility, simulate

REPLICATES, PEER_REPLICATES = 5000, 30
SPEED_UP, MEMORY_MB = 50, 1000
INSURERS = 30
MODELS = {
    "`pooled`": DEFAULT_MODEL,
    "`unpooled`": ProcessModel("unpooled"),
    '`unpooled`, `trend = "adverse"`': PRUDENT_MODEL,
}


def real_claims() -> Observations:
    rows = pd.read_csv(public_data() / "claims/fr_incapacity_spells.csv.gz").drop_duplicates()
    claims = pd.DataFrame(
        {
            "occurrence_date": pd.to_datetime(rows["OccurDate"]),
            "exit_date": pd.to_datetime(rows["ExitDate"]),
            "exit_reason": rows["JobComebackType"].replace({"disabled": "invalidity", "on-going": "open"}),
        }
    )
    claims["age"] = exact_age(pd.to_datetime(rows["BirthDate"]), claims["occurrence_date"])
    return observations(claims[claims["age"].between(16, 68, inclusive="left")], date(2005, 1, 1))


def bootstrap() -> Measurement:
    claims = real_claims()
    theirs = peer(
        "solvency_lifelines",
        entry=claims.entry,
        exit=claims.exit,
        cause=claims.cause,
        causes=[CAUSES[transition] for transition in TRANSITIONS],
        replicates=PEER_REPLICATES,
    )
    with cluster(workers=2) as mapper:
        # One call only, so the time includes the workers' first import of the library.
        seconds, ours = timed(lambda: bootstrap_rates(claims, REPLICATES, 1, mapper), repeat=1)
        peak = mapper.peak_worker_mb()
    exact, ratio = kaplan_meier_rates(claims), theirs["seconds"] * REPLICATES / seconds
    return Measurement(
        f"Bootstrap, {REPLICATES:,} replicates of {len(claims):,} real claims, two workers",
        f"{SPEED_UP} times resampling rows with lifelines; under {MEMORY_MB:,} MB a worker",
        f"{ratio:,.0f} times",
        ratio >= SPEED_UP and peak < MEMORY_MB,
        f"{seconds:.1f} s, against {theirs['seconds']:.3f} s a replicate (median of {PEER_REPLICATES})",
        f"Standard errors within {np.abs(ours.rates.se / exact.se - 1).max():.1%} of Greenwood's; rates within "
        f"{np.abs(exact.rate - theirs['rates']).max():.0e} of lifelines'",
        peak,
    )


def breaches() -> Figures:
    """The study's own back-test, added up over synthetic insurers whose rates wander or stand still."""
    situations = {"Constant": Volatility(), "Random walk": Volatility(recovery=0.03, invalidity=0.08)}
    rows = []
    for situation, volatility in situations.items():
        tests: dict[str, list[pd.DataFrame]] = {name: [] for name in MODELS}
        for seed in range(INSURERS):
            insurer = simulate(seed, 50_000, start=date(2011, 1, 1), volatility=volatility)
            claims = observations(insurer.seen().claims)
            reported = insurer.seen().claims["report_date"].to_numpy()[claims.row]
            history = transition_history(claims, Period.of(claims, insurer.end), reported)
            for name, model in MODELS.items():
                tests[name].append(validate_shocks(claims, history, model, reported))
        row = {"True hazards": situation}
        for name, frames in tests.items():
            whole = pd.concat(frames).query("has_process_error")
            row[name] = f"{whole['is_breached'].mean():.1%} of {len(whole):,}"
        rows.append(row)
    title = (
        f"Next year's rate beyond the calibrated shock, by `process_error` (0.5% intended): {INSURERS} synthetic "
        "insurers of 50,000 lives over 15 years"
    )
    return Figures(title, pd.DataFrame(rows))


def measure() -> list[Measurement | Figures]:
    return [bootstrap(), breaches()]
