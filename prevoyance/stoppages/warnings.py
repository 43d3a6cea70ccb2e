"""The wording of the warnings that every work-stoppage study may give: on the window, the tables and the claims."""

from datetime import date

from prevoyance.base.text import Text, format_value
from prevoyance.base.warnings import Notice

GIVEN_INVALIDITY_TABLE_USED = Notice(
    "given_invalidity_table_used",
    "The claims give no experience table for invalidity: every basis values annuities on the given one.",
    "Les sinistres ne donnent pas de table d'expérience de maintien en invalidité : toutes les bases "
    "évaluent les rentes sur la table fournie.",
)
NO_INVALIDITY_TABLE = Notice(
    "no_invalidity_table",
    "Without a table for staying in invalidity, annuities are valued as certain up to the end age, which "
    "overstates them. Give `invalidity` under [tables].",
    "Faute de table de maintien en invalidité, les rentes sont évaluées comme certaines jusqu'à l'âge de "
    "fin, ce qui les surestime. Renseignez `invalidity` sous [tables].",
)
PASSAGE_LOOKS_LIKE_RATES = Notice(
    "passage_looks_like_rates",
    "No cell of the passage table exceeds 1. Its cells are read as counts in the radix of the "
    "incapacity table: if they are probabilities, pending invalidity is far too low.",
    "Aucune case de la table de passage ne dépasse 1. Elles sont lues comme des effectifs, "
    "dans la base de la table de maintien : si ce sont des probabilités, l'invalidité en "
    "attente est très sous-estimée.",
)


def window_start_inferred(day: date, seen: int, expected: int) -> Notice:
    return Notice(
        "window_start_inferred",
        f"Recoveries before {day}: {seen:,}, where about {expected:,} are expected. The extract seems to leave "
        "out the claims closed by then, so claims are observed from that day. Set `window_start` under "
        "[experience], or in this study's section, to confirm or correct it.",
        f"Reprises avant le {format_value(day, 'date', 'fr')} : {format_value(seen, 'count', 'fr')}, pour environ "
        f"{format_value(expected, 'count', 'fr')} attendues. L'extraction semble omettre les sinistres déjà clos : "
        "l'observation commence ce jour-là. Fixez `window_start` sous [experience], ou dans la section de cette "
        "étude, pour le confirmer ou le corriger.",
    )


def about_tables(name: Text, notice: Notice) -> Notice:
    """The same warning, saying which tables it is about."""
    return Notice(notice.code, f"{name.en}: {notice.en}", f"{name.fr} : {notice.fr}")


def table_rises(cells: int, low: int, high: int) -> Notice:
    return Notice(
        "table_rises",
        f"The incapacity table rises with duration in {cells} cells (ages {low} to {high}). "
        "It is used as given.",
        f"La table de maintien en incapacité remonte dans {cells} cases (âges {low} à {high}). "
        "Elle est utilisée telle quelle.",
    )


def passage_exceeds_exits(excess: int) -> Notice:
    return Notice(
        "passage_exceeds_exits",
        f"Passages exceed the month's exits from incapacity in {excess} cells. They are used as given.",
        f"Les passages dépassent les sorties d'incapacité du mois dans {excess} cases. "
        "Ils sont utilisés tels quels.",
    )


def table_runs_out(empty: int) -> Notice:
    return Notice(
        "table_runs_out",
        f"The incapacity table has nobody left in {empty} cells before month 36. A claim in one of "
        "them takes the rates of the nearest age that has some.",
        f"La table de maintien en incapacité est vide dans {empty} cases avant le mois 36. Un "
        "sinistre qui s'y trouve prend les taux de l'âge renseigné le plus proche.",
    )


def end_age_beyond_table(end_age: float, last_age: int) -> Notice:
    return Notice(
        "end_age_beyond_table",
        f"Annuities run to age {end_age:g} but the invalidity table ends at age "
        f"{last_age}. Each entry age keeps its last yearly staying rate beyond it.",
        f"Les rentes courent jusqu'à {end_age:g} ans mais la table de maintien en invalidité s'arrête "
        f"à {last_age} ans. Au-delà, chaque âge d'entrée garde son dernier taux "
        "annuel.",
    )


