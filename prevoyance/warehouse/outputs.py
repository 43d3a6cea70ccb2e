"""The tables that every run has, whatever its studies."""

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Text
from prevoyance.studies import STUDIES

RUN, BOOKING, DATA = "run", "booking", "data"
PARTS = {
    RUN: Text("Summary", "Synthèse"),
    BOOKING: Text("Booked reserves", "Provisions comptabilisées"),
    DATA: Text("Data quality", "Qualité des données"),
    **{name: study.title for name, study in STUDIES.items()},
}
_STUDY = Column("study", "Study", "Étude", "text", labels=PARTS)
_LABELS = (
    Column("label", "Label", "Libellé (anglais)", "text"),
    Column("label_fr", "Label (French)", "Libellé", "text"),
)

WARNINGS = ResultTable(
    "warnings",
    Text("Warnings", "Avertissements"),
    key=(),
    values=(
        _STUDY,
        Column("code", "Code", "Code", "text"),
        Column("message", "Message", "Message (anglais)", "text"),
        Column("message_fr", "Message (French)", "Message", "text"),
    ),
)
HEADLINES = ResultTable(
    "headlines",
    Text("Headline figures", "Chiffres clés"),
    key=(_STUDY, Column("name", "Name", "Nom", "text")),
    values=(Column("value", "Value", "Valeur", "number"), Column("kind", "Kind", "Type", "text"), *_LABELS),
)
RESERVE_SUMMARY = ResultTable(
    "reserve_summary",
    Text("Reserves across studies", "Provisions, toutes études"),
    key=(_STUDY, Column("item", "Item", "Poste", "text")),
    values=(
        Column("amount", "Amount", "Montant", "amount"),
        Column("is_counted", "In the total", "Dans le total", "flag"),
        Column("covers", "Claims covered", "Sinistres couverts", "text"),
        *_LABELS,
        Column("ceded", "Ceded", "Cédé", "amount", nullable=True),
        Column("net", "Net", "Net", "amount", nullable=True),
    ),
)
CHECKS = ResultTable(
    "checks",
    Text("Checks made", "Contrôles effectués"),
    key=(),
    values=(
        _STUDY,
        Column("suite", "Suite", "Suite", "text"),
        Column("expectation", "Expectation", "Attendu (anglais)", "text"),
        Column("expectation_fr", "Expectation (French)", "Attendu", "text"),
        Column("severity", "Severity", "Gravité", "text"),
        Column("passed", "Passed", "Satisfait", "flag"),
    ),
)
TABLES = (RESERVE_SUMMARY, HEADLINES, WARNINGS, CHECKS)
