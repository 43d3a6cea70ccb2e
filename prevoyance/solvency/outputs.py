"""The result tables of `[solvency]`."""

from dataclasses import replace

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Text

TRANSITION = Column(
    "transition",
    "Transition",
    "Transition",
    "text",
    labels={
        "invalidity": Text("Passage", "Passage"),
        "recovery": Text("Recovery", "Reprise"),
        "incidence": Text("Incidence", "Incidence"),
    },
)
YEAR = Column("year", "Duration year", "Ancienneté (ans)", "integer", minimum=0, maximum=2)
METHOD = Column(
    "method",
    "Method",
    "Méthode",
    "text",
    labels={
        "kaplan_meier": Text("Kaplan-Meier", "Kaplan-Meier"),
        "binomial": Text("Binomial", "Binomiale"),
        "bootstrap": Text("Bootstrap", "Bootstrap"),
        "poisson": Text("Poisson", "Poisson"),
    },
)
APPROACH = Column(
    "approach",
    "Approach",
    "Approche",
    "text",
    labels={
        "base": Text("Base", "Central"),
        "standard_formula": Text("Standard formula", "Formule standard"),
        "calibrated": Text("Calibrated shocks", "Chocs calibrés"),
        "non_life": Text("Non-life approach", "Approche non-vie"),
    },
)


def _share(name: str, en: str, fr: str, *, nullable: bool = False, signed: bool = False) -> Column:
    return Column(name, en, fr, "share", nullable, minimum=None if signed else 0)


def _probability(name: str, en: str, fr: str) -> Column:
    return replace(_share(name, en, fr), maximum=1)


_RATE = _probability("rate", "Annual rate", "Taux annuel")
_PRESENT = Column("present", "Claims present", "Sinistres présents", "count", minimum=0)
_EXITS = Column("exits", "Exits", "Sorties", "count", minimum=0)
_CAPITAL = Column("capital", "Capital (SCR)", "Capital (SCR)", "amount")
_SHOCKS = (
    _EXITS,
    _share("rate", "Annual rate", "Taux annuel"),
    _share("shocked_rate", "Shocked rate", "Taux choqué"),
    _share("estimation_shock", "Estimation part", "Choc d'estimation", signed=True),
    _share("process_shock", "Process part", "Choc de processus", nullable=True, signed=True),
    _share("shock", "Whole shock", "Choc global", signed=True),
    _share("hazard_shock", "As a shock on the hazard", "En choc sur l'intensité", signed=True),
)
_AMOUNTS = (
    Column("base", "Best estimate", "Meilleure estimation", "amount", minimum=0),
    Column("stressed", "Stressed", "Après choc", "amount", minimum=0),
    _CAPITAL,
    Column("passage_part", "Passage alone", "Passage seul", "amount", nullable=True),
    Column("recovery_part", "Recovery alone", "Reprise seule", "amount", nullable=True),
    Column("joint_part", "Joint effect", "Effet croisé", "amount", nullable=True),
)

