"""What leads both the report and the workbook: the run's identity and its one summary of reserves."""

from dataclasses import dataclass

import pandas as pd

from prevoyance.base.text import Language, Text, format_value
from prevoyance.booking.outputs import BOOKED, NOT_INCLUDED
from prevoyance.studies import STUDIES
from prevoyance.warehouse.outputs import PARTS
from prevoyance.warehouse.results import Results


@dataclass(frozen=True)
class Line:
    study: str
    label: str
    amount: float
    ceded: float = 0.0

    @property
    def net(self) -> float:
        return self.amount - self.ceded


@dataclass(frozen=True)
class ReserveSummary:
    """`not_included` has the reserves that the total lacks, named together where their reason is the same."""

    counted: list[Line]
    shown_apart: list[Line]
    not_included: list[tuple[str, str]]

    @property
    def ceded(self) -> float:
        return sum(line.ceded for line in self.counted)

    @property
    def total(self) -> float:
        return sum(line.amount for line in self.counted)

    def total_label(self, language: Language) -> str:
        return TOTAL.say(language) + (_PARTIAL.say(language) if self.not_included else "")


TOTAL = Text("Total reserves", "Total des provisions")
_PARTIAL = Text(" (partial)", " (partiel)")
_AT_100 = Text(
    "The studies give their figures at 100%; the gross reserves are our share under co-insurance.",
    "Les chiffres des études sont à 100 % ; les provisions brutes sont à notre quote-part de coassurance.",
)
GROSS, CEDED, NET = Text("Gross", "Brut"), Text("Ceded", "Cédé"), Text("Net", "Net")
APART = Text(
    "For information, not added: another line already reserves for these claims",
    "Pour information, hors total : une autre ligne provisionne déjà ces sinistres",
)


def in_language(column: str, language: Language) -> str:
    """The name of the column that holds a label or a message in that language."""
    return f"{column}_fr" if language == "fr" else column


def reserve_summary(results: Results, language: Language) -> ReserveSummary:
    lines: dict[bool, list[Line]] = {True: [], False: []}
    for row in results.read("reserve_summary").to_dict("records"):
        ceded = row.get("ceded", 0.0) if row["is_counted"] else 0.0
        line = Line(
            PARTS[row["study"]].say(language), row[in_language("label", language)], row["amount"], ceded
        )
        lines[bool(row["is_counted"])].append(line)
    lacking = results.read(NOT_INCLUDED.name).to_dict("records") if results.has(NOT_INCLUDED.name) else []
    label = NOT_INCLUDED.column("reserve").label
    names: dict[str, list[str]] = {}
    for row in lacking:
        names.setdefault(row[in_language("reason", language)], []).append(label(row["reserve"], language))
    reasons = [(Text("; ", " ; ").say(language).join(alike), reason) for reason, alike in names.items()]
    return ReserveSummary(lines[True], lines[False], reasons)


def headlines(results: Results) -> pd.DataFrame:
    """In the order of the report's sections."""
    rank = {name: place for place, name in enumerate(PARTS)}
    return results.read("headlines").sort_values("study", key=lambda names: names.map(rank), kind="stable")


def co_insurance_note(results: Results, language: Language) -> str:
    """Why a study's reserve is not the one in the total; empty where the two are equal."""
    if not results.has(BOOKED.name):
        return ""
    is_shared = len(results.sql(f"from {BOOKED.name} where abs(whole - gross) >= 0.005 limit 1"))
    return _AT_100.say(language) if is_shared else ""


def title(results: Results, language: Language) -> str:
    day = format_value(results.as_of, "date", language)
    if results.manifest["closing"]:
        return Text(f"Closing as of {day}", f"Inventaire au {day}").say(language)
    return Text(f"Results as of {day}", f"Résultats au {day}").say(language)


def identity(results: Results, language: Language) -> str:
    """Which run this is, who made it and when, and which studies of its closing file it was not asked for."""
    asked = {*results.manifest["studies"], *results.manifest["failed_studies"]}
    left_out = ", ".join(f"[{name}]" for name in STUDIES if name in results.settings and name not in asked)
    partial = Text(
        f" It leaves out {left_out}, and so does its total.",
        f" Il laisse de côté {left_out}, y compris dans le total.",
    )
    return _made_by(results, language) + (partial.say(language) if left_out else "")


def _made_by(results: Results, language: Language) -> str:
    manifest, seal = results.manifest, results.manifest["closing"]
    moment = manifest["created_at"] if seal is None else seal["sealed_at"]
    when = f"{format_value(moment, 'date', language)} {moment[11:16]} UTC"
    if seal is None:
        who = manifest["created_by"]
        return Text(
            f"Run {results.run_id}, made by {who} on {when}.",
            f"Calcul {results.run_id}, lancé par {who} le {when}.",
        ).say(language)
    sealed = Text(
        f"{results.closing_name} (run {results.run_id}), sealed by {seal['sealed_by']} on {when}.",
        f"{results.closing_name} (calcul {results.run_id}), scellé par {seal['sealed_by']} le {when}.",
    ).say(language)
    return (
        f"{sealed} {Text('Reason:', 'Motif :').say(language)} {seal['reason']}" if seal["reason"] else sealed
    )
