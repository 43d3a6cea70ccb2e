"""Refusing a user's query that could write a file.

DuckDB has no setting for this: a read-only database still runs COPY, and `allowed_directories` lets it write
wherever it may read. Nor does a statement's type tell: EXPLAIN ANALYZE runs what it explains, and a SELECT can
hold a COPY in its WITH clause or call a table function that starts a log. So the query is read word by word,
with DuckDB's own tokenizer, and whatever is not known to be harmless is refused.
"""

import re
from functools import cache
from itertools import pairwise

import duckdb

from prevoyance.base.database import Connection, connect
from prevoyance.base.errors import SettingsError

_HARMLESS_STATEMENTS = re.compile(
    r"""(
        \( | select | from | with | values | table | describe | desc | show | summarize | call
        | pivot | unpivot | pivot_wider | pivot_longer
        # These change only the private database, which is in memory.
        | insert | update | delete | merge | truncate | prepare | execute | deallocate
        | begin | commit | rollback | use | analyze | comment
        | (create|alter|drop) (\ (or|replace|temp|temporary|unique|recursive))*
          \ (table|view|macro|function|type|schema|sequence|index)
        | pragma \ (version|table_info|show|show_tables|show_tables_expanded|database_list|database_size|functions)
        # Other settings name a file for a log or a profile.
        | (set|reset|pragma) (\ (session|global))? \ (
            variable | threads | memory_limit | timezone | time\ zone | integer_division | ieee_floating_point_ops
            | default_order | default_null_order | default_collation | preserve_insertion_order | pivot_limit
            | explain_output
        )
    )(\ |$)""",
    re.VERBOSE,
)
_HARMLESS_TABLE_FUNCTIONS = re.compile(
    r"(read|parquet|duckdb|pragma|test)_\w+|generate_series|range|repeat|repeat_row|unnest|json_each|json_tree"
    r"|glob|sniff_csv|summary|query_table|icu_calendar_names|pg_timezone_names"
)
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff]")
"""They come with a paste from a document. DuckDB's parser takes them for spaces, and its tokenizer for letters."""


def require_read_only(connection: Connection, query: str) -> None:
    """Raise `SettingsError` unless every statement leaves all files alone, and DuckDB's error if one is no SQL."""
    for statement in connection.extract_statements(_ODD_SPACES.sub(" ", query)):
        if culprit := _first_writer(connection, _tokens(statement.query)):
            raise SettingsError(
                f"`sql` only reads, and does not run `{culprit}`. To save a result, add `--format csv > file.csv` "
                "to the command, or write the frame with pandas."
            )


def _first_writer(connection: Connection, tokens: list[str]) -> str | None:
    words = [token.lower() for token in tokens]
    explained = _without_explain(words)
    if not _HARMLESS_STATEMENTS.match(" ".join(explained)):
        return " ".join(explained[:2]).removesuffix(" (")
    if "copy" in words and not _is_copy_a_name(connection, tokens):
        return "copy"
    for place, (word, following) in enumerate(pairwise(words)):
        name = word.strip('"')
        if following != "(" or name not in _other_table_functions():
            continue
        argument, after = [*tokens[place + 2 : place + 4], "", ""][:2]
        if name != "query" or not argument.startswith("'") or after != ")":
            return f"{name}(...)"
        require_read_only(connection, argument[1:-1].replace("''", "'"))  # query('...') runs its text
    return None


def _tokens(statement: str) -> list[str]:
    """Each word, quoted name, constant and sign as it is written, without the comments."""
    text = statement.encode()  # the tokenizer counts bytes
    starts = [*duckdb.tokenize(statement), (len(text), None)]
    tokens = [
        text[start:end].decode().strip()
        for (start, kind), (end, _) in pairwise(starts)
        if kind != duckdb.token_type.comment
    ]
    return [token for token in tokens if token not in ("", ";")]


def _without_explain(words: list[str]) -> list[str]:
    """What stands after `explain`, `explain analyze` or `explain (options)`."""
    if words[0] != "explain":
        return words
    words = words[2:] if words[1] in ("analyze", "analyse") else words[1:]
    has_options = words[0] == "(" and (words[1] == "analyze" or not _HARMLESS_STATEMENTS.match(words[1]))
    return words[words.index(")") + 1 :] if has_options else words


def _is_copy_a_name(connection: Connection, tokens: list[str]) -> bool:
    """A column may be called `copy`. Then, and only then, the statement still parses with the word in quotes."""
    quoted = " ".join('"copy"' if token.lower() == "copy" else token for token in tokens)
    try:
        connection.extract_statements(quoted.replace("$ ", "$"))  # a parameter is two tokens
    except duckdb.ParserException:
        return False
    return True


@cache
def _other_table_functions() -> frozenset[str]:
    """Those of the installed DuckDB that are not known to only read, so that a new one is refused too."""
    listing = "select distinct function_name from duckdb_functions() where function_type = 'table'"
    with connect() as connection:
        names = [name for (name,) in connection.execute(listing).fetchall()]
    return frozenset(name for name in names if not _HARMLESS_TABLE_FUNCTIONS.fullmatch(name))
