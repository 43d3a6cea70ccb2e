"""The columns that several of the study's tables share, with their codes in words."""

from prevoyance.base.outputs import Column
from prevoyance.base.text import Text

METHODS = {
    "adjacency": Text("Adjacency", "Adjacence"),
    "distance": Text("Distance", "Distance"),
    "current": Text("Current zones", "Zonier actuel"),
}
_VARIANTS = {
    "": Text("zones", "zones"),
    "_refitted": Text("zones, coefficients refitted", "zones, coefficients réajustés"),
    "_smoothed": Text("zones, coefficients held", "zones, coefficients figés"),
    "_without_features": Text("zones, no area features", "zones, sans variables externes"),
    "_all_benefits": Text("all-benefit zones", "zones tous postes"),
}
CANDIDATES = {
    "no_geography": Text("No geography", "Sans géographie"),
    "current_zones": METHODS["current"],
    "area_features": Text("Area features alone", "Variables externes seules"),
    **{
        method + suffix: Text(f"{METHODS[method].en}: {variant.en}", f"{METHODS[method].fr} : {variant.fr}")
        for method in ("adjacency", "distance")
        for suffix, variant in _VARIANTS.items()
    },
}
ALL = {"all": Text("All benefits", "Tous postes")}
BLANK = {"(missing)": Text("(blank)", "(vide)")}
VARIABLES = {
    "(base)": Text("Base", "Base"),
    **BLANK,
    "new_zone": Text("Zone", "Zone"),
    "year": Text("Year", "Année"),
    "age": Text("Age", "Âge"),
}

BENEFIT = Column("benefit", "Benefit", "Poste", "text", labels=ALL)
METHOD = Column("method", "Method", "Méthode", "text", labels=METHODS)
AREA = Column("area", "Commune", "Commune", "text")
ZONE = Column("zone", "Zone", "Zone", "integer", minimum=1)
EXPOSURE = Column("exposure", "Exposure", "Exposition", "count", minimum=0)
AREA_COUNT = Column("areas", "Communes", "Communes", "count", minimum=1)
RELATIVITY = Column("relativity", "Relativity", "Coefficient", "number", minimum=0)
LOWER = Column("lower", "95% from", "IC 95 % de", "number", nullable=True, minimum=0)
UPPER = Column("upper", "95% to", "IC 95 % à", "number", nullable=True, minimum=0)
VARIABLE = Column("variable", "Variable", "Variable", "text", labels=VARIABLES)
CRAMERS_V = Column("cramers_v", "Cramér's V", "V de Cramér", "number", minimum=0, maximum=1)
STRENGTH = Column("strength", "Multiplier, or power P", "Multiplicateur, ou puissance P", "number", minimum=0)
EXPONENT = Column("exponent", "Exponent l", "Exposant l", "number", nullable=True)
COMPONENT = Column(
    "component",
    "GLM",
    "GLM",
    "text",
    labels={
        "frequency": Text("Frequency", "Fréquence"),
        "severity": Text("Mean cost", "Coût moyen"),
        "premium": Text("Pure premium", "Prime pure"),
    },
)
PART = Column(
    "part",
    "Ratio",
    "Ratio",
    "text",
    labels={
        "frequency": Text("Frequency", "Fréquence"),
        "cost": Text("Mean cost", "Coût moyen"),
        "amount": Text("Amount", "Montant"),
    },
)
MODEL = Column(
    "model",
    "Model",
    "Modèle",
    "text",
    labels={
        "tweedie": Text("Tweedie", "Tweedie"),
        "frequency_severity": Text("Poisson × Gamma", "Poisson × Gamma"),
        "frequency": Text("Poisson", "Poisson"),
    },
)
VERDICT = Column(
    "verdict",
    "Geographic effect",
    "Effet géographique",
    "text",
    labels={
        "confirmed": Text("Confirmed", "Confirmé"),
        "unconfirmed": Text("Not confirmed", "Non confirmé"),
        "flat": Text("None: flat map", "Aucun : carte plate"),
    },
)
OUTCOME = Column(
    "outcome",
    "Outcome",
    "Décision",
    "text",
    labels={
        "kept": Text("Kept", "Retenue"),
        "not_significant": Text("Not significant", "Non significative"),
        "unstable_across_years": Text("Unstable across years", "Instable selon les années"),
        "not_confirmed": Text("Fails on checking rows", "Non confirmée en contrôle"),
    },
)
TARIFF = Column(
    "tariff",
    "Tariff",
    "Tarif",
    "text",
    labels={
        "before_zones": Text("Before zones", "Avant zonier"),
        "own_zones": Text("Own zones", "Zonier du poste"),
        "all_benefit_zones": Text("All-benefit zones", "Zonier tous postes"),
    },
)
