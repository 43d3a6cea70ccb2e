"""The tables that the experience study publishes."""

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Text
from prevoyance.graduation.labels import METHOD, SCORE_COLUMNS

EXIT_LABELS = {
    "all": Text("All exits", "Toutes sorties"),
    "recovery": Text("Recovery", "Reprise"),
    "invalidity": Text("Passage to invalidity", "Passage en invalidité"),
    "death": Text("Death", "Décès"),
    "retirement": Text("Retirement", "Retraite"),
    "annuity_end": Text("End of annuity", "Fin de rente"),
}
_DIMENSIONS = {
    "total": Text("Total", "Total"),
    "age": Text("Entry age", "Âge à l'entrée"),
    "duration": Text("Duration", "Ancienneté"),
    "year": Text("Year", "Année"),
}
_VARIABLES = {
    "all": Text("Whole portfolio", "Tout le portefeuille"),
    "sex": Text("Sex", "Sexe"),
    "cause": Text("Cause", "Cause"),
    "contract_id": Text("Contract", "Contrat"),
    "deductible_days": Text("Deductible", "Franchise"),
    "age_band": Text("Entry age", "Âge à l'entrée"),
    "occurrence_year": Text("Year of occurrence", "Année de survenance"),
    "exit_reason": Text("Exit reason", "Motif de sortie"),
}
_SCOPE = {
    "in_laws": Text("In the incapacity laws", "Dans les lois d'incapacité"),
    "direct_invalidity": Text("Left out: direct invalidity", "Écartés : invalidité directe"),
    "no_day_at_risk": Text(
        "Left out: no day at risk in the window", "Écartés : aucun jour sous risque dans la fenêtre"
    ),
    "before_first_day": Text(
        "Left out: ended before the curve starts", "Écartés : terminés avant le début de la courbe"
    ),
    "past_limit": Text(
        "Of those in the laws, stopped at day 1096", "Parmi les retenus, arrêtés au jour 1096"
    ),
}
_DELAYS = {
    "report": Text("Report", "Déclaration"),
    "first_payment": Text("First payment", "Premier règlement"),
    "benefit_start": Text("Benefit start (franchise)", "Début d'indemnisation (franchise)"),
    "recovery": EXIT_LABELS["recovery"],
    "passage": EXIT_LABELS["invalidity"],
    "open": Text("Last paid day of open claims", "Dernier jour payé des sinistres ouverts"),
}


def _share(name: str, en: str, fr: str, nullable: bool = False) -> Column:
    return Column(name, en, fr, "share", nullable=nullable, minimum=0, maximum=1)


def _positive(name: str, en: str, fr: str, nullable: bool = False) -> Column:
    return Column(name, en, fr, "number", nullable=nullable, minimum=0)


def _count(name: str, en: str, fr: str) -> Column:
    return Column(name, en, fr, "count", minimum=0)


def _ratio(name: str, en: str, fr: str) -> Column:
    return Column(name, en, fr, "share", nullable=True, minimum=0)


_SEGMENT = Column("segment", "Segment", "Segment", "text", labels={"all": _VARIABLES["all"]})
_SPLIT = Column("split", "Split", "Découpage", "text", labels=_VARIABLES)
_EXIT = Column("exit", "Exit", "Sortie", "text", labels=EXIT_LABELS)
_MONTH = Column("month", "Month", "Mois", "integer", minimum=0, maximum=36)
_AGE = Column("age", "Entry age", "Âge à l'entrée", "integer", minimum=0)
_MONTHS = Column("duration", "Months elapsed", "Mois écoulés", "integer", minimum=0, maximum=36)
_YEARS = Column("duration", "Years elapsed", "Années écoulées", "integer", minimum=0)
_DIMENSION = Column("dimension", "By", "Par", "text", labels=_DIMENSIONS)
_BAND = Column("band", "Band", "Tranche", "text", labels={"total": _DIMENSIONS["total"]})
_CLAIMS = _count("claims", "Claims", "Sinistres")
_EVENTS = _count("events", "Exits", "Sorties")
_MEAN_AGE = _positive("mean_age", "Mean entry age", "Âge moyen à l'entrée")
_FROM_DAY = Column("from_day", "Conditional on day", "Conditionnel au jour", "integer", minimum=0)
_VALUE = Column("value", "Per 10,000 entrants", "Pour 10 000 entrants", "number", minimum=0, maximum=10_000)
_STAYING = Column(
    "staying", "Staying, per 10,000", "Maintien, pour 10 000", "number", minimum=0, maximum=10_000
)
_SEGMENT_WEIGHT = _share("weight", "Weight of the segment", "Poids du segment", nullable=True)
_P_VALUE = _share("p_value", "p-value", "p-valeur")
_INCIDENCES = (
    ("recovery", "Recovered", "Reprises"),
    ("invalidity", "Passed to invalidity", "Passages en invalidité"),
    ("death", "Died", "Décès"),
    ("retirement", "Retired", "Retraites"),
)

