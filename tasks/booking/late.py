"""The late reserves of a closing: on the booked tables where they can be, else from the triangles."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.arrays import IntArray
from prevoyance.base.dates import Dates
from prevoyance.base.text import Text
from prevoyance.booking import late_warnings as warnings
from prevoyance.booking.late import with_later_terms
from prevoyance.booking.late_outputs import LATE_BACKTEST, LATE_RESERVES
from prevoyance.booking.lines import LATE, Lines
from prevoyance.booking.position import Position
from prevoyance.late_claims import outputs
from prevoyance.late_claims.booking import by_calendar_year
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.unreported import LEAST_MONTHS, Unreported, chosen_method
from prevoyance.late_claims.valuation import backtest_valuation, value_unreported
from prevoyance.late_claims.worth import ClaimValuer
from prevoyance.stoppages.terms import ClaimTerms
from prevoyance.tasks.booking.late_shares import share_among_contracts
from prevoyance.tasks.late_claims.unreported import UNREPORTED
from prevoyance.tasks.pipeline.lines import LATE_LINES
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reserves.inputs import POSITION_READS, POSITION_SETTINGS, read_position, read_terms


@step(
    settings=[LateClaimsSettings, *POSITION_SETTINGS],
    reads=[*POSITION_READS, "exposure", outputs.TRIANGLE_RESERVES, outputs.BOOKED_ORIGINS, UNREPORTED],
    writes=[LATE_RESERVES, LATE_BACKTEST, LATE_LINES],
)
def value_late_claims(run: Run) -> None:
    """Value late claims by each approach, book one, share it among contracts, and name what is missing."""
    if not run.has("claims") or (claims := run.query("studies/late_claims/claims_by_contract")).empty:
        return
    settings, position = run.settings(LateClaimsSettings), read_position(run)
    needed = _needed(claims, position)
    if not run.has(outputs.BOOKED_ORIGINS.name):
        has_files = run.has(outputs.TRIANGLE_RESERVES.name) and settings.triangles
        why = warnings.FILES_ONLY if has_files else warnings.NO_STUDY
        run.keep(LATE_LINES, Lines(not_included=dict.fromkeys(needed, why)))
        return

    dates = run.kept_if_any(UNREPORTED) or []
    amounts = _from_triangles(run, claims, dates[0] if dates else None, has_rbns=position is None)
    missing: dict[str, Text] = {}
    if position is not None and dates:
        amounts = pd.concat([amounts, _on_tables(run, position, dates)], ignore_index=True)
    if position is not None and dates and settings.valuation != "triangles":
        approach = np.where(amounts["reserve"] == "late_invalidity", settings.valuation, "counts")
        if "late_death_cover" in needed and (gap := _death_cover_gap(position)):
            missing["late_death_cover"] = gap
        run.warn(*warnings.about_stand_ins(position.ledger, settings.valuation))
    else:
        approach, missing = np.array("triangles"), _beyond_triangles(run, needed, position, bool(dates))
    amounts["is_booked"] = amounts["approach"] == approach

    rows, shared_by = share_among_contracts(run, amounts, claims, position)
    late = amounts[amounts["reserve"].isin(LATE)]
    run.write(LATE_RESERVES, late.assign(shared_by=late["origin"].map(shared_by))[LATE_RESERVES.names])
    run.keep(LATE_LINES, Lines(rows, dict(_before_first_origin(run, claims, needed, position)) | missing))


def _needed(claims: pd.DataFrame, position: Position | None) -> list[str]:
    """The late reserves that the portfolio calls for. An unknown death capital is not taken for none."""
    capital = np.full(1, np.nan) if position is None else position.ledger.terms.death_capital
    is_needed = {
        "late_incapacity": True,
        "late_invalidity": claims["with_annuity"].any() or not claims["without_annuity"].any(),
        "late_death_cover": (capital > 0).any() or np.isnan(capital).all(),
    }
    return [name for name in LATE if is_needed[name]]


def _death_cover_gap(position: Position) -> Text | None:
    """A blank capital takes the mean of its contract, so a contract in payment that has none is left out."""
    ledger = position.ledger
    contract, is_known = pd.factorize(ledger.contract_id)[0], ~np.isnan(ledger.terms.death_capital)
    if position.death is None and is_known.any():
        return warnings.NO_DEATH_TABLES
    is_complete = is_known.any() and np.isin(contract[ledger.in_incapacity], contract[is_known]).all()
    return None if is_complete else warnings.NO_DEATH_CAPITAL


def _from_triangles(
    run: Run, claims: pd.DataFrame, unreported: Unreported | None, has_rbns: bool
) -> pd.DataFrame:
    """The booked method's IBNR, and its RBNS where nothing else reserves the reported claims."""
    settings, split = run.settings(LateClaimsSettings), run.read(outputs.BOOKED_ORIGINS.name)
    late = reported = (claims["claims"] + claims["taken_over"]).groupby(claims["month"]).sum()
    if unreported is not None:
        cells = unreported.counts
        cells = cells[cells["method"] == chosen_method(cells, settings.booked_method)]
        late = cells["count"].groupby(unreported.calendar_month(cells)).sum()
    ibnr = "late_incapacity" if "incapacity" in settings.guarantees else "late_invalidity"
    parts = {ibnr: ("ibnr", late)} | ({"rbns": ("rbns", reported)} if has_rbns else {})
    months = np.arange(claims["month"].min(), 12 * run.as_of.year + run.as_of.month)
    amounts = pd.concat(
        by_calendar_year(
            split.set_index("origin")[column], weights.reindex(months, fill_value=0), settings.periods()
        ).assign(reserve=name)
        for name, (column, weights) in parts.items()
    )
    return amounts.assign(approach="triangles", count=np.nan, expenses=0.0).reset_index(drop=True)


