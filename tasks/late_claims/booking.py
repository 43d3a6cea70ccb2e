"""The first and last steps of the late-claims study: its scope and large claims, then what is booked."""

import pandas as pd

from prevoyance.base.errors import DataError
from prevoyance.base.text import Text, format_value
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import outputs
from prevoyance.late_claims.cells import INVALIDITY_COUNTS, PAID
from prevoyance.late_claims.completeness import completeness_notices
from prevoyance.late_claims.large import LEAST_VALUES, study_tail
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.triangle import TOTAL
from prevoyance.tasks.late_claims.data import (
    CLAIMS_AND_PAYMENTS,
    Known,
    business_notices,
    can_build_triangles,
    check_columns,
    connect_to_claims,
    large_amounts,
    large_threshold,
)
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import step

_KEYS_FOR_FILES = ("triangles", "methods", "bootstrap_draws", "range_level")
_FILE_HEADLINES = 3
_ONE_GUARANTEE = {
    "incapacity": Text("incapacity only", "incapacité seule"),
    "invalidity": Text("invalidity only", "invalidité seule"),
}
_POOR_BACKTEST = 0.1
_DISAGREEMENT = 0.5


@step(
    settings=[LateClaimsSettings],
    reads=[*CLAIMS_AND_PAYMENTS, "exposure"],
    writes=[outputs.SCOPE, outputs.SET_ASIDE, outputs.TAIL_CURVES, outputs.THRESHOLDS],
)
def prepare_claims(run: Run) -> None:
    """Account for every claim and payment, and study the large ones. Later steps take `SCOPE` for a sign of claims."""
    settings = run.settings(LateClaimsSettings)
    if not can_build_triangles(run):
        run.warn(*_unused_settings(settings))
        return
    check_columns(run)
    with connect_to_claims(run) as connection:
        known = Known(connection, settings, run.as_of)
        claims, scope = known.claims(), known.query("scope", guarantees=list(settings.guarantees))
    if claims["is_set_aside"].all():
        raise DataError(
            f"[late_claims] has no claim to study between {settings.first_origin or 'the start'} and "
            f"{run.as_of}. Check `first_origin` and `as_of`."
        )
    run.write(outputs.SCOPE, scope)
    run.write(outputs.SET_ASIDE, claims.loc[claims["is_set_aside"], ["claim_id", "paid"]])
    run.warn(*_scope_notices(scope.set_index("fate")), *completeness_notices(claims, run.as_of))
    run.warn(*business_notices(run))
    _study_large_claims(run, settings, claims)


def _unused_settings(settings: LateClaimsSettings) -> list[Notice]:
    changed = [key for key in settings.model_dump(exclude_defaults=True) if key not in _KEYS_FOR_FILES]
    keys = ", ".join(f"`{key}`" for key in changed)
    notice = Notice(
        "settings_unused",
        f"{keys} under [late_claims] had no effect, for want of claims with report dates and payments. A "
        "triangle read from a file takes its own choices, under [[late_claims.triangles]].",
        f"{keys} sous [late_claims] : sans effet, faute de sinistres avec dates de déclaration et de règlements. "
        "Un triangle lu dans un fichier prend ses propres choix, sous [[late_claims.triangles]].",
    )
    return [notice] if changed else []