def ages_outside_tables(tables_name: Text, count: int, staying: str, passage: str, invalidity: str) -> Notice:
    return Notice(
        "ages_outside_tables",
        f"{tables_name.en}: claims with an entry age outside the tables, valued on the edge row: {count} "
        f"(incapacity {staying}, passage {passage}, invalidity {invalidity}).",
        f"{tables_name.fr} : sinistres dont l'âge d'entrée sort des tables, évalués sur la ligne la plus "
        f"proche : {count} (incapacité {staying}, passage {passage}, invalidité {invalidity}).",
    )


def no_annuity_to_come(no_annuity: int, in_incapacity: int) -> Notice:
    return Notice(
        "no_annuity_to_come",
        f"Claims in incapacity with an `annual_annuity` of 0, and so no pending invalidity: "
        f"{no_annuity} of {in_incapacity}. If they are covered for invalidity, give the "
        "annuity that a passage would bring, or have it estimated with "
        'values.annual_annuity = { "0" = "" }.',
        "Sinistres en incapacité avec une `annual_annuity` nulle, donc sans invalidité en attente : "
        f"{no_annuity} sur {in_incapacity}. S'ils sont couverts en invalidité, indiquez "
        "la rente qui suivrait un passage, ou faites-la estimer avec "
        'values.annual_annuity = { "0" = "" }.',
    )


def benefit_is_zero(no_benefit: int) -> Notice:
    return Notice(
        "benefit_is_zero",
        f"Claims in payment whose current benefit is 0, and which have no reserve for it: {no_benefit}.",
        f"Sinistres en cours dont la prestation actuelle est nulle, et non provisionnée : {no_benefit}.",
    )


def benefit_estimated(estimated: int) -> Notice:
    return Notice(
        "benefit_estimated",
        f"Claims in payment with a blank benefit amount: {estimated}. Each blank is estimated "
        "from the claim's other benefit, at the ratio of its contract, else of the portfolio, else `annuity_ratio`; "
        "with neither benefit, as the mean. `claim_reserves` shows the amount. Write 0 where there is no such "
        "guarantee.",
        f"Sinistres en cours sans montant de prestation : {estimated}. Chaque montant absent "
        "est estimé d'après l'autre prestation du sinistre, au ratio de son contrat, sinon du portefeuille, sinon "
        "`annuity_ratio` ; sans aucune des deux, par la moyenne. `claim_reserves` donne le montant retenu. "
        "Indiquez 0 si la garantie n'existe pas.",
    )


def open_past_36_months(overdue: int) -> Notice:
    return Notice(
        "open_past_36_months",
        f"Claims still open after 36 months, reserved as invalidity: {overdue}.",
        f"Sinistres encore ouverts après 36 mois, provisionnés en invalidité : {overdue}.",
    )


def deductibles_from_covers(count: int) -> Notice:
    return Notice(
        "deductibles_from_covers",
        "The claims have no `benefit_start_date`, and hardly any ends within the deductible of its life's cover. "
        f"They take that deductible; {count:,} without a cover take the portfolio's, in proportion.",
        "Les sinistres n'ont pas de `benefit_start_date`, et presque aucun ne finit dans la franchise de son "
        f"assuré. Ils prennent cette franchise ; {count} sans garantie prennent celles du portefeuille, en "
        "proportion.",
    )


def deductibles_unknown(shortest: int) -> Notice:
    return Notice(
        "deductibles_unknown",
        f"The covers' deductibles differ, and the claims do not give theirs: the extract is taken to hold every "
        f"stoppage of more than {shortest} days. If it holds only those that were paid, every price is too low: "
        "give the claims a `benefit_start_date` or an `insured_id`.",
        "Les franchises des garanties diffèrent et les sinistres ne donnent pas la leur : l'extraction est "
        f"supposée contenir tout arrêt de plus de {shortest} jours. Si elle ne contient que les arrêts indemnisés, "
        "tous les prix sont trop bas : donnez aux sinistres un `benefit_start_date` ou un `insured_id`.",
    )


def short_claims_extrapolated(truncation_days: int, first: int) -> Notice:
    return Notice(
        "short_claims_extrapolated",
        f"The laws begin after {truncation_days} days, but the claims are hardly seen before {first}. The shorter "
        f"ones and their passages are extrapolated, which can move every price: set `truncation_days = {first}`.",
        f"Les lois commencent après {truncation_days} jours, mais les sinistres ne sont guère vus avant {first}. "
        "Les plus courts et leurs passages sont extrapolés, ce qui peut fausser tous les prix : fixez "
        f"`truncation_days = {first}`.",
    )
