"""The first and last steps of the late-claims study: its scope and large claims, then what is booked."""

from prevoyance.base.errors import DataError
from prevoyance.base.text import Text
from prevoyance.booking.lines import Lines, Provision
from prevoyance.late_claims import outputs
from prevoyance.late_claims.booking import Booking, book, chain_ladder_totals, late_invalidities
from prevoyance.late_claims.completeness import completeness_notices, scope_notices, window_notices
from prevoyance.late_claims.large import study_thresholds
from prevoyance.late_claims.ready_made import unused_settings_notices
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.volumes import cut_short_notices
from prevoyance.stoppages.observations import COLUMNS
from prevoyance.tasks.experience.inputs import read_claims
from prevoyance.tasks.late_claims.data import (
    CLAIMS_AND_PAYMENTS,
    KnownClaims,
    can_build_triangles,
    connect_to_claims,
    model_features,
)
from prevoyance.tasks.pipeline.lines import TRIANGLE_LINES
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import step

_FILE_HEADLINES = 3


@step(
    settings=[LateClaimsSettings],
    reads=[*CLAIMS_AND_PAYMENTS, "exposure"],
    writes=[outputs.SCOPE, outputs.SET_ASIDE, outputs.TAIL_CURVES, outputs.THRESHOLDS],
)
def prepare_claims(run: Run) -> None:
    """Account for every claim and payment, and study the large ones. Later steps take `SCOPE` for a sign of claims."""
    settings = run.settings(LateClaimsSettings)
    if not can_build_triangles(run):
        run.warn(*unused_settings_notices(settings))
        return
    model_features(run)
    with connect_to_claims(run) as connection:
        known = KnownClaims(connection, settings, run.as_of)
        claims, scope = known.claims(), known.query("scope", guarantees=list(settings.guarantees))
    if claims["is_set_aside"].all():
        raise DataError(
            f"[late_claims] has no claim to study between {settings.first_origin or 'the start'} and "
            f"{run.as_of}. Check `first_origin` and `as_of`."
        )
    run.write(outputs.SCOPE, scope)
    run.write(outputs.SET_ASIDE, claims.loc[claims["is_set_aside"], ["claim_id", "paid"]])
    run.warn(*scope_notices(scope), *completeness_notices(claims, run.as_of))
    if {"birth_date", "exit_date", "exit_reason"} <= run.supplied("claims"):
        run.warn(*window_notices(read_claims(run, COLUMNS), settings.first_origin))
    if run.has("exposure"):
        run.warn(*cut_short_notices(run.read("exposure"), settings.year_end_month, run.as_of))
    large = study_thresholds(settings, claims)
    run.warn(*large.notices)
    if large.curves is not None:
        run.write(outputs.TAIL_CURVES, large.curves)
    if len(large.thresholds):
        run.write(outputs.THRESHOLDS, large.thresholds)


@step(
    settings=[LateClaimsSettings],
    reads=[INPUT_COLUMNS, outputs.SCOPE, outputs.TRIANGLE_RESERVES, outputs.RANKING],
    writes=[outputs.SUMMARY, outputs.BOOKED_ORIGINS, TRIANGLE_LINES],
)
def book_late_claims(run: Run) -> None:
    """Blend the methods, pick the one that is booked, and give the headline figures."""
    settings, reserves = run.settings(LateClaimsSettings), run.read(outputs.TRIANGLE_RESERVES.name)
    if not run.has(outputs.SCOPE.name):
        for triangle, reserve in chain_ladder_totals(reserves).head(_FILE_HEADLINES).items():
            label = Text(f"Chain-Ladder reserve, {triangle}", f"Provision Chain-Ladder, {triangle}")
            run.headline(f"reserve_{triangle}", label, reserve, "amount")
        return
    ranking = run.read_optional(outputs.RANKING.name)
    booking = book(reserves, ranking, settings.booked_method)
    run.write(outputs.SUMMARY, booking.summary)
    run.write(outputs.BOOKED_ORIGINS, booking.by_origin)
    run.warn(*booking.notices)
    guarantees = settings.guarantees if "guarantee" in run.supplied("payments") else ()
    _provide(run, booking, booking.method_label(guarantees))
    if (invalidities := late_invalidities(reserves)) is not None:
        label = Text("Invalidities to come on past origins", "Invalidités à venir sur survenances passées")
        run.headline("late_invalidities", label, invalidities, "count")
    if booking.backtest_error is not None:
        label = Text("Back-test error of the booked method", "Écart au back-test de la méthode retenue")
        run.headline("backtest_error", label, booking.backtest_error, "share")


def _provide(run: Run, booking: Booking, method: Text) -> None:
    """The study's lines in the summary of reserves, and their headlines."""
    label = Text(f"Outstanding and late claims ({method.en})", f"Sinistres à payer et tardifs ({method.fr})")
    run.headline("late_claims_reserve", label, booking.reserve, "amount")
    reported = Text(f"Reported claims (RBNS, {method.en})", f"Sinistres connus (RBNS, {method.fr})")
    run.keep(TRIANGLE_LINES, Lines(provisions={"rbns": Provision(reported, booking.reserve - booking.ibnr)}))
    run.headline(
        "ibnr", Text("of which not yet reported (IBNR)", "dont tardifs (IBNR)"), booking.ibnr, "amount"
    )
