"""The project's SQL, one statement a file."""

from functools import cache
from importlib.resources import files


@cache
def statement(name: str) -> str:
    """The text of `sql/<name>.sql`."""
    return files("prevoyance.sql").joinpath(f"{name}.sql").read_text(encoding="utf-8")


def identifier(name: str) -> str:
    """Quote a column or table name, whatever it holds."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    """Quote a string, for the places where DuckDB takes no parameter (views, `copy`, `set`)."""
    return "'" + str(text).replace("'", "''") + "'"
