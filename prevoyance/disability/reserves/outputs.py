"""The result tables of `[reserves]`."""

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Text
from prevoyance.booking.outputs import CONTRACT, STEP, STEP_LABELS
from prevoyance.booking.roll_forward import STEPS
from prevoyance.booking.unreserved import REASONS
from prevoyance.disability.reserves.ceiling import RATE_CEILING
from prevoyance.disability.reserves.survivors import ANNUITY_RESERVES

BASES = {
    "regulatory": Text("Regulatory", "Réglementaire"),
    "experience": Text("Experience", "Expérience"),
    "best_estimate": Text("Best estimate", "Meilleure estimation"),
}
_STATES = {
    "incapacity": Text("Incapacity", "Incapacité"),
    "invalidity": Text("Invalidity", "Invalidité"),
    "closed": Text("Closed", "Clos"),
}
_MOVEMENTS = {
    "left_incapacity": Text("Left incapacity", "Sortis d'incapacité"),
    "stayed_in_incapacity": Text("Still in incapacity", "Toujours en incapacité"),
    "passed_to_invalidity": Text("Passed to invalidity", "Passés en invalidité"),
    "stayed_in_invalidity": Text("Still in invalidity", "Toujours en invalidité"),
    "left_invalidity": Text("Left invalidity", "Sortis d'invalidité"),
    "closed_earlier": Text("Closed before the opening", "Clos avant l'ouverture"),
    "missing": Text("Missing from the extract", "Absents de l'extraction"),
    "reopened": Text("Reopened", "Rouverts"),
    "late_reported": Text("Reported late", "Déclarés tardivement"),
    "new": Text("New", "Nouveaux"),
}


def _amount(name: str, en: str, fr: str) -> Column:
    return Column(name, en, fr, "amount", minimum=0)


_BASIS = Column("basis", "Basis", "Base", "text", labels=BASES)
_STATE = Column("state", "State", "État", "text", labels=_STATES)
_CLAIM = Column("claim_id", "Claim", "Sinistre", "text")
_MOVEMENT = Column("movement", "Movement", "Mouvement", "text", labels=_MOVEMENTS)
_CLAIMS = Column("claims", "Claims", "Sinistres", "count", minimum=0)
_PARTS = (
    _amount("incapacity", "Incapacity", "Incapacité"),
    _amount("pending_invalidity", "Pending invalidity (en attente)", "Invalidité en attente"),
    _amount("invalidity", "Invalidity", "Invalidité"),
)
_RESERVE = _amount("total", "Reserve (PM)", "Provision (PM)")
_DUE = _amount("benefits_due", "Benefits due (PSAP)", "Prestations dues (PSAP)")
_AGE = Column("entry_age", "Entry age", "Âge d'entrée", "number", minimum=0)
_ELAPSED = Column("elapsed_months", "Months elapsed", "Ancienneté (mois)", "number", minimum=0)
_LAST_PAID = Column("last_paid_date", "Last paid day", "Dernier jour indemnisé", "date")
_UNPAID = Column("unpaid_days", "Unpaid days", "Jours non réglés", "count", minimum=0)
_DEATH_COVER = Column("death_cover", "Death cover", "Maintien décès", "amount", nullable=True, minimum=0)
_TERMS = (
    Column("end_age", "End age", "Âge de fin", "number", nullable=True),
    Column("is_lifetime", "For life", "Viagère", "flag"),
    Column(
        "incapacity_end_age", "End age in incapacity", "Âge de fin en incapacité", "number", nullable=True
    ),
    Column("max_days", "Most days paid", "Durée maximale (jours)", "integer"),
    Column("rate", "Rate", "Taux", "share", nullable=True),
    Column("indexation", "Indexation", "Revalorisation", "share"),
    Column("expense_loading", "Expense loading", "Frais de gestion", "share"),
)
_OUTCOME = (
    _amount("expected_reserve", "Expected reserve", "Provision attendue"),
    Column("actual_payments", "Actual payments", "Prestations réelles", "amount"),
    _amount("actual_reserve", "Actual reserve", "Provision constatée"),
)

