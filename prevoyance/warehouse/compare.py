"""What differs between two runs, in data, settings and figures."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prevoyance.base.database import Connection, connect, create_views
from prevoyance.sql import identifier
from prevoyance.warehouse.listing import files_in
from prevoyance.warehouse.results import Results
from prevoyance.warehouse.store import FILES, INPUTS, TABLES

_MOST_NAMED = 8


@dataclass(frozen=True)
class Difference:
    """One line of a comparison.

    A replay also gives the largest `relative` change, where only numbers moved, and the `corrections` of methods
    that can account for it.
    """

    part: str
    item: str
    a: str | float | None
    b: str | float | None
    change: str
    relative: float | None = None
    corrections: tuple[str, ...] = ()


def compare_runs(a: Results, b: Results) -> list[Difference]:
    """Everything that differs; nothing for two runs of the same files with the same settings."""
    differences = [
        *_compare_values("data", _sources(a), _sources(b)),
        *compare_tables("data", a.folder / INPUTS, b.folder / INPUTS, {"claims": ["claim_id"]}),
        *_compare_values("settings", flatten(a.settings), flatten(b.settings)),
        *_compare_values("software", _software(a), _software(b)),
        *_compare_values("figures", _figures(a), _figures(b)),
    ]
    keys = {name: entry["key"] for name, entry in a.manifest["tables"].items()}
    differences += compare_tables("tables", a.folder / TABLES, b.folder / TABLES, keys)
    return differences + compare_files(a.manifest["hashes"], b.manifest["hashes"])


def compare_files(a: Mapping[str, str], b: Mapping[str, str]) -> list[Difference]:
    """Compare the files that studies keep (models, exports), given each run's hashes."""
    kept = [{name: digest[:12] for name, digest in run.items() if name.startswith(FILES)} for run in (a, b)]
    return list(_compare_values("files", *kept))


def compare_tables(part: str, a: Path, b: Path, keys: Mapping[str, Sequence[str]]) -> list[Difference]:
    """Compare two folders of Parquet files: by key where a table has one, else as sets of rows."""
    differences = []
    with connect() as connection:
        for file in sorted({path.name for folder in (a, b) for path in files_in(folder, "*.parquet")}):
            name = Path(file).stem
            sides = {side: folder / file for side, folder in (("a", a), ("b", b)) if (folder / file).exists()}
            create_views(connection, sides)
            rows = {side: _one(connection, f"select count(*) from {side}")[0] for side in sides}
            if len(sides) == 1:
                change = "table added" if "b" in sides else "table removed"
                differences.append(Difference(part, name, rows.get("a"), rows.get("b"), change))
                continue
            if change := _compare_rows(connection, keys.get(name, ())):
                differences.append(Difference(part, name, rows["a"], rows["b"], change))
    return differences


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested sections as dotted keys; entries of a list of sections are numbered from 1."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, list) and value and all(isinstance(entry, dict) for entry in value):
            value = {str(number): entry for number, entry in enumerate(value, 1)}
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def _compare_rows(connection: Connection, key: Sequence[str]) -> str:
    a, b = ({row[0]: row[1] for row in connection.execute(f"describe {side}").fetchall()} for side in "ab")
    common = [name for name in a if name in b]
    notes = [f"column {name} {'removed' if name in a else 'added'}" for name in a | b if name not in common]
    if not common:
        return "; ".join(notes)
    numbers = {"DOUBLE", "BIGINT", "INTEGER"}
    is_number = {name: a[name] in numbers and b[name] in numbers for name in common}
    chosen = ", ".join(
        f"{identifier(name)}::{'double' if is_number[name] else 'varchar'} as {identifier(name)}"
        for name in common
    )
    for side in "ab":
        connection.execute(f"create or replace temporary view {side}_rows as select {chosen} from {side}")
    if not key or not set(key) <= set(common):
        removed, added = (
            _one(connection, f"select count(*) from (from {x}_rows except all from {y}_rows)")[0]
            for x, y in ("ab", "ba")
        )
        return "; ".join(notes + counted("row", added, removed))

    values = [name for name in common if name not in key]
    match = " and ".join(f"a.{name} is not distinct from b.{name}" for name in map(identifier, key))
    joined = (
        f"from (select *, 1 as _in from a_rows) a full join (select *, 1 as _in from b_rows) b on {match}"
    )
    moved = [f"a.{name} is distinct from b.{name}" for name in map(identifier, values)]
    added, removed, changed = _one(
        connection,
        "select count(*) filter (a._in is null), count(*) filter (b._in is null), "
        f"count(*) filter (a._in = b._in and ({' or '.join(moved) or 'false'})) {joined}",
    )
    if not changed:
        return "; ".join(notes + counted("row", added, removed))
    gaps = _one(
        connection,
        f"select {', '.join(_largest_gap(name, is_number[name]) for name in values)} {joined} where a._in = b._in",
    )
    by_column = sorted(((gap, name) for gap, name in zip(gaps, values, strict=True) if gap), reverse=True)
    names = ", ".join(name for _, name in by_column[:_MOST_NAMED]) + (
        ", …" if len(by_column) > _MOST_NAMED else ""
    )
    return f"{'; '.join(notes + counted('row', added, removed, changed))} in {names}"


def _largest_gap(column: str, is_number: bool) -> str:
    """Largest change in a column, relative to its largest value; infinite where it is not a matter of degree."""
    a, b = f"a.{identifier(column)}", f"b.{identifier(column)}"
    if not is_number:
        return f"max(if({a} is distinct from {b}, 'inf'::double, 0))"
    gap = f"if({a} is not distinct from {b}, 0, coalesce(abs({a} - {b}), 'inf'::double))"
    return f"max({gap}) / greatest(max(abs({a})), max(abs({b})), 1e-300)"


def counted(noun: str, added: int = 0, removed: int = 0, changed: int = 0) -> list[str]:
    counts = {"added": added, "removed": removed, "changed": changed}
    return [f"{count:,} {noun}{'s' * (count > 1)} {what}" for what, count in counts.items() if count > 0]


def _one(connection: Connection, query: str) -> tuple[Any, ...]:
    return connection.execute(query).fetchall()[0]


def _sources(run: Results) -> dict[str, str]:
    """Hashes by file name, so that a moved folder is no change; files of one name stand together."""
    by_name: dict[str, list[str]] = {}
    for path, source in run.manifest["sources"].items():
        by_name.setdefault(path.replace("\\", "/").rpartition("/")[2], []).append(source["sha256"][:12])
    return {name: " ".join(sorted(hashes)) for name, hashes in by_name.items()}


def _software(run: Results) -> dict[str, str]:
    corrections = {f"correction {name}": "made" for name in run.manifest.get("corrections", ())}
    return run.manifest["versions"] | corrections


def _figures(run: Results) -> dict[str, float]:
    with run.connect(["headlines", "reserve_summary"]) as connection:
        return dict(
            connection.execute(
                "select study || '.' || name, value from headlines union all "
                "select 'reserve_summary.' || study || '.' || item, amount from reserve_summary"
            ).fetchall()
        )


def _compare_values(part: str, a: Mapping[str, Any], b: Mapping[str, Any]) -> Iterator[Difference]:
    for item in {**a, **b}:
        old, new = a.get(item), b.get(item)
        if old == new:
            continue
        change = "added" if old is None else "removed" if new is None else "changed"
        if part == "figures" and old and new is not None:
            change = f"{(new - old) / abs(old):+.2%}"
        yield Difference(part, item, _plain(old), _plain(new), change)


def _plain(value: Any) -> str | float | None:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | bool) else value
