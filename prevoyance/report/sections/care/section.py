"""The report's section on long-term care: reserves first, then the laws behind them."""

import pandas as pd

from prevoyance.care import outputs
from prevoyance.care.warnings import NOBODY_IN_FORCE
from prevoyance.report.page import Page
from prevoyance.report.sections.care import laws as care_laws
from prevoyance.report.sections.care import staying
from prevoyance.report.sections.care.laws import SEX_COLOURS
from prevoyance.report.style import COLOURS, INK, REFERENCE
from prevoyance.warehouse.results import Results

PREMIUM_AGES = (30, 40, 50, 60, 70, 80)
ANNUITY_OF_100_A_MONTH = 100


def write(page: Page, results: Results) -> None:
    if results.has(outputs.RESERVES_BY_AGE.name) and len(
        by_age := results.read(outputs.RESERVES_BY_AGE.name)
    ):
        _reserves(page, results, by_age)
        _run_off(page, results.read(outputs.CASH_FLOWS.name), results.as_of.year)
    elif results.has(outputs.RESERVES_BY_AGE.name):
        page.paragraph(page.t(NOBODY_IN_FORCE.en, NOBODY_IN_FORCE.fr))
    if results.has(outputs.PREMIUMS.name):
        _premiums(page, results)
    care_laws.write(page, results)
    staying.write(page, results)


def _reserves(page: Page, results: Results, by_age: pd.DataFrame) -> None:
    t = page.t
    page.heading(t("Reserves", "Provisions"))
    laws = t("the experience laws below", "les lois d'expérience ci-dessous")
    if results.settings["care"]["reserve_laws"] == "second":
        laws = t("the second set of laws", "le second jeu de lois")
    page.paragraph(
        t(
            f"Each member is valued with {laws}. The claims reserve (PSC) is the value of the annuities of those "
            "in care. The reserve for increasing risk (PRC) is the insurer's commitment to a healthy member less "
            "the premiums to come, floored at zero life by life.",
            f"Chaque assuré est évalué avec {laws}. La PSC est la valeur des rentes des dépendants. La PRC est "
            "l'engagement de l'assureur envers un assuré autonome, moins les cotisations à venir, avec un "
            "plancher à zéro tête par tête.",
        )
    )
    page.paragraph(_terms(page, results))
    shown = ["state", "sex", "members", "psc", "insurer", "member", "prc_unfloored", "prc"]
    page.table(outputs.RESERVE_TOTALS, results.read(outputs.RESERVE_TOTALS.name), shown)
    page.paragraph(
        t(
            "Each member's figures are in the table `care_reserves`, often too long for the workbook: "
            "`prevoyance export` writes it to `tables/care_reserves.csv`.",
            "Le détail tête par tête est dans la table `care_reserves`, souvent trop longue pour le classeur : "
            "`prevoyance export` l'écrit dans `tables/care_reserves.csv`.",
        )
    )
    with page.chart(t("Reserves by attained age", "Provisions par âge atteint"), columns=2) as axes:
        for ax, name, state in zip(axes, ("psc", "prc"), ("in_care", "healthy"), strict=True):
            rows = by_age[by_age["state"] == state]
            if rows.empty:
                ax.set_visible(False)
                continue
            bottom = pd.Series(0.0, sorted(rows["age"].unique()))
            for sex, own in rows.groupby("sex", sort=False):
                height = own.set_index("age")[name].reindex(bottom.index, fill_value=0.0)
                label = page.label(outputs.RESERVES_BY_AGE, "sex", str(sex))
                ax.stairs(
                    *_steps(bottom + height),
                    baseline=_steps(bottom)[0],
                    fill=True,
                    color=SEX_COLOURS[str(sex)],
                    label=label,
                )
                bottom = bottom + height
            ax.set(
                title=outputs.TOTAL_LABELS[name].say(page.language), xlabel=t("Age", "Âge"), ylim=(0, None)
            )
            page.ticks(ax.yaxis, "amount")
            ax.legend(loc="upper left")
    if results.has(outputs.RANGE.name):
        page.table(outputs.RANGE, results.read(outputs.RANGE.name))
        page.paragraph(
            t(
                "The range is what chance in the observed lives does to the laws. It leaves out the choice of "
                "method, the extensions' shape and any future change in the laws.",
                "La fourchette mesure l'effet, sur les lois, du hasard dans les vies observées. Elle ne couvre ni "
                "le choix de la méthode, ni la forme des prolongements, ni l'évolution future des lois.",
            )
        )
    if results.has(outputs.EFFECTS.name):
        page.table(outputs.EFFECTS, results.read(outputs.EFFECTS.name))


def _terms(page: Page, results: Results) -> str:
    t, settings = page.t, results.settings["care"]
    # A run of the first release has none of the loadings among its settings.
    rate, loading, expenses, indexation = (
        page.number(settings.get(key, 0.0), "share")
        for key in ("rate", "premium_loading", "expense_loading", "indexation")
    )
    last = t("is not paid", "n'est pas versé")
    if settings.get("pays_period_of_death"):
        last = t("is paid in full", "est versé en entier")
    return t(
        f"Technical rate: {rate}. Loading on premiums: {loading}; the member's commitment counts the net premium. "
        f"Expenses on annuities: {expenses}. Yearly indexation of annuities in payment: {indexation}. "
        f"The instalment running at death {last}.",
        f"Taux technique : {rate}. Chargement sur cotisations : {loading} ; l'engagement de l'assuré porte sur la "
        f"cotisation nette. Frais de gestion des rentes : {expenses}. Revalorisation annuelle des rentes en "
        f"service : {indexation}. L'arrérage en cours au décès {last}.",
    )


