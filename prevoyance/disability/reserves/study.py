"""The reserves study: each claim reserved on each basis, one basis booked, and the views of the valuation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray
from prevoyance.base.dates import calendar_year
from prevoyance.base.warnings import Notice
from prevoyance.booking.booked import basis_to_book
from prevoyance.disability.reserves import analysis, warnings
from prevoyance.disability.reserves.settings import ReservesSettings
from prevoyance.stoppages.bases import Basis
from prevoyance.stoppages.ledger import STATES, ClaimLedger
from prevoyance.stoppages.projection import PARTS, OpenClaims
from prevoyance.stoppages.valuation import Valuation

_AMOUNTS = [*PARTS, "total"]


@dataclass(frozen=True, eq=False)
class Reserves:
    """The claims in payment, and the tables of their reserves. The first three have a column `basis`."""

    in_payment: OpenClaims
    by_claim: pd.DataFrame
    by_origin: pd.DataFrame
    by_basis: pd.DataFrame
    benefits_due: pd.DataFrame
    dormant: pd.DataFrame
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class Views:
    """Each has a column `basis`."""

    cash_flows: pd.DataFrame
    model_points: pd.DataFrame
    sensitivities: pd.DataFrame
    factors: pd.DataFrame


def study_reserves(
    ledger: ClaimLedger, bases: Mapping[str, Basis], settings: ReservesSettings, has_end_dates: bool = True
) -> Reserves:
    """Reserve each claim on each basis, with its benefits due, and book one basis.

    `has_end_dates` is false when the extract has no column `invalidity_end_date`.
    """
    end_age, terms = settings.invalidity_end_age, settings.terms
    is_in_payment = ledger.in_payment(end_age)
    claims = ledger.open_claims(is_in_payment)
    valuations = {name: basis.value(claims, terms) for name, basis in bases.items()}
    booked = basis_to_book(list(bases), settings.booked_basis)
    by_claim = {name: _claim_reserves(valuation) for name, valuation in valuations.items()}
    due = ledger.benefits_due(end_age, settings.dormant_after_days)

    by_origin = {name: _by_origin(ledger, is_in_payment, due, by_claim[name]) for name in bases}
    totals = {name: _totals(valuations[name], by_claim[name]) for name in bases}
    booked_reserve = np.zeros(len(ledger))
    booked_reserve[is_in_payment] = by_claim[booked]["total"]
    unpaid, dormant = _unpaid(ledger, due, booked_reserve, settings)
    return Reserves(
        in_payment=claims,
        by_claim=_stacked(by_claim),
        by_origin=_stacked(by_origin),
        by_basis=_stacked(totals).assign(
            benefits_due=due.sum(), is_booked=[name == booked for name in bases]
        ),
        benefits_due=unpaid,
        dormant=dormant.sort_values("total", ascending=False, kind="stable"),
        notices=(
            *warnings.about_dormant_claims(dormant, settings.dormant_after_days),
            *ledger.notices(end_age),
            *warnings.about_bases(bases),
            *warnings.about_end_dates(ledger, claims, terms, has_end_dates),
            *(notice for valuation in valuations.values() for notice in valuation.notices),
            *warnings.about_rate(settings.rate),
        ),
    )


def view_reserves(claims: OpenClaims, bases: Mapping[str, Basis], settings: ReservesSettings) -> Views:
    """Cash flows by year, model points, sensitivities and factors, on each basis."""
    valuations = {name: basis.value(claims, settings.terms) for name, basis in bases.items()}

    def on_each_basis(view: Callable[..., pd.DataFrame], *options: object) -> pd.DataFrame:
        return _stacked({name: view(valuation, *options) for name, valuation in valuations.items()})

    return Views(
        cash_flows=on_each_basis(Valuation.run_off),
        model_points=on_each_basis(
            analysis.model_points, settings.model_point_years, settings.model_point_months
        ),
        sensitivities=on_each_basis(analysis.sensitivities, settings.rate_shifts, settings.end_age_shifts),
        factors=on_each_basis(analysis.factor_grid),
    )


def _stacked(by_basis: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([frame.assign(basis=name) for name, frame in by_basis.items()], ignore_index=True)


def _claim_reserves(valuation: Valuation) -> pd.DataFrame:
    claims = valuation.claims
    return valuation.reserves().assign(
        claim_id=claims.claim_id,
        state=analysis.state_names(claims),
        entry_age=claims.entry_age,
        elapsed_months=claims.elapsed_months,
    )


def _by_origin(
    ledger: ClaimLedger, is_in_payment: BoolArray, due: FloatArray, reserves: pd.DataFrame
) -> pd.DataFrame:
    """Reserves and benefits due by year of occurrence. A closed claim may still have benefits due."""
    is_due = due > 0
    reserved = reserves[_AMOUNTS].assign(origin=calendar_year(ledger.occurrence[is_in_payment]), claims=1)
    unpaid = pd.DataFrame({"origin": calendar_year(ledger.occurrence[is_due]), "benefits_due": due[is_due]})
    return pd.concat([reserved, unpaid]).groupby("origin", as_index=False).sum().astype({"claims": int})


def _totals(valuation: Valuation, reserves: pd.DataFrame) -> pd.DataFrame:
    flows, loading = valuation.projection().cash_flows(), valuation.terms.expense_loading
    sums, discounted = reserves[_AMOUNTS].sum(), flows.total * valuation.discount.factors(flows.years)
    return pd.DataFrame([sums]).assign(
        claims=len(reserves),
        expenses=sums["total"] * loading / (1 + loading),
        undiscounted=flows.total.sum(),
        duration_years=(discounted * flows.years).sum() / sums["total"] if sums["total"] else np.nan,
    )


def _unpaid(
    ledger: ClaimLedger, due: FloatArray, reserve: FloatArray, settings: ReservesSettings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The claims with benefits due, and among them the dormant ones, with their `reserve`."""
    end_age = settings.invalidity_end_age
    is_dormant = ledger.is_dormant(end_age, settings.dormant_after_days)
    rows = (due > 0) | is_dormant
    unpaid = pd.DataFrame(
        {
            "claim_id": ledger.claim_id[rows],
            "state": np.array(STATES)[ledger.state(end_age)[rows]],
            "last_paid_date": ledger.last_paid[rows],
            "unpaid_days": ledger.unpaid_days(end_age)[rows],
            "benefits_due": due[rows],
        }
    )
    return unpaid, unpaid.assign(total=reserve[rows])[is_dormant[rows]]