CURVE = ResultTable(
    "incapacity_curve",
    Text("Staying in incapacity (loi de maintien)", "Loi de maintien en incapacité"),
    key=(_SEGMENT, _MONTH),
    values=(
        _count("at_risk", "At risk", "Sous risque"),
        _share("survival", "Still in incapacity", "Maintien"),
        _share("survival_se", "Standard error", "Écart type"),
        *(_share(f"incidence_{name}", en, fr) for name, en, fr in _INCIDENCES),
        *(_share(f"incidence_{name}_se", f"{en}, s.e.", f"{fr}, écart type") for name, en, fr in _INCIDENCES),
        _share("survival_lower", "Lower bound", "Borne basse"),
        _share("survival_upper", "Upper bound", "Borne haute"),
        _positive("cumulative_hazard", "Cumulative hazard (Nelson-Aalen)", "Hasard cumulé (Nelson-Aalen)"),
        _positive("cumulative_hazard_se", "Cumulative hazard, s.e.", "Hasard cumulé, écart type"),
        _share("table_survival", "Experience table", "Table d'expérience"),
        _share("reference_survival", "Reference table", "Table de référence", nullable=True),
        Column("is_observed", "Someone at risk in the month", "Mois observé", "flag"),
        _FROM_DAY,
    ),
)
SEGMENTS = ResultTable(
    "experience_segments",
    Text("Segments", "Segments"),
    key=(_SEGMENT,),
    values=(
        _SPLIT,
        _CLAIMS,
        _count("exits", "Exits", "Sorties"),
        _MEAN_AGE,
        _FROM_DAY,
        _count("first_at_risk", "At risk on the first day", "Sous risque le premier jour"),
        Column("last_day", "Last day observed", "Dernier jour observé", "integer", minimum=1),
        _positive("median_days", "Median duration, days", "Durée médiane, jours", nullable=True),
        _positive("mean_days", "Mean duration, days", "Durée moyenne, jours", nullable=True),
    ),
)
MONTHLY_RATES = ResultTable(
    "experience_monthly_rates",
    Text("Crude exit rates by month", "Taux bruts de sortie par mois"),
    key=(_SEGMENT, _EXIT, _MONTH),
    values=(
        _EVENTS,
        _positive("months_at_risk", "Months at risk", "Mois sous risque"),
        _positive("hoem_rate", "Central rate a month (Hoem)", "Taux central mensuel (Hoem)"),
        _positive("hoem_lower", "Lower bound", "Borne basse"),
        _positive("hoem_upper", "Upper bound", "Borne haute"),
        _share(
            "net_rate", "Net rate in the month (not a probability)", "Taux net du mois (pas une probabilité)"
        ),
        _share("cumulative_net_rate", "Net rate to date", "Taux net cumulé"),
    ),
)
LOG_RANK = ResultTable(
    "experience_log_rank",
    Text("Log-rank tests between segments", "Tests du log-rank entre segments"),
    key=(_SPLIT, _SEGMENT),
    values=(
        _count("observed", "Exits", "Sorties"),
        _count("expected", "Expected under one law", "Attendues sous une même loi"),
        _positive("statistic", "Chi-square of the split", "Khi-deux du découpage"),
        Column("degrees_of_freedom", "Degrees of freedom", "Degrés de liberté", "integer", minimum=0),
        _P_VALUE,
    ),
)
INCAPACITY = ResultTable(
    "experience_incapacity",
    Text("Experience table: staying in incapacity", "Table d'expérience : maintien en incapacité"),
    key=(_AGE, _MONTHS),
    values=(_VALUE,),
)
PASSAGE = ResultTable(
    "experience_passage",
    Text("Experience table: passage to invalidity", "Table d'expérience : passage en invalidité"),
    key=(_AGE, _MONTHS),
    values=(_VALUE,),
)
INVALIDITY = ResultTable(
    "experience_invalidity",
    Text("Experience table: staying in invalidity", "Table d'expérience : maintien en invalidité"),
    key=(_AGE, _YEARS),
    values=(_VALUE,),
)
RATES = ResultTable(
    "experience_rates",
    Text("Crude, graduated and final rates by cell", "Taux bruts, lissés et retenus par case"),
    key=(
        _EXIT,
        _AGE,
        Column("duration", "Months elapsed (annuities: years)", "Mois écoulés (rentes : années)", "integer"),
    ),
    values=(
        _EVENTS,
        _positive("exposure", "Exposure", "Exposition"),
        _positive("crude_rate", "Crude rate", "Taux brut", nullable=True),
        _positive("graduated_rate", "Graduated rate", "Taux lissé"),
        _positive("lower", "Lower bound", "Borne basse", nullable=True),
        _positive("upper", "Upper bound", "Borne haute", nullable=True),
        _positive("reference_rate", "Reference rate", "Taux de référence", nullable=True),
        _share("weight", "Weight of the experience", "Poids de l'expérience"),
        _positive("rate", "Rate in the table", "Taux retenu"),
    ),
)
SMOOTHERS = ResultTable(
    "experience_smoothers",
    Text("Smoothers compared", "Comparaison des lissages"),
    key=(_EXIT, METHOD),
    values=SCORE_COLUMNS,
)
SEGMENT_TABLES = ResultTable(
    "experience_segment_tables",
    Text("Incapacity tables by segment", "Tables d'incapacité par segment"),
    key=(_SEGMENT, _AGE, _MONTHS),
    values=(
        _STAYING,
        _positive("passage", "Passages, per 10,000", "Passages, pour 10 000", nullable=True),
        _SEGMENT_WEIGHT,
        _share("passage_weight", "Its weight for passage", "Son poids pour le passage", nullable=True),
    ),
)
SEGMENT_INVALIDITY = ResultTable(
    "experience_segment_invalidity",
    Text("Invalidity tables by segment", "Tables d'invalidité par segment"),
    key=(_SEGMENT, _AGE, _YEARS),
    values=(_STAYING, _SEGMENT_WEIGHT),
)
ACTUAL_EXPECTED = ResultTable(
    "experience_actual_expected",
    Text("Actual over expected exits", "Sorties observées sur attendues"),
    key=(_SEGMENT, _EXIT, _DIMENSION, _BAND),
    values=(
        _count("actual", "Actual", "Observées"),
        _count("expected", "Expected", "Attendues"),
        _ratio("ratio", "Actual / expected", "Observé / attendu"),
        _ratio("lower", "Lower bound", "Borne basse"),
        _ratio("upper", "Upper bound", "Borne haute"),
    ),
)
SCOPE = ResultTable(
    "experience_scope",
    Text("Claims studied", "Sinistres étudiés"),
    key=(Column("item", "Scope", "Périmètre", "text", labels=_SCOPE),),
    values=(_CLAIMS,),
)
COUNTS = ResultTable(
    "experience_counts",
    Text("Claims by age, duration and year", "Sinistres par âge, durée et année"),
    key=(_DIMENSION, _BAND),
    values=(
        _CLAIMS,
        _count("open", "Open", "Ouverts"),
        _count("recovered", "Recovered", "Reprises"),
        _count("invalidity", "Invalidity", "Invalidités"),
        _count("death", "Died", "Décès"),
        _count("retired", "Retired", "Retraites"),
        _count("transferred", "Transferred", "Transférés"),
        _MEAN_AGE,
        _positive("mean_days", "Mean days so far", "Jours écoulés, moyenne"),
    ),
)
DELAYS = ResultTable(
    "experience_delays",
    Text("Days from the occurrence", "Délais depuis la survenance, en jours"),
    key=(Column("delay", "To", "Jusqu'à", "text", labels=_DELAYS),),
    values=(
        _CLAIMS,
        Column("mean_days", "Mean", "Moyenne", "number"),
        Column("median_days", "Median", "Médiane", "number"),
        Column("ninth_decile_days", "Ninth decile", "Neuvième décile", "number"),
    ),
)
ASSOCIATIONS = ResultTable(
    "experience_associations",
    Text("Cramér's V between features", "V de Cramér entre variables"),
    key=(
        Column("first", "Feature", "Variable", "text", labels=_VARIABLES),
        Column("second", "Other feature", "Autre variable", "text", labels=_VARIABLES),
    ),
    values=(Column("cramers_v", "Cramér's V", "V de Cramér", "number", minimum=0, maximum=1), _P_VALUE),
)

TABLES = (
    CURVE,
    SEGMENTS,
    MONTHLY_RATES,
    LOG_RANK,
    INCAPACITY,
    PASSAGE,
    INVALIDITY,
    RATES,
    SMOOTHERS,
    SEGMENT_TABLES,
    SEGMENT_INVALIDITY,
    ACTUAL_EXPECTED,
    SCOPE,
    COUNTS,
    DELAYS,
    ASSOCIATIONS,
)