def _on_tables(run: Run, position: Position, dates: list[Unreported]) -> pd.DataFrame:
    """Both approaches on the booked basis; their back-test is written."""
    valuer, method = _valuer(run, position), run.settings(LateClaimsSettings).booked_method
    today, *cutoffs = dates
    has_death_cover = position.death is not None and (position.ledger.terms.death_capital > 0).any()
    valued = LATE if has_death_cover else LATE[:-1]
    if cutoffs:
        backtest = backtest_valuation(today, cutoffs, valuer, method)
        run.write(LATE_BACKTEST, backtest[backtest["reserve"].isin(valued)])
    amounts = value_unreported(today, valuer, method)
    return amounts[amounts["reserve"].isin(valued)]


def _valuer(run: Run, position: Position) -> ClaimValuer:
    ledger = position.ledger

    def terms_on(rows: IntArray, days: Dates) -> ClaimTerms:
        claims = pd.DataFrame({"contract_id": ledger.contract_id[rows]})
        then, later = (
            read_terms(run, claims.assign(occurrence_date=each)) for each in (ledger.occurrence[rows], days)
        )
        return with_later_terms(ledger.terms.take(rows), then, later)

    deaths = run.query("studies/late_claims/deaths")["claim_id"]
    return ClaimValuer(
        ledger,
        position.value,
        position.discount,
        has_died=ledger.claim_id.isin(deaths),
        death_loading=position.death.expense_loading if position.death else None,
        terms_on=terms_on if run.has("contracts") else None,
    )


def _payment_signs(run: Run) -> pd.Series:
    settings = run.settings(LateClaimsSettings)
    return run.query(
        "studies/late_claims/payment_signs",
        first_origin=settings.first_origin or date.min,
        as_of=run.as_of,
        guarantees=list(settings.guarantees),
    ).iloc[0]


def _beyond_triangles(
    run: Run, needed: list[str], position: Position | None, has_counts: bool
) -> dict[str, Text]:
    """What the triangles' IBNR leaves out, and why it is all that is booked."""
    guarantees, signs = run.settings(LateClaimsSettings).guarantees, _payment_signs(run)
    why = warnings.TRIANGLES_CHOSEN if has_counts else warnings.short_history(LEAST_MONTHS)
    missing = dict.fromkeys(needed, warnings.NO_TABLES if position is None else why)
    if "incapacity" in guarantees:
        del missing["late_incapacity"]
    elif position is None:
        missing |= dict.fromkeys(("rbns", "late_incapacity"), warnings.NO_DAILY_BENEFITS)
    holds_annuities = signs["has_annuities"] and "invalidity" in guarantees
    if "late_invalidity" in missing and (holds_annuities or signs["has_untold_annuities"]):
        missing["late_invalidity"] = warnings.annuities_in_triangles(missing["late_invalidity"])
    return missing


def _before_first_origin(
    run: Run, claims: pd.DataFrame, needed: list[str], position: Position | None
) -> Iterator[tuple[str, Text]]:
    """The reserves that origins left out of the study still need, as far as their own claims tell."""
    if (first := run.settings(LateClaimsSettings).first_origin) is None:
        return
    why = warnings.before_first_origin(first)
    earlier = claims["month"] < 12 * first.year + first.month - (first.day == 1)
    if earlier.any() and (claims["longest_delay_days"] > (run.as_of - first).days).any():
        yield from ((name, why) for name in needed)
    if position is None and _payment_signs(run)["pays_earlier_origins"]:
        yield "rbns", why
