"""The steps of `[reserves]` that value the claims in payment."""

import pandas as pd

from prevoyance.base.adjustments import Adjustment
from prevoyance.base.text import Text
from prevoyance.base.warnings import Notice
from prevoyance.booking.adjustments import claim_effects
from prevoyance.booking.booked import basis_to_book, booked_basis
from prevoyance.booking.cession import BookedClaims, book_claims
from prevoyance.booking.lines import RESERVES, Lines, Provision
from prevoyance.booking.payments import history_notices, paid_so_far
from prevoyance.booking.position import Position
from prevoyance.booking.unreserved import unreserved_claims
from prevoyance.disability.reserves import analysis, ceiling, gaps, outputs
from prevoyance.disability.reserves.settings import ReservesSettings
from prevoyance.disability.reserves.study import study_reserves, view_reserves
from prevoyance.stoppages.claims import OpenClaims, terms_of
from prevoyance.tasks.pipeline.declarations import Kept
from prevoyance.tasks.pipeline.lines import CLAIM_LINES
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reserves.inputs import BASIS_TABLES, BOOKS, POSITION_SETTINGS, Books, pays_annuities

PAID_BY_CONTRACT = Kept[pd.DataFrame]("reserves_paid_by_contract")
CLAIM_EFFECTS = Kept[pd.DataFrame]("reserves_adjustment_effects")
_IN_PAYMENT = Kept[OpenClaims]("reserves_claims_in_payment")


@step(
    settings=POSITION_SETTINGS,
    reads=[*BOOKS, "spells", "payments", "reference_tme"],
    writes=[
        outputs.CLAIM_RESERVES,
        outputs.BY_ORIGIN,
        outputs.BY_BASIS,
        outputs.BENEFITS_DUE,
        outputs.DORMANT,
        outputs.UNRESERVED,
        outputs.LAYERS,
        ceiling.RATE_CEILING,
        *(CLAIM_LINES, PAID_BY_CONTRACT, CLAIM_EFFECTS, _IN_PAYMENT),
    ],
)
def reserve_claims(run: Run) -> None:
    """Reserve each claim on its own terms and on each basis, with its benefits due, and book one basis."""
    settings, books = run.settings(ReservesSettings), Books.of(run)
    basis = basis_to_book(list(books.bases), settings.booked_basis)
    position = books.position(books.paid_ledger(), settings, basis)
    reserves = study_reserves(position, books.bases, basis, "invalidity_end_date" in run.supplied("claims"))
    run.write(outputs.CLAIM_RESERVES, reserves.by_claim)
    run.write(outputs.BY_ORIGIN, reserves.by_origin)
    run.write(outputs.BY_BASIS, reserves.by_basis)
    run.write(outputs.BENEFITS_DUE, reserves.benefits_due)
    run.write(outputs.DORMANT, reserves.dormant)
    run.keep(_IN_PAYMENT, reserves.in_payment)
    run.warn(*reserves.notices, *gaps.about_death_tables(position), *gaps.about_layers(position))

    values, has_annuities = reserves.booked_values, pays_annuities(run)

    def under(changes: dict[int, Adjustment]) -> BookedClaims:
        other = books.position(books.paid_ledger(changes), settings, basis)
        return book_claims(other, paid_so_far(other.ledger, books.payments, has_annuities))

    booked = book_claims(position, paid_so_far(position.ledger, books.payments, has_annuities), values)
    run.keep(CLAIM_EFFECTS, claim_effects(books.changes, booked, under))
    _keep_lines(run, books, booked, _gaps(run, books, position, values), basis)
    if run.has("reference_tme"):
        _check_rates(run, position, values, is_on_curve=basis == "best_estimate")


def _gaps(run: Run, books: Books, position: Position, values: pd.DataFrame) -> dict[str, Text]:
    reserve, decided = position.spread(values["total"]), [one.claim_id for one in books.changes.values()]
    unreserved = unreserved_claims(position.ledger, reserve, books.payments, decided)
    run.write(outputs.UNRESERVED, unreserved)
    found = {}
    if death := gaps.death_cover_gap(position, books.absent_death_tables):
        found["death_cover"] = death
    if claims := gaps.unreserved_gap(unreserved):
        found["unreserved_claims"] = claims
        run.warn(Notice("claims_without_reserve", claims.en, claims.fr))
    return found


