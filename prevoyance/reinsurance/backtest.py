"""Past claims at their own benefits: what each duration model expected of them, and the burning cost."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_YEAR, MOST_PAID_DAYS
from prevoyance.base.warnings import Notice
from prevoyance.reinsurance import warnings
from prevoyance.reinsurance.basis import Basis, Course
from prevoyance.reinsurance.exact import claim_moments
from prevoyance.reinsurance.exposure import cover_days, last_complete_day
from prevoyance.reinsurance.history import FEWEST_EXITS, History
from prevoyance.reinsurance.laws import DAYS, EVERY_DAY, OUTCOMES, Estimate, Laws, survival_of
from prevoyance.reinsurance.portfolio import AnnuityBasis, Portfolio, checked_covers, costs
from prevoyance.reinsurance.settings import ReinsuranceSettings
from prevoyance.reinsurance.treaties import GROSS, Layer, Programme

if TYPE_CHECKING:
    from prevoyance.reinsurance.kernels import Heads

DAYS_PAID, PASSAGES = "days_paid", "passages"
_MOST_CLAIMS = 50_000


def has_benefits(claims: pd.DataFrame) -> bool:
    return "daily_benefit" in claims and bool(claims["daily_benefit"].notna().any())


def past_portfolio(
    history: History, claims: pd.DataFrame, annuities: AnnuityBasis, index: FloatArray
) -> Portfolio:
    """Each claim as a head with its own benefits times `index`.

    A blank daily benefit takes the mean, and a blank annuity the usual multiple of the daily benefit.
    """
    amounts = claims.reindex(columns=["daily_benefit", "annual_annuity"]).astype(float)
    daily = amounts["daily_benefit"].fillna(amounts["daily_benefit"].mean()).fillna(0)
    multiple = (amounts["annual_annuity"] / daily.where(daily > 0)).dropna()
    annuity = amounts["annual_annuity"].fillna(daily * (multiple.median() if len(multiple) else 0))
    own = pd.DataFrame({"head": np.arange(len(claims)), "insured_id": claims["claim_id"]})
    covers = [
        own.assign(
            guarantee="incapacity", daily_benefit=daily * index, deductible_days=claims["unpaid_days"]
        ),
        own.assign(guarantee="invalidity", annual_annuity=annuity * index),
    ]
    segment = np.array(history.segments, dtype=object)[claims["segment"]]
    heads = pd.DataFrame({"insured_id": claims["claim_id"], "segment": segment, "age": claims["age"]})
    terms = checked_covers(pd.concat(covers, ignore_index=True), annuities.end_age)
    return Portfolio(heads.reset_index(drop=True), terms, replace(annuities, draw_time=False))


def _known_losses(heads: Heads, claims: pd.DataFrame, layers: tuple[Layer, ...]) -> FloatArray:
    """Gross cost and each layer's loss of the claims as they stand, shape (claims, 1 + layers)."""
    passed = claims["has_passed"] | (claims["exit_reason"] == "invalidity")
    gross = costs(heads, np.where(claims["is_direct_invalidity"], DAYS, claims["exit"] + DAYS * passed))
    net = gross * heads.net_share
    return np.column_stack([gross, *(np.clip(net - layer.priority, 0, layer.width) for layer in layers)])


def compare_with_past(
    history: History,
    basis: Basis,
    models: dict[str, Estimate],
    annuities: AnnuityBasis,
    programme: Programme,
) -> pd.DataFrame:
    """Actual against expected under each model, with the standard deviation of the actual; no row if too few.

    On the latest 50,000 stoppages old enough to have run three years, which the fits have also seen. Annuities
    are at their reserve on both sides, and a claim lost from sight counts for its days so far.
    """
    claims = history.stoppages
    ripe = claims["exit_date"].max() - pd.Timedelta(days=MOST_PAID_DAYS)
    claims = claims[claims["occurrence_date"].between(pd.Timestamp(history.window_start), ripe)]
    claims = claims.sort_values("occurrence_date", kind="stable").tail(_MOST_CLAIMS)
    if len(claims) < FEWEST_EXITS:
        return pd.DataFrame()
    heads = past_portfolio(history, claims, annuities, np.ones(len(claims))).arrays(
        history.law_rows(claims), programme
    )
    after, deductible = claims["entry"].to_numpy(), claims["deductible_days"].to_numpy()
    actual = [(claims["exit"] - claims["deductible_days"]).sum(), claims["has_passed"].sum()]
    actual += list(_known_losses(heads, claims, programme.layers).sum(axis=0))
    names = [DAYS_PAID, PASSAGES, GROSS, *(layer.name for layer in programme.layers)]
    courses = [Course(model, basis.stoppage.passage) for model in models.values()]
    outcomes = [course.outcomes().reshape(-1, OUTCOMES) for course in courses]
    expectations = [
        _expect(table, money, heads.law, after, deductible)
        for table, money in zip(
            outcomes, claim_moments(heads, outcomes, programme.layers, after), strict=True
        )
    ]
    frames = [
        pd.DataFrame({"model": name, "quantity": names, "claims": len(claims), "actual": actual})
        .assign(
            expected=mean,
            sd=np.sqrt(variance),
            actual_over_expected=actual / np.where(mean > 0, mean, np.nan),
        )
        .head(len(names) if has_benefits(claims) else 2)
        for name, (mean, variance) in zip(models, expectations, strict=True)
    ]
    return pd.concat(frames)


