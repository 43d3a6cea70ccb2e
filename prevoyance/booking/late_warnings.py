"""Why a late reserve is not included, and the warnings on those that are."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from prevoyance.base.text import Text, format_value
from prevoyance.base.warnings import Notice
from prevoyance.stoppages.ledger import ClaimLedger

_LEAST_CLAIMS = 500
_FIRST_HEARD_AS_INVALID = 0.05
_A_YEAR = np.timedelta64(365, "D")
_MORE_WITHOUT_ANNUITY = 0.2

NO_STUDY = Text(
    "[late_claims] gave nothing in this run. It needs claims with report dates, and payments.",
    "[late_claims] n'a rien fourni dans ce calcul. Il lui faut des sinistres avec leurs dates de déclaration, et "
    "des règlements.",
)
FILES_ONLY = Text(
    "[late_claims] has only triangles read from files, which are not booked. Give claims with report dates, and "
    "payments.",
    "[late_claims] n'a que des triangles lus dans des fichiers, qui ne sont pas comptabilisés. Fournissez des "
    "sinistres avec leurs dates de déclaration, et des règlements.",
)
NO_TABLES = Text(
    "[reserves] gave no booked tables to value it on.", "[reserves] n'a pas fourni de tables pour l'évaluer."
)
NO_DEATH_TABLES = Text(
    "It needs both `death_in_incapacity` and `death_in_invalidity` under [tables].",
    "Il faut à la fois `death_in_incapacity` et `death_in_invalidity` sous [tables].",
)
NO_DEATH_CAPITAL = Text(
    "Some contracts, or all, give no `death_capital` on any claim.",
    "Certains contrats, ou tous, n'ont de `death_capital` sur aucun sinistre.",
)
NO_DAILY_BENEFITS = Text(
    "Daily benefits are left out: `guarantees` under [late_claims] does not list incapacity.",
    "Les indemnités journalières sont omises : l'incapacité n'est pas dans `guarantees`, sous [late_claims].",
)
TRIANGLES_CHOSEN = Text(
    '[late_claims] has valuation = "triangles", which books only the payments that the triangles project.',
    '[late_claims] a valuation = "triangles", qui ne retient que les règlements projetés par les triangles.',
)


def short_history(months: int) -> Text:
    return Text(
        f"Late claims cannot be counted on less than {months} months of history.",
        f"Les tardifs ne peuvent pas être dénombrés sur moins de {months} mois d'historique.",
    )


def annuities_in_triangles(why: Text) -> Text:
    return Text(
        f"{why.en} The annuities that the triangles project are in the IBNR; later ones are not.",
        f"{why.fr} Les rentes projetées par les triangles sont dans l'IBNR ; les suivantes n'y sont pas.",
    )


def before_first_origin(day: date) -> Text:
    return Text(
        f"Claims that occurred before `first_origin` ({day}) are left out, and have not run off.",
        f"Les sinistres survenus avant `first_origin` ({day:%d/%m/%Y}) sont exclus, et ne sont pas liquidés.",
    )


def about_stand_ins(ledger: ClaimLedger, valuation: str) -> Iterator[Notice]:
    """What makes the known claims a doubtful guide to the late ones."""
    if len(ledger) < _LEAST_CLAIMS:
        yield _few_claims(len(ledger))
    has_passed = ledger.in_invalidity | (ledger.annuity_end > ledger.incapacity_end)
    # An early passage often comes before the report by chance alone.
    from_incapacity = has_passed & (ledger.incapacity_end > ledger.benefit_start + _A_YEAR)
    if from_incapacity.any():
        share = (ledger.report > ledger.incapacity_end)[from_incapacity].mean()
        if share > _FIRST_HEARD_AS_INVALID:
            yield _first_heard_as_invalid(share)
    closed, is_zero = ~has_passed & ~ledger.in_incapacity, ledger.annual_annuity == 0
    if valuation == "counts" and closed.any() and ledger.in_incapacity.any():
        shares = is_zero[closed].mean(), is_zero[ledger.in_incapacity].mean()
        if shares[0] > shares[1] + _MORE_WITHOUT_ANNUITY:
            yield _closed_claims_lack_annuity(*shares)


def _few_claims(count: int) -> Notice:
    return Notice(
        "late_reserves_from_few_claims",
        f"The late reserves are drawn from only {count} known claim(s), and may be far off, annuities above all.",
        f"Les provisions pour tardifs ne reposent que sur {count} sinistre(s) connu(s) : elles sont très incertaines, "
        "surtout pour les rentes.",
    )


def _first_heard_as_invalid(share: float) -> Notice:
    return Notice(
        "first_heard_as_invalid",
        f"{share:.0%} of the passages after a year's incapacity were reported only afterwards, and the late reserves "
        "provide for more. "
        "Tables of all claims also lend such passages to those known in incapacity, whose reserves are then too "
        'high. `observe_from = "report"` under [experience] builds tables free of that.',
        f"{format_value(share, 'share', 'fr')} des passages après un an d'incapacité n'ont été déclarés qu'après "
        "coup, et les "
        "provisions pour tardifs en prévoient d'autres. Des tables de tous les sinistres prêtent aussi ces passages "
        "aux sinistres connus en incapacité, dont les provisions sont alors trop élevées. "
        '`observe_from = "report"`, sous [experience], construit des tables sans ce biais.',
    )


def _closed_claims_lack_annuity(closed: float, in_incapacity: float) -> Notice:
    return Notice(
        "closed_claims_lack_annuity",
        f"`annual_annuity` is 0 on {closed:.0%} of closed claims and {in_incapacity:.0%} of those in incapacity. Late "
        "claims are valued on past ones, so their annuities are too low. Leave the amount blank, to have it "
        'estimated, or set valuation = "entries" under [late_claims].',
        f"`annual_annuity` vaut 0 sur {format_value(closed, 'share', 'fr')} des sinistres clos et "
        f"{format_value(in_incapacity, 'share', 'fr')} de ceux en incapacité. Les tardifs sont évalués sur les "
        "sinistres passés : leurs rentes sont donc sous-estimées. Laissez le montant vide, pour qu'il soit estimé, "
        'ou indiquez valuation = "entries" sous [late_claims].',
    )