def _steps(values: pd.Series) -> tuple[pd.Series, range]:
    """Heights at every whole age from the first to the last, and the edges of those ages."""
    first, last = int(values.index.min()), int(values.index.max())
    return values.reindex(range(first, last + 1), fill_value=0.0), range(first, last + 2)


def _run_off(page: Page, flows: pd.DataFrame, year: int) -> None:
    t = page.t
    title = t("Run-off of the members in force", "Écoulement du portefeuille en cours")
    note = t("No new members. Cash flows are not discounted.", "Sans nouveaux assurés. Flux non actualisés.")
    size = flows[["premiums", "current_annuities", "future_annuities"]].sum(axis=1)
    flows = flows[size[::-1].cummax()[::-1] >= 0.002 * size.max()]
    with page.chart(title, note, columns=2) as (yearly, held):
        years = year + flows["year"]
        labels = [
            outputs.CASH_FLOWS.column(n).title(page.language)
            for n in ("current_annuities", "future_annuities")
        ]
        yearly.stackplot(
            years,
            flows["current_annuities"],
            flows["future_annuities"],
            labels=labels,
            colors=(COLOURS[3], COLOURS[6]),
            alpha=0.55,
        )
        yearly.plot(years, flows["premiums"], color=INK, label=t("Net premiums", "Cotisations nettes"))
        yearly.set_title(t("Cash flows by year", "Flux annuels"))
        yearly.legend(loc="upper right")
        yearly.set_ylim(0, 1.3 * yearly.get_ylim()[1])
        held.plot(years - 1, flows["reserve"])
        held.axhline(0, color=REFERENCE, linewidth=0.8)
        held.set_title(t("Expected PSC + PRC, without the floor", "PSC + PRC attendues, sans plancher"))
        for ax in (yearly, held):
            page.ticks(ax.yaxis, "amount")
            page.ticks(ax.xaxis, "integer")


def _premiums(page: Page, results: Results) -> None:
    t = page.t
    premiums = results.read(outputs.PREMIUMS.name)
    note = t("Pure premium, without loadings.", "Prime pure, sans chargements.")
    if any(results.settings["care"].get(key) for key in ("premium_loading", "expense_loading")):
        note = t("Premium with its loadings.", "Prime chargements compris.")
    if results.has(outputs.PREMIUM_RANGE.name):
        premiums = premiums.merge(results.read(outputs.PREMIUM_RANGE.name))
        level = page.number(results.settings["care"]["range_level"], "share")
        note += t(
            f" Bands hold {level} of the resamples.", f" Les bandes contiennent {level} des rééchantillons."
        )
    if results.settings["care"]["later_years"] == "multiple_by_class":
        note += t(
            " The annuity steps where the entry-age class, and so its multiple of the reference table, changes.",
            " Le capital saute là où change la classe d'âge, et donc son multiple de la table de référence.",
        )
    premiums = premiums[premiums["sex"].isin(results.read(outputs.RATES.name, ["sex"])["sex"])]
    page.heading(t("Level premiums", "Primes nivelées"))
    with page.chart(t("Premium and annuity by age", "Prime et rente selon l'âge"), note, columns=2) as (
        price,
        annuity,
    ):
        for sex, own in premiums.groupby("sex", sort=False):
            style = {"color": SEX_COLOURS[str(sex)]}
            label, sold = page.label(outputs.PREMIUMS, "sex", str(sex)), own[own["entry_age"].between(18, 80)]
            price.plot(
                sold["entry_age"], ANNUITY_OF_100_A_MONTH * sold["level_premium"], label=label, **style
            )
            if "lower" in sold:
                bounds = ANNUITY_OF_100_A_MONTH * sold[["lower", "upper"]].to_numpy().T
                price.fill_between(sold["entry_age"], *bounds, alpha=0.18, linewidth=0, **style)
            late = own[own["entry_age"].between(60, 105)]
            annuity.plot(late["entry_age"], late["care_annuity"], **style)
        price.set(
            title=t("Monthly premium for 100 a month in care", "Prime mensuelle pour 100 de rente par mois"),
            xlabel=t("Age at the start of cover", "Âge à l'adhésion"),
            ylim=(0, None),
        )
        annuity.set(
            title=t("Value of one a year on entering care", "Capital constitutif d'une rente annuelle de un"),
            xlabel=t("Age at entry into care", "Âge à l'entrée en dépendance"),
            ylim=(0, None),
        )
        price.legend()
    shown = ["sex", "entry_age", "insurer", "healthy_annuity", "level_premium"]
    if results.settings["care"]["premium_scale"]:
        shown.append("first_premium")
    page.table(outputs.PREMIUMS, premiums[premiums["entry_age"].isin(PREMIUM_AGES)], shown)
