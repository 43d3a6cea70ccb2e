"""Great Expectations suites: `extracts/` are the gate on the data, `results/` the checks on results.

Great Expectations cannot query DuckDB, so each suite names in its `meta` the SQL that gives it a small frame.
"""

import json
from importlib.resources import files
from typing import Any


def suites(kind: str) -> list[dict[str, Any]]:
    """The suites in one of the two folders, by name."""
    paths = sorted(files("prevoyance.expectations").joinpath(kind).iterdir(), key=lambda path: path.name)
    return [json.loads(path.read_text(encoding="utf-8")) for path in paths if path.name.endswith(".json")]
