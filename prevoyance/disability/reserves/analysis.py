"""Views of a valuation: model points, sensitivities and factors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import ceil

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.stoppages.claims import OpenClaims, terms_of
from prevoyance.stoppages.discounting import Discount, own_rates
from prevoyance.stoppages.laws import MONTHS
from prevoyance.stoppages.projection import Projection
from prevoyance.stoppages.sums import PARTS
from prevoyance.stoppages.terms import VALUATION_TERMS, BenefitTerms, ClaimTerms, is_shared
from prevoyance.stoppages.valuation import Valuation

_BANDS = ["state", "age_from", "months_from"]
_AVERAGED = ["entry_age", "elapsed_months", "waiting_months"]
_SUMMED = ["claims", "monthly_benefit", "annual_annuity", "claim_by_claim"]


def state_names(claims: OpenClaims) -> pd.Categorical:
    return pd.Categorical.from_codes(claims.is_invalidity * 1, pd.Index(["incapacity", "invalidity"]))


def shown_terms(claims: OpenClaims, terms: BenefitTerms) -> pd.DataFrame:
    """The terms that shape each reserve. `end_age` is that of a contractual date, or blank for life."""
    own = terms_of(claims, terms)
    end_age = np.where(own.is_lifetime, np.nan, own.end_age)
    is_dated = _months_cut(claims, terms) > 0
    end_age[is_dated] = (claims.attained_age + claims.annuity_months(terms) / 12)[is_dated].round(9)
    return pd.DataFrame({name: getattr(own, name) for name in VALUATION_TERMS}).assign(end_age=end_age)


def model_points(valuation: Valuation, age_years: int, duration_months: int) -> pd.DataFrame:
    """Claims grouped by state, band of entry age, band of duration and set of `terms`, each group valued as one claim.

    A point carries its group's summed benefits, at the mean age, duration and remaining deductible weighted
    by yearly benefit. Duration bands are `duration_months` wide in incapacity and a year in invalidity.
    `error` is the point's reserve less the claim-by-claim one.
    """
    claims, terms, own = valuation.claims, valuation.terms, terms_of(valuation.claims, valuation.terms)
    width = np.where(claims.is_invalidity, 12, duration_months)
    by_claim = pd.DataFrame(
        {
            "state": state_names(claims),
            "age_from": claims.entry_age.astype(int) // age_years * age_years,
            "months_from": claims.elapsed_months.astype(int) // width * width,
            "terms": _sets_of_terms(own) + 1,
            "claims": 1,
            **{name: getattr(claims, name) for name in _AVERAGED},
            "monthly_benefit": claims.monthly_benefit * ~claims.is_invalidity,
            "annual_annuity": claims.annual_annuity,
            "months_cut": _months_cut(claims, terms),
            "claim_by_claim": valuation.reserves()["total"],
        }
    )
    points = _merged(by_claim, [*_BANDS, "terms"], [*_AVERAGED, "months_cut"], _SUMMED)
    first_of_set = np.unique(by_claim["terms"], return_index=True)[1]
    grouped = OpenClaims(
        claim_id=points.index.to_numpy(),
        is_invalidity=(points["state"] == "invalidity").to_numpy(),
        own=claims.own and claims.own.take(first_of_set[points["terms"] - 1]),
        **{name: points[name].to_numpy() for name in (*_AVERAGED, "monthly_benefit", "annual_annuity")},
    )
    cut = points.pop("months_cut").to_numpy()
    grouped = replace(grouped, months_to_end=np.where(cut > 0, grouped.annuity_months(terms) - cut, np.inf))
    reserve, shown = replace(valuation, claims=grouped).reserves()["total"], shown_terms(grouped, terms)
    if own_rates(valuation.discount, own) is None:
        shown["rate"] = np.nan
    return points.assign(reserve=reserve, error=reserve - points["claim_by_claim"]).join(shown)


def across_terms(points: pd.DataFrame) -> pd.DataFrame:
    """The `model_points` of each basis and band, added up over their sets of terms."""
    points = points.assign(basis=pd.Categorical(points["basis"], points["basis"].unique()))
    return _merged(points, ["basis", *_BANDS], _AVERAGED, [*_SUMMED, "reserve", "error"])


def _merged(rows: pd.DataFrame, key: list[str], averaged: list[str], summed: list[str]) -> pd.DataFrame:
    # The small constant gives a plain mean in a group whose benefits are all zero.
    weight = rows["annual_annuity"] + 12 * rows["monthly_benefit"] + 1e-9 * rows["claims"]
    weighted = rows[[*key, *summed]].join(rows[averaged].mul(weight, axis=0)).assign(weight=weight)
    sums = weighted.groupby(key, as_index=False, observed=True).sum()
    sums[averaged] = sums[averaged].div(sums.pop("weight"), axis=0)
    return sums


def _months_cut(claims: OpenClaims, terms: BenefitTerms) -> FloatArray:
    """By how much a contractual date shortens each annuity."""
    cut = claims.annuity_months(replace(terms, contractual_end_dates=False)) - claims.annuity_months(terms)
    return np.where(cut > 1e-8, cut, 0)


def _sets_of_terms(own: ClaimTerms) -> IntArray:
    """0, 1... for the claims that are projected alike."""
    number = np.zeros(len(own.rate), dtype=np.int64)
    parts = [own.last_day, *(getattr(own, name) for name in VALUATION_TERMS)]
    for part in [*parts, own.is_lifetime & (own.sex == "F")]:
        if not is_shared(part):
            codes, distinct = pd.factorize(part, use_na_sentinel=False)
            number = pd.factorize(number * len(distinct) + codes)[0]
    return number


def sensitivities(
    valuation: Valuation, rate_shifts: Sequence[float], end_age_shifts: Sequence[int]
) -> pd.DataFrame:
    """The total with one `assumption` (`rate` or `end_age`) of each claim moved by `shift`; and its `change`."""

    def total(flows_of: Projection, discount: Discount) -> float:
        return float(flows_of.reserves(discount)["total"].sum())

    projection, claims, terms = valuation.projection(), valuation.claims, valuation.terms
    base = total(projection, valuation.discount)
    rows = [
        ("rate", shift, total(projection, valuation.discount.shifted(shift)))
        for shift in sorted({0.0, *rate_shifts})
    ]
    for years in sorted({0, *end_age_shifts}):
        moved = replace(
            valuation,
            claims=replace(
                claims, own=claims.own and replace(claims.own, end_age=claims.own.end_age + years)
            ),
            terms=replace(terms, invalidity_end_age=terms.invalidity_end_age + years),
        )
        rows.append(
            ("end_age", float(years), total(moved.projection(), valuation.discount) if years else base)
        )
    frame = pd.DataFrame(rows, columns=["assumption", "shift", "total"])
    change = frame["total"] - base
    return frame.assign(change=change, change_share=change / base if base else np.nan)


def factor_grid(valuation: Valuation, defaults: Mapping[str, float]) -> pd.DataFrame:
    """Reserves per unit of benefit by whole `entry_age` and `duration` (months; years in invalidity).

    They are those of a claim on the default terms, with no deductible and an annuity to the end age.
    """
    tables, end_age = valuation.tables, ceil(valuation.terms.invalidity_end_age)
    first_age = max(tables.ages[0], tables.invalidity_ages[0])
    cells = [(False, age, month) for age in tables.ages for month in range(MONTHS)]
    cells += [(True, age, year) for age in range(first_age, end_age) for year in range(end_age - age)]
    is_invalidity, age, duration = (np.array(column) for column in zip(*cells, strict=True))
    ones, months = np.ones(len(cells)), duration * np.where(is_invalidity, 12.0, 1.0)
    own = ClaimTerms.uniform(len(cells), {**defaults, "is_lifetime": False})
    units = OpenClaims(
        np.arange(len(cells)), is_invalidity, age * ones, months, 0 * ones, ones, ones, own=own
    )
    keys = pd.DataFrame({"state": state_names(units), "entry_age": age, "duration": duration})
    return keys.join(replace(valuation, claims=units).reserves()[list(PARTS)])
