"""What to read: an extract's settings, checked against our columns and then against each file's header."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from difflib import get_close_matches
from typing import Any

import pyarrow as pa

from prevoyance.base.closing import Need
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.input_settings import ExtractSettings
from prevoyance.base.text import suggestion
from prevoyance.extracts.columns import date_reader, number_reader, text_reader
from prevoyance.extracts.dates import DateFormat
from prevoyance.extracts.files import find_files
from prevoyance.extracts.layout import Table, filled, find_tables
from prevoyance.extracts.schema import EXTRACTS, Extract, Field
from prevoyance.extracts.words import code_key, header_key, listed, quoted

# Columns that the load adds, and that a feature may not replace.
_OURS = {"row_id", "fingerprint"}
_DERIVED = {"claims": {"age", "deductible_days", "duration_days", "spell_count"}}


@dataclass(frozen=True)
class MappedColumn:
    """A column to store: where it comes from, and what its codes and blanks become."""

    field: Field
    headers: tuple[str, ...]
    codes: Mapping[str, str]
    default: Any
    is_required: bool
    is_feature: bool

    @property
    def name(self) -> str:
        return self.field.name

    @property
    def staged_name(self) -> str:
        """Its name while rules run, where a feature called `rank` or `detail` must not meet their own."""
        return f"feature {self.name}" if self.is_feature else self.name


@dataclass(frozen=True)
class FilePlan:
    """A table in a file, and the positions of each wanted column's headers; none for a default."""

    table: Table
    positions: Mapping[str, tuple[int, ...]]


@dataclass(frozen=True)
class Plan:
    """An extract's files, and the columns that every one of them supplies."""

    extract: Extract
    settings: ExtractSettings
    as_of: date
    columns: tuple[MappedColumn, ...]
    files: tuple[FilePlan, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]


def plan_extract(name: str, settings: ExtractSettings, as_of: date, needs: Iterable[Need] = ()) -> Plan:
    """Read the headers only, and refuse whatever would fail later for want of a file or a column."""
    extract = EXTRACTS[name]
    needs = [need for need in needs if need.extract == name]
    needed = {column for need in needs for column in need.columns}
    numeric = list(dict.fromkeys(column for need in needs for column in need.numeric))
    fields = _fields(extract, settings, numeric)
    candidates = [_wanted(extract, field, settings, needed, as_of) for field in fields]
    headers = [header for column in candidates for header in column.headers]
    tables = [
        table
        for path in find_files(settings.path)
        for table in find_tables(path, headers, settings.sheet, settings.encoding)
    ]
    found = [{column.name: _positions(table, column) for column in candidates} for table in tables]
    asked = {*extract.essential, *needed, *settings.columns, *settings.values}
    columns = [
        column
        for column in candidates
        if column.is_feature
        or column.name in asked
        or column.default is not None
        or any(positions[column.name] for positions in found)
    ]
    columns = columns or candidates
    for table, positions in zip(tables, found, strict=True):
        lacking = [column for column in columns if not positions[column.name] and column.default is None]
        if lacking:
            raise _lacks(extract, settings, table, lacking)
    files = tuple(map(FilePlan, tables, found))
    plan = Plan(extract, settings, as_of, tuple(_with_key(extract, columns)), files)
    # A default stands for a column that is absent, not for a header that is misspelt.
    for column in columns:
        if column.name in settings.columns and not any(positions[column.name] for positions in found):
            raise _lacks(extract, settings, tables[0], [column])
    return plan


def _fields(extract: Extract, settings: ExtractSettings, numeric: list[str]) -> list[Field]:
    section = f"extracts.{extract.name}"
    fields = {field.name: field for field in extract.fields}
    taken = {name.lower() for name in (*fields, *_OURS, *_DERIVED.get(extract.name, ()))}
    for name in dict.fromkeys([*settings.features, *numeric]):
        if name in extract.names:
            continue
        if name.lower() in taken or not name.strip():
            raise SettingsError(
                f"{section}.features: {quoted(name)} is already the name of a column of `{extract.name}`. "
                f'To keep theirs, list it as "their_{name.lower()}" and add '
                f'their_{name.lower()} = "{name}" to [{section}.columns].'
            )
        taken.add(name.lower())
        fields[name] = (
            Field(name, "number", "never") if name in numeric else Field(name, "feature", "allowed")
        )
    by_column = settings.date_format if isinstance(settings.date_format, dict) else {}
    for key, names in (
        ("columns", settings.columns),
        ("values", settings.values),
        ("defaults", settings.defaults),
        ("date_format", by_column),
    ):
        for name in names:
            # Counts and amounts of `health` are named by a study that this run may leave out.
            if name not in fields and extract.name == "health" and not _resembles(name, extract):
                fields[name] = Field(name, "feature", "allowed")
            if name not in fields:
                is_reversed = key == "columns" and str(settings.columns[name]) in fields
                remedy = "Write our name = their header." if is_reversed else suggestion(name, list(fields))
                raise SettingsError(f"{section}.{key}: unknown column `{name}`. {remedy}")
    return list(fields.values())


