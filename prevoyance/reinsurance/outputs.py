"""The result tables of the treaties' prices and of the decisions taken from them."""

from dataclasses import replace

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Text
from prevoyance.reinsurance.law_outputs import LAW_LABELS, LAW_TABLES

ACCOUNT_LABELS = {
    "gross": Text("Gross", "Charge brute"),
    "retained": Text("Retained", "Charge conservée"),
    "surplus": Text("Surplus", "Excédent de plein"),
    "quota_share": Text("Quota share", "Quote-part"),
    "stop_loss": Text("Stop loss", "Stop loss"),
}
LAYER = Column("layer", "Layer", "Tranche", "text", labels=ACCOUNT_LABELS)


def _amount(name: str, en: str, fr: str, nullable: bool = False) -> Column:
    return Column(name, en, fr, "amount", nullable=nullable, minimum=0)


def _probability(name: str, en: str, fr: str, nullable: bool = False) -> Column:
    return Column(name, en, fr, "share", nullable=nullable, minimum=0, maximum=1)


_MEAN = _amount("mean", "Mean", "Moyenne")
_SD = _amount("sd", "Standard deviation", "Écart-type")
_MC_ERROR = _amount("mc_error", "Monte-Carlo error", "Erreur de Monte-Carlo")
_PRIORITY = _amount("priority", "Priority", "Priorité")
_LIMIT = _amount("limit", "Limit (portée)", "Portée", nullable=True)
_AAD = _amount("aggregate_deductible", "AAD", "AAD")
_PREMIUM = _amount("premium", "Premium", "Prime")
_LOSS_RATIO = Column("loss_ratio", "Loss ratio (S/P)", "S/P", "share", minimum=0)
_YEARS = Column("years", "Simulated years", "Années simulées", "count", minimum=2)

