"""In the section on reserves: the terms used, the reserves beside the PM, and the claims that have none."""

from dataclasses import replace

import pandas as pd

from prevoyance.base.outputs import Column
from prevoyance.disability.reserves import outputs
from prevoyance.disability.reserves.ceiling import RATE_CEILING
from prevoyance.disability.reserves.survivors import ANNUITY_RESERVES
from prevoyance.report.page import Page
from prevoyance.stoppages.terms import VALUATION_TERMS
from prevoyance.warehouse.results import Results

_MOST_SHOWN = 10
_ANNUITIES_BY_KIND = replace(
    ANNUITY_RESERVES,
    values=(*ANNUITY_RESERVES.values, Column("annuities", "Annuities", "Nombre de rentes", "count")),
)
_NOT_EXPECTED = ["late_reported", "new"]


def write_terms(page: Page, results: Results, basis: str) -> None:
    terms = ", ".join(VALUATION_TERMS).replace("end_age", "round(end_age, 2) as end_age", 1)
    sets = results.sql(
        f"select {terms}, count(*) as claims, sum(total) as total from claim_reserves where basis = $basis "
        "group by all order by total desc, claims",
        basis=basis,
    )
    if len(sets):
        usual = {
            "is_lifetime": sets["is_lifetime"].any(),
            "incapacity_end_age": sets["incapacity_end_age"].notna().any(),
        }
        shown = [name for name in sets if usual.get(name, True)]
        count = page.number(len(sets), "count")
        title = page.t("Terms used", "Conditions retenues")
        if len(sets) > _MOST_SHOWN:
            title += page.t(
                f": the {_MOST_SHOWN} largest sets of {count}",
                f" : les {_MOST_SHOWN} principales combinaisons sur {count}",
            )
        page.table(outputs.SETS_OF_TERMS, sets.head(_MOST_SHOWN), shown, title)
    if results.has(RATE_CEILING.name):
        _ceiling(page, results.read(RATE_CEILING.name).iloc[0])


def _ceiling(page: Page, found: pd.Series) -> None:
    month = found["last_month"].strftime(page.t("%Y-%m", "%m/%Y"))
    mean, ceiling, life_mean, life_ceiling = (
        page.number(found[name], "share") for name in ("mean_tme", "ceiling", "life_mean_tme", "life_ceiling")
    )
    page.paragraph(
        page.t(
            f"The technical rate may be {ceiling} at most for incapacity and invalidity, and {life_ceiling} for a new "
            f"life tariff. Up to {month}, the State's borrowing rate (TME) averages {mean} over 24 months and "
            f"{life_mean} over 6.",
            f"Le taux technique est plafonné à {ceiling} en incapacité et en invalidité, et à {life_ceiling} pour un "
            f"nouveau tarif vie. À fin {month}, le TME moyen est de {mean} sur 24 mois et de {life_mean} sur 6 mois.",
        )
    )


def write_other_reserves(page: Page, results: Results, basis: str) -> None:
    t = page.t
    death = results.sql(
        "select count(*) as claims, sum(death_capital) as capital, sum(death_cover) as cover from claim_reserves "
        "where basis = $basis and death_cover > 0",
        basis=basis,
    ).iloc[0]
    if death["claims"]:
        count, capital, cover = (
            page.number(death["claims"], "count"),
            *(page.number(death[name], "amount") for name in ("capital", "cover")),
        )
        readings = {
            "conditional": t(
                "its death rates apply to those still in incapacity",
                "ses taux ne s'appliquent qu'aux assurés encore en incapacité",
            ),
            "direct": t(
                "death is taken as the only exit from incapacity",
                "le décès y est la seule cause de sortie",
            ),
        }
        reading = results.settings["reserves"]["death_cover"]["reading"]
        page.heading(t("Death cover during a stoppage", "Maintien des garanties décès"))
        page.paragraph(
            t(
                f"People covered: {count}, with {capital} of capital and a reserve of {cover}, at 100%. The table of "
                f"death in incapacity takes the `{reading}` reading: {readings[reading]}.",
                f"Assurés couverts : {count}, pour {capital} de capitaux sous risque et {cover} de provision, à 100 %. "
                f"La table de décès en incapacité est lue en mode `{reading}` : {readings[reading]}.",
            )
        )
    if results.has(ANNUITY_RESERVES.name):
        by_kind = results.sql(
            "select kind, count(*) as annuities, avg(age) as age, sum(annual_annuity) as annual_annuity, "
            "sum(total) as total, sum(total) / sum(annual_annuity) as factor from annuity_reserves "
            "where total > 0 group by kind order by kind desc"
        )
        page.heading(ANNUITY_RESERVES.title.say(page.language))
        page.table(
            _ANNUITIES_BY_KIND,
            by_kind,
            list(by_kind),
            title=t(
                "In payment, at 100%; mean age and factor", "En service, à 100 % ; âge et coefficient moyens"
            ),
        )


def write_unreserved(page: Page, results: Results) -> None:
    listed = results.read(outputs.UNRESERVED.name)
    doubts = listed[listed["is_in_doubt"]]
    if len(doubts):
        page.heading(page.t("Claims with no reserve", "Sinistres sans provision"))
        count = page.number(len(doubts), "count")
        title = page.t(f"To check: {count}, largest first", f"À vérifier : {count}, par montant décroissant")
        page.table(outputs.UNRESERVED, doubts.head(_MOST_SHOWN).drop(columns="is_in_doubt"), title=title)


def write_movements(page: Page, results: Results) -> None:
    if not results.has(outputs.ROLL_FORWARD_MOVEMENTS.name):
        return
    shown = ["expected_payments", "actual_payments", "expected_reserve", "actual_reserve", "loss"]
    page.heading(page.t("Since the previous closing", "Depuis la clôture précédente"))
    title = page.t(
        "Expected against actual, at 100% and on the opening's assumptions; reserves include benefits due",
        "Attendu et réel, à 100 % et aux hypothèses d'ouverture ; PSAP incluses dans les provisions",
    )
    movements = results.read(outputs.ROLL_FORWARD_MOVEMENTS.name)
    loss = movements["loss"][~movements["movement"].isin(_NOT_EXPECTED)].sum()
    known = ("+" if loss >= 0.005 else "") + page.number(loss, "amount")
    page.paragraph(
        page.t(
            "What a claim was expected to cost is a mean over all its outcomes, so the rows offset one another. On "
            f"the claims known at the opening, actual less expected comes to {known}.",
            "L'attendu d'un sinistre est une espérance sur toutes ses issues : les lignes se compensent donc. Sur les "
            f"sinistres connus à l'ouverture, l'écart entre le réel et l'attendu est de {known}.",
        )
    )
    page.table(outputs.ROLL_FORWARD_MOVEMENTS, movements, ["movement", "claims", *shown], title)
