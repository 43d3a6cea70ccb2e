"""The reserves study: each claim reserved on each basis, one basis booked, and the views of the valuation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import calendar_year
from prevoyance.base.warnings import Notice
from prevoyance.booking.position import Position
from prevoyance.disability.reserves import analysis, warnings
from prevoyance.disability.reserves.settings import ReservesSettings
from prevoyance.stoppages.bases import Basis
from prevoyance.stoppages.claims import OpenClaims, terms_of
from prevoyance.stoppages.discounting import own_rates
from prevoyance.stoppages.ledger import STATES, ClaimLedger
from prevoyance.stoppages.sums import PARTS
from prevoyance.stoppages.valuation import Valuation

_AMOUNTS = [*PARTS, "total"]


@dataclass(frozen=True, eq=False)
class Reserves:
    """The claims in payment, and the tables of their reserves. The first three have a column `basis`.

    `booked_values` are those of `Position.value`, for the position's own claims.
    """

    in_payment: OpenClaims
    by_claim: list[pd.DataFrame]
    by_origin: pd.DataFrame
    by_basis: pd.DataFrame
    benefits_due: pd.DataFrame
    dormant: pd.DataFrame
    booked_values: pd.DataFrame
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class Views:
    """Each has a column `basis`."""

    cash_flows: pd.DataFrame
    points_by_terms: pd.DataFrame
    sensitivities: pd.DataFrame
    factors: pd.DataFrame


def study_reserves(
    position: Position, bases: Mapping[str, Basis], booked: str, has_end_dates: bool = True
) -> Reserves:
    """Reserve each claim on each basis, with its benefits due. `position` is on the `booked` one.

    `has_end_dates` is false when the extract has no column `invalidity_end_date`.
    """
    ledger, claims, due = position.ledger, position.claims, position.benefits_due()
    is_in_payment, inputs = ledger.in_payment[position.is_reserved], _inputs(position)
    values, by_claim, by_origin, totals, of_tables = {}, {}, {}, {}, list[Notice]()
    for name, basis in bases.items():
        valuation = basis.value(claims, position.terms)
        on_basis = replace(position, tables=basis.tables, discount=basis.discount)
        values[name] = on_basis.value(claims, valuation.projection())
        by_claim[name] = _claim_reserves(inputs, values[name], valuation, position.death is not None)
        by_origin[name] = _by_origin(position, due, values[name].assign(claims=is_in_payment))
        totals[name] = _totals(valuation, values[name], by_claim[name]["death_cover"])
        of_tables += valuation.notices

    reserve = position.spread(values[booked]["total"])
    unpaid, dormant = _unpaid(ledger, due, reserve, position.dormant_after_days)
    return Reserves(
        in_payment=claims.take(is_in_payment),
        by_claim=[frame.assign(basis=name) for name, frame in by_claim.items()],
        by_origin=_stacked(by_origin),
        by_basis=_stacked(totals).assign(
            claims=is_in_payment.sum(), benefits_due=due.sum(), is_booked=[name == booked for name in bases]
        ),
        benefits_due=unpaid,
        dormant=dormant.sort_values("total", ascending=False, kind="stable"),
        booked_values=values[booked],
        notices=(
            *warnings.about_dormant_claims(dormant, position.dormant_after_days),
            *ledger.notices(),
            *warnings.about_bases(bases),
            *warnings.about_end_dates(ledger, claims, position.terms, has_end_dates),
            *of_tables,
            *warnings.about_rates(terms_of(claims, position.terms).rate, position.defaults["rate"]),
        ),
    )


def view_reserves(claims: OpenClaims, bases: Mapping[str, Basis], settings: ReservesSettings) -> Views:
    """Cash flows by year, model points, sensitivities and factors, on each basis."""
    valuations = {name: basis.value(claims, settings.terms) for name, basis in bases.items()}

    def on_each_basis(view: Callable[..., pd.DataFrame], *options: object) -> pd.DataFrame:
        return _stacked({name: view(valuation, *options) for name, valuation in valuations.items()})

    return Views(
        cash_flows=on_each_basis(Valuation.run_off),
        points_by_terms=on_each_basis(
            analysis.model_points, settings.model_point_years, settings.model_point_months
        ),
        sensitivities=on_each_basis(analysis.sensitivities, settings.rate_shifts, settings.end_age_shifts),
        factors=on_each_basis(analysis.factor_grid, settings.default_terms),
    )


def _stacked(by_basis: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([frame.assign(basis=name) for name, frame in by_basis.items()], ignore_index=True)


def _inputs(position: Position) -> pd.DataFrame:
    """What an auditor needs to recompute each reserved claim, whatever the basis."""
    ledger, rows, claims = position.ledger, position.is_reserved, position.claims
    own = terms_of(claims, position.terms)
    of_ledger = ("contract_id", "daily_benefit", "annual_annuity", "is_estimated")
    return analysis.shown_terms(claims, position.terms).assign(
        claim_id=claims.claim_id,
        state=analysis.state_names(claims),
        entry_age=claims.entry_age,
        elapsed_months=claims.elapsed_months,
        birth_date=ledger.birth[rows],
        occurrence_date=ledger.occurrence[rows],
        **{name: getattr(ledger, name)[rows] for name in of_ledger},
        **{name: getattr(own, name) for name in ("death_capital", "own_share", "ceded_share")},
    )


def _claim_reserves(
    inputs: pd.DataFrame, values: pd.DataFrame, valuation: Valuation, has_death: bool
) -> pd.DataFrame:
    """A factor is blank where its benefit is 0, a rate on the curve, and a death cover where it is not valued."""
    claims, capital = valuation.claims, inputs["death_capital"]
    units = dict(
        zip(PARTS, (claims.monthly_benefit, claims.annual_annuity, claims.annual_annuity), strict=True)
    )
    return inputs.join(values[_AMOUNTS]).assign(
        **{f"{part}_factor": values[part] / np.where(unit > 0, unit, np.nan) for part, unit in units.items()},
        rate=np.nan if own_rates(valuation.discount, claims.own) is None else inputs["rate"],
        death_cover=values["death_cover"].where(capital.notna() if has_death else capital == 0),
    )


def _by_origin(position: Position, due: FloatArray, values: pd.DataFrame) -> pd.DataFrame:
    """Reserves and benefits due by year of occurrence. A closed claim may still have benefits due."""
    is_due, occurrence = due > 0, position.ledger.occurrence
    reserved = values[_AMOUNTS].assign(
        origin=calendar_year(occurrence[position.is_reserved]), claims=values["claims"] * 1
    )
    unpaid = pd.DataFrame({"origin": calendar_year(occurrence[is_due]), "benefits_due": due[is_due]})
    return pd.concat([reserved, unpaid]).groupby("origin", as_index=False).sum().astype({"claims": int})


def _totals(valuation: Valuation, values: pd.DataFrame, death_cover: pd.Series) -> pd.DataFrame:
    projection, sums = valuation.projection(), values[[*_AMOUNTS, "expenses"]].sum()
    timed = projection.weighted(projection.years, valuation.discount)["total"].sum()
    return pd.DataFrame([sums]).assign(
        undiscounted=projection.cash_flows().total.sum(),
        duration_years=timed / sums["total"] if sums["total"] else np.nan,
        death_cover=death_cover.sum(min_count=1),
    )


def _unpaid(
    ledger: ClaimLedger, due: FloatArray, reserve: FloatArray, dormant_after_days: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The claims with benefits due, and among them the dormant ones, with their `reserve`."""
    is_dormant = ledger.is_dormant(dormant_after_days)
    rows = (due > 0) | is_dormant
    unpaid = pd.DataFrame(
        {
            "claim_id": ledger.claim_id[rows],
            "state": np.array(STATES)[ledger.state[rows]],
            "last_paid_date": ledger.last_paid[rows],
            "unpaid_days": ledger.unpaid_days()[rows],
            "benefits_due": due[rows],
        }
    )
    return unpaid, unpaid.assign(total=reserve[rows])[is_dormant[rows]]
