"""Print each lower bound of pyproject.toml as an exact version, for `make oldest`."""

import re
import tomllib
from pathlib import Path

_BOUNDED = re.compile(r"(?P<name>[\w.-]+)(\[.*\])?>=(?P<version>[\w.]+)[^;]*(?P<marker>;.*)?")


def at_lower_bound(requirement: str) -> str:
    """`dask[distributed]>=2026.11,<2027` gives `dask==2026.11`: a constraint of pip takes no extra."""
    found = _BOUNDED.fullmatch(requirement)
    if found is None:
        raise SystemExit(f"`{requirement}` has no lower bound. Write it as name>=version.")
    return f"{found['name']}=={found['version']}{found['marker'] or ''}"


if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    extras = project["project"]["optional-dependencies"]
    for_users = [requirement for name in extras if name != "test" for requirement in extras[name]]
    for requirement in project["build-system"]["requires"] + project["project"]["dependencies"] + for_users:
        print(at_lower_bound(requirement))
