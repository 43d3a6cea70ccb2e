"""The result tables of `[late_claims]`."""

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Text


def _labels(**words: tuple[str, str]) -> dict[str, Text]:
    return {code: Text(*pair) for code, pair in words.items()}


def _amount(name: str, en: str, fr: str, nullable: bool = False) -> Column:
    return Column(name, en, fr, "amount", nullable=nullable)


METHOD_LABELS = _labels(
    chain_ladder=("Chain-Ladder", "Chain-Ladder"),
    mack=("Mack", "Mack"),
    bootstrap=("Bootstrap", "Bootstrap"),
    bornhuetter_ferguson=("Bornhuetter-Ferguson", "Bornhuetter-Ferguson"),
    schnieper=("Schnieper", "Schnieper"),
    individual=("Individual model", "Modèle individuel"),
    blend=("Blend", "Combinaison"),
)
FEATURE_LABELS = _labels(
    state=("State (open, closed, invalid)", "État (en cours, clos, invalide)"),
    months_since_occurrence=("Time since occurrence", "Ancienneté de la survenance"),
    report_delay=("Report delay", "Délai de déclaration"),
    months_since_report=("Time since report", "Ancienneté de la déclaration"),
    months_since_exit=("Time since exit", "Ancienneté de la sortie"),
    months_since_payment=("Time since last payment", "Ancienneté du dernier règlement"),
    payment_count=("Number of payments", "Nombre de règlements"),
    paid_so_far=("Paid so far", "Déjà réglé"),
    last_payment=("Last payment", "Dernier règlement"),
    paid_last_quarter=("Paid in the last quarter", "Réglé au dernier trimestre"),
    unpaid_days=("Days due and unpaid", "Jours dus non réglés"),
    monthly_pace=("Paid per month", "Réglé par mois"),
    last_payment_to_pace=("Last payment against that pace", "Dernier règlement rapporté à ce rythme"),
    age=("Age", "Âge"),
    deductible_days=("Deductible", "Franchise"),
    daily_benefit=("Daily benefit", "Indemnité journalière"),
    is_taken_over=("Taken over", "Reprise de passif"),
) | {
    "claims.sex": Text("Sex", "Sexe"),
    "claims.cause": Text("Cause", "Cause"),
    "(base table)": Text("Base table", "Table de base"),
    "(other features)": Text("Other features", "Autres variables"),
    "(correction)": Text("Correction on held-out claims", "Correction hors échantillon"),
}

_TRIANGLE = Column(
    "triangle", "Triangle", "Triangle", "text",
    labels=_labels(
        paid=("Payments", "Règlements"),
        claim_counts=("Reported claims", "Sinistres déclarés"),
        invalidity_counts=("Entries into invalidity", "Entrées en invalidité"),
    ),
)  # fmt: skip
_QUANTITY = Column(
    "quantity", "Quantity", "Grandeur", "text",
    labels=_labels(
        paid=("Total paid", "Total réglé"),
        rbns=("RBNS", "RBNS"),
        ibnr=("IBNR", "IBNR"),
        late_count=("Late claims", "Nombre de tardifs"),
        invalidity_count=("Late invalidities", "Invalidités tardives"),
    ),
)  # fmt: skip
_METHOD = Column("method", "Method", "Méthode", "text", labels=METHOD_LABELS)
_ORIGIN = Column("origin", "Origin", "Survenance", "text", labels=_labels(total=("Total", "Total")))
_AGE = Column("age", "Development age", "Développement", "integer", minimum=0)
_SEGMENT = Column("segment", "Segment", "Segment", "text", labels=_labels(all=("All", "Ensemble")))
_CLAIM = Column("claim_id", "Claim", "Sinistre", "text")
_FEATURE = Column("feature", "Feature", "Variable", "text", labels=FEATURE_LABELS)
_CUTOFF = Column("cutoff", "Cutoff", "Date de coupure", "date")
_CLAIMS = Column("claims", "Claims", "Sinistres", "count", minimum=0)
_PAID = _amount("paid", "Paid", "Réglé")
_LATEST = _amount("latest", "To date", "À date")
_ULTIMATE = _amount("ultimate", "Ultimate", "Ultime")
_RESERVE = _amount("reserve", "Reserve", "Provision")
_SE = Column("se", "Standard error", "Erreur type", "amount", nullable=True, minimum=0)
_ONE_YEAR_SE = Column("one_year_se", "One-year error", "Erreur à un an", "amount", nullable=True, minimum=0)
_RANGE = (_amount("lower", "Range: from", "Intervalle : de", True), _amount("upper", "to", "à", True))
_RBNS = _amount("rbns", "Reported (RBNS)", "Connus (RBNS)", True)
_IBNR = _amount("ibnr", "Not reported (IBNR)", "Tardifs (IBNR)", True)
_LATE_COUNT = Column("late_count", "Late claims", "Nombre de tardifs", "count", minimum=0)
_OUTCOME = (_amount("predicted", "Predicted", "Prévu"), _amount("actual", "Actual", "Réalisé"))
_ERROR = Column("relative_error", "Error", "Écart", "share", nullable=True)
_IS_USED = Column("is_used", "Used", "Retenu", "flag")
_THRESHOLD = _amount("threshold", "Threshold", "Seuil")
_ABOVE = Column("claims_above", "Claims above", "Sinistres au-delà", "count", minimum=0)

