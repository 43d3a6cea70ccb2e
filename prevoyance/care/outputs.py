"""The result tables of the care study. Every rate is a central rate per year."""

from dataclasses import replace

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Kind, Text
from prevoyance.graduation.labels import METHOD, SCORE_COLUMNS

SEX_LABELS = {"M": Text("Men", "Hommes"), "F": Text("Women", "Femmes")}
LAW_LABELS = {
    "incidence": Text("Incidence", "Incidence"),
    "healthy_death": Text("Healthy mortality", "Mortalité des autonomes"),
    "care_death": Text("Mortality in care", "Mortalité en dépendance"),
}
TOTAL_LABELS = {
    "psc": Text("Claims reserve (PSC)", "Provision pour sinistres en cours (PSC)"),
    "prc": Text("Reserve for increasing risk (PRC)", "Provision pour risque croissant (PRC)"),
    "prc_unfloored": Text("PRC without the floor at zero", "PRC sans plancher à zéro"),
    "total": Text("PSC + PRC", "PSC + PRC"),
}
_ALL = {"all": Text("All", "Ensemble")}
_TERMS = {
    "sex": Text("Sex", "Sexe"),
    "entry_ages": Text("Age at entry into care", "Âge à l'entrée en dépendance"),
    "global": Text("All together", "Ensemble"),
}


def _number(name: str, en: str, fr: str, nullable: bool = False) -> Column:
    return Column(name, en, fr, "number", nullable, minimum=0)


def _share(name: str, en: str, fr: str, nullable: bool = False) -> Column:
    return Column(name, en, fr, "share", nullable, minimum=0, maximum=1)


def _count(name: str, en: str, fr: str) -> Column:
    return Column(name, en, fr, "count", minimum=0)


def _amount(name: str, en: str, fr: str, minimum: float | None = 0) -> Column:
    return Column(name, en, fr, "amount", minimum=minimum)


_SEX = Column("sex", "Sex", "Sexe", "text", labels=SEX_LABELS | _ALL)
_TRANSITION = Column("transition", "Law", "Loi", "text", labels=LAW_LABELS)
_AGE = Column("age", "Age", "Âge", "integer", minimum=0)
_ENTRY_AGE = Column("entry_age", "Age at entry into care", "Âge à l'entrée en dépendance", "integer")
_CLASS = Column("entry_ages", "Age at entry into care", "Âge à l'entrée en dépendance", "text", labels=_ALL)
_MONTH = Column("month", "Months in care", "Ancienneté (mois)", "integer", minimum=0)
_EXPOSURE = _count("exposure", "Exposure (years)", "Exposition (années)")
_DEATHS = _count("deaths", "Deaths", "Décès")
_EXPECTED = _count("expected", "Expected", "Attendus")
_RATE = _number("rate", "Rate", "Taux")
_CRUDE = _number("crude_rate", "Crude rate", "Taux brut", True)
_CRUDE_BOUNDS = (
    _number("crude_lower", "Crude, lower 95%", "Brut, borne basse à 95\u00a0%", True),
    _number("crude_upper", "Crude, upper 95%", "Brut, borne haute à 95\u00a0%", True),
)
_BOUNDS = (
    _number("lower", "Lower 95%", "Borne basse à 95\u00a0%", True),
    _number("upper", "Upper 95%", "Borne haute à 95\u00a0%", True),
)
_RATIOS = (
    Column("ratio", "Actual / expected", "Observé / attendu", "share", minimum=0),
    Column("lower", "Lower 95%", "Borne basse à 95\u00a0%", "share", minimum=0),
    Column("upper", "Upper 95%", "Borne haute à 95\u00a0%", "share", minimum=0),
)
_P_VALUE = _share("p_value", "p-value", "Probabilité critique")
_STATISTIC = _number("statistic", "Chi-square", "Khi-deux")
_TERM = Column("term", "Factor", "Facteur", "text", labels=_TERMS)
_STATE = Column(
    "state",
    "State",
    "État",
    "text",
    labels={"healthy": Text("Healthy", "Autonome"), "in_care": Text("In care", "Dépendant")} | _ALL,
)
_VALUED = (
    _amount("annual_premium", "Annual premium", "Cotisation annuelle"),
    _amount("annual_annuity", "Annual annuity", "Rente annuelle"),
    _amount("psc", "PSC", "PSC"),
    _amount("insurer", "Insurer's commitment", "Engagement de l'assureur"),
    _amount("member", "Member's commitment", "Engagement de l'assuré"),
    _amount("prc_unfloored", "PRC without floor", "PRC sans plancher", None),
    _amount("prc", "PRC", "PRC"),
)
_RELIABLE_YEARS = Column("reliable_years", "Reliable years", "Années fiables", "integer")
_MEMBERS = _count("members", "Members", "Assurés")
_SOURCES = {
    "graduated": Text("Graduated", "Lissé"),
    "extended": Text("Extended", "Prolongé"),
    "not_estimated": Text("Not estimated", "Non estimé"),
}
_CURVES = {
    "makeham": Text("Gompertz-Makeham", "Gompertz-Makeham"),
    "thatcher": Text("Thatcher", "Thatcher"),
    "reference": Text("Multiple of the reference table", "Multiple de la table de référence"),
    "level": Text("Level", "Constant"),
}
_SIDES = {"young": Text("Younger ages", "Âges jeunes"), "old": Text("Older ages", "Grands âges")}
_TRANSFORMS = {"identity": Text("Time", "Temps"), "log": Text("Log", "Log"), "rank": Text("Rank", "Rang")}
_STEPS = {
    "second": Text("Under the second set", "Avec le second jeu"),
    **LAW_LABELS,
    "interaction": Text("Interaction", "Effet croisé"),
    "experience": Text("Under the experience laws", "Avec les lois d'expérience"),
}

