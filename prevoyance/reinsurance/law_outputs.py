"""The result tables of the laws behind the treaties' prices."""

from dataclasses import replace

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Text
from prevoyance.graduation.labels import METHOD, SCORE_COLUMNS

LAW_LABELS = {
    "kaplan_meier": Text("Kaplan-Meier", "Kaplan-Meier"),
    "weibull": Text("Weibull", "Weibull"),
    "loglogistic": Text("Log-logistic", "Log-logistique"),
    "lognormal": Text("Log-normal", "Log-normale"),
    "generalised_gamma": Text("Generalised gamma", "Gamma généralisée"),
    "by_age": Text("Parameters by age", "Paramètres par âge"),
    "table": Text("Graduated table", "Table lissée"),
    "relapses": Text("Spells and relapses", "Arrêts et rechutes"),
}
_SEGMENT = Column("segment", "Segment", "Segment", "text", labels={"all": Text("All", "Ensemble")})
_AGE = Column("age", "Age", "Âge", "integer")
_LAW = Column("law", "Law", "Loi", "text", labels=LAW_LABELS)
_TERM = Column(
    "term",
    "Term",
    "Terme",
    "text",
    labels={
        "intercept": Text("Intercept", "Constante"),
        "age": Text("Age", "Âge"),
        "sex": Text("Sex", "Sexe"),
        "log_sigma": Text("log σ", "log σ"),
        "global": Text("All terms", "Tous les termes"),
    },
)
_COX_MODEL = Column(
    "model",
    "Hazard of",
    "Risque de",
    "text",
    labels={
        "duration": Text("Leaving incapacity", "Sortie d'incapacité"),
        "incidence": Text("A claim", "Sinistre"),
    },
)


def _count(name: str, en: str, fr: str, nullable: bool = False) -> Column:
    return Column(name, en, fr, "count", nullable=nullable, minimum=0)


def _share(name: str, en: str, fr: str, nullable: bool = False) -> Column:
    return Column(name, en, fr, "share", nullable=nullable, minimum=0, maximum=1 + 1e-9)


def _number(name: str, en: str, fr: str, nullable: bool = False) -> Column:
    return Column(name, en, fr, "number", nullable=nullable)


_CLAIMS = _count("claims", "Claims", "Sinistres")
_EXPOSURE = _count("exposure", "Years at work", "Années en activité")
_HEADS = _count("heads", "Heads", "Têtes")
_INVALIDITY_SHARE = _share(
    "invalidity_share", "Claims reaching invalidity", "Sinistres passant en invalidité"
)
_MEAN_DAYS = _number("mean_days", "Mean days", "Durée moyenne (jours)")
_P_VALUE = _share("p_value", "p", "p")

