"""The HTML report: one file, with no script and nothing to fetch."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

from prevoyance.base.text import Language
from prevoyance.booking.outputs import NOT_INCLUDED
from prevoyance.report import overview
from prevoyance.report.page import Block, Page
from prevoyance.report.sections import section_writer
from prevoyance.warehouse.compare import flatten
from prevoyance.warehouse.outputs import CHECKS, PARTS
from prevoyance.warehouse.results import Results

FIRST_WARNINGS = (
    "study_failed",
    "section_failed",
    "implausible_experience",
    "stale_extract",
    "snapshot_incomplete",
    "care_dates_dropped",
)
"""Warnings that put the whole run in doubt come before the others."""


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    blocks: list[Block]


def write_report(results: Results, sections: Sequence[Section], path: Path) -> None:
    """The summary, the `sections` already drawn, and the audit trail."""
    language: Language = results.settings["language"]
    page = Page(language)
    resources = files("prevoyance.report")
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["prose"] = _prose
    html = environment.from_string(resources.joinpath("report.html").read_text(encoding="utf-8")).render(
        language=language,
        t=page.t,
        number=page.number,
        style=resources.joinpath("report.css").read_text(encoding="utf-8"),
        title=overview.title(results, language),
        identity=overview.identity(results, language),
        summary=overview.reserve_summary(results, language),
        co_insurance_note=overview.co_insurance_note(results, language),
        apart=overview.APART.say(language),
        not_included=NOT_INCLUDED.title.say(language),
        amounts=[text.say(language) for text in (overview.GROSS, overview.CEDED, overview.NET)],
        parts={name: text.say(language) for name, text in PARTS.items()},
        headlines=_by_study(overview.headlines(results), "label", language),
        warnings=_by_study(_warnings(results), "message", language),
        grave=FIRST_WARNINGS,
        sections=[*sections, _audit_trail(results, language)],
    )
    path.write_text(html, encoding="utf-8")


def _prose(text: str) -> Markup:
    """Escape a sentence, and set what stands between backquotes as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _warnings(results: Results) -> pd.DataFrame:
    warnings = results.read("warnings")
    return warnings.sort_values("code", key=lambda codes: ~codes.isin(FIRST_WARNINGS), kind="stable")


def _by_study(frame: pd.DataFrame, column: str, language: Language) -> dict[str, list[dict[str, Any]]]:
    worded = frame.assign(text=frame[overview.in_language(column, language)])
    return {study: rows.to_dict("records") for study, rows in worded.groupby("study", sort=False)}


def draw_section(name: str, results: Results, language: Language) -> Section:
    """A study's section, or that on the data. It ends with all the settings that `results` shows."""
    page = Page(language, name)
    section_writer(name)(page, results)
    settings = flatten(results.settings)
    rows = [(key, _as_toml(value)) for key, value in settings.items() if value not in (None, [])]
    page.grid(
        page.t("Assumptions and settings used", "Hypothèses et paramètres retenus"),
        pd.DataFrame(rows, columns=[page.t("Key", "Clé"), page.t("Value", "Valeur")]),
        folded=True,
    )
    return Section(name, PARTS[name].say(language), page.blocks)


def _as_toml(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _audit_trail(results: Results, language: Language) -> Section:
    page, manifest = Page(language), results.manifest
    t, checks = page.t, results.read("checks")
    page.paragraph(
        t(
            f"The run keeps its cleaned inputs, its settings and its seed ({manifest['seed']}): "
            f"“prevoyance replay {results.run_id}” recomputes it, and “prevoyance verify” checks every file against "
            f"its hash. {checks['passed'].sum()} of {len(checks)} checks on the data and the results passed.",
            f"Le calcul conserve ses données nettoyées, ses paramètres et sa graine ({manifest['seed']}) : "
            f"« prevoyance replay {results.run_id} » le refait, et « prevoyance verify » contrôle l'empreinte de "
            f"chaque fichier. {checks['passed'].sum()} contrôles des données et des résultats sur {len(checks)} "
            "sont satisfaits.",
        )
    )
    steps = manifest.get("steps", {})
    if reused := sum(step["reused_from"] is not None for step in steps.values()):
        page.paragraph(
            t(
                f"Steps reused from earlier runs on the same data, settings and software: {reused} of {len(steps)}. "
                "The manifest names them.",
                "Étapes reprises de calculs antérieurs, à données, paramètres et logiciels identiques : "
                f"{reused} sur {len(steps)}. Le manifeste en donne la liste.",
            )
        )
    sources = [
        (path, page.number(source["bytes"], "count"), source["sha256"])
        for path, source in manifest["sources"].items()
    ]
    header = [t("File", "Fichier"), t("Bytes", "Octets"), "SHA-256"]
    page.grid(t("Files read", "Fichiers lus"), pd.DataFrame(sources, columns=header))
    worded = [
        (
            page.label(CHECKS, "study", row["study"]),
            row[overview.in_language("expectation", language)],
            page.number(row["passed"], "flag"),
        )
        for row in checks.to_dict("records")
    ]
    header = [t("Study", "Étude"), t("Expectation", "Attendu"), t("Passed", "Satisfait")]
    page.grid(CHECKS.title.say(language), pd.DataFrame(worded, columns=header), folded=True)
    versions = pd.DataFrame(manifest["versions"].items(), columns=[t("Package", "Logiciel"), "Version"])
    page.grid(t("Software versions", "Versions des logiciels"), versions, folded=True)
    return Section("audit", t("Audit trail", "Piste d'audit"), page.blocks)
