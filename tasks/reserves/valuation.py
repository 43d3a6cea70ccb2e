"""The steps of `[reserves]` that value the claims in payment."""

from prevoyance.base.text import Text
from prevoyance.booking.booked import booked_basis
from prevoyance.disability.reserves import outputs
from prevoyance.disability.reserves.settings import ReservesSettings
from prevoyance.disability.reserves.study import study_reserves, view_reserves
from prevoyance.stoppages.projection import OpenClaims
from prevoyance.tasks.pipeline.declarations import Kept
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reserves.inputs import BASIS_TABLES, current_ledger, read_bases

_IN_PAYMENT = Kept[OpenClaims]("reserves_claims_in_payment")


@step(
    settings=[ReservesSettings],
    reads=["claims", "spells", "payments", INPUT_COLUMNS, *BASIS_TABLES],
    writes=[
        outputs.CLAIM_RESERVES,
        outputs.BY_ORIGIN,
        outputs.BY_BASIS,
        outputs.BENEFITS_DUE,
        outputs.DORMANT,
        _IN_PAYMENT,
    ],
)
def reserve_claims(run: Run) -> None:
    """Reserve each claim on each basis, with its benefits due, and book one basis."""
    settings = run.settings(ReservesSettings)
    reserves = study_reserves(
        current_ledger(run),
        read_bases(run, settings.rate, settings.invalidity_end_age),
        settings,
        has_end_dates="invalidity_end_date" in run.supplied("claims"),
    )
    run.write(outputs.CLAIM_RESERVES, reserves.by_claim)
    run.write(outputs.BY_ORIGIN, reserves.by_origin)
    run.write(outputs.BY_BASIS, reserves.by_basis)
    run.write(outputs.BENEFITS_DUE, reserves.benefits_due)
    run.write(outputs.DORMANT, reserves.dormant)
    run.keep(_IN_PAYMENT, reserves.in_payment)
    run.warn(*reserves.notices)


@step(
    settings=[ReservesSettings],
    reads=[_IN_PAYMENT, *BASIS_TABLES],
    writes=[outputs.CASH_FLOWS, outputs.MODEL_POINTS, outputs.SENSITIVITIES, outputs.FACTORS],
)
def analyse_reserves(run: Run) -> None:
    """Cash flows by year, model points, sensitivities and factors, on each basis."""
    settings = run.settings(ReservesSettings)
    bases = read_bases(run, settings.rate, settings.invalidity_end_age)
    views = view_reserves(run.kept(_IN_PAYMENT), bases, settings)
    run.write(outputs.CASH_FLOWS, views.cash_flows)
    run.write(outputs.MODEL_POINTS, views.model_points)
    run.write(outputs.SENSITIVITIES, views.sensitivities)
    run.write(outputs.FACTORS, views.factors)


@step(reads=[outputs.BY_BASIS])
def book_reserves(run: Run) -> None:
    """Carry the booked basis to the headline figures and to the summary of reserves."""
    published = run.read(outputs.BY_BASIS.name)
    name, by_basis = booked_basis(published), published.set_index("basis")
    booked, basis = by_basis.loc[name], outputs.BASES[name]
    reserve = Text(
        f"Disability reserves (PM), {basis.en.lower()} basis", f"PM arrêt de travail, base {basis.fr.lower()}"
    )
    due = Text("Benefits due and unpaid (PSAP)", "Prestations dues et non réglées (PSAP)")
    run.provision("claim_reserves", reserve, booked["total"], covers={"reported_stoppages"})
    run.provision("benefits_due", due, booked["benefits_due"], covers={"reported_stoppages"})
    run.headline(
        "claims_in_payment", Text("Claims in payment", "Sinistres en cours"), booked["claims"], "count"
    )
    run.headline("booked_reserve", reserve, booked["total"], "amount")
    run.headline("benefits_due", due, booked["benefits_due"], "amount")
    if name != "best_estimate" and "best_estimate" in by_basis.index:
        label = Text("Disability reserves, best estimate", "PM arrêt de travail, meilleure estimation")
        run.headline("best_estimate", label, by_basis.loc["best_estimate", "total"], "amount")
