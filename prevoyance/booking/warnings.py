"""The wording of the warnings on the total and its roll-forward."""

from collections.abc import Sequence
from datetime import date

from prevoyance.base.text import Text, format_value
from prevoyance.base.warnings import Notice
from prevoyance.booking import outputs

PAYMENTS_DERIVED = Notice(
    "roll_forward_payments_derived",
    "There is no payments extract: the roll-forward's actual payments are derived from the days paid and the "
    "benefit amounts, and may differ from the accounts.",
    "Il n'y a pas d'extraction des règlements : les prestations réelles du passage des provisions sont "
    "déduites des jours indemnisés et des montants garantis, et peuvent différer de la comptabilité.",
)
ANNUITIES_DERIVED = Notice(
    "roll_forward_annuities_derived",
    "The payments hold no annuity: those of the roll-forward are derived from the days in invalidity and "
    "`annual_annuity`, and may differ from the accounts.",
    "Les règlements ne contiennent aucune rente : celles du passage des provisions sont déduites des jours "
    "d'invalidité et de `annual_annuity`, et peuvent différer de la comptabilité.",
)
WITHOUT_IDS = Notice(
    "roll_forward_without_ids",
    "The claims have no id of their own: the two closings are matched on birth and occurrence "
    "dates. A claim with a corrected date counts as one missing and one reported late.",
    "Les sinistres n'ont pas d'identifiant propre : les deux clôtures sont rapprochées par dates "
    "de naissance et de survenance. Un sinistre dont une date a été corrigée compte pour un "
    "disparu et un tardif.",
)


def ids_changed(renumbered: int) -> Notice:
    return Notice(
        "roll_forward_ids_changed",
        "Claims whose id has changed since the opening, matched on birth and occurrence dates: "
        f"{renumbered}.",
        "Sinistres dont l'identifiant a changé depuis l'ouverture, rapprochés par dates de naissance "
        f"et de survenance : {renumbered}.",
    )


def claims_missing(missing: int) -> Notice:
    return Notice(
        "roll_forward_claims_missing",
        f"Claims reserved at the opening and absent from this closing: {missing}. Their reserves are "
        "released as experience and their payments are unknown, which overstates the gain (boni).",
        f"Sinistres provisionnés à l'ouverture et absents de cette clôture : {missing}. Leurs "
        "provisions sont reprises en boni-mali et leurs règlements sont inconnus, ce qui surestime le "
        "boni.",
    )


def restated(restated: int) -> Notice:
    return Notice(
        "roll_forward_restated",
        "Claims whose opening reserve this version computes differently from the one booked: "
        f"{restated}. The difference is shown as a restatement.",
        "Sinistres dont cette version calcule la provision d'ouverture autrement qu'à l'époque : "
        f"{restated}. L'écart figure en retraitement.",
    )


def period(months: int) -> Notice:
    return Notice(
        "roll_forward_period",
        f"The previous closing is {months} months old: every step of the roll-forward covers that period.",
        f"La clôture précédente date de {months} mois : chaque étape du passage couvre toute cette période.",
    )


def payments_differ(found: float, earned: float) -> Notice:
    return Notice(
        "roll_forward_payments_differ",
        f"The claims in payment at the opening were paid {format_value(found, 'amount')}, where their days and "
        f"benefit amounts give {format_value(earned, 'amount')}. The gap shows as experience (boni-mali). Check "
        "that the payments are complete, that `daily_benefit` is per day and `annual_annuity` per year.",
        f"Les sinistres en cours à l'ouverture ont reçu {format_value(found, 'amount', 'fr')}, alors que leurs "
        f"jours et montants garantis donnent {format_value(earned, 'amount', 'fr')}. L'écart figure en "
        "boni-mali. Vérifiez que les règlements sont complets, que `daily_benefit` est journalier et "
        "`annual_annuity` annuel.",
    )


def payments_incomplete(first: date) -> Notice:
    return Notice(
        "roll_forward_payments_incomplete",
        f"The payments begin on {format_value(first, 'date')}, well after the previous closing. Any "
        "that were made in between are missing from the roll-forward, where they show as a gain "
        "(boni).",
        f"Les règlements commencent le {format_value(first, 'date', 'fr')}, bien après la clôture "
        "précédente. Ceux de l'intervalle manquent au passage des provisions, où ils font un boni.",
    )


def skipped(previous: str) -> Notice:
    return Notice(
        "roll_forward_skipped",
        f"There is no roll-forward claim by claim: {previous} has no [reserves].",
        f"Pas de passage sinistre par sinistre : {previous} n'a pas de section [reserves].",
    )


def basis_changed(was: Text, now: Text) -> Notice:
    return Notice(
        "roll_forward_basis_changed",
        f"The booked basis was {was.en.lower()} and is now {now.en.lower()}: the switch is part of "
        "the changes of tables and of rate.",
        f"La base comptabilisée passe de « {was.fr} » à « {now.fr} » : l'effet figure dans les "
        "changements de tables et de taux.",
    )


def payments_begin_late(first: date, claims: int, amount: float) -> Notice:
    return Notice(
        "payments_begin_late",
        f"The payments begin on {format_value(first, 'date')}. Claims that drew benefits well before: {claims:,}, for "
        f"about {format_value(amount, 'amount')}. The contracts' accounts lack those payments, and so does any "
        "per-head layer.",
        f"Les règlements commencent le {format_value(first, 'date', 'fr')}. Sinistres indemnisés bien avant : "
        f"{format_value(claims, 'count', 'fr')}, pour environ {format_value(amount, 'amount', 'fr')}. Ces prestations "
        "manquent aux comptes des contrats, et au calcul d'un éventuel excédent par tête.",
    )


def total_incomplete(lacking: Sequence[str]) -> Notice:
    names = [outputs.NOT_INCLUDED.column("reserve").labels[name] for name in lacking]
    return Notice(
        "total_incomplete",
        f"The total of reserves is partial. Not included, or not in full: {'; '.join(name.en for name in names)}. "
        f"The reasons stand beside the total, and in `{outputs.NOT_INCLUDED.name}`.",
        f"Le total des provisions est partiel. Non compris, ou en partie seulement : "
        f"{' ; '.join(name.fr for name in names)}. Les motifs figurent sous le total, et dans "
        f"`{outputs.NOT_INCLUDED.name}`.",
    )


def accounts_without_premiums(cause: str) -> Notice:
    return Notice(
        "accounts_without_premiums",
        f"The contracts' accounts have no premium and no loss ratio. {cause}",
        f"Les comptes des contrats n'ont ni cotisations ni P/C. Cause : {cause}",
    )
