"""What programs may rely on. A line of public_surface.txt is never changed or removed, only added.

After a deliberate addition, run `python -m tests.test_public_surface` to append it.
"""

import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

from docs.reference import choices, default, pages, settings_keys
from prevoyance.cli.main import app
from prevoyance.extracts.schema import EXTRACTS
from prevoyance.warehouse.declared import declared_tables

PINNED = Path(__file__).with_name("public_surface.txt")
PACKAGES = ["", ".config", ".flows", ".warehouse", ".extracts", ".survival", ".graduation", ".disability"]
PACKAGES += [".solvency", ".late_claims", ".reinsurance", ".care", ".zoning"]


def arguments(name, function):
    """One line an argument, so that a new optional one adds a line and changes none."""
    parameters = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    required = [one.name for one in parameters if one.default is one.empty]
    yield f"{name}({', '.join(required)})"
    for place, one in enumerate(parameters):
        if one.default is not one.empty:
            value = getattr(one.default, "__name__", None) or repr(one.default).partition("(")[0] or "()"
            yield f"{name}({'*' if one.kind is one.KEYWORD_ONLY else place}: {one.name}={value})"


def members(name, kind):
    if issubclass(kind, BaseModel | Exception):
        yield name
        return
    yield from arguments(name, kind)
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind) if field.name[0] != "_")
    for attribute, member in inspect.getmembers(kind):
        if attribute[0] != "_":
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield from arguments(f"{name}.{attribute}", member) if is_method else [f"{name}.{attribute}"]


def surface():
    for package in (import_module(f"prevoyance{suffix}") for suffix in PACKAGES):
        for name in package.__all__:
            value, full = getattr(package, name), f"python {package.__name__}.{name}"
            if inspect.isclass(value):
                yield from members(full, value)
            else:
                yield from arguments(full, value) if inspect.isfunction(value) else [full]
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        for parameter in command.params:
            yield f"command {name} {parameter.opts[0]}{' (required)' * parameter.required}"
    for section, key, field in settings_keys():
        name = f"key {section}.{key}" if section else f"key {key}"
        yield f"{name} {default(field)}".strip()
        yield from (f"{name} accepts {choice}" for choice in choices(field.annotation))
    for extract, schema in EXTRACTS.items():
        yield from (f"extract {extract}.{column}" for column in schema.names)
        yield from (f"extract {extract}.{column.name}" for column in schema.stand_ins)
    for name, (_, table) in declared_tables().items():
        yield f"table {name} key({', '.join(column.name for column in table.key)})"
        yield from (f"table {name}.{column.name} {column.kind}" for column in table.columns)


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


def test_nothing_that_was_released_is_gone():
    assert sorted(pinned() - set(surface())) == []


def test_nothing_became_public_by_accident():
    assert sorted(set(surface()) - pinned()) == []


def test_the_reference_pages_match_the_code():
    assert [path.name for path, text in pages().items() if path.read_text(encoding="utf-8") != text] == []


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(pinned() | set(surface()))) + "\n", encoding="utf-8")
