"""Every method, with default settings, against the true run-off of synthetic portfolios."""

from collections.abc import Sequence

import pandas as pd

from benchmarks.harness import Figures, Measurement, cluster
from prevoyance.base.database import connect
from prevoyance.base.parallel import serial
from prevoyance.late_claims.individual import individual_reserves
from prevoyance.late_claims.methods import (
    add_up,
    draw_reserves,
    project_parts,
    split_in_parts,
    summarise_draws,
)
from prevoyance.late_claims.outputs import METHOD_LABELS
from prevoyance.late_claims.settings import METHODS, LateClaimsSettings
from prevoyance.late_claims.volumes import MonthlyVolumes
from prevoyance.synthetic.late_claims_portfolios import SITUATIONS, VALUATION, simulate_portfolio
from prevoyance.tasks.late_claims.data import KnownClaims

SEEDS_EACH = 20
FIRST_SEED = 1000
FEATURES = ("sex", "cause")


def score_portfolio(job: tuple[str, int]) -> pd.DataFrame:
    """Each method's relative error on the total reserve, and whether its 90% range holds the truth."""
    situation, seed = job
    data, settings = simulate_portfolio(seed, SITUATIONS[situation]), LateClaimsSettings()
    truth = data.payments["amount"][data.payments["payment_date"] > pd.Timestamp(VALUATION)].sum()
    with connect() as connection:
        connection.execute("set threads = 1")
        for name, frame in (("claims", data.claims), ("payments", data.payments)):
            connection.from_df(frame).create(name)
        known = KnownClaims(connection, settings, VALUATION)
        increments, portfolio = known.increments(), known.portfolio(known.claims(FEATURES), FEATURES)
    assert increments is not None
    monthly = MonthlyVolumes.known_on(VALUATION, settings, data.exposure, None)
    selection = settings.selection()

    parts = split_in_parts(increments, selection)
    result = project_parts(parts, monthly.by_origin(increments, None), selection, METHODS)
    frames = {method: add_up(reserves, settings.range_level) for method, reserves in result.by_method.items()}
    draws = draw_reserves(parts, result, selection, settings.bootstrap_draws, seed, serial)
    assert draws is not None
    frames["bootstrap"] = summarise_draws(draws, frames["mack"], settings.range_level)
    totals = {
        method: tuple(frame[["reserve", "lower", "upper"]].iloc[-1]) for method, frame in frames.items()
    }
    individual = individual_reserves(portfolio, exposure=monthly.exposure, seed=seed)
    totals["individual"] = (individual.total, *individual.range(settings.range_level))

    rows = pd.DataFrame.from_dict(totals, orient="index", columns=["reserve", "lower", "upper"])
    covered = ((rows["lower"] <= truth) & (truth <= rows["upper"])).astype(float).where(rows["lower"].notna())
    scores = {"situation": situation, "error": rows["reserve"] / truth - 1, "covered": covered}
    return pd.DataFrame(scores).rename_axis("method").reset_index()


def summarise(scores: Sequence[pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat(scores).assign(size=lambda frame: frame["error"].abs())
    return rows.groupby(["situation", "method"], sort=False).agg(
        bias=("error", "mean"), bias_se=("error", "sem"), mae=("size", "mean"), coverage=("covered", "mean")
    )


def measure_accuracy() -> list[Measurement | Figures]:
    jobs = [
        (situation, FIRST_SEED + SEEDS_EACH * rank + index)
        for rank, situation in enumerate(SITUATIONS)
        for index in range(SEEDS_EACH)
    ]
    with cluster() as mapper:
        summary = summarise(mapper(score_portfolio, jobs, label="Portfolios"))
        peak = mapper.peak_worker_mb()

    results: list[Measurement | Figures] = []
    for situation in SITUATIONS:
        own = summary.loc[situation, "individual"]
        results.append(
            Measurement(
                f"Individual model, {situation} portfolio",
                "bias within 2%, mean absolute error at most 4%",
                f"bias {own['bias']:+.1%}, error {own['mae']:.1%}",
                bool(abs(own["bias"]) <= 0.02 and own["mae"] <= 0.04),
                f"{SEEDS_EACH} synthetic portfolios of about 60,000 claims, against their whole run-off",
                f"standard error of the bias {own['bias_se']:.1%}; the 90% range held in {own['coverage']:.0%}",
                peak,
            )
        )
    for situation, most in (("stable", 1.0), ("shifting mix", 0.5)):
        own, ladder = (summary.loc[(situation, method), "mae"] for method in ("individual", "mack"))
        results.append(
            Measurement(
                f"Individual model's error over Chain-Ladder's, {situation} portfolio",
                f"at most {most:g}",
                f"{own / ladder:.2f}",
                bool(own <= most * ladder),
                f"mean absolute errors of {own:.1%} and {ladder:.1%}",
            )
        )
    names = {code: label.en for code, label in METHOD_LABELS.items()} | {"mack": "Chain-Ladder, Mack's range"}
    table = summary.reset_index()
    shown = {
        "Synthetic portfolio": table["situation"],
        "Method": table["method"].map(names),
        "Bias": table["bias"].map("{:+.1%}".format),
        "Mean absolute error": table["mae"].map("{:.1%}".format),
        "90% range held": table["coverage"].map("{:.0%}".format, na_action="ignore").fillna("no range"),
    }
    return [*results, Figures("Late claims: error on the total reserve, by method", pd.DataFrame(shown))]
