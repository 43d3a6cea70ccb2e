"""Data quality: what was read, merged, corrected and rejected, and how each file was understood."""

import pandas as pd

from prevoyance.base.outputs import ResultTable
from prevoyance.extracts.outputs import (
    CORRECTIONS,
    LOAD_FILES,
    LOAD_FORMATS,
    LOAD_RULES,
    LOAD_SUMMARY,
    REJECTS,
)
from prevoyance.report.page import Page
from prevoyance.report.style import COLOURS
from prevoyance.warehouse.results import Results

EXAMPLES_PER_RULE = 3
MOST_BARS = 12


def write(page: Page, results: Results) -> None:
    t = page.t
    summary = results.read("load_summary") if results.has("load_summary") else pd.DataFrame()
    if summary.empty:
        page.paragraph(t("This run read no extract.", "Ce calcul n'a lu aucune extraction."))
        return
    page.paragraph(
        t(
            "Every row read is kept, merged into another or rejected, unless the closing file leaves it out. A row "
            "dated after the as-of date counts as kept, but no study sees it.",
            "Chaque ligne lue est conservée, fusionnée avec une autre ou rejetée, sauf si le fichier d'arrêté "
            "l'écarte. Une ligne postérieure à la date d'arrêté compte comme conservée, mais aucune étude ne la voit.",
        )
    )
    hidden = ["identical_share", *([] if summary["rows_left_out"].any() else ["rows_left_out"])]
    page.table(LOAD_SUMMARY, summary.drop(columns=hidden))
    rules = results.read("load_rules")
    _rejects(page, results, rules[rules["severity"] == "reject"])
    _corrections(page, results, rules[~rules["severity"].isin(["reject", "later"])])
    page.heading(t("How the files were read", "Lecture des fichiers"))
    page.table(LOAD_FILES, results.read("load_files"))
    formats = results.read("load_formats")
    # Monthly files mostly share their formats: one line stands for all those that do.
    _folded(page, LOAD_FORMATS, formats.drop_duplicates(["extract", "name", "format", "settled_by"]))


def _rejects(page: Page, results: Results, rules: pd.DataFrame) -> None:
    t = page.t
    page.heading(t("What was rejected, and why", "Rejets et leurs causes"))
    if rules.empty:
        page.paragraph(t("No row was rejected.", "Aucune ligne n'a été rejetée."))
        return
    rules = rules.sort_values("row_count", ascending=False, kind="stable")
    if len(rules) > 2:
        _chart(page, rules.head(MOST_BARS))
    page.table(
        LOAD_RULES, rules.drop(columns="severity"), title=t("Rejected rows by rule", "Rejets par règle")
    )
    page.table(
        REJECTS,
        _examples(page, results, "core/reject_examples"),
        title=t("First rejects of each rule", "Premiers rejets de chaque règle"),
    )
    page.paragraph(
        t(
            "The whole list, with each row's file and line: `prevoyance show rejects`.",
            "La liste entière, avec le fichier et la ligne de chaque rejet : `prevoyance show rejects`.",
        )
    )


def _chart(page: Page, rules: pd.DataFrame) -> None:
    labels = [
        f"{page.label(LOAD_RULES, 'rule', row.rule)} ({page.label(LOAD_RULES, 'extract', row.extract)})"
        for row in rules.itertuples()
    ]
    with page.chart(page.t("Rejected rows", "Lignes rejetées"), height=0.5 + 0.28 * len(rules)) as axes:
        bars = axes.barh(labels, rules["row_count"], color=COLOURS[0], height=0.65)
        axes.bar_label(bars, [page.number(count, "count") for count in rules["row_count"]], padding=4)
        axes.invert_yaxis()
        axes.margins(x=0.08)
        axes.xaxis.set_visible(False)
        axes.grid(visible=False)


def _corrections(page: Page, results: Results, rules: pd.DataFrame) -> None:
    t = page.t
    page.heading(t("What was merged or corrected", "Fusions et corrections"))
    if rules.empty:
        page.paragraph(t("No row was merged or corrected.", "Aucune ligne n'a été fusionnée ni corrigée."))
        return
    page.table(LOAD_RULES, rules)
    examples = _examples(page, results, "core/correction_examples")
    title = t(
        "First rows of each rule (all of them: prevoyance show corrections)",
        "Premières lignes de chaque règle (toutes : prevoyance show corrections)",
    )
    _folded(page, CORRECTIONS, examples, title)


def _examples(page: Page, results: Results, query: str) -> pd.DataFrame:
    """The first rows of each rule, with their details in the page's language."""
    return results.query(query, most=EXAMPLES_PER_RULE).drop(columns=page.t("detail_fr", "detail"))


def _folded(page: Page, table: ResultTable, frame: pd.DataFrame, title: str | None = None) -> None:
    shown = {
        table.column(name).title(page.language): [page.label(table, name, str(cell)) for cell in frame[name]]
        for name in frame.columns
    }
    if len(frame):
        page.grid(title or table.title.say(page.language), pd.DataFrame(shown), folded=True)
