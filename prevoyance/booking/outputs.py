"""The result tables of the booking, which follows the studies."""

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Text
from prevoyance.booking import late_outputs
from prevoyance.booking.lines import RESERVES

STEP_LABELS = {
    "opening": Text("Opening", "Ouverture"),
    "restatement": Text("Restatement of the opening", "Retraitement de l'ouverture"),
    "unwinding": Text("Unwinding of discount", "Intérêts techniques"),
    "expected_payments": Text("Expected payments", "Prestations attendues"),
    "expense_release": Text("Expense loading released", "Reprise des frais de gestion"),
    "payments_above_expected": Text("Expected less actual payments", "Prestations attendues moins réelles"),
    "experience": Text("Experience on known claims", "Écart d'expérience sur sinistres connus"),
    "reopened_claims": Text("Reopened claims", "Sinistres rouverts"),
    "late_reported_claims": Text("Late-reported claims (tardifs)", "Sinistres tardifs"),
    "late_reserves_released": Text("Late reserves released", "Reprise des provisions pour tardifs"),
    "new_claims": Text("New claims", "Nouveaux sinistres"),
    "new_claim_payments": Text("Payments on new and late claims", "Prestations sur nouveaux et tardifs"),
    "change_of_tables": Text("Change of tables", "Changement de tables"),
    "change_of_rate": Text("Change of rate", "Changement de taux"),
    "change_of_terms": Text("Change of other terms", "Changement d'autres conditions"),
    "change_of_shares": Text("Change of shares", "Changement de quotes-parts"),
    "change_in_layers": Text("Move in per-head layers", "Variation des excédents par tête"),
    "movement": Text("Move in other reserves", "Variation des autres provisions"),
    "change_of_method": Text("Change of method", "Changement de méthode"),
    "closing": Text("Closing", "Clôture"),
}
_REPORTED_CLAIMS = {"reported_claims": Text("Reported claims (PM and PSAP)", "Sinistres connus (PM et PSAP)")}
_UNRESERVED = {
    "unreserved_claims": Text("Claims with no reserve", "Sinistres sans provision"),
    "rejected_rows": Text("Rejected claims or annuities", "Sinistres ou rentes rejetés"),
}

CONTRACT = Column("contract_id", "Contract", "Contrat", "text", nullable=True)
_ORIGIN = Column("origin", "Year of occurrence", "Survenance", "integer", nullable=True)
_RESERVE = Column("reserve", "Reserve", "Provision", "text", labels=RESERVES)
STEP = Column("step", "Step", "Étape", "text", labels=STEP_LABELS)


def _shares(nullable: bool = False) -> tuple[Column, ...]:
    return (
        Column("whole", "At 100%", "À 100 %", "amount", nullable),
        Column("gross", "Gross", "Brut", "amount", nullable),
        Column("ceded", "Ceded", "Cédé", "amount", nullable),
        Column("net", "Net", "Net", "amount", nullable),
    )


BOOKED = ResultTable(
    "booked_reserves",
    Text("Booked reserves, by contract and year", "Provisions comptabilisées, par contrat et survenance"),
    key=(CONTRACT, _ORIGIN, _RESERVE),
    values=(
        *_shares(),
        Column("expenses", "Expenses in the gross", "Frais de gestion dans le brut", "amount"),
        Column("layer", "Per-head layer in the ceded", "Excédent par tête dans le cédé", "amount"),
    ),
)
NOT_INCLUDED = ResultTable(
    "reserves_not_included",
    Text("Not included in the total", "Non compris dans le total"),
    key=(
        Column("reserve", "Reserve", "Provision", "text", labels=RESERVES | _REPORTED_CLAIMS | _UNRESERVED),
    ),
    values=(
        Column("reason", "Reason", "Motif (anglais)", "text"),
        Column("reason_fr", "Reason (French)", "Motif", "text"),
    ),
)
BY_FEATURE = ResultTable(
    "booked_by_feature",
    Text(
        "Booked reserves, by feature of the contracts", "Provisions comptabilisées, par attribut des contrats"
    ),
    key=(
        Column("feature", "Feature", "Attribut", "text"),
        Column("value", "Value", "Valeur", "text", nullable=True),
        _RESERVE,
    ),
    values=_shares(),
)
ADJUSTMENTS = ResultTable(
    "adjustments",
    Text("Manual adjustments, and the effect of each", "Ajustements manuels, et effet de chacun"),
    key=(Column("number", "No.", "N°", "integer"),),
    values=(
        Column("claim_id", "Claim", "Sinistre", "text", nullable=True),
        CONTRACT,
        _ORIGIN,
        Column("change", "Change", "Modification", "text", nullable=True),
        Column("reason", "Reason", "Motif", "text"),
        Column("author", "Author", "Auteur", "text"),
        *_shares(nullable=True),
    ),
)
ACCOUNTS = ResultTable(
    "contract_accounts",
    Text("Contract accounts", "Comptes de résultat des contrats"),
    key=(CONTRACT, _ORIGIN),
    values=(
        Column("name", "Name", "Nom", "text", nullable=True),
        Column("premium", "Premium", "Cotisations", "amount", nullable=True),
        Column("paid", "Paid", "Prestations", "amount"),
        Column("reserves", "Reserves", "Provisions", "amount"),
        Column("cost", "Cost", "Charge", "amount"),
        Column("loss_ratio", "Loss ratio (P/C)", "P/C", "share", nullable=True),
        Column(
            "move",
            "Cost since the last closing",
            "Charge depuis la clôture précédente",
            "amount",
            nullable=True,
        ),
        Column("gross_reserves", "Gross reserves", "Provisions brutes", "amount"),
        Column("net_reserves", "Net reserves", "Provisions nettes", "amount"),
    ),
)
ROLL_FORWARD = ResultTable(
    "booked_roll_forward",
    Text("Roll-forward of the total", "Passage du total d'une clôture à l'autre"),
    key=(STEP,),
    values=(*_shares(), Column("position", "Order", "Ordre", "integer")),
)
ROLL_FORWARD_LINES = ResultTable(
    "booked_roll_forward_lines",
    Text("Roll-forward of each reserve", "Passage de chaque provision"),
    key=(Column("line", "Reserve", "Provision", "text", labels=_REPORTED_CLAIMS | RESERVES), STEP),
    values=_shares(),
)

TABLES = (
    BOOKED,
    NOT_INCLUDED,
    BY_FEATURE,
    ADJUSTMENTS,
    ACCOUNTS,
    ROLL_FORWARD,
    ROLL_FORWARD_LINES,
    *late_outputs.TABLES,
)
