"""What an editor and mypy see in a checkout."""

import re
from importlib import import_module

import pytest
from mypy import api

from tests.support import ROOT
from tests.test_public_surface import PACKAGES

pytestmark = pytest.mark.slow


def mypy_on(source, monkeypatch):
    monkeypatch.chdir(ROOT)
    return api.run(["-c", source])[0]


def test_mypy_sees_through_the_mapping(monkeypatch):
    source = (
        "from prevoyance.tasks.pipeline.run import Run\ndef task(run: Run) -> None:\n    run.no_such_method()"
    )
    assert '"Run" has no attribute "no_such_method"' in mypy_on(source, monkeypatch)


def test_no_public_name_is_typed_any(monkeypatch):
    packages = [import_module(f"prevoyance{suffix}") for suffix in PACKAGES]
    names = [f"{package.__name__}.{name}" for package in packages for name in package.__all__]
    lines = [
        *(f"import {package.__name__}" for package in packages),
        *(f"reveal_type({name})" for name in names),
    ]
    revealed = re.findall(r'Revealed type is "(.*)"', mypy_on("\n".join(lines), monkeypatch))
    assert [name for name, kind in zip(names, revealed, strict=True) if kind == "Any"] == []
