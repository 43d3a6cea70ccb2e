"""The HTML report: one file, with no script and nothing to fetch."""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

from prevoyance.base.text import Language
from prevoyance.report import overview
from prevoyance.report.page import Block, Page
from prevoyance.warehouse.compare import flatten
from prevoyance.warehouse.outputs import CHECKS, DATA, PARTS
from prevoyance.warehouse.results import Results

FIRST_WARNINGS = (
    "study_failed",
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


def write_report(results: Results, path: Path, each: Callable[..., Iterable[Section]] = map) -> None:
    """`each` is `map`, or a pool's, to draw the sections side by side."""
    language: Language = results.settings["language"]
    sections = each(
        partial(_section, results=results, language=language), (DATA, *results.manifest["studies"])
    )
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
        total=overview.TOTAL.say(language),
        apart=overview.APART.say(language),
        parts={name: text.say(language) for name, text in PARTS.items()},
        headlines=_by_study(results.read("headlines"), "label", language),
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


def _section(name: str, results: Results, language: Language) -> Section:
    page = Page(language, name)
    import_module(f"prevoyance.report.sections.{name}" + ".section" * (name != DATA)).write(page, results)
    keys = ("extracts", "tables", "validation") if name == DATA else (name,)
    settings = flatten({key: results.settings[key] for key in keys})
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
