"""Views of a valuation: model points, sensitivities and factors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from prevoyance.stoppages.discounting import Discount
from prevoyance.stoppages.laws import MONTHS
from prevoyance.stoppages.projection import PARTS, OpenClaims, Projection
from prevoyance.stoppages.valuation import Valuation


def state_names(claims: OpenClaims) -> np.ndarray:
    return np.where(claims.is_invalidity, "invalidity", "incapacity")


def model_points(valuation: Valuation, age_years: int, duration_months: int) -> pd.DataFrame:
    """Claims grouped by state, band of entry age and band of duration, each group valued as one claim.

    A point carries its group's summed benefits, at the mean age, duration and remaining deductible weighted
    by yearly benefit. Duration bands are `duration_months` wide in incapacity and a year in invalidity.
    `error` is the point's reserve less the claim-by-claim one.
    """
    claims, terms = valuation.claims, valuation.terms
    to_end_age = claims.annuity_months(replace(terms, contractual_end_dates=False))
    width = np.where(claims.is_invalidity, 12, duration_months)
    # The small constant gives a plain mean in a group whose benefits are all zero.
    weight = claims.annual_annuity + 12 * claims.monthly_benefit * ~claims.is_invalidity + 1e-9
    averaged = ("entry_age", "elapsed_months", "waiting_months")
    by_claim = pd.DataFrame(
        {
            "state": state_names(claims),
            "age_from": claims.entry_age.astype(int) // age_years * age_years,
            "months_from": claims.elapsed_months.astype(int) // width * width,
            "claims": 1,
            "weight": weight,
            **{name: getattr(claims, name) * weight for name in averaged},
            "monthly_benefit": claims.monthly_benefit * ~claims.is_invalidity,
            "annual_annuity": claims.annual_annuity,
            "months_cut": (to_end_age - claims.annuity_months(terms)) * weight,
            "claim_by_claim": valuation.reserves()["total"],
        }
    )
    points = by_claim.groupby(["state", "age_from", "months_from"], as_index=False).sum()
    means = [*averaged, "months_cut"]
    points[means] = points[means].div(points.pop("weight"), axis=0)
    grouped = OpenClaims(
        points.index.to_numpy(),
        (points["state"] == "invalidity").to_numpy(),
        *(points[name].to_numpy() for name in (*averaged, "monthly_benefit", "annual_annuity")),
    )
    months_to_end = grouped.annuity_months(terms) - points.pop("months_cut").to_numpy()
    grouped = replace(grouped, months_to_end=months_to_end)
    reserve = replace(valuation, claims=grouped).reserves()["total"]
    return points.assign(reserve=reserve, error=reserve - points["claim_by_claim"])


def sensitivities(
    valuation: Valuation, rate_shifts: Sequence[float], end_age_shifts: Sequence[int]
) -> pd.DataFrame:
    """The total reserve with one `assumption` (`rate` or `end_age`) moved by `shift`, and its `change`."""

    def total(flows_of: Projection, discount: Discount) -> float:
        return float(flows_of.reserves(discount)["total"].sum())

    projection, terms = valuation.projection(), valuation.terms
    base = total(projection, valuation.discount)
    rows = [
        ("rate", shift, total(projection, valuation.discount.shifted(shift)))
        for shift in sorted({0.0, *rate_shifts})
    ]
    for years in sorted({0, *end_age_shifts}):
        moved = replace(valuation, terms=replace(terms, invalidity_end_age=terms.invalidity_end_age + years))
        rows.append(
            ("end_age", float(years), total(moved.projection(), valuation.discount) if years else base)
        )
    frame = pd.DataFrame(rows, columns=["assumption", "shift", "total"])
    change = frame["total"] - base
    return frame.assign(change=change, change_share=change / base if base else np.nan)


def factor_grid(valuation: Valuation) -> pd.DataFrame:
    """Reserves per unit of benefit by whole `entry_age` and `duration` (months; years in invalidity)."""
    tables, end_age = valuation.tables, valuation.terms.invalidity_end_age
    first_age = max(tables.ages[0], tables.invalidity_ages[0])
    cells = [(False, age, month) for age in tables.ages for month in range(MONTHS)]
    cells += [(True, age, year) for age in range(first_age, end_age) for year in range(end_age - age)]
    is_invalidity, age, duration = (np.array(column) for column in zip(*cells, strict=True))
    ones, months = np.ones(len(cells)), duration * np.where(is_invalidity, 12.0, 1.0)
    units = OpenClaims(np.arange(len(cells)), is_invalidity, age * ones, months, 0 * ones, ones, ones)
    keys = pd.DataFrame({"state": state_names(units), "entry_age": age, "duration": duration})
    return keys.join(replace(valuation, claims=units).reserves()[list(PARTS)])
