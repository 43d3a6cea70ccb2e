"""In the section on reserves: the terms used, the reserves beside the PM, and the claims that have none."""

from prevoyance.disability.reserves import outputs
from prevoyance.disability.reserves.ceiling import RATE_CEILING
from prevoyance.disability.reserves.survivors import ANNUITY_RESERVES
from prevoyance.report.page import Page
from prevoyance.stoppages.terms import VALUATION_TERMS
from prevoyance.warehouse.results import Results

_MOST_SHOWN = 10


def write_terms(page: Page, results: Results, basis: str) -> None:
    terms = ", ".join(VALUATION_TERMS).replace("end_age", "round(end_age, 1) as end_age", 1)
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
                f" : les {_MOST_SHOWN} premiers jeux sur {count}",
            )
        page.table(outputs.SETS_OF_TERMS, sets.head(_MOST_SHOWN), shown, title)
    if results.has(RATE_CEILING.name):
        page.table(RATE_CEILING, results.read(RATE_CEILING.name))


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
                "ses taux de décès portent sur les seuls maintenus en incapacité",
            ),
            "direct": t(
                "its survivors alone, with no other exit from incapacity",
                "ses seuls survivants, sans autre sortie d'incapacité",
            ),
        }
        reading = results.settings["reserves"]["death_cover"]["reading"]
        page.heading(t("Death cover during a stoppage", "Maintien des garanties décès"))
        page.paragraph(
            t(
                f"People covered: {count}, with {capital} of capital and a reserve of {cover}, at 100%. The table of "
                f"death in incapacity takes the `{reading}` reading: {readings[reading]}.",
                f"Personnes couvertes : {count}, pour {capital} de capitaux et {cover} de provision, à 100 %. La table "
                f"de décès en incapacité est lue en mode `{reading}` : {readings[reading]}.",
            )
        )
    if results.has(ANNUITY_RESERVES.name):
        by_kind = results.sql(
            "select kind, avg(age) as age, sum(annual_annuity) as annual_annuity, sum(total) as total, "
            "sum(total) / sum(annual_annuity) as factor from annuity_reserves where total > 0 "
            "group by kind order by kind desc"
        )
        page.heading(ANNUITY_RESERVES.title.say(page.language))
        page.table(
            ANNUITY_RESERVES,
            by_kind,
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
        title = page.t(f"To check: {count}, largest first", f"À vérifier : {count}, par ordre décroissant")
        page.table(outputs.UNRESERVED, doubts.head(_MOST_SHOWN).drop(columns="is_in_doubt"), title=title)


def write_movements(page: Page, results: Results) -> None:
    if not results.has(outputs.ROLL_FORWARD_MOVEMENTS.name):
        return
    shown = ["expected_payments", "actual_payments", "expected_reserve", "actual_reserve", "loss"]
    page.heading(page.t("Since the previous closing", "Depuis la clôture précédente"))
    title = page.t(
        "Expected against actual, at 100% and on the opening's assumptions; reserves include benefits due",
        "Attendu et réel, à 100 % et aux hypothèses d'ouverture ; provisions PSAP comprises",
    )
    movements = results.read(outputs.ROLL_FORWARD_MOVEMENTS.name)
    page.table(outputs.ROLL_FORWARD_MOVEMENTS, movements, ["movement", "claims", *shown], title)