def _scope_notices(scope: pd.DataFrame) -> list[Notice]:
    notices = []
    if "negative_total" in scope.index:
        count = scope.loc["negative_total", "claims"]
        notices.append(
            Notice(
                "negative_total",
                f"{count} claim(s) whose payments add up to less than zero are set aside "
                "(late_claims_set_aside).",
                f"{count} sinistre(s) au total réglé négatif sont écartés (late_claims_set_aside).",
            )
        )
    if "no_report_date" in scope.index:
        count = scope.loc["no_report_date", "claims"]
        notices.append(
            Notice(
                "no_report_date",
                f"{count} claim(s) have neither a report date nor a payment, and are left out of this study.",
                f"{count} sinistre(s) sans date de déclaration ni règlement sont hors de cette étude.",
            )
        )
    if "other_guarantee" in scope.index:
        paid = scope.loc["other_guarantee", "paid"]
        notices.append(
            Notice(
                "other_guarantee",
                f"Payments of {format_value(paid, 'amount')} are for a guarantee not listed in "
                "`guarantees`: neither the RBNS nor the IBNR covers it. Entries into invalidity are counted.",
                f"{format_value(paid, 'amount', 'fr')} de règlements relèvent d'une garantie absente de "
                "`guarantees` : ni le RBNS ni l'IBNR ne la couvrent. Les entrées en invalidité sont dénombrées.",
            )
        )
    return notices


def _study_large_claims(run: Run, settings: LateClaimsSettings, claims: pd.DataFrame) -> None:
    amounts = large_amounts(settings, claims)
    tail, used = study_tail(amounts), large_threshold(settings, claims)
    readings = {} if tail is None else tail.candidates | {"proposed": tail.proposed}
    if tail is not None:
        run.write(outputs.TAIL_CURVES, tail.curves)
    chosen = "proposed" if settings.large_threshold == "proposed" else "given"
    if used is not None:
        readings[chosen] = used
    elif settings.large_threshold is not None:
        run.warn(
            Notice(
                "large_threshold_skipped",
                f"No threshold can be proposed, so large claims are not separated: it takes {LEAST_VALUES} "
                f"values of `{settings.large_by}` that vary in their top tenth. Give `large_threshold` as a "
                "number.",
                f"Aucun seuil ne peut être proposé, les graves ne sont pas isolés : il faut {LEAST_VALUES} "
                f"valeurs de `{settings.large_by}` qui varient dans leur dernier décile. Donnez "
                "`large_threshold` en nombre.",
            )
        )
    if readings:
        rows = [
            (name, value, int((amounts > value).sum()), name == chosen) for name, value in readings.items()
        ]
        run.write(outputs.THRESHOLDS, pd.DataFrame(rows, columns=outputs.THRESHOLDS.names))


@step(
    settings=[LateClaimsSettings],
    reads=[INPUT_COLUMNS, outputs.SCOPE, outputs.TRIANGLE_RESERVES, outputs.RANKING],
    writes=[outputs.SUMMARY],
)
def book_late_claims(run: Run) -> None:
    """Blend the methods, pick the one that is booked, and give the headline figures."""
    reserves = run.read(outputs.TRIANGLE_RESERVES.name)
    totals = reserves[reserves["origin"] == TOTAL]
    if not run.has(outputs.SCOPE.name):
        for row in totals[totals["method"] == "chain_ladder"].head(_FILE_HEADLINES).itertuples():
            label = Text(f"Chain-Ladder reserve, {row.triangle}", f"Provision Chain-Ladder, {row.triangle}")
            run.headline(f"reserve_{row.triangle}", label, row.reserve, "amount")
        return
    summary = totals[totals["triangle"] == PAID].set_index("method")[outputs.SUMMARY.names[1:-1]]
    ranking = run.read(outputs.RANKING.name) if run.has(outputs.RANKING.name) else None
    if ranking is not None:
        weights = ranking.dropna(subset="weight").set_index("method")["weight"]
        weights = weights[weights.index.isin(summary.index)]
        if len(weights) > 1:
            summary.loc["blend", "reserve"] = summary["reserve"][weights.index] @ weights / weights.sum()
    booked = _booked_method(run, summary)
    run.write(outputs.SUMMARY, summary.assign(is_booked=summary.index == booked).reset_index())
    _provide(run, booked, summary)
    _warn_of_disagreement(run, booked, summary["reserve"])

    invalidities = totals[(totals["triangle"] == INVALIDITY_COUNTS) & (totals["method"] == "chain_ladder")]
    if len(invalidities):
        label = Text("Invalidities to come on past origins", "Invalidités à venir sur survenances passées")
        run.headline("late_invalidities", label, invalidities["reserve"].iloc[0], "count")
    if ranking is not None:
        own = ranking[(ranking["quantity"] == PAID) & (ranking["method"] == booked)].dropna(
            subset="relative_error"
        )
        if len(own):
            label = Text("Back-test error of the booked method", "Écart au back-test de la méthode retenue")
            run.headline("backtest_error", label, error := own["relative_error"].iloc[0], "share")
            if error > _POOR_BACKTEST:
                run.warn(
                    Notice(
                        "poor_backtest",
                        f"The booked method missed by {error:.0%} on average in the back-test. Review it "
                        "before booking.",
                        f"La méthode retenue s'écarte de {100 * error:.0f} % en moyenne au back-test. À "
                        "revoir avant comptabilisation.",
                    )
                )