def _expect(
    outcomes: FloatArray, money: FloatArray, law: IntArray, after: IntArray, deductible: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Mean and variance of the total days paid, passages, gross cost and layers' losses, under one model."""
    days = outcomes[:, :DAYS] + outcomes[:, DAYS:]
    chance, first, second, passing = (
        survival_of(terms)[law, after]
        for terms in (days, days * EVERY_DAY, days * EVERY_DAY**2, outcomes[:, DAYS:])
    )
    first, second, passing = np.array([first, second, passing]) / np.maximum(chance, 1e-300)
    mean = np.column_stack([first - deductible, passing, money[..., 0]])
    variance = np.column_stack(
        [second - first**2, passing * (1 - passing), money[..., 1] - money[..., 0] ** 2]
    )
    return np.maximum(mean, 0).sum(axis=0), np.maximum(variance, 0).sum(axis=0)


def _borrows_annuities(claims: pd.DataFrame, portfolio: Portfolio) -> bool:
    return portfolio.has_invalidity and (
        "annual_annuity" not in claims or claims["annual_annuity"].isna().all()
    )


def _annuity_multiple(portfolio: Portfolio) -> float:
    """Next year's annuities per unit of daily benefit."""
    covers = portfolio.covers
    daily = covers["daily_benefit"][covers["guarantee"] == "incapacity"].sum()
    return (
        float(covers["annual_annuity"][covers["guarantee"] == "invalidity"].sum() / daily) if daily else 0.0
    )


def annuity_notices(history: History, portfolio: Portfolio) -> list[Notice]:
    """A notice if the burning cost has to estimate every annuity."""
    if not _borrows_annuities(history.claims, portfolio):
        return []
    return [warnings.burning_cost_annuities_estimated(_annuity_multiple(portfolio))]


def study_burning_cost(
    history: History, laws: Laws, portfolio: Portfolio, settings: ReinsuranceSettings
) -> tuple[pd.DataFrame, list[Notice]]:
    """`burning_cost` up to the last day on which claims are complete, and what the reader must know of it."""
    years = pd.DataFrame()
    if has_benefits(history.claims):
        end = min(settings.calibration.window_end or last_complete_day(history), history.as_of)
        inflation = settings.burning_cost.inflation if settings.burning_cost else 0.0
        years = burning_cost(history, laws, portfolio, settings.programme, end, inflation)
    return years, [warnings.NO_BURNING_COST] if years.empty else annuity_notices(history, portfolio)


def burning_cost(
    history: History, laws: Laws, portfolio: Portfolio, programme: Programme, end: date, inflation: float
) -> pd.DataFrame:
    """Each past year's losses as if they were next year's, for gross and each layer.

    Benefits grow by `inflation` from mid-year to mid-year; annuities count only if next year's covers have
    some; a claim still in incapacity counts for its expected loss given its days so far. The year's sum is
    scaled from its life-years of cover to next year's heads with a stoppage cover, then takes the annual terms.
    Years with less than six months between the start of the window and `end` are left out, and so are deaths.
    """
    claims, layers = history.claims, programme.layers
    claims = claims[claims["occurrence_date"].between(pd.Timestamp(history.window_start), pd.Timestamp(end))]
    if claims.empty:
        return pd.DataFrame()
    if _borrows_annuities(claims, portfolio) or not portfolio.has_invalidity:
        claims = claims.assign(annual_annuity=claims["daily_benefit"] * _annuity_multiple(portfolio))
    origin, as_of = claims["occurrence_date"].dt.year.to_numpy(), history.as_of
    years_since = as_of.year + 1 - origin - (date(as_of.year, 12, 31) - as_of).days / DAYS_PER_YEAR
    past = past_portfolio(history, claims, portfolio.annuities, (1 + inflation) ** years_since)
    losses = _known_losses(past.arrays(past.law_rows(laws), programme), claims, layers)
    is_open = ((claims["exit_reason"] == "open") & (claims["exit"] < MOST_PAID_DAYS)).to_numpy()
    if is_open.any():
        covers = past.covers[is_open[past.covers["head"]]]
        running = Portfolio(
            past.heads[is_open], covers.assign(head=is_open.cumsum()[covers["head"]] - 1), past.annuities
        )
        heads, elapsed = running.arrays(running.law_rows(laws), programme), claims["exit"].to_numpy()[is_open]
        (moments,) = claim_moments(heads, [laws.flat_outcomes], layers, elapsed)
        losses[is_open] = np.maximum(losses[is_open], moments[..., 0])
    rows, heads_next_year = [], int(portfolio.has_stoppage_cover.sum())
    for year in range(history.window_start.year, end.year + 1):
        first, last = max(date(year, 1, 1), history.window_start), min(date(year, 12, 31), end)
        starts, ends = cover_days(history.lives, first, last)
        life_years = (ends - starts).sum() / DAYS_PER_YEAR
        if (last - first).days < 180 or not life_years:
            continue
        for column, layer in enumerate([None, *layers]):
            amounts = losses[origin == year, column]
            as_if = amounts.sum(keepdims=True) * heads_next_year / life_years
            rows.append(
                {
                    "layer": layer.name if layer else GROSS,
                    "year": year,
                    "life_years": life_years,
                    "losses": amounts.sum(),
                    "open_losses": amounts @ is_open[origin == year],
                    "as_if_losses": as_if[0],
                    "burning_cost": (layer.recoveries(as_if) if layer else as_if)[0],
                }
            )
    return pd.DataFrame(rows)