def _keep_lines(run: Run, books: Books, booked: BookedClaims, lacking: dict[str, Text], basis: str) -> None:
    ledger, (rows, paid) = booked.ledger, booked.by_contract()
    totals = rows.groupby("reserve")["whole"].sum().reindex(list(RESERVES), fill_value=0.0)
    provisions = {
        "claim_reserves": Provision(
            _reserve_label(basis), totals[["incapacity", "pending_invalidity", "invalidity"]].sum()
        ),
        "benefits_due": Provision(RESERVES["benefits_due"], totals["benefits_due"]),
    }
    run.keep(CLAIM_LINES, Lines(rows, lacking, provisions))
    run.keep(PAID_BY_CONTRACT, paid)
    if ledger.terms.has_layer.any():
        run.write(outputs.LAYERS, booked.in_layers())
    if ledger.terms.has_layer.any() or run.has("contracts"):
        run.warn(*history_notices(ledger, books.payments))
    if run.has("contracts"):
        reserve = booked.by_claim()["whole"].to_numpy()
        run.warn(
            *gaps.about_missing_contracts(
                ledger.contract_id, ledger.terms.contract_row, reserve, Text("Claims", "Sinistres")
            )
        )


def _check_rates(run: Run, position: Position, values: pd.DataFrame, is_on_curve: bool) -> None:
    found, own = (
        ceiling.rate_ceiling(run.read("reference_tme"), run.as_of),
        terms_of(position.claims, position.terms),
    )
    run.write(ceiling.RATE_CEILING, found.rows)
    run.warn(*found.notices)
    if not is_on_curve:
        run.warn(*ceiling.about_rates_above(found, own.rate, values["total"]))
        if position.death is not None:
            run.warn(
                *ceiling.about_life_rates_above(
                    found, position.death.terms(own).rate, values["death_cover"], RESERVES["death_cover"]
                )
            )


@step(
    settings=POSITION_SETTINGS,
    reads=[_IN_PAYMENT, *BASIS_TABLES],
    writes=[
        outputs.CASH_FLOWS,
        outputs.MODEL_POINTS,
        outputs.POINTS_BY_TERMS,
        outputs.SENSITIVITIES,
        outputs.FACTORS,
    ],
)
def analyse_reserves(run: Run) -> None:
    """Cash flows by year, model points, sensitivities and factors, on each basis."""
    views = view_reserves(run.kept(_IN_PAYMENT), Books.of(run).bases, run.settings(ReservesSettings))
    run.write(outputs.CASH_FLOWS, views.cash_flows)
    run.write(outputs.MODEL_POINTS, analysis.across_terms(views.points_by_terms))
    if views.points_by_terms["terms"].nunique() > 1:
        run.write(outputs.POINTS_BY_TERMS, views.points_by_terms)
    run.write(outputs.SENSITIVITIES, views.sensitivities)
    run.write(outputs.FACTORS, views.factors)


@step(reads=[outputs.BY_BASIS])
def book_reserves(run: Run) -> None:
    """Carry the booked basis to the headline figures, which are at 100%."""
    published = run.read(outputs.BY_BASIS.name)
    name, by_basis = booked_basis(published), published.set_index("basis")
    booked = by_basis.loc[name]
    run.headline(
        "claims_in_payment", Text("Claims in payment", "Sinistres en cours"), booked["claims"], "count"
    )
    run.headline("booked_reserve", _reserve_label(name), booked["total"], "amount")
    run.headline("benefits_due", RESERVES["benefits_due"], booked["benefits_due"], "amount")
    if name != "best_estimate" and "best_estimate" in by_basis.index:
        label = Text("Disability reserves, best estimate", "PM arrêt de travail, meilleure estimation")
        run.headline("best_estimate", label, by_basis.loc["best_estimate", "total"], "amount")


def _reserve_label(name: str) -> Text:
    basis = outputs.BASES[name]
    return Text(
        f"Disability reserves (PM), {basis.en.lower()} basis", f"PM arrêt de travail, base {basis.fr.lower()}"
    )
