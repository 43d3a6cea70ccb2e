"""Writes the generated part of closing-file.md and result-tables.md from the code's declarations: `make docs`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from prevoyance.base.outputs import Column
from prevoyance.config.reading import GeneralSettings
from prevoyance.studies import STUDIES
from prevoyance.warehouse.declared import declared_tables
from prevoyance.warehouse.outputs import PARTS

MARK = "<!-- Below this line, `make docs` writes the page from the code. -->"
FOLDER = Path(__file__).parent


def settings_keys() -> Iterator[tuple[str, str, FieldInfo]]:
    """Every key of the closing file: its top-level section, its name within it, and its field."""
    for key, field in _keys(GeneralSettings):
        section, dot, rest = key.partition(".")
        yield (section, rest, field) if dot else ("", key, field)
    for name, study in STUDIES.items():
        yield from ((name, key, field) for key, field in _keys(study.declarations().settings))


def choices(annotation: Any) -> list[Any]:
    """The values that a `Literal` anywhere in the type allows."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in choices(part)]


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value in (None, {}, [], ()) or isinstance(value, BaseModel):
        return ""
    return f"`{json.dumps(to_jsonable_python(value))}`"


def closing_file() -> str:
    sections: dict[str, list[str]] = {}
    for section, key, field in settings_keys():
        # The tables all take the same keys: list them once.
        if section == "tables" and "." in key:
            if not key.startswith("incapacity."):
                continue
            key = key.replace("incapacity", "<table>")
        if ".sources[]." in key:  # and a source those of its extract
            continue
        allowed = [f"`{choice}`" for choice in choices(field.annotation)]
        meaning = (field.description or "").replace("|", r"\|")
        if not all(choice in meaning for choice in allowed):
            meaning += f" Values: {', '.join(allowed)}."
        sections.setdefault(section, []).append(f"| `{key}` | {default(field)} | {meaning} |")
    header = "| Key | Default | Meaning |\n| --- | --- | --- |"
    return "\n\n".join(
        "\n".join([f"## `[{name}]`\n" if name else "## Top level\n", header, *rows])
        for name, rows in sections.items()
    )


def result_tables() -> str:
    parts: dict[str, list[str]] = {}
    for name, (part, table) in declared_tables().items():
        key, values = ("; ".join(map(_column, columns)) for columns in (table.key, table.values))
        lines = [f"**`{name}`**: {table.title.en}", *([f"- Key: {key}"] if key else [])]
        parts.setdefault(part, []).append("\n".join([*lines, f"- Columns: {values}"] if values else lines))
    return "\n\n".join("\n\n".join([f"## {PARTS[part].en}", *tables]) for part, tables in parts.items())


def pages() -> dict[Path, str]:
    """Each page as it should stand: its written introduction, then the reference."""
    bodies = {FOLDER / "closing-file.md": closing_file(), FOLDER / "result-tables.md": result_tables()}
    return {
        path: f"{path.read_text(encoding='utf-8').partition(MARK)[0]}{MARK}\n\n{body}\n"
        for path, body in bodies.items()
    }


def _keys(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        yield key, field
        for nested, suffix in _models(field.annotation):
            yield from _keys(nested, f"{key}{suffix}.")


def _models(annotation: Any) -> Iterator[tuple[type[BaseModel], str]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation, ""
    suffix = {dict: ".<name>", list: "[]", tuple: "[]"}.get(get_origin(annotation), "")
    for part in get_args(annotation):
        yield from ((model, suffix + rest) for model, rest in _models(part))


def _column(column: Column) -> str:
    is_plain = column.en.lower() == column.name.replace("_", " ")
    words = [] if is_plain else [column.en]
    if 0 < len(column.labels) <= 10:
        words.append(", ".join(f"`{code}`" for code in column.labels))
    return f"`{column.name}`{'?' * column.nullable}" + (f" ({': '.join(words)})" if words else "")


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