CLAIM_RESERVES = ResultTable(
    "claim_reserves",
    Text("Reserves by claim", "Provisions par sinistre"),
    key=(_CLAIM, _BASIS, _STATE),
    values=(
        *_PARTS,
        _RESERVE,
        _AGE,
        _ELAPSED,
        CONTRACT,
        Column("birth_date", "Birth", "Naissance", "date"),
        Column("occurrence_date", "Occurrence", "Survenance", "date"),
        _amount("daily_benefit", "Daily benefit", "Indemnité journalière"),
        _amount("annual_annuity", "Annual annuity", "Rente annuelle"),
        Column("is_estimated", "Amount estimated", "Montant estimé", "flag"),
        *_TERMS,
        *(
            Column(
                f"{part.name}_factor",
                f"Factor: {part.en.lower()}",
                f"Coefficient : {part.fr.lower()}",
                "number",
                True,
                0,
            )
            for part in _PARTS
        ),
        Column("death_capital", "Death capital", "Capital décès", "amount", nullable=True, minimum=0),
        _DEATH_COVER,
        Column("own_share", "Our share", "Notre part", "share", minimum=0, maximum=1),
        Column("ceded_share", "Quota share ceded", "Quote-part cédée", "share", minimum=0, maximum=1),
    ),
)
SETS_OF_TERMS = ResultTable(CLAIM_RESERVES.name, CLAIM_RESERVES.title, key=_TERMS, values=(_CLAIMS, _RESERVE))
"""`claim_reserves` as the report sums it; it is not published."""
BY_BASIS = ResultTable(
    "reserves_by_basis",
    Text("Reserves by basis", "Provisions par base"),
    key=(_BASIS,),
    values=(
        _CLAIMS,
        *_PARTS,
        _RESERVE,
        _amount("expenses", "Of which expenses", "Dont frais de gestion"),
        _DUE,
        _amount("undiscounted", "Undiscounted", "Sans actualisation"),
        Column(
            "duration_years", "Mean term (years)", "Duration (années)", "number", nullable=True, minimum=0
        ),
        Column("is_booked", "Booked", "Comptabilisée", "flag"),
        _DEATH_COVER,
    ),
)
BY_ORIGIN = ResultTable(
    "reserves_by_origin",
    Text("Reserves by year of occurrence", "Provisions par année de survenance"),
    key=(_BASIS, Column("origin", "Year of occurrence", "Année de survenance", "integer")),
    values=(_CLAIMS, *_PARTS, _RESERVE, _DUE),
)
CASH_FLOWS = ResultTable(
    "reserves_cash_flows",
    Text("Expected payments and run-off", "Flux attendus et écoulement des provisions"),
    key=(_BASIS, Column("year", "Year of projection", "Année de projection", "integer", minimum=1)),
    values=(
        *_PARTS,
        _amount("total", "Payments", "Flux"),
        _amount("present_value", "Present value", "Valeur actuelle"),
        _amount("opening_reserve", "Reserve at the start", "Provision en début d'année"),
        _amount("closing_reserve", "Reserve at the end", "Provision en fin d'année"),
    ),
)
BENEFITS_DUE = ResultTable(
    "reserves_benefits_due",
    Text("Benefits due and unpaid (PSAP)", "Prestations dues et non réglées (PSAP)"),
    key=(_CLAIM,),
    values=(_STATE, _LAST_PAID, _UNPAID, _DUE),
)
DORMANT = ResultTable(
    "reserves_dormant_claims",
    Text("Dormant claims", "Sinistres dormants"),
    key=(_CLAIM,),
    values=(_STATE, _LAST_PAID, _UNPAID, _DUE, _RESERVE),
)
UNRESERVED = ResultTable(
    "reserves_unreserved_claims",
    Text(
        "Claims open or lately paid, with no reserve", "Sinistres ouverts ou réglés récemment, sans provision"
    ),
    key=(_CLAIM,),
    values=(
        CONTRACT,
        Column("reason", "Reason", "Motif", "text", labels=REASONS),
        Column("is_in_doubt", "To check", "À vérifier", "flag"),
        _amount("yearly_benefit", "Yearly benefit", "Prestation annuelle"),
        Column("last_paid_date", "Last paid", "Dernier règlement", "date", nullable=True),
    ),
)
LAYERS = ResultTable(
    "reserves_ceded_claims",
    Text(
        "Claims in a per-head layer, after the quota share",
        "Sinistres en excédent par tête, après quote-part",
    ),
    key=(_CLAIM,),
    values=(
        CONTRACT,
        Column("paid", "Paid", "Réglé", "amount"),
        _amount("reserve", "Reserve", "Provision"),
        _amount("priority", "Priority", "Priorité"),
        Column("limit", "Limit", "Portée", "amount", nullable=True),
        _amount("ceded", "Ceded to the layer", "Cédé en excédent"),
    ),
)
MODEL_POINTS = ResultTable(
    "reserves_model_points",
    Text("Model points", "Model points"),
    key=(
        _BASIS,
        _STATE,
        Column("age_from", "Entry age from", "Âge d'entrée à partir de", "integer"),
        Column("months_from", "Months elapsed from", "Ancienneté à partir de (mois)", "integer"),
    ),
    values=(
        _CLAIMS,
        _AGE,
        _ELAPSED,
        Column(
            "waiting_months", "Deductible left (months)", "Franchise restante (mois)", "number", minimum=0
        ),
        _amount("monthly_benefit", "Monthly benefit", "Prestation mensuelle"),
        _amount("annual_annuity", "Annual annuity", "Rente annuelle"),
        _amount("claim_by_claim", "Claim by claim", "Tête par tête"),
        _amount("reserve", "By model point", "Par model point"),
        Column("error", "Error", "Écart", "amount"),
    ),
)
POINTS_BY_TERMS = ResultTable(
    "reserves_model_points_by_terms",
    Text("Model points, by set of terms", "Model points, par jeu de conditions"),
    key=(*MODEL_POINTS.key, Column("terms", "Set of terms", "Jeu de conditions", "integer")),
    values=(*MODEL_POINTS.values, *_TERMS),
)
SENSITIVITIES = ResultTable(
    "reserves_sensitivities",
    Text("Sensitivities", "Sensibilités"),
    key=(
        _BASIS,
        Column(
            "assumption",
            "Assumption",
            "Hypothèse",
            "text",
            labels={"rate": Text("Rate", "Taux"), "end_age": Text("End age", "Âge de fin")},
        ),
        Column("shift", "Shift", "Décalage", "number"),
    ),
    values=(
        _RESERVE,
        Column("change", "Change", "Variation", "amount"),
        Column("change_share", "Relative change", "Variation relative", "share", nullable=True),
    ),
)
FACTORS = ResultTable(
    "reserves_factors",
    Text("Reserve factors", "Coefficients de provisionnement"),
    key=(
        _BASIS,
        _STATE,
        Column("entry_age", "Entry age", "Âge d'entrée", "integer"),
        Column("duration", "Months (invalidity: years)", "Mois (invalidité : années)", "integer"),
    ),
    values=tuple(Column(part.name, part.en, part.fr, "number", minimum=0) for part in _PARTS),
)
ROLL_FORWARD = ResultTable(
    "roll_forward",
    Text("Roll-forward of reported claims, at 100%", "Passage des PM et PSAP, à 100 %"),
    key=(STEP,),
    values=(
        Column("amount", "Amount", "Montant", "amount"),
        _CLAIMS,
        Column("position", "Order", "Ordre", "integer"),
    ),
)
ROLL_FORWARD_MOVEMENTS = ResultTable(
    "roll_forward_movements",
    Text("Expected against actual, by movement", "Attendu et réel, par mouvement"),
    key=(_MOVEMENT,),
    values=(
        _CLAIMS,
        _amount("opening", "Opening", "Ouverture"),
        _amount("expected_payments", "Expected payments", "Prestations attendues"),
        *_OUTCOME,
        Column("loss", "Actual less expected", "Réel moins attendu", "amount"),
    ),
)
ROLL_FORWARD_CLAIMS = ResultTable(
    "roll_forward_claims",
    Text("Roll-forward by claim", "Passage des provisions par sinistre"),
    key=(_CLAIM, _MOVEMENT),
    values=(
        *(Column(name, STEP_LABELS[name].en, STEP_LABELS[name].fr, "amount") for name in STEPS),
        *_OUTCOME,
        Column("previous_claim_id", "Id at the opening", "Identifiant à l'ouverture", "text", nullable=True),
    ),
)

TABLES = (
    BY_BASIS,
    BY_ORIGIN,
    CLAIM_RESERVES,
    CASH_FLOWS,
    BENEFITS_DUE,
    DORMANT,
    UNRESERVED,
    LAYERS,
    MODEL_POINTS,
    POINTS_BY_TERMS,
    SENSITIVITIES,
    FACTORS,
    ANNUITY_RESERVES,
    RATE_CEILING,
    ROLL_FORWARD,
    ROLL_FORWARD_MOVEMENTS,
    ROLL_FORWARD_CLAIMS,
)
