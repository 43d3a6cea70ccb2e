"""The manual's links lead somewhere, and its Python examples run."""

import doctest
import inspect
import re
from importlib import import_module

import pytest

from tests.support import ROOT
from tests.test_public_surface import PACKAGES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOT_SELF_CONTAINED = ("file-formats.md", "zoning.md", "notebook.md", "architecture.md")


def examples_in(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([^)]*))?\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if examples_in(page) and page.name not in NOT_SELF_CONTAINED],
    ids=lambda page: page.name,
)
@pytest.mark.slow
def test_examples_run(page, capsys):
    for example in examples_in(page):
        exec(example, {})
        assert "print(" not in example or capsys.readouterr().out.strip()


def public_names():
    for suffix in PACKAGES:
        package = import_module(f"prevoyance{suffix}")
        yield from (pytest.param(getattr(package, name), id=f"{suffix}.{name}") for name in package.__all__)


@pytest.mark.parametrize("value", [one for one in public_names() if callable(one.values[0])])
@pytest.mark.slow
def test_help_names_every_argument_and_its_examples_run(value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for examples in doctest.DocTestFinder().find(value):
        runner.run(examples)
    assert runner.failures == 0
    assert value.__doc__
    if inspect.isfunction(value):
        assert ">>>" in value.__doc__
        assert [name for name in inspect.signature(value).parameters if name not in value.__doc__] == []