BASIS = ResultTable(
    "treaty_basis",
    Text("Portfolio and assumptions used", "Portefeuille et hypothèses retenues"),
    key=(),
    values=(
        _HEADS,
        _count("covers", "Covers", "Garanties"),
        _count("claims_per_year", "Expected stoppages a year", "Arrêts de travail attendus par an"),
        _INVALIDITY_SHARE,
        Column("first_age", "First age of the laws", "Premier âge des lois", "integer"),
        Column("last_age", "Last age of the laws", "Dernier âge des lois", "integer"),
        _count("heads_outside_ages", "Heads outside these ages", "Têtes hors de ces âges"),
        Column("segments", "Segments", "Segments", "text", nullable=True),
        Column("truncation_days", "Days that a claim outlasts", "Jours dépassés par un sinistre", "integer"),
        Column("window_start", "Start of the history", "Début de l'historique", "date", nullable=True),
        Column(
            "window_end", "End of the incidence study", "Fin de l'étude d'incidence", "date", nullable=True
        ),
        Column(
            "annuity_rate", "Net discount rate of annuities", "Taux d'actualisation net des rentes", "share"
        ),
        Column(
            "end_age",
            "Default end age, in whole years",
            "Âge terme par défaut, en années entières",
            "integer",
        ),
        _count("stored_claims", "Simulated claims stored", "Sinistres simulés conservés"),
        Column("stored_threshold", "Stored above", "Conservés au-delà de", "amount", minimum=0),
        Column(
            "exact_end_age",
            "End age where an annuity gives none",
            "Âge terme par défaut des rentes",
            "number",
        ),
        _count("heads_with_death_cover", "Heads with a death capital", "Têtes ayant un capital décès"),
        _count("deaths_per_year", "Expected deaths a year", "Décès attendus par an"),
    ),
)
LAWS = ResultTable(
    "treaty_laws",
    Text("Laws used, by segment and age", "Lois retenues, par segment et par âge"),
    key=(_SEGMENT, _AGE),
    values=(
        _HEADS,
        _share("incidence", "Yearly probability of a claim", "Probabilité annuelle de sinistre"),
        _MEAN_DAYS,
        _INVALIDITY_SHARE,
    ),
)
INCIDENCE = ResultTable(
    "treaty_incidence",
    Text("Net yearly incidence by cause", "Incidence annuelle nette par cause"),
    key=(
        Column(
            "cause",
            "Cause",
            "Cause",
            "text",
            labels={
                "above_deductible": Text("Above the deductible", "Au-delà de la franchise"),
                "below_deductible": Text("Below the deductible", "En deçà de la franchise"),
                "pregnancy": Text("Pregnancy", "Grossesse"),
                "direct_invalidity": Text("Direct invalidity", "Invalidité directe"),
            },
        ),
        _SEGMENT,
        _AGE,
    ),
    values=(
        _EXPOSURE,
        _CLAIMS,
        _count(
            "weighted_claims", "With those that deductibles hide", "Avec ceux que masquent les franchises"
        ),
        _share("hoem", "Hoem", "Hoem"),
        _share("kaplan_meier", "Kaplan-Meier", "Kaplan-Meier"),
        _share("nelson_aalen", "Nelson-Aalen", "Nelson-Aalen"),
        _share("graduated", "Graduated", "Lissée"),
    ),
)
INCIDENCE_YEARS = ResultTable(
    "treaty_incidence_years",
    Text("Incidence by calendar year", "Incidence par année civile"),
    key=(Column("year", "Year", "Année", "integer"),),
    values=(_EXPOSURE, _CLAIMS, Column("rate", "Weighted rate", "Taux pondéré", "share", minimum=0)),
)
GRADUATION = ResultTable(
    "treaty_graduation",
    Text("Graduations of the incidence", "Lissages de l'incidence"),
    key=(METHOD,),
    values=SCORE_COLUMNS,
)
DURATION_LAWS = ResultTable(
    "treaty_duration_laws",
    Text("Laws of duration compared", "Comparaison des lois de durée"),
    key=(_LAW,),
    values=(
        Column("is_chosen", "Chosen", "Retenue", "flag"),
        Column("parameters", "Parameters", "Paramètres", "integer", nullable=True),
        _number("log_likelihood", "Log-likelihood", "Log-vraisemblance", nullable=True),
        _number("aic", "AIC", "AIC", nullable=True),
        _number("bic", "BIC", "BIC", nullable=True),
        _share("largest_gap", "Largest gap to Kaplan-Meier", "Écart maximal à Kaplan-Meier"),
        _share("mean_gap", "Mean gap", "Écart moyen"),
        replace(_MEAN_DAYS, nullable=True),
        _share("reaching_cap", "Reaching day 1,095", "Atteignant trois ans", nullable=True),
    ),
)
DURATION_CURVES = ResultTable(
    "treaty_duration_curves",
    Text("Staying in incapacity, fitted and observed", "Maintien en incapacité, ajusté et observé"),
    key=(_SEGMENT, _LAW, Column("day", "Day", "Jour", "integer")),
    values=(
        _share("survival", "Still in incapacity", "Encore en incapacité"),
        _share("lower", "Lower 95% bound", "Borne basse à 95 %", nullable=True),
        _share("upper", "Upper 95% bound", "Borne haute à 95 %", nullable=True),
    ),
)
DURATION_COEFFICIENTS = ResultTable(
    "treaty_duration_coefficients",
    Text("Accelerated failure time: effects on log days", "Vie accélérée : effets sur le log de la durée"),
    key=(_LAW, _TERM),
    values=(_number("estimate", "Estimate", "Estimation"), _number("se", "Standard error", "Erreur type")),
)
DURATION_BY_AGE = ResultTable(
    "treaty_duration_by_age",
    Text("Parameters of the duration by age", "Paramètres de la durée par âge"),
    key=(_SEGMENT, _AGE),
    values=(
        Column("family", "Family", "Famille", "text", labels=LAW_LABELS),
        _number("scale", "Scale (days)", "Échelle (jours)"),
        _number("sigma", "σ (1 / shape)", "σ (1 / forme)"),
        _number("q", "q", "q"),
        _number("band_scale", "Scale before smoothing", "Échelle avant lissage", nullable=True),
        _number("band_sigma", "σ before smoothing", "σ avant lissage", nullable=True),
    ),
)
COX = ResultTable(
    "treaty_cox",
    Text("Cox's model", "Modèle de Cox"),
    key=(_COX_MODEL, _TERM, Column("level", "Level", "Modalité", "text")),
    values=(
        _number("coefficient", "Coefficient", "Coefficient"),
        _number("se", "Standard error", "Erreur type"),
        _number("hazard_ratio", "Hazard ratio", "Rapport des risques"),
        _number("lower", "Lower 95% bound", "Borne basse à 95 %"),
        _number("upper", "Upper 95% bound", "Borne haute à 95 %"),
        _P_VALUE,
    ),
)
COX_TESTS = ResultTable(
    "treaty_cox_tests",
    Text(
        "Grambsch-Therneau test of proportional hazards",
        "Test de Grambsch-Therneau des risques proportionnels",
    ),
    key=(
        _COX_MODEL,
        Column(
            "transform",
            "Scale of time",
            "Échelle du temps",
            "text",
            labels={
                "identity": Text("Identity", "Identité"),
                "log": Text("Log", "Log"),
                "rank": Text("Rank", "Rang"),
            },
        ),
        _TERM,
    ),
    values=(
        _number("statistic", "Chi-square", "Khi-deux", nullable=True),
        Column("degrees_of_freedom", "Degrees of freedom", "Degrés de liberté", "integer"),
        _share("p_value", "p", "p", nullable=True),
    ),
)
PASSAGE = ResultTable(
    "treaty_passage",
    Text("Passages among the exits from incapacity", "Passages parmi les sorties d'incapacité"),
    key=(
        Column("first_age", "From age", "De l'âge", "integer"),
        Column("first_day", "From day", "Du jour", "integer"),
    ),
    values=(
        Column("last_age", "To age", "À l'âge", "integer"),
        Column("last_day", "To day", "Au jour", "integer"),
        _count("exits", "Exits", "Sorties"),
        _count("passages", "Passages", "Passages"),
        _share("crude_share", "Crude share", "Part brute", nullable=True),
        _share("share", "Smoothed share", "Part lissée"),
    ),
)
RELAPSES = ResultTable(
    "treaty_relapses",
    Text("Relapses (rechutes) per claim", "Rechutes par sinistre"),
    key=(_AGE,),
    values=(_CLAIMS, _number("observed", "Observed", "Observé"), _number("fitted", "Fitted", "Ajusté")),
)
RELAPSE_MODEL = ResultTable(
    "treaty_relapse_model",
    Text("Model of spells and relapses", "Modèle des arrêts et rechutes"),
    key=(),
    values=(
        _number("dispersion", "Dispersion under a Poisson", "Dispersion sous Poisson"),
        _share("p_value", "p of no overdispersion", "p de l'absence de surdispersion"),
        _number("alpha", "Negative binomial α", "α de la binomiale négative"),
        Column("first_spell", "Law of the first spell", "Loi du premier arrêt", "text", labels=LAW_LABELS),
        Column("later_spells", "Law of a relapse", "Loi d'une rechute", "text", labels=LAW_LABELS),
    ),
)

LAW_TABLES = (
    BASIS,
    LAWS,
    INCIDENCE,
    INCIDENCE_YEARS,
    GRADUATION,
    DURATION_LAWS,
    DURATION_CURVES,
    DURATION_COEFFICIENTS,
    DURATION_BY_AGE,
    COX,
    COX_TESTS,
    PASSAGE,
    RELAPSES,
    RELAPSE_MODEL,
)
