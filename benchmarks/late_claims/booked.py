"""The booked reserves of work stoppages, late claims included, against what the synthetic insurer later paid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.harness import Figures, Measurement, cluster
from prevoyance.base.database import connect
from prevoyance.booking.position import Position
from prevoyance.disability import (
    BenefitTerms,
    DisabilityTables,
    Discount,
    ExperienceSettings,
    study_experience,
)
from prevoyance.late_claims.outputs import METHOD_LABELS
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.valuation import value_unreported
from prevoyance.late_claims.volumes import MonthlyVolumes
from prevoyance.late_claims.worth import ClaimValuer
from prevoyance.sql import statement
from prevoyance.stoppages.claims import OpenClaims
from prevoyance.stoppages.death import DeathCover, DeathTable
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.terms import ClaimTerms
from prevoyance.synthetic.stoppages.insurer import Insurer, simulate
from prevoyance.synthetic.stoppages.laws import StoppageLaws
from prevoyance.tasks.late_claims.data import KnownClaims

RATE = 0.01
CAPITAL_IN_ANNUITIES = 3
SEEDS_EACH = 20
FIRST_SEED = 2000
COUNTING = ("individual", "schnieper", "chain_ladder")
TRUE, POOLED, WITH_UNHEARD = "true", "one for all jobs", "with the claims unheard of"
FROM_REPORT = "`[experience]`, observed from the report"


@dataclass(frozen=True)
class Situation:
    lives: int
    growth: float = 0.0
    reported_as_invalid_share: float = 0.0


SITUATIONS = {
    "stable": Situation(300_000),
    "growing by 15% a year": Situation(90_000, growth=0.15),
    "20% of passages first reported as invalidities": Situation(300_000, reported_as_invalid_share=0.2),
}


def later_cost(insurer: Insurer) -> dict[str, float]:
    """What is paid after the insurer's `end`, discounted from the day of payment."""
    today, claims = pd.Timestamp(insurer.end), insurer.claims.set_index("claim_id")

    def value(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows[rows["payment_date"] > today]
        factor = (1 + RATE) ** -((rows["payment_date"] - today).dt.days / 365.25)
        return rows.assign(
            value=rows["amount"] * factor, is_late=rows["claim_id"].map(claims["report_date"]) > today
        )

    deaths = insurer.deaths.join(claims, on="claim_id")
    paid_on = deaths[["death_date", "report_date"]].max(axis=1)
    capitals = value(
        deaths.assign(payment_date=paid_on, amount=CAPITAL_IN_ANNUITIES * deaths["annual_annuity"])
    )
    paid = value(insurer.payments)
    late = paid[paid["is_late"]].groupby("guarantee")["value"].sum()
    return {
        "reported": paid["value"][~paid["is_late"]].sum(),
        "late_incapacity": late["incapacity"],
        "late_invalidity": late.get("invalidity", 0.0),
        "death_cover": capitals["value"][~capitals["is_late"]].sum(),
        "late_death_cover": capitals["value"][capitals["is_late"]].sum(),
    }


def true_position(ledger: ClaimLedger, laws: StoppageLaws, job: str | None, unheard_share: float) -> Position:
    """On the laws of the claims known in incapacity: `unheard_share` of those that will pass are not among them."""
    everyone, passage = laws.incapacity_table(job), laws.passage_table(job)
    passing, present, survivors = (
        table.pivot(index="age", columns="duration", values="value").to_numpy()
        for table in (passage, everyone, laws.death_in_incapacity_table(job))
    )
    known = present - unheard_share * np.pad(passing[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
    dying = (1 - survivors[:, 1:] / survivors[:, :-1]) * present[:, :-1] / known[:, :-1]
    survivors = np.pad(1 - dying, ((0, 0), (1, 0)), constant_values=1).cumprod(axis=1)
    tables = DisabilityTables.from_frames(
        everyone.assign(value=known.ravel()),
        passage.assign(value=(1 - unheard_share) * passage["value"]),
        laws.invalidity_table(),
    )
    death = DeathCover(
        DeathTable.from_frame(everyone.assign(value=survivors.ravel()), "death_in_incapacity"),
        DeathTable.from_frame(laws.death_in_invalidity_table(), "death_in_invalidity"),
    )
    return Position(ledger, tables, BenefitTerms("mid"), Discount.flat(RATE), 180, death)


def _on_experience(
    positions: dict[str, Position], claims: pd.DataFrame, insurer: Insurer
) -> dict[str, Position]:
    """Each job's incapacity and passage as the product estimates them; the other tables stay the true ones."""
    settings, estimated = ExperienceSettings(observe_from="report", compare_smoothers=False), {}
    for job, position in positions.items():
        found = study_experience(claims[claims["job"] == job].reset_index(drop=True), insurer.end, settings)
        tables = DisabilityTables.from_frames(
            found.incapacity, found.passage, insurer.laws.invalidity_table()
        )
        estimated[job] = replace(position, tables=tables)
    return estimated


def _value_by_job(positions: dict[str, Position], jobs: pd.Series, claims: OpenClaims) -> pd.DataFrame:
    job = jobs[claims.claim_id].to_numpy()
    rows = {name: np.flatnonzero(job == name) for name in positions}
    return pd.concat(
        positions[name].value(claims.take(at)).set_index(at) for name, at in rows.items()
    ).sort_index()


def _at_completed_ages(claims: OpenClaims) -> OpenClaims:
    """The true tables are by completed age, and the product reads a row as an exact age. The time left is kept."""
    assert claims.own is not None
    part = claims.entry_age % 1
    own = replace(claims.own, end_age=claims.own.end_age - part)
    return replace(claims, entry_age=claims.entry_age - part, own=own)


def score_portfolio(job: tuple[Situation, int]) -> pd.DataFrame:
    """Rows of tables, method, item, reserve and truth."""
    situation, seed = job
    share = situation.reported_as_invalid_share
    insurer = simulate(seed, situation.lives, growth=situation.growth, reported_as_invalid_share=share)
    seen, settings = insurer.seen(), LateClaimsSettings(segment="job")
    with connect() as connection:
        connection.execute("set threads = 1")
        for name, frame in (("claims", seen.claims), ("payments", seen.payments)):
            connection.from_df(frame).create(name)
        exposure = MonthlyVolumes.known_on(insurer.end, settings, seen.exposure, None).exposure
        unreported = KnownClaims(connection, settings, insurer.end).unreported(exposure)
        paid = connection.execute(statement("studies/reserves/paid_periods")).df()
    assert unreported is not None
    claims, truth = seen.claims, later_cost(insurer)
    terms = ClaimTerms.uniform(
        len(claims), {"death_capital": CAPITAL_IN_ANNUITIES * claims["annual_annuity"]}
    )
    ledger = ClaimLedger.from_frame(claims, insurer.end, terms).with_payments(paid)

    rows = []
    for tables in (TRUE, WITH_UNHEARD, FROM_REPORT) if share else (TRUE, POOLED):
        positions = {
            each.name: true_position(
                ledger,
                insurer.laws,
                None if tables == POOLED else each.name,
                share * (tables != WITH_UNHEARD),
            )
            for each in insurer.laws.jobs
        }
        if tables == FROM_REPORT:
            positions = _on_experience(positions, claims, insurer)
        value = partial(_value_by_job, positions, claims.set_index("claim_id")["job"])
        known = value(ledger.open_claims()).sum()
        if tables == TRUE:
            cover = value(_at_completed_ages(ledger.open_claims()))["death_cover"].sum()
            rows.append((tables, COUNTING[0], "completed_ages", cover, truth["death_cover"]))
        valuer = ClaimValuer(
            ledger, value, Discount.flat(RATE), (claims["exit_reason"] == "death").to_numpy()
        )
        for method in COUNTING if tables == TRUE else COUNTING[:1]:
            late = (
                value_unreported(unreported, valuer, method).groupby(["approach", "reserve"])["whole"].sum()
            )
            reserves = dict(late["counts"]) | {"death_cover": known["death_cover"]}
            reserves["reported"] = known["total"] + ledger.benefits_due(180).sum()
            rows += [(tables, method, item, reserves[item], truth[item]) for item in truth]
            rows.append((tables, method, "entries", late["entries"].sum(), truth["late_invalidity"]))
    return pd.DataFrame(rows, columns=["tables", "method", "item", "reserve", "truth"]).assign(seed=seed)


def error(scores: pd.DataFrame, *items: str) -> tuple[float, float]:
    """Mean reserve over mean truth, less one, for the sum of `items`; and its standard error between portfolios."""
    sums = scores[scores["item"].isin(items)].groupby("seed")[["reserve", "truth"]].sum()
    gap = (sums["reserve"] - sums["truth"]) / sums["truth"].mean()
    return float(gap.mean()), float(gap.sem())


_LATE = ("late_incapacity", "late_invalidity")
_COLUMNS = {
    "Whole total": ("reported", *_LATE),
    "Late reserves": _LATE,
    "Late daily benefits": ("late_incapacity",),
    "Late annuities, by counts": ("late_invalidity",),
    "Late annuities, by entries": ("entries",),
    "Death cover": ("death_cover",),
    "Late death cover": ("late_death_cover",),
}


_DEATHS = {
    "Death cover against simulated deaths": "death_cover",
    "The same, with the tables read at completed ages, as they are built": "completed_ages",
    "Late death cover against simulated deaths": "late_death_cover",
}


def _targets(name: str, scores: pd.DataFrame) -> Iterator[Measurement]:
    how = f"{SEEDS_EACH} synthetic portfolios on their true tables at {RATE:.0%}, against discounted later payments"
    for column, most in (("Whole total", 0.015), ("Late reserves", 0.05)):
        bias, se = error(scores, *_COLUMNS[column])
        yield Measurement(
            f"{column} for work stoppages, {name}",
            f"within {100 * most:g}% on average",
            f"{bias:+.1%}",
            abs(bias) <= most,
            how,
            f"standard error {se:.1%}",
        )


def measure_booked() -> list[Measurement | Figures]:
    results: list[Measurement | Figures] = []
    rows, defaults = [], []
    for rank, (name, situation) in enumerate(SITUATIONS.items()):
        jobs = [(situation, FIRST_SEED + SEEDS_EACH * rank + index) for index in range(SEEDS_EACH)]
        with cluster() as mapper:
            scores = pd.concat(mapper(score_portfolio, jobs, label="Portfolios"))
        defaults.append(scores[(scores["tables"] == TRUE) & (scores["method"] == COUNTING[0])])
        results += _targets(name, defaults[-1])
        for (tables, method), group in scores.groupby(["tables", "method"], sort=False):
            errors = {
                title: "{:+.1%} ± {:.1%}".format(*error(group, *items)) for title, items in _COLUMNS.items()
            }
            counts = METHOD_LABELS[str(method)].en
            rows.append({"Synthetic portfolio": name, "Tables": tables, "Counts": counts, **errors})
    for name, item in _DEATHS.items():
        bias, se = error(pd.concat(defaults), item)
        results.append(
            Measurement(
                name,
                "within two standard errors",
                f"{bias:+.1%}",
                abs(bias) <= 2 * se,
                f"the same {SEEDS_EACH * len(SITUATIONS)} portfolios; a capital of {CAPITAL_IN_ANNUITIES} annuities",
                f"standard error {se:.1%}",
            )
        )
    title = "Booked reserves: mean error against the truth, and its standard error"
    return [*results, Figures(title, pd.DataFrame(rows))]
