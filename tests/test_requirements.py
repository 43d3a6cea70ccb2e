"""pyproject.toml against the code and the pins. `make oldest` shows that its lower bounds work."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def names(requirements):
    return {re.match(r"[\w.-]+", line)[0].lower().replace("_", "-") for line in requirements}


def imported():
    for folder in ("prevoyance", "flows", "tasks", "sql", "expectations"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import):
                    yield from (alias.name.partition(".")[0] for alias in node.names)
                elif isinstance(node, ast.ImportFrom):
                    yield node.module.partition(".")[0]


def test_every_package_that_we_import_is_declared():
    declared, providers = names(PROJECT["dependencies"]), packages_distributions()
    outside = set(imported()) - set(sys.stdlib_module_names) - {"prevoyance"}
    assert "duckdb" in outside
    assert [module for module in sorted(outside) if not names(providers[module]) & declared] == []


def test_every_dependency_has_a_lower_bound_and_a_pin():
    oldest = subprocess.check_output([sys.executable, ROOT / "requirements" / "oldest.py"], text=True)
    pins = re.findall(r"^\S+==", (ROOT / "requirements" / "dev.txt").read_text(), re.MULTILINE)
    assert names(PROJECT["dependencies"]) <= names(oldest.splitlines()) & names(pins)