TRIANGLE_RESERVES = ResultTable(
    "triangle_reserves",
    Text("Reserves by method and origin (PSAP and IBNR)", "Provisions par méthode et survenance"),
    key=(_TRIANGLE, _METHOD, _ORIGIN),
    values=(_LATEST, _ULTIMATE, _RESERVE, _SE, _ONE_YEAR_SE, *_RANGE, _RBNS, _IBNR),
)
SUMMARY = ResultTable(
    "late_claims_summary",
    Text("Reserve by method", "Provision par méthode"),
    key=(_METHOD,),
    values=(_RESERVE, _RBNS, _IBNR, _SE, *_RANGE, Column("is_booked", "Booked", "Retenue", "flag")),
)
BOOKED_ORIGINS = ResultTable(
    "late_claims_split",
    Text(
        "RBNS and IBNR of the booked method, by origin", "RBNS et IBNR de la méthode retenue, par survenance"
    ),
    key=(_ORIGIN,),
    values=(_RESERVE, _RBNS, _IBNR),
)
COUNTS = ResultTable(
    "late_claims_counts",
    Text("Claims not yet reported, by method", "Nombre de tardifs par méthode"),
    key=(_METHOD, _SEGMENT, _ORIGIN),
    values=(Column("count", "Late claims", "Nombre de tardifs", "count", minimum=0), _IS_USED),
)
ENTRIES = ResultTable(
    "late_claims_entries",
    Text(
        "Entries into invalidity from claims not yet reported", "Entrées en invalidité des sinistres tardifs"
    ),
    key=(_METHOD, _ORIGIN),
    values=(Column("count", "Entries", "Entrées", "number", minimum=0), _IS_USED),
)
ENTRIES_BACKTEST = ResultTable(
    "late_claims_entries_backtest",
    Text("Back-test of late-reported entries", "Back-test des entrées en invalidité tardives"),
    key=(_CUTOFF, _METHOD),
    values=(
        Column("predicted", "Predicted", "Prévu", "number", minimum=0),
        Column("actual", "Actual", "Réalisé", "number", minimum=0),
        _ERROR,
    ),
)
SCOPE = ResultTable(
    "late_claims_scope",
    Text("Claims and payments in the study", "Périmètre de l'étude"),
    key=(
        Column(
            "fate", "Fate", "Sort", "text",
            labels=_labels(
                studied=("Studied", "Étudiés"),
                other_guarantee=("Payments of another guarantee", "Règlements d'une autre garantie"),
                negative_total=("Set aside: negative total", "Écartés : total négatif"),
                invalid_taken_over=("Invalids taken over", "Invalides repris"),
                no_report_date=("Neither report date nor payment", "Ni déclaration ni règlement"),
                before_first_origin=("Before the first origin", "Avant la première survenance"),
            ),
        ),
    ),
    values=(_CLAIMS, _PAID),
)  # fmt: skip
SET_ASIDE = ResultTable(
    "late_claims_set_aside",
    Text("Claims set aside for a negative total", "Sinistres écartés pour total négatif"),
    key=(_CLAIM,),
    values=(_PAID,),
)
TAIL_CURVES = ResultTable(
    "late_claims_large_curves",
    Text("The tail of benefits", "Queue de distribution des prestations"),
    key=(Column("level", "Quantile", "Quantile", "share", minimum=0, maximum=1),),
    values=(
        _THRESHOLD,
        _ABOVE,
        _amount("mean_excess", "Mean excess", "Excès moyen"),
        Column("hill", "Hill's index", "Indice de Hill", "number", minimum=0),
        Column("pareto_distance", "Distance to a Pareto law", "Distance à une loi de Pareto", "number"),
        Column("jump", "Jump to the next quantile", "Saut au quantile suivant", "share", nullable=True),
    ),
)
THRESHOLDS = ResultTable(
    "late_claims_large_thresholds",
    Text("Thresholds for large claims", "Seuils de sinistres graves"),
    key=(
        Column(
            "reading", "Reading", "Lecture", "text",
            labels=_labels(
                mean_excess=("Mean excess turns straight", "L'excès moyen devient linéaire"),
                hill=("Hill's index levels off", "L'indice de Hill se stabilise"),
                pareto=("Best Pareto fit", "Meilleur ajustement de Pareto"),
                quantile_jump=("First jump of twice the median", "Premier saut double du saut médian"),
                proposed=("Proposed (their median)", "Proposé (leur médiane)"),
                given=("Given", "Imposé"),
            ),
        ),
    ),
    values=(_THRESHOLD, _ABOVE, _IS_USED),
)  # fmt: skip
CELLS = ResultTable(
    "late_claims_triangles",
    Text("Triangles", "Triangles"),
    key=(_TRIANGLE, _ORIGIN, _AGE),
    values=(
        Column("origin_rank", "Rank of the origin", "Rang de la survenance", "integer", minimum=0),
        _amount("cumulative", "Cumulative", "Cumul"),
        Column("residual", "Residual of the step to it", "Résidu du pas qui y mène", "number", nullable=True),
    ),
)
FACTORS = ResultTable(
    "late_claims_factors",
    Text("Development factors; the last is the tail", "Facteurs de développement ; le dernier est la queue"),
    key=(_TRIANGLE, _AGE),
    values=(
        Column("factor", "Factor to the next age", "Facteur", "number"),
        Column("factor_se", "Its standard error", "Son erreur type", "number", minimum=0),
        Column("sigma", "Mack's sigma", "Sigma de Mack", "number", minimum=0),
        Column("to_ultimate", "Factor to ultimate", "Facteur à l'ultime", "number"),
        Column("ratios", "Ratios used", "Ratios retenus", "count", minimum=0),
    ),
)
ASSUMPTION_TESTS = ResultTable(
    "late_claims_tests",
    Text("Tests of Chain-Ladder's assumptions, at 95%", "Tests des hypothèses de Chain-Ladder, à 95 %"),
    key=(
        _TRIANGLE,
        Column(
            "test", "Assumption", "Hypothèse", "text",
            labels=_labels(
                calendar=("No calendar effect", "Pas d'effet calendaire"),
                correlation=("Uncorrelated factors", "Facteurs non corrélés"),
            ),
        ),
    ),
    values=(
        Column("statistic", "Statistic", "Statistique", "number"),
        Column("lower", "Accepted from", "Acceptée de", "number"),
        Column("upper", "to", "à", "number"),
        Column("holds", "Holds", "Vérifiée", "flag"),
    ),
)  # fmt: skip
_PART = Column(
    "part", "Part", "Partie", "text",
    labels=_labels(
        all=("All", "Ensemble"),
        attritional=("Attritional", "Attritionnels"),
        large=("Large (graves)", "Graves"),
        taken_over=("Taken over (reprises)", "Reprises de passif"),
    ),
)  # fmt: skip
SCHNIEPER = ResultTable(
    "late_claims_schnieper",
    Text("Schnieper's parameters", "Paramètres de Schnieper"),
    key=(_TRIANGLE, _PART, _AGE),
    values=(
        Column(
            "arrival_rate", "New claims per exposure (λ)", "Nouveaux sinistres par exposition (λ)", "number"
        ),
        Column("decrease_rate", "Decrease of known claims (δ)", "Baisse des sinistres connus (δ)", "number"),
        Column("sigma", "σ", "σ", "number", minimum=0),
        Column("tau", "τ", "τ", "number", minimum=0),
    ),
)
QUANTILES = ResultTable(
    "late_claims_bootstrap",
    Text("Quantiles of the bootstrapped reserve", "Quantiles de la provision par bootstrap"),
    key=(_TRIANGLE, Column("level", "Quantile", "Quantile", "share", minimum=0, maximum=1)),
    values=(_RESERVE,),
)
PARTS = ResultTable(
    "late_claims_parts",
    Text("Parts reserved apart", "Parties provisionnées séparément"),
    key=(_PART, _METHOD),
    values=(_LATEST, _RESERVE, _SE, Column("has_own_factors", "Own factors", "Facteurs propres", "flag")),
)
SEGMENTS = ResultTable(
    "late_claims_segments",
    Text("Mack by segment", "Mack par segment"),
    key=(_SEGMENT, _ORIGIN),
    values=(_LATEST, _ULTIMATE, _RESERVE, _SE, _ONE_YEAR_SE),
)
SEGMENT_CELLS = ResultTable(
    "late_claims_segment_triangles",
    Text("Paid triangles by segment", "Triangles de règlements par segment"),
    key=(_SEGMENT, _ORIGIN, _AGE),
    values=(_amount("cumulative", "Cumulative", "Cumul"),),
)
INDIVIDUAL_ORIGINS = ResultTable(
    "late_claims_individual",
    Text("The individual model by origin", "Modèle individuel par survenance"),
    key=(_ORIGIN,),
    values=(_RBNS, _IBNR, _LATE_COUNT, _SE),
)
LATE_COUNTS = ResultTable(
    "late_claims_unreported",
    Text("Claims not yet reported, by segment and origin", "Tardifs par segment et survenance"),
    key=(_SEGMENT, _ORIGIN),
    values=(_LATE_COUNT, _IBNR),
)
CLAIM_RESERVES = ResultTable(
    "late_claims_claim_reserves",
    Text("RBNS of each claim", "RBNS de chaque sinistre"),
    key=(_CLAIM,),
    values=(_ORIGIN, _SEGMENT, Column("is_open", "Open", "En cours", "flag", nullable=True), _PAID, _RBNS),
)
CONTRIBUTIONS = ResultTable(
    "late_claims_contributions",
    Text("What makes up each claim's RBNS", "Décomposition du RBNS de chaque sinistre"),
    key=(_CLAIM, _FEATURE),
    values=(_amount("amount", "Contribution", "Contribution"),),
)
IMPORTANCE = ResultTable(
    "late_claims_importance",
    Text("Feature importance", "Importance des variables"),
    key=(_FEATURE,),
    values=(
        _amount("amount", "Reserve moved", "Provision déplacée"),
        Column("share", "Share", "Part", "share", minimum=0, maximum=1),
    ),
)
MODELS = ResultTable(
    "late_claims_models",
    Text("Models stored with the run", "Modèles conservés avec le calcul"),
    key=(Column("model", "Model", "Modèle", "text"),),
    values=(
        Column("trees", "Trees", "Arbres", "count", minimum=1),
        Column("file", "File", "Fichier", "text"),
    ),
)
BACKTEST = ResultTable(
    "backtest",
    Text("Back-test", "Back-test"),
    key=(_CUTOFF, _METHOD, _QUANTITY),
    values=(*_OUTCOME, _ERROR, *_RANGE),
)
BACKTEST_ORIGINS = ResultTable(
    "late_claims_backtest_origins",
    Text("Back-test of payments by origin", "Back-test des règlements par survenance"),
    key=(_CUTOFF, _METHOD, _ORIGIN),
    values=_OUTCOME,
)
BACKTEST_CLAIMS = ResultTable(
    "late_claims_backtest_claims",
    Text("Back-test of claim reserves, by tenth", "Back-test des provisions individuelles, par dixième"),
    key=(_CUTOFF, Column("tenth", "Tenth", "Dixième", "integer", minimum=1, maximum=10)),
    values=(_CLAIMS, *_OUTCOME),
)
RANKING = ResultTable(
    "late_claims_ranking",
    Text("Methods ranked by the back-test", "Classement des méthodes par le back-test"),
    key=(_QUANTITY, _METHOD),
    values=(
        Column("rank", "Rank", "Rang", "integer", minimum=1),
        Column("cutoffs", "Cutoffs", "Coupures", "count", minimum=1),
        Column("bias", "Mean error", "Écart moyen", "share", nullable=True),
        Column(
            "relative_error", "Mean absolute error", "Écart absolu moyen", "share", nullable=True, minimum=0
        ),
        Column("mae", "MAE", "MAE", "amount", minimum=0),
        Column("mse", "MSE", "MSE", "amount", minimum=0),
        Column("weight", "Weight in the blend", "Poids dans la combinaison", "share", True, 0, 1),
    ),
)

TABLES = (
    SUMMARY, TRIANGLE_RESERVES, BACKTEST, RANKING, BACKTEST_ORIGINS, BACKTEST_CLAIMS, SCOPE, SET_ASIDE,
    THRESHOLDS, TAIL_CURVES, CELLS, FACTORS, ASSUMPTION_TESTS, SCHNIEPER, QUANTILES, PARTS, SEGMENTS,
    SEGMENT_CELLS, INDIVIDUAL_ORIGINS, LATE_COUNTS, CLAIM_RESERVES, CONTRIBUTIONS, IMPORTANCE, MODELS,
    BOOKED_ORIGINS, COUNTS, ENTRIES, ENTRIES_BACKTEST,
)  # fmt: skip