RATES = ResultTable(
    "care_rates",
    Text("Crude and graduated rates", "Taux bruts et lissés"),
    (_TRANSITION, _SEX, _AGE),
    (
        _count("events", "Events", "Événements"),
        _EXPOSURE,
        _CRUDE,
        _number("rate", "Rate", "Taux", True),
        *_CRUDE_BOUNDS,
        *_BOUNDS,
        _number("reference_rate", "Reference rate", "Taux de référence", True),
        Column("source", "Source of the rate", "Origine du taux", "text", labels=_SOURCES),
    ),
)
SCORES = ResultTable(
    "care_graduation_scores",
    Text("Graduation methods compared", "Comparaison des méthodes de lissage"),
    (_TRANSITION, _SEX, METHOD),
    SCORE_COLUMNS,
)
GRADUATIONS = ResultTable(
    "care_graduations",
    Text("Rates by graduation method", "Taux par méthode de lissage"),
    (_TRANSITION, _SEX, METHOD, _AGE),
    (_RATE,),
)
EXTENSIONS = ResultTable(
    "care_extensions",
    Text("Extension to ages 16 to 110", "Prolongement de 16 à 110 ans"),
    (_TRANSITION, _SEX, Column("side", "Side", "Côté", "text", labels=_SIDES)),
    (
        Column("junction_age", "Beyond age", "Au-delà de l'âge", "integer"),
        Column("curve", "Curve", "Courbe", "text", labels=_CURVES),
        Column("parameters", "Parameters", "Paramètres", "text"),
    ),
)
LAWS = ResultTable(
    "care_laws",
    Text("Laws of healthy members, ages 16 to 110", "Lois des autonomes, de 16 à 110 ans"),
    (_SEX, _AGE),
    (
        _number("incidence", "Incidence", "Incidence", True),
        _number("healthy_death", "Healthy mortality", "Mortalité des autonomes", True),
        _share("healthy_death_probability", "Probability of death (qx)", "Probabilité de décès (qx)", True),
    ),
)
ACTUAL_EXPECTED = ResultTable(
    "care_actual_expected",
    Text(
        "Healthy deaths against the reference table", "Décès des autonomes rapportés à la table de référence"
    ),
    (_SEX, Column("ages", "Ages", "Âges", "text", labels=_ALL)),
    (
        _EXPOSURE,
        _count("actual", "Actual", "Observés"),
        _EXPECTED,
        *_RATIOS,
    ),
)
BY_YEAR = ResultTable(
    "care_actual_expected_by_year",
    Text(
        "Healthy deaths against the reference table, by year", "Décès des autonomes sur attendus, par année"
    ),
    (Column("year", "Year", "Année", "integer"),),
    (_count("entries", "Entries into care", "Entrées en dépendance"), *ACTUAL_EXPECTED.values),
)
LOG_RANK = ResultTable(
    "care_log_rank",
    Text("Men against women: log-rank test", "Hommes et femmes : test du log-rank"),
    (Column("law", "Law", "Loi", "text", labels=LAW_LABELS),),
    (
        _count("male_events", "Men, actual", "Hommes, observés"),
        _count("male_expected", "Men, expected", "Hommes, attendus"),
        _count("female_events", "Women, actual", "Femmes, observés"),
        _count("female_expected", "Women, expected", "Femmes, attendus"),
        _STATISTIC,
        _P_VALUE,
    ),
)
SURVIVAL = ResultTable(
    "care_survival",
    Text("Survival in care (loi de maintien)", "Maintien en dépendance"),
    (_SEX, _CLASS, Column("deductible_days", "Deductible (days)", "Franchise (jours)", "integer"), _MONTH),
    (
        _count("at_risk", "At risk", "Effectif à risque"),
        _share("actuarial", "Actuarial estimator", "Estimateur actuariel"),
        _share("kaplan_meier", "Kaplan-Meier", "Kaplan-Meier"),
        _share("lower", "Lower 95%", "Borne basse à 95\u00a0%"),
        _share("upper", "Upper 95%", "Borne haute à 95\u00a0%"),
        _share("law", "Under the law", "Selon la loi", True),
    ),
)
COX = ResultTable(
    "care_cox",
    Text("Mortality in care: Cox model", "Mortalité en dépendance : modèle de Cox"),
    (_TERM, Column("level", "Level", "Modalité", "text", labels=SEX_LABELS)),
    (
        Column("coefficient", "Coefficient", "Coefficient", "number"),
        _number("se", "Standard error", "Écart type"),
        _number("hazard_ratio", "Hazard ratio", "Rapport des risques"),
        *_BOUNDS,
        _P_VALUE,
    ),
)
PROPORTIONALITY = ResultTable(
    "care_proportionality",
    Text("Test of proportional hazards", "Test de proportionnalité des risques"),
    (Column("transform", "Scale of time", "Échelle du temps", "text", labels=_TRANSFORMS), _TERM),
    (
        _STATISTIC,
        Column("degrees_of_freedom", "Degrees of freedom", "Degrés de liberté", "integer"),
        _P_VALUE,
    ),
)
STAYING_RATES = ResultTable(
    "care_staying_rates",
    Text("Mortality in care, crude and graduated", "Mortalité en dépendance, brute et lissée"),
    (_SEX, _ENTRY_AGE, _MONTH),
    (_DEATHS, _EXPOSURE, _CRUDE, *_CRUDE_BOUNDS, _RATE, *_BOUNDS),
)
STAYING_TAIL = ResultTable(
    "care_staying_tail",
    Text(
        "Last two reliable years in care: multiple of the reference table, by class",
        "Deux dernières années fiables : multiple de la table de référence, par classe",
    ),
    (_SEX, _CLASS),
    (
        _RELIABLE_YEARS,
        _DEATHS,
        _EXPECTED,
        _number("multiple", "Multiple (α)", "Multiple (α)"),
    ),
)
LATER_YEARS = ResultTable(
    "care_later_years",
    Text(
        "Later years in care: the law, and the deaths seen in them",
        "Dépendance ancienne : la loi, et les décès observés",
    ),
    (_SEX,),
    (
        _RELIABLE_YEARS,
        _number("constant", "Constant (β)", "Constante (β)", True),
        _number("multiple", "Multiple (α)", "Multiple (α)", True),
        _count("actual", "Actual", "Observés"),
        _EXPECTED,
        *(replace(column, nullable=True) for column in _RATIOS),
    ),
)
STAYING_LAW = ResultTable(
    "care_staying_law",
    Text("Law of staying in care", "Loi de maintien en dépendance"),
    (_SEX, _ENTRY_AGE, _MONTH),
    (_RATE, _share("survival", "Still in care", "Encore en dépendance")),
)
PREMIUMS = ResultTable(
    "care_premiums",
    Text("Premiums for an annuity of one a year", "Primes pour une rente annuelle de un"),
    (_SEX, Column("entry_age", "Age at the start of cover", "Âge à l'adhésion", "integer")),
    (
        _number("care_annuity", "Annuity on entering care", "Capital constitutif à l'entrée en dépendance"),
        _number("insurer", "Insurer's commitment", "Engagement de l'assureur"),
        _number("healthy_annuity", "Healthy annuity", "Annuité d'autonome"),
        _number("level_premium", "Level premium", "Prime nivelée"),
        _number("first_premium", "First premium under the scale", "Première prime selon le barème"),
    ),
)
RESERVES = ResultTable(
    "care_reserves",
    Text("Care reserves, life by life", "Provisions dépendance, tête par tête"),
    (Column("life", "Row of care_lives", "Ligne de care_lives", "integer", minimum=1),),
    (
        Column("insured_id", "Member", "Assuré", "text", nullable=True),
        _SEX,
        _STATE,
        _number("age", "Age", "Âge"),
        _number("years_in_care", "Years in care", "Ancienneté (années)", True),
        *_VALUED,
    ),
)
RESERVES_BY_AGE = ResultTable(
    "care_reserves_by_age",
    Text("Care reserves by age", "Provisions dépendance par âge"),
    (_SEX, _STATE, _AGE),
    (_MEMBERS, *_VALUED),
)
RESERVE_TOTALS = ResultTable(
    "care_reserve_totals",
    Text("Care reserves", "Provisions dépendance"),
    (_SEX, _STATE),
    (_MEMBERS, *_VALUED),
)
CASH_FLOWS = ResultTable(
    "care_cash_flows",
    Text("Expected cash flows and run-off", "Flux attendus et écoulement des provisions"),
    (Column("year", "Year from the valuation", "Année de projection", "integer", minimum=1),),
    (
        _count("healthy_members", "Healthy members at the start", "Autonomes en début d'année"),
        _amount("premiums", "Net premiums", "Cotisations nettes"),
        _amount("current_annuities", "Annuities, now in care", "Rentes en cours"),
        _amount("future_annuities", "Annuities, future entrants", "Rentes futures"),
        _amount("premiums_value", "Net premiums, present value", "Cotisations nettes actualisées"),
        _amount("current_annuities_value", "Now in care, present value", "Rentes en cours actualisées"),
        _amount("future_annuities_value", "Future entrants, present value", "Rentes futures actualisées"),
        _amount(
            "reserve", "Reserve at the start, without floor", "Provision d'ouverture, sans plancher", None
        ),
    ),
)
EFFECTS = ResultTable(
    "care_law_effects",
    Text("Effect of each law against the second set", "Effet de chaque loi par rapport au second jeu"),
    (Column("step", "Step", "Étape", "text", labels=_STEPS),),
    tuple(_amount(name, label.en, label.fr, None) for name, label in TOTAL_LABELS.items()),
)
RANGE = ResultTable(
    "care_range",
    Text("Range of the reserves, by resampling lives", "Fourchette des provisions, par rééchantillonnage"),
    (Column("quantity", "Reserve", "Provision", "text", labels=TOTAL_LABELS),),
    (
        _amount("estimate", "Estimate", "Estimation", None),
        _amount("mean", "Mean of resamples", "Moyenne des rééchantillons", None),
        _amount("se", "Standard error", "Écart type"),
        _amount("lower", "Lower", "Borne basse", None),
        _amount("upper", "Upper", "Borne haute", None),
        _share("level", "Level", "Niveau"),
        _count("resamples", "Resamples", "Rééchantillons"),
    ),
)
PREMIUM_RANGE = ResultTable(
    "care_premium_range",
    Text(
        "Range of the level premiums, by resampling lives",
        "Fourchette des primes nivelées, par rééchantillonnage",
    ),
    PREMIUMS.key,
    (_number("lower", "Lower", "Borne basse"), _number("upper", "Upper", "Borne haute")),
)

HEADLINES: dict[str, tuple[Text, Kind]] = {
    "care_entries": (Text("Entries into care observed", "Entrées en dépendance observées"), "count"),
    "care_healthy_mortality_ratio": (
        Text("Healthy deaths, actual over expected", "Décès des autonomes, observés sur attendus"),
        "share",
    ),
    "care_psc": (TOTAL_LABELS["psc"], "amount"),
    "care_prc": (TOTAL_LABELS["prc"], "amount"),
}

TABLES = (
    RESERVE_TOTALS,
    RESERVES_BY_AGE,
    CASH_FLOWS,
    PREMIUMS,
    EFFECTS,
    RANGE,
    PREMIUM_RANGE,
    RATES,
    LAWS,
    SCORES,
    GRADUATIONS,
    EXTENSIONS,
    ACTUAL_EXPECTED,
    BY_YEAR,
    LOG_RANK,
    SURVIVAL,
    COX,
    PROPORTIONALITY,
    STAYING_RATES,
    STAYING_TAIL,
    LATER_YEARS,
    STAYING_LAW,
    RESERVES,
)
