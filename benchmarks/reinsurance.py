"""Simulated years against vectorised NumPy, and the log-logistic fit against lifelines."""

from dataclasses import dataclass
from datetime import date
from time import perf_counter

import numpy as np
import pandas as pd

from benchmarks.harness import Figures, MeasuredMapper, Measurement, cluster, isolated, peer, timed
from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.reinsurance import (
    AnnuityBasis,
    Laws,
    Layer,
    Programme,
    Simulation,
    build_portfolio,
    integrate,
    simulate,
)
from prevoyance.reinsurance.exact import check as exact_check
from prevoyance.reinsurance.laws import whole_days, with_passage
from prevoyance.reinsurance.portfolio import Portfolio
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.survival import fit_parametric
from prevoyance.synthetic.demo.reinsurance import with_death_covers
from prevoyance.synthetic.mortality import BY_SEX
from prevoyance.synthetic.stoppages.insurer import simulate as simulate_insurer
from prevoyance.synthetic.stoppages.laws import AGES, EXITS, StoppageLaws

LIVES, DEDUCTIBLE_DAYS, YEARS, NUMPY_YEARS, CLAIMS = 80_000, 14, 1_000_000, 3_000, 560_000
TRUTH = StoppageLaws()
PROGRAMME = Programme(
    layers=(Layer(name="600k xs 400k", priority=4e5, limit=6e5), Layer(name="unlimited xs 1m", priority=1e6))
)


@dataclass(frozen=True)
class Job:
    """The synthetic insurer's heads under its true laws; `scale` is the log-logistic's, by segment and age.

    `with_deaths` is the same portfolio with the demo's death covers.
    """

    portfolio: Portfolio
    with_deaths: Portfolio
    laws: Laws
    scale: FloatArray


def measure() -> list[Measurement | Figures]:
    job = make_job()
    return [*simulations(job), death_covers(job), fit()]


def make_job() -> Job:
    insurer = simulate_insurer(
        1, LIVES, start=date(2025, 12, 31), deductibles={DEDUCTIBLE_DAYS: 1.0}, growth=-1
    )
    tables = DisabilityTables.from_frames(
        TRUTH.incapacity_table(), TRUTH.passage_table(), TRUTH.invalidity_table()
    )
    mortality = pd.concat([law.table().assign(sex=sex) for sex, law in BY_SEX.items()])
    portfolio, with_deaths = (
        build_portfolio(
            insurer.lives,
            covers,
            insurer.end,
            ["job", "sex"],
            AnnuityBasis(tables, 0.005),
            mortality=mortality,
        )
        for covers in (insurer.covers, with_death_covers(insurer.covers, 1))
    )
    segments, days = [(job.name, sex) for job in TRUTH.jobs for sex in "FM"], np.arange(1096)
    survival = np.array(
        [TRUTH.survival(np.maximum(days, DEDUCTIBLE_DAYS), AGES[:, None], job) for job, _ in segments]
    )
    passage = TRUTH.exit_shares(days, AGES[:, None])[..., EXITS.index("invalidity")]
    laws = Laws(
        tuple(" / ".join(segment) for segment in segments),
        AGES,
        np.array([TRUTH.incidence(AGES, sex, job, deductible_days=DEDUCTIBLE_DAYS) for job, sex in segments]),
        with_passage(whole_days(survival / survival[..., :1]), passage),
    )
    return Job(portfolio, with_deaths, laws, np.array([TRUTH.scale(AGES, job) for job, _ in segments]))