PRICES = ResultTable(
    "treaty_prices",
    Text("Yearly cost by treaty", "Charge annuelle par traité"),
    key=(LAYER,),
    values=(
        _MEAN,
        _SD,
        _MC_ERROR,
        _probability("attachment_probability", "Years with a payment", "Années avec paiement"),
        replace(_PRIORITY, nullable=True),
        _LIMIT,
        replace(_AAD, nullable=True),
        _amount("aggregate_limit", "Aggregate limit", "Limite annuelle", nullable=True),
        Column("reinstatements", "Reinstatements", "Reconstitutions", "integer", nullable=True, minimum=0),
        _probability("share", "Share placed", "Part placée", nullable=True),
        _amount(
            "pure_premium",
            "Pure premium, net of reinstatements",
            "Prime pure, nette des reconstitutions",
            True,
        ),
        replace(_PREMIUM, nullable=True),
        replace(_LOSS_RATIO, nullable=True),
        _YEARS,
        Column("position", "Order", "Ordre", "integer"),
    ),
)
GUARANTEES = ResultTable(
    "treaty_guarantees",
    Text("Gross yearly cost by guarantee", "Charge brute annuelle par garantie"),
    key=(
        Column(
            "guarantee",
            "Guarantee",
            "Garantie",
            "text",
            labels={
                "incapacity": Text("Incapacity", "Incapacité"),
                "invalidity": Text("Invalidity", "Invalidité"),
                "death": Text("Death", "Décès"),
            },
        ),
    ),
    values=(
        _amount("mean", "Simulated mean", "Moyenne simulée"),
        _MC_ERROR,
        _SD,
        _amount("exact_mean", "Exact mean", "Moyenne exacte"),
        _probability("exact_share", "Share of the exact gross", "Part du brut exact"),
    ),
)
QUANTILES = ResultTable(
    "treaty_quantiles",
    Text("Quantiles of the yearly cost", "Quantiles de la charge annuelle"),
    key=(LAYER, _probability("level", "Level", "Niveau")),
    values=(
        _amount("quantile", "Quantile (VaR)", "Quantile (VaR)"),
        _amount("lower", "Lower 95% bound", "Borne basse à 95 %"),
        _amount("upper", "Upper 95% bound", "Borne haute à 95 %"),
        _amount("tvar", "TVaR", "TVaR"),
    ),
)
CONVERGENCE = ResultTable(
    "treaty_convergence",
    Text("Convergence of the mean", "Convergence de la moyenne"),
    key=(LAYER, _YEARS),
    values=(_MEAN, _MC_ERROR),
)
DISTRIBUTION = ResultTable(
    "treaty_distribution",
    Text("Distribution of the yearly cost", "Distribution de la charge annuelle"),
    key=(LAYER, Column("point", "Point", "Point", "integer")),
    values=(
        _amount("amount", "Yearly cost", "Charge annuelle"),
        _probability("exceedance", "Share of years above", "Part des années au-delà"),
        _probability("fft_exceedance", "The same by FFT", "La même par FFT", nullable=True),
    ),
)
CHECKS = ResultTable(
    "treaty_checks",
    Text("Simulation against exact calculation", "Simulation et calcul exact"),
    key=(LAYER,),
    values=(
        _amount(
            "simulated_mean",
            "Simulated mean, before annual terms",
            "Moyenne simulée, avant clauses annuelles",
        ),
        _amount("exact_mean", "Exact mean", "Moyenne exacte"),
        Column("gap_in_errors", "Gap, in Monte-Carlo errors", "Écart, en erreurs de Monte-Carlo", "number"),
        _amount("simulated_sd", "Simulated deviation", "Écart-type simulé"),
        _amount("exact_sd", "Exact deviation", "Écart-type exact"),
        _amount("fft_mean", "FFT mean, after annual terms", "Moyenne par FFT, après clauses annuelles"),
        _amount("fft_sd", "FFT deviation, after annual terms", "Écart-type par FFT, après clauses annuelles"),
        Column("distance", "Distance to the FFT", "Distance à la FFT", "share", minimum=0),
        Column("distance_bound", "Its bound", "Sa borne", "share", minimum=0),
    ),
)
BALANCE = ResultTable(
    "treaty_balance",
    Text("Gross, retained and ceded", "Brut, conservé et cédé"),
    key=(),
    values=(
        _YEARS,
        _amount("gross", "Mean gross", "Brut moyen"),
        _amount("retained", "Mean retained", "Conservé moyen"),
        _amount("ceded", "Mean ceded", "Cédé moyen"),
        Column("largest_relative_gap", "Largest gap in any year", "Plus grand écart sur une année", "number"),
    ),
)
UNCERTAINTY = ResultTable(
    "treaty_uncertainty",
    Text("With the uncertainty of the fitted laws", "Avec l'incertitude des lois ajustées"),
    key=(LAYER,),
    values=(
        Column("draws", "Sets of laws", "Jeux de lois", "count"),
        _MEAN,
        _MC_ERROR,
        _amount("parameter_sd", "Standard error of the price", "Erreur type du prix"),
        _amount("process_sd", "Deviation at fixed laws", "Écart-type à lois fixées"),
        _amount("sd", "Total deviation", "Écart-type total"),
        _amount("quantile_995", "VaR 99.5%", "VaR 99,5 %"),
        _amount("tvar_995", "TVaR 99.5%", "TVaR 99,5 %"),
    ),
)
BACKTEST = ResultTable(
    "treaty_backtest",
    Text("Duration models against past costs", "Modèles de durée et coûts passés"),
    key=(
        Column(
            "model",
            "Model",
            "Modèle",
            "text",
            labels=LAW_LABELS | {"aft": Text("Accelerated failure time", "Vie accélérée (AFT)")},
        ),
        Column(
            "quantity",
            "Quantity",
            "Grandeur",
            "text",
            labels=ACCOUNT_LABELS
            | {"days_paid": Text("Days paid", "Jours indemnisés"), "passages": Text("Passages", "Passages")},
        ),
    ),
    values=(
        Column("claims", "Claims", "Sinistres", "count"),
        _amount("actual", "Actual", "Observé"),
        _amount("expected", "Expected", "Attendu"),
        _amount("sd", "Deviation of the actual", "Écart-type de l'observé"),
        Column("actual_over_expected", "Actual / expected", "Observé / attendu", "share", nullable=True),
    ),
)
BURNING_COST = ResultTable(
    "treaty_burning_cost",
    Text("Burning cost", "Burning cost"),
    key=(LAYER, Column("year", "Year of occurrence", "Année de survenance", "integer")),
    values=(
        Column("life_years", "Life-years of cover", "Années de couverture", "count", minimum=0),
        _amount("losses", "Indexed losses", "Charge indexée"),
        _amount("open_losses", "Of which estimated", "Dont estimée"),
        _amount("as_if_losses", "On next year's heads", "Sur les têtes de l'an prochain"),
        _amount("burning_cost", "After annual terms", "Après clauses annuelles"),
    ),
)
_POINT = (
    _LIMIT,
    _amount("mean", "Mean ceded", "Cédé moyen"),
    _LOSS_RATIO,
    _amount("ceded_sd", "Ceded deviation", "Écart-type cédé"),
    _amount("retained_sd", "Retained deviation", "Écart-type conservé", nullable=True),
)
GRID = ResultTable(
    "treaty_grid",
    Text("Loss ratio by priority and AAD", "S/P selon la priorité et l'AAD"),
    key=(_PRIORITY, _AAD),
    values=_POINT,
)
TARGET_CURVE = ResultTable(
    "treaty_target_curve",
    Text("Terms that meet the target loss ratio", "Conditions atteignant le S/P cible"),
    key=(_PRIORITY, _AAD),
    values=(*_POINT, Column("is_within_bounds", "Within the bounds", "Dans les bornes", "flag")),
)
OPTIMUM = ResultTable(
    "treaty_optimum",
    Text("Current and proposed terms", "Conditions actuelles et proposées"),
    key=(
        Column(
            "point",
            "Terms",
            "Conditions",
            "text",
            labels={
                "current": Text("Current", "Actuelles"),
                "best": Text("Best on target", "Meilleures à la cible"),
                "nearest": Text("Nearest to the target", "Les plus proches de la cible"),
            },
        ),
    ),
    values=(
        LAYER,
        _PRIORITY,
        _AAD,
        *_POINT,
        _PREMIUM,
        Column("target_loss_ratio", "Target loss ratio", "S/P cible", "share"),
        Column("objective", "Objective", "Objectif", "text"),
    ),
)
LOADINGS = ResultTable(
    "treaty_loadings",
    Text("Loadings implied by a premium", "Chargements implicites d'une prime"),
    key=(LAYER, _PREMIUM),
    values=(
        _amount("expected_premium", "With expected reinstatements", "Avec reconstitutions attendues"),
        _LOSS_RATIO,
        Column("expected_value", "Expected value", "Espérance", "share"),
        Column("standard_deviation", "Standard deviation", "Écart-type", "number"),
        Column("variance", "Variance", "Variance", "number"),
        _probability("quantile", "Quantile", "Quantile"),
        Column("exponential", "Exponential", "Exponentiel", "number", nullable=True),
        Column("esscher", "Esscher", "Esscher", "number", nullable=True),
        Column(
            "effective_years", "Years behind the exponential", "Années portant l'exponentiel", "count", True
        ),
    ),
)

TABLES = (
    PRICES,
    GUARANTEES,
    QUANTILES,
    CONVERGENCE,
    DISTRIBUTION,
    CHECKS,
    BALANCE,
    UNCERTAINTY,
    BACKTEST,
    BURNING_COST,
    GRID,
    TARGET_CURVE,
    OPTIMUM,
    LOADINGS,
    *LAW_TABLES,
)
