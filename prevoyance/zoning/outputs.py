"""The result tables of the zoning study."""

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Kind, Text
from prevoyance.zoning.labels import (
    ALL,
    AREA,
    AREA_COUNT,
    BENEFIT,
    BLANK,
    CANDIDATES,
    COMPONENT,
    CRAMERS_V,
    EXPONENT,
    EXPOSURE,
    LOWER,
    METHOD,
    METHODS,
    MODEL,
    OUTCOME,
    PART,
    RELATIVITY,
    STRENGTH,
    TARIFF,
    UPPER,
    VARIABLE,
    VARIABLES,
    VERDICT,
    ZONE,
)


def _optional(name: str, en: str, fr: str, kind: Kind = "number") -> Column:
    return Column(name, en, fr, kind, nullable=True)


ZONES = ResultTable(
    "zones",
    Text("Relativity and zone of each commune (zonier)", "Coefficient et zone de chaque commune (zonier)"),
    (BENEFIT, METHOD, AREA),
    (RELATIVITY, ZONE, LOWER, UPPER),
)
SUMMARY = ResultTable(
    "zoning_summary",
    Text("Weight, mean and spread of each zone", "Poids, moyenne et dispersion de chaque zone"),
    (BENEFIT, METHOD, ZONE),
    (
        AREA_COUNT,
        EXPOSURE,
        Column("exposure_share", "Share", "Part", "share", minimum=0, maximum=1),
        RELATIVITY,
        Column("spread", "Standard deviation", "Écart type", "number", minimum=0),
        Column("lowest", "Lowest", "Minimum", "number", minimum=0),
        Column("highest", "Highest", "Maximum", "number", minimum=0),
        Column("premium", "Premium, average member", "Prime, assuré moyen", "amount", minimum=0),
        Column("observed_premium", "Claims per year", "Prestations par an", "amount", minimum=0),
        _optional("tariff_relativity", "Relativity in the tariff", "Coefficient du tarif"),
        _optional("refitted_relativity", "Relativity if refitted", "Coefficient si réajusté"),
    ),
)
COMPARISON = ResultTable(
    "zoning_comparison",
    Text("Comparison on held-out rows", "Comparaison sur les lignes de test"),
    (BENEFIT, Column("candidate", "Geography", "Géographie", "text", labels=CANDIDATES)),
    (
        Column("deviance", "Deviance", "Déviance", "amount"),
        Column("gain", "Gain", "Gain", "share"),
        Column("gain_se", "Standard error", "Erreur type", "share", minimum=0),
        _optional("count_deviance", "Deviance of counts", "Déviance des nombres", "amount"),
        _optional("count_gain", "Gain on counts", "Gain sur les nombres", "share"),
        _optional("count_gain_se", "Its standard error", "Son erreur type", "share"),
        Column("squared_error", "Squared error", "Erreur quadratique", "number", minimum=0),
        _optional("is_refitted", "Zones refitted", "Zones réajustées", "flag"),
    ),
)
MODELS = ResultTable(
    "zoning_models",
    Text("Model and geographic effect of each benefit", "Modèle et effet géographique de chaque poste"),
    (BENEFIT,),
    (
        MODEL,
        _optional("frequency", "Yearly frequency", "Fréquence annuelle"),
        Column("premium", "Pure premium", "Prime pure", "amount", minimum=0),
        Column("spread", "Spread of the map", "Écart type de la carte", "share", minimum=0),
        VERDICT,
        Column("stretch", "Stretch of a refit", "Étirement au réajustement", "number", minimum=0),
        Column("is_refitted", "Zones refitted", "Zones réajustées", "flag"),
        _optional("raw_correlation", "Frequency-cost correlation", "Corrélation fréquence-coût"),
        _optional("residual_correlation", "Given the factors", "À facteurs donnés"),
        _optional("independence_p_value", "p-value", "p-valeur"),
        _optional("tweedie_deviance", "Deviance, Tweedie", "Déviance, Tweedie", "amount"),
        _optional(
            "frequency_severity_deviance", "Deviance, Poisson × Gamma", "Déviance, Poisson × Gamma", "amount"
        ),
        Column("deviance_power", "Power of the deviance", "Puissance de la déviance", "number"),
    ),
)
COEFFICIENTS = ResultTable(
    "zoning_coefficients",
    Text("Tariff coefficients", "Coefficients du tarif"),
    (BENEFIT, TARIFF, COMPONENT, VARIABLE, Column("level", "Level", "Modalité", "text", labels=VARIABLES)),
    (EXPOSURE, RELATIVITY, LOWER, UPPER),
)
PREMIUM_CHANGE = ResultTable(
    "zoning_premium_change",
    Text("Premium change from current to new zones", "Variation de prime du zonier actuel au nouveau"),
    (
        BENEFIT,
        Column(
            "current_zone",
            "Current zone",
            "Zone actuelle",
            "text",
            labels={"none": Text("None", "Aucune"), **BLANK},
        ),
        ZONE,
    ),
    (
        EXPOSURE,
        Column("current_premium", "Current premiums", "Primes actuelles", "amount", minimum=0),
        Column("new_premium", "New premiums", "Nouvelles primes", "amount", minimum=0),
        Column("change", "Change", "Variation", "share", minimum=-1),
    ),
)
AREAS = ResultTable(
    "zoning_areas",
    Text("Observed and expected claims by commune", "Prestations observées et attendues par commune"),
    (BENEFIT, AREA),
    (
        EXPOSURE,
        Column("observed", "Observed", "Observé", "amount", minimum=0),
        Column("expected", "Expected without geography", "Attendu hors géographie", "amount", minimum=0),
        Column(
            "feature_effect", "Effect of area features", "Effet des variables externes", "number", minimum=0
        ),
    ),
)
DEPARTEMENTS = ResultTable(
    "zoning_departements",
    Text("Zones by département", "Zones par département"),
    (BENEFIT, Column("departement", "Département", "Département", "text"), ZONE),
    (AREA_COUNT, EXPOSURE),
)
AGREEMENT = ResultTable(
    "zoning_agreement",
    Text("Agreement between zonings", "Concordance entre zoniers"),
    (
        BENEFIT,
        METHOD,
        Column("other_benefit", "Other benefit", "Autre poste", "text", labels=ALL),
        Column("other_method", "Other method", "Autre méthode", "text", labels=METHODS),
    ),
    (CRAMERS_V,),
)
SELECTION = ResultTable(
    "zoning_selection",
    Text("Selection of rating factors and area features", "Sélection des variables tarifaires et externes"),
    (BENEFIT, COMPONENT, VARIABLE),
    (
        OUTCOME,
        Column("degrees_of_freedom", "Parameters", "Paramètres", "count", minimum=0),
        Column("likelihood_ratio", "Likelihood ratio", "Rapport de vraisemblance", "number", minimum=0),
        Column("p_value", "p-value", "p-valeur", "number", minimum=0, maximum=1),
        Column("aic_gain", "AIC gain", "Gain d'AIC", "number"),
        Column("bic_gain", "BIC gain", "Gain de BIC", "number"),
        _optional("checking_gain", "Gain on checking rows", "Gain en contrôle"),
        _optional("years_holding", "Years where it holds", "Années où il tient", "count"),
        _optional("years_tested", "Years tested", "Années testées", "count"),
    ),
)
ASSOCIATION = ResultTable(
    "zoning_association",
    Text("Association between variables", "Association entre variables"),
    (VARIABLE, Column("other_variable", "Other variable", "Autre variable", "text", labels=VARIABLES)),
    (CRAMERS_V,),
)
FEATURE_AXES = ResultTable(
    "zoning_feature_axes",
    Text(
        "Principal components of the area features (ACP)",
        "Composantes principales des variables externes (ACP)",
    ),
    (Column("feature", "Feature", "Variable", "text"), Column("axis", "Axis", "Axe", "integer", minimum=1)),
    (
        Column("correlation", "Correlation", "Corrélation", "number", minimum=-1, maximum=1),
        Column("variance_share", "Share of variance", "Part de variance", "share"),
    ),
)
RESIDUALS = ResultTable(
    "zoning_residuals",
    Text("Residuals of the GLMs before zones", "Résidus des GLM avant zonier"),
    (
        BENEFIT,
        COMPONENT,
        Column(
            "kind",
            "Residual of a",
            "Résidu d'un(e)",
            "text",
            labels={"cell": Text("Cell", "Cellule"), "group": Text("Group", "Groupe")},
        ),
        Column("number", "Number", "Numéro", "integer"),
    ),
    (
        Column("fitted", "Fitted", "Ajusté", "number", minimum=0),
        Column("observed", "Observed", "Observé", "number", minimum=0),
        Column("residual", "Standardised residual", "Résidu standardisé", "number"),
    ),
)
SMOOTHING = ResultTable(
    "zoning_smoothing",
    Text("Parameters of the smoothers", "Paramètres des lissages"),
    (BENEFIT, METHOD, PART),
    (
        Column("dispersion", "Dispersion", "Dispersion", "number", minimum=0),
        STRENGTH,
        _optional("trend_range_km", "Range of the trend (km)", "Portée de la tendance (km)", "count"),
        _optional("spatial_variance", "Spatial variance τ", "Variance spatiale τ"),
        _optional("noise_variance", "Local variance λ", "Variance locale λ"),
        _optional("level_variance", "Islands' variance κ", "Variance des îles κ"),
        _optional("iterations", "Iterations", "Itérations", "count"),
        _optional("r_hat", "R-hat", "R-hat"),
        _optional("engine_correlation", "Laplace-Gibbs correlation", "Corrélation Laplace-Gibbs"),
        EXPONENT,
        _optional("credibility_constant", "Credibility constant w₀", "Constante de crédibilité w₀"),
    ),
)
VALIDATION = ResultTable(
    "zoning_validation",
    Text("Validation of the smoothing strength", "Validation de l'intensité du lissage"),
    (BENEFIT, METHOD, PART, Column("candidate", "Candidate", "Candidat", "integer")),
    (
        STRENGTH,
        EXPONENT,
        Column("has_trend", "Regional trend", "Tendance régionale", "flag"),
        Column("deviance", "Scaled deviance", "Déviance réduite", "number", minimum=0),
        Column("squared_error", "Squared error", "Erreur quadratique", "number", minimum=0),
        Column("is_chosen", "Chosen", "Retenu", "flag"),
    ),
)
MORAN = ResultTable(
    "zoning_moran",
    Text("Moran's I of the residuals", "Indice de Moran des résidus"),
    (
        BENEFIT,
        PART,
        Column(
            "sample",
            "Rows",
            "Lignes",
            "text",
            labels={"all": Text("All", "Toutes"), "held_out": Text("Held out", "Test")},
        ),
        Column(
            "stage", "Smoothing", "Lissage", "text", labels={"before": Text("Before", "Avant"), **METHODS}
        ),
    ),
    (
        Column("moran", "Moran's I", "I de Moran", "number"),
        Column("z_score", "z-score", "Score z", "number"),
        Column("p_value", "p-value", "p-valeur", "number", minimum=0, maximum=1),
    ),
)
QUANTILES = ResultTable(
    "zoning_quantiles",
    Text("Quantiles of the held-out residuals by commune", "Quantiles des résidus de test par commune"),
    (BENEFIT, PART, Column("probability", "Probability", "Probabilité", "share")),
    (
        Column("normal", "Normal quantile", "Quantile normal", "number"),
        Column("observed", "Observed", "Observé", "number"),
    ),
)

TABLES = (
    ZONES,
    SUMMARY,
    COMPARISON,
    MODELS,
    COEFFICIENTS,
    PREMIUM_CHANGE,
    AREAS,
    DEPARTEMENTS,
    AGREEMENT,
    SELECTION,
    ASSOCIATION,
    FEATURE_AXES,
    RESIDUALS,
    SMOOTHING,
    VALIDATION,
    MORAN,
    QUANTILES,
)