def numpy_years(job: Job, years: int, block: int = 10) -> dict[str, FloatArray]:
    """The plain way, with nothing wasted: one uniform for each life and year, then arrays over the claims."""
    rng, row, covers = np.random.default_rng(0), job.portfolio.law_rows(job.laws), job.portfolio.covers
    incidence, scale = job.laws.incidence.ravel()[row], job.scale.ravel()[row]
    beyond, age = 1 / (1 + (DEDUCTIBLE_DAYS / scale) ** TRUTH.shape), job.portfolio.heads["age"].to_numpy()
    passage = TRUTH.exit_shares(np.arange(1096), AGES[:, None])[..., EXITS.index("invalidity")]
    daily = covers[covers["guarantee"] == "incapacity"]
    wide = daily.set_index(["head", daily.groupby("head").cumcount()])
    start, most, benefit = (
        wide[name].unstack(fill_value=0).to_numpy().T.copy()
        for name in ("deductible_days", "max_days", "daily_benefit")
    )
    annuity = np.bincount(covers["head"], covers["annual_annuity"].fillna(0))
    factor = job.portfolio.arrays(row, PROGRAMME).factor[0]
    sums = []
    for _ in range(years // block):
        year, head = np.divmod(np.flatnonzero(rng.random((block, len(row))) < incidence), len(row))
        left = (1 - rng.random(len(head))) * beyond[head]
        days = np.minimum(np.ceil(scale[head] * (1 / left - 1) ** (1 / TRUTH.shape)), 1095)
        cost = sum(
            b[head] * np.clip(days - s[head], 0, m[head])
            for s, m, b in zip(start, most, benefit, strict=True)
        )
        passed = np.flatnonzero(rng.random(len(head)) < passage[row[head] % len(AGES), days.astype(int)])
        entry_age = age[head[passed]] + days[passed] / 365.25
        cost[passed] += annuity[head[passed]] * np.interp(entry_age, np.arange(len(factor)), factor)
        large = np.flatnonzero(cost > PROGRAMME.layers[0].priority)
        losses = [np.clip(cost[large] - layer.priority, 0, layer.width) for layer in PROGRAMME.layers]
        sums.append(
            [np.bincount(year, cost, block), *(np.bincount(year[large], loss, block) for loss in losses)]
        )
    return dict(
        zip(["gross", *(layer.name for layer in PROGRAMME.layers)], np.concatenate(sums, axis=1), strict=True)
    )


def simulations(job: Job) -> list[Measurement | Figures]:
    exact = integrate(job.portfolio, job.laws, PROGRAMME)
    seconds, plain = timed(lambda: numpy_years(job, NUMPY_YEARS), repeat=2)
    baseline, runs, lines = NUMPY_YEARS / seconds, {"Vectorised NumPy": plain}, []
    claims = job.laws.incidence.ravel()[job.portfolio.law_rows(job.laws)].sum()

    def errors(name: str, years: FloatArray) -> float:
        return (years.mean() - exact[name].mean) / exact[name].sd * len(years) ** 0.5

    def run(mapper: MeasuredMapper, name: str, layers_only: bool, target: int) -> None:
        simulate(
            job.portfolio,
            job.laws,
            PROGRAMME,
            8_000 + 92_001 * layers_only,
            layers_only=layers_only,
            mapper=mapper,
        )
        start = perf_counter()
        result = simulate(job.portfolio, job.laws, PROGRAMME, YEARS, layers_only=layers_only, mapper=mapper)
        elapsed = perf_counter() - start
        runs[name] = {key: years for key, years in result.accounts().items() if key in exact}
        ratio, worst = YEARS / elapsed / baseline, max(abs(errors(*item)) for item in runs[name].items())
        lines.append(
            Measurement(
                f"Reinsurance: {name.lower()}, {len(job.portfolio.heads):,} lives, two workers",
                f"{target} times NumPy",
                f"{ratio:.0f} times",
                ratio >= target,
                f"{YEARS:,} years of {claims:,.0f} claims in {elapsed:.1f} s, with {len(result.claims.cost):,} claims "
                f"brought back and the code already compiled; NumPy, on one core, {baseline:,.0f} years a second",
                f"means within {worst:.1f} Monte-Carlo errors of exact integration",
                mapper.peak_worker_mb(),
            )
        )

    with cluster(workers=2) as mapper:
        run(mapper, "Layers only from 400,000", True, 100)
        run(mapper, "Full simulation", False, 10)
        peak = mapper.peak_worker_mb()
    memory = Measurement(
        "Reinsurance: memory of a worker at a million years",
        "under 2 GB",
        f"{peak:,.0f} MB",
        peak < 2_000,
        "the larger of two workers, over both simulations",
        peak_mb=peak,
    )
    means = {"Exact integration": {name: f"{each.mean:,.0f}" for name, each in exact.items()}}
    for method, accounts in runs.items():
        means[method] = {
            name: f"{years.mean():,.0f} ({errors(name, years):+.1f})" for name, years in accounts.items()
        }
    table = pd.DataFrame(means).fillna("–").rename_axis("Cost").reset_index()
    return [*lines, memory, Figures("Reinsurance: yearly means, with the gap in Monte-Carlo errors", table)]


def death_covers(job: Job, years: int = 100_000) -> Measurement:
    def run(portfolio: Portfolio) -> tuple[float, Simulation]:
        return timed(lambda: simulate(portfolio, job.laws, PROGRAMME, years), repeat=2)

    (before, _), (after, result) = run(job.portfolio), run(job.with_deaths)
    worst = exact_check(result, job.with_deaths, job.laws).gaps["gap_in_errors"].abs().max()
    return Measurement(
        f"Reinsurance: full simulation with death covers on three heads in five, {len(job.portfolio.heads):,} lives",
        "at most 1.5 times the time without",
        f"{after / before:.2f} times",
        after <= 1.5 * before,
        f"{years:,} years in {after:.1f} s against {before:.1f} s, on one core",
        f"means within {worst:.1f} Monte-Carlo errors of exact integration",
    )


def truncated_claims() -> tuple[FloatArray, FloatArray, BoolArray]:
    rng = np.random.default_rng(1)
    days = np.ceil(40 * np.exp(rng.logistic(size=2 * CLAIMS) / TRUTH.shape))
    entry, limit = rng.choice([3.0, 14, 30, 90], 2 * CLAIMS), rng.integers(91, 1096, 2 * CLAIMS)
    seen = np.flatnonzero(days > entry)[:CLAIMS]
    return entry[seen], np.minimum(days, limit)[seen], (days <= limit)[seen]


def time_fit() -> tuple[float, float, float]:
    entry, exit, event = truncated_claims()
    seconds, law = timed(lambda: fit_parametric("loglogistic", exit, event, entry=entry).law())
    return seconds, law.scale, law.shape


def fit() -> Measurement:
    (seconds, scale, shape), peak = isolated(time_fit)
    entry, exit, event = truncated_claims()
    other = peer("reinsurance_lifelines", entry=entry, exit=exit, event=event)
    ratio, gap = (
        other["seconds"] / seconds,
        max(abs(scale / other["scale"] - 1), abs(shape / other["shape"] - 1)),
    )
    return Measurement(
        f"Log-logistic fit, {len(exit):,} truncated and censored claims",
        "20 times lifelines",
        f"{ratio:.0f} times",
        ratio >= 20,
        f"{seconds:.3f} s against {other['seconds']:.1f} s, both given the same rows in whole days",
        f"scale and shape within {gap:.0e} of lifelines, relatively",
        peak,
    )