TRANSITION_RATES = ResultTable(
    "transition_rates",
    Text("Annual transition rates", "Taux de transition annuels"),
    key=(TRANSITION, YEAR, METHOD),
    values=(_RATE, _share("se", "Standard error", "Écart type"), _PRESENT, _EXITS),
)
BOOTSTRAP = ResultTable(
    "solvency_bootstrap",
    Text("Convergence of the bootstrap", "Convergence du bootstrap"),
    key=(TRANSITION, YEAR, Column("replicates", "Replicates", "Réplications", "count")),
    values=(
        _probability("mean", "Mean", "Moyenne"),
        _share("sd", "Standard deviation", "Écart type"),
        _probability("lower", "0.5% quantile", "Quantile à 0,5 %"),
        _probability("upper", "99.5% quantile", "Quantile à 99,5 %"),
    ),
)
YEARLY_RATES = ResultTable(
    "solvency_yearly_rates",
    Text("Rates by calendar year", "Taux par année civile"),
    key=(TRANSITION, YEAR, Column("calendar_year", "Calendar year", "Année civile", "integer")),
    values=(
        Column("present", "Claims present, or life-years", "Sinistres présents, ou années assurées", "count"),
        Column("exits", "Exits, or new claims", "Sorties, ou nouveaux sinistres", "count"),
        Column("is_used", "Used", "Retenue", "flag"),
        _share("rate", "Rate on the last age mix", "Taux à structure d'âge constante", nullable=True),
        _share("pooled_rate", "Pooled with the year before", "Lissé sur deux ans", nullable=True),
    ),
)
PROCESS_ERROR = ResultTable(
    "solvency_process_error",
    Text("Process error", "Erreur de processus"),
    key=(
        TRANSITION,
        YEAR,
        Column(
            "estimate",
            "Years",
            "Années",
            "text",
            labels={"pooled": Text("Pooled", "Lissées"), "unpooled": Text("Unpooled", "Brutes")},
        ),
    ),
    values=(
        Column("changes", "Yearly changes", "Variations annuelles", "count", minimum=0),
        _share("drift", "Mean change (η)", "Variation moyenne (η)", nullable=True, signed=True),
        _share("volatility", "Volatility (Δ)", "Volatilité (Δ)", nullable=True),
        _share("noise", "Sampling noise", "Bruit d'échantillonnage", nullable=True),
        _share("net_volatility", "Net of noise", "Nette du bruit", nullable=True),
    ),
)
SHOCKS = ResultTable(
    "solvency_shocks",
    Text("One-in-200 shocks", "Chocs bicentenaires"),
    key=(TRANSITION, YEAR, METHOD),
    values=(*_SHOCKS, _share("prudent_shock", "Prudent variant", "Variante prudente", signed=True)),
)
SHOCK_SURFACE = ResultTable(
    "solvency_shock_surface",
    Text("Shocks by entry age", "Chocs par âge d'entrée"),
    key=(TRANSITION, YEAR, Column("age_band", "Entry age", "Âge d'entrée", "text")),
    values=(
        Column("first_age", "First age", "Premier âge", "integer"),
        *_SHOCKS,
        Column("is_capped", "Held in [0, 1]", "Ramené dans [0, 1]", "flag"),
    ),
)
VALIDATION = ResultTable(
    "solvency_validation",
    Text("Back-test of the shocks", "Test a posteriori des chocs"),
    key=(TRANSITION, YEAR, Column("year_end", "Year end", "Inventaire", "integer")),
    values=(
        _RATE,
        _probability("shocked_rate", "Shocked rate", "Taux choqué"),
        _probability("next_rate", "Next year's rate", "Taux de l'année suivante"),
        _share("next_se", "Its standard error", "Son écart type"),
        Column("has_process_error", "With process error", "Avec erreur de processus", "flag"),
        Column("is_breached", "Exceeded", "Dépassé", "flag"),
    ),
)
STRESSED_TABLES = ResultTable(
    "solvency_stressed_tables",
    Text("Base and stressed tables", "Tables centrales et choquées"),
    key=(
        APPROACH,
        Column(
            "horizon",
            "Applies",
            "Application",
            "text",
            labels={
                "all": Text("Throughout", "Toute la projection"),
                "first_year": Text("Next 12 months", "12 prochains mois"),
                "later": Text("After 12 months", "Au-delà de 12 mois"),
            },
        ),
        Column("age", "Entry age", "Âge d'entrée", "integer"),
        Column("month", "Month", "Mois", "integer"),
    ),
    values=(
        Column("staying", "Still in incapacity", "Maintien en incapacité", "number", minimum=0),
        Column(
            "passage", "Passages in the next month", "Passages du mois suivant", "number", True, minimum=0
        ),
    ),
)
CAPITAL = ResultTable("capital", Text("Capital by approach", "Capital par approche"), (APPROACH,), _AMOUNTS)
CLAIM_CAPITAL = ResultTable(
    "solvency_claim_capital",
    Text("Capital by claim", "Capital par sinistre"),
    key=(APPROACH, Column("claim_id", "Claim", "Sinistre", "text")),
    values=_AMOUNTS,
)
NON_LIFE_RISKS = ResultTable(
    "solvency_non_life",
    Text("Non-life approach", "Approche non-vie"),
    key=(
        Column(
            "risk",
            "Risk",
            "Risque",
            "text",
            labels={"reserve": Text("Reserve", "Réserve"), "premium": Text("Premium", "Prime")},
        ),
    ),
    values=(
        Column("volume", "Reserve, or expected claims", "Provision, ou sinistres attendus", "amount", True),
        _share("volatility", "Coefficient of variation", "Coefficient de variation"),
        _share("shock", "Shock", "Choc", signed=True),
        replace(_CAPITAL, nullable=True),
    ),
)
LOSS_RATIOS = ResultTable(
    "solvency_loss_ratios",
    Text("Past loss ratios (S/P)", "Ratios S/P passés"),
    key=(Column("origin", "Year of occurrence", "Année de survenance", "integer"),),
    values=(
        Column("premium", "Premium", "Cotisations", "amount"),
        Column("paid", "Paid", "Prestations", "amount"),
        Column("reserve", "Best estimate", "Meilleure estimation", "amount"),
        _share("loss_ratio", "Loss ratio", "S/P", signed=True),
        Column("is_used", "Used", "Retenue", "flag"),
    ),
)
RUN_OFF = ResultTable(
    "solvency_run_off",
    Text("Run-off of the capital", "Écoulement du capital"),
    key=(APPROACH, Column("year", "Year of projection", "Année de projection", "integer")),
    values=(
        Column("best_estimate", "Opening best estimate", "Meilleure estimation d'ouverture", "amount"),
        _CAPITAL,
        Column("discounted_cost", "Discounted cost of capital", "Coût du capital actualisé", "amount"),
    ),
)
REQUIREMENT = ResultTable(
    "solvency_requirement",
    Text("Risk margin and basic SCR", "Marge de risque et SCR de base"),
    key=(APPROACH,),
    values=(
        _CAPITAL,
        Column("risk_margin", "Risk margin", "Marge de risque", "amount", minimum=0),
        Column("modules_sum", "Sum of the modules", "Somme des modules", "amount", nullable=True),
        Column("diversification", "Diversification", "Diversification", "amount", nullable=True),
        Column("basic_scr", "Basic SCR (BSCR)", "SCR de base (BSCR)", "amount", nullable=True),
    ),
)

TABLES = (
    TRANSITION_RATES,
    BOOTSTRAP,
    YEARLY_RATES,
    PROCESS_ERROR,
    SHOCKS,
    SHOCK_SURFACE,
    VALIDATION,
    STRESSED_TABLES,
    CAPITAL,
    CLAIM_CAPITAL,
    NON_LIFE_RISKS,
    LOSS_RATIOS,
    RUN_OFF,
    REQUIREMENT,
)