def _resembles(name: str, extract: Extract) -> bool:
    return bool(get_close_matches(name.lower(), extract.names, cutoff=0.75))


def _wanted(
    extract: Extract, field: Field, settings: ExtractSettings, needed: set[str], as_of: date
) -> MappedColumn:
    section = f"extracts.{extract.name}"
    given = settings.columns.get(field.name, field.name)
    headers = (given,) if isinstance(given, str) else tuple(given)
    if not headers or (len(headers) > 1 and field.kind != "id"):
        raise SettingsError(f"{section}.columns.{field.name}: give one header; only an id takes a list.")
    codes: dict[str, str] = {}
    for theirs, ours in settings.values.get(field.name, {}).items():
        _constant(field, ours, as_of, f"{section}.values.{field.name}")
        if codes.setdefault(code_key(theirs), str(ours)) != str(ours):
            raise SettingsError(
                f"{section}.values.{field.name}: {quoted(theirs)} is given two meanings. "
                "Case, accents and spaces do not tell codes apart."
            )
    default = settings.defaults.get(field.name)
    if default is not None:
        default = _constant(field, default, as_of, f"{section}.defaults.{field.name}")
    is_required = field.blank == "never" or (field.blank == "unless_needed" and field.name in needed)
    return MappedColumn(field, headers, codes, default, is_required, field.name not in extract.names)


def _constant(field: Field, given: Any, as_of: date, key: str) -> Any:
    """A value of the closing file, read as a cell of that column would be."""
    text = str(given)
    if field.kind == "date":
        read = date_reader(DateFormat(as_of), {})
    elif field.kind in ("number", "integer"):
        read = number_reader(field, "," if "," in text else ".", {})
    else:
        read = text_reader(field, {})
    cells = read(pa.array([text]))
    if cells.is_unreadable[0]:
        remedy = suggestion(text, list(field.codes)) if field.codes else f"Give a {field.kind}."
        raise SettingsError(f"{key}: {quoted(text)} is not a value of `{field.name}`. {remedy}")
    return cells.values[0].as_py()


def _positions(table: Table, column: MappedColumn) -> tuple[int, ...]:
    places = [table.position(header) for header in column.headers]
    return () if None in places else tuple(place for place in places if place is not None)


def _with_key(extract: Extract, columns: list[MappedColumn]) -> list[MappedColumn]:
    """Without `claim_id`, a claim is known by its insured and its occurrence date."""
    names = {column.name for column in columns}
    if extract.name != "claims" or "claim_id" in names:
        return columns
    if "insured_id" not in names and (repeating := sorted(names & {"snapshot_date", "spell_start_date"})):
        raise SettingsError(
            f"extracts.claims: with `{repeating[0]}`, the rows of one claim must be told by `claim_id` or "
            '`insured_id`. Map one, or build it from headers: insured_id = ["Nom", "Prénom", "Naissance"].'
        )
    return [
        replace(column, is_required=True) if column.name == "insured_id" else column for column in columns
    ]


def _lacks(
    extract: Extract, settings: ExtractSettings, table: Table, lacking: list[MappedColumn]
) -> DataError:
    headers, section = filled(table.headers), f"extracts.{extract.name}"
    by_key = {header_key(header): header for header in headers}
    names = []
    for column in lacking:
        header = next(header for header in column.headers if table.position(header) is None)
        nearest = get_close_matches(header_key(header), list(by_key), n=1, cutoff=0.8)
        names.append(
            quoted(header)
            + (f" for `{column.name}`" if header != column.name else "")
            + (f" (did you mean {quoted(by_key[nearest[0]])}?)" if nearest else "")
        )
    first = lacking[0]
    if first.name in settings.columns:
        remedy = f"Correct [{section}.columns]."
    elif first.name in settings.features:
        remedy = f"Correct `features` in [{section}]."
    else:
        remedy = (
            f'Add {first.name} = "their header" to [{section}.columns], '
            f"or give a constant in [{section}.defaults]."
        )
    place = f" on line {table.header.line}" if table.header.line else ""
    return DataError(
        f"{table.source.name} has no column {', '.join(names)}. Its headers{place} are {listed(headers)}. "
        + remedy
    )