def _warn_of_disagreement(run: Run, booked: str, reserves: pd.Series) -> None:
    gaps = (reserves - reserves[booked]).abs()
    if gaps.max() > _DISAGREEMENT * abs(reserves[booked]) + 1:
        name, other = outputs.METHOD_LABELS[gaps.idxmax()], reserves[gaps.idxmax()]
        run.warn(
            Notice(
                "methods_disagree",
                f"{name.en} reserves {format_value(other, 'amount')}, far from the booked "
                f"{format_value(reserves[booked], 'amount')}. Check that the extract holds every open claim.",
                f"{name.fr} provisionne {format_value(other, 'amount', 'fr')}, loin des "
                f"{format_value(reserves[booked], 'amount', 'fr')} retenus. Vérifiez que l'extraction "
                "contient tous les sinistres en cours.",
            )
        )


def _booked_method(run: Run, summary: pd.DataFrame) -> str:
    settings = run.settings(LateClaimsSettings)
    if settings.booked_method in summary.index:
        return settings.booked_method
    run.warn(
        Notice(
            "booked_method_replaced",
            f"The method to book, `{settings.booked_method}`, did not run; Chain-Ladder's reserve is booked.",
            f"La méthode à retenir, `{settings.booked_method}`, n'a pas tourné : Chain-Ladder est retenu.",
        )
    )
    return "chain_ladder"


def _provide(run: Run, booked: str, summary: pd.DataFrame) -> None:
    """A method that gives no split borrows that of one that does, so that its IBNR can stand beside claim reserves."""
    name, reserve = outputs.METHOD_LABELS[booked], summary["reserve"][booked]
    guarantees = set(run.settings(LateClaimsSettings).guarantees)
    if len(guarantees) == 1 and "guarantee" in run.supplied("payments"):
        only = _ONE_GUARANTEE[guarantees.pop()]
        name = Text(f"{name.en}, {only.en}", f"{name.fr}, {only.fr}")
    label = Text(f"Outstanding and late claims ({name.en})", f"Sinistres à payer et tardifs ({name.fr})")
    run.headline("late_claims_reserve", label, reserve, "amount")
    splits = summary.dropna(subset="ibnr").query("reserve != 0")
    donors = [method for method in (booked, "individual", "schnieper") if method in splits.index]
    if not donors:
        run.provision("late_claims", label, reserve, {"reported_stoppages", "unreported_stoppages"})
        return
    ibnr = reserve * splits["ibnr"][donors[0]] / splits["reserve"][donors[0]]
    reported = Text(f"Reported claims (RBNS, {name.en})", f"Sinistres connus (RBNS, {name.fr})")
    late = Text(f"Claims not yet reported (IBNR, {name.en})", f"Sinistres tardifs (IBNR, {name.fr})")
    run.provision("rbns", reported, reserve - ibnr, {"reported_stoppages"})
    run.provision("ibnr", late, ibnr, {"unreported_stoppages"})
    run.headline("ibnr", Text("of which not yet reported (IBNR)", "dont tardifs (IBNR)"), ibnr, "amount")
