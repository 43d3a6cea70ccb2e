"""What to read: each source's columns, checked against each file's header, and the columns that are stored."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

from prevoyance.base.closing import Need
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.extract_settings import ExtractSettings, SourceSettings
from prevoyance.base.text import nearest
from prevoyance.extracts.databases import Fetched, open_fetched
from prevoyance.extracts.expressions import Expressions, headers_in
from prevoyance.extracts.files import find_files
from prevoyance.extracts.fixed_width import FixedWidth
from prevoyance.extracts.layout import Table, filled, find_tables
from prevoyance.extracts.mapping import MappedColumn, is_stated, known_fields, mapped, sections, toml_table
from prevoyance.extracts.schema import COMMON_WORDS, EXTRACTS, STOCK, TERM_NAMES, Extract, Field
from prevoyance.extracts.words import header_key, listed, quoted

_FROM_STOCK = ("occurrence_date", "exit_date", "exit_reason", "invalidity_end_date", "is_direct_invalidity")
_STOCK_NAMES = frozenset(field.name for field in STOCK)
# A blank in these has a meaning of its own, so no source may go without one that another gives.
_IN_ALL_OR_NONE = (
    "claim_id",
    "exit_date",
    "exit_reason",
    "end_date",
    "end_reason",
    "care_start_date",
    "death_date",
)


@dataclass(frozen=True)
class SourcePlan:
    """A source's settings, and the columns that each of its files gives, stand-ins included.

    `unread_terms` are headers that bear a term's name, with nothing to show that they are one.
    """

    section: str
    settings: SourceSettings
    columns: tuple[MappedColumn, ...]
    stored: frozenset[str]
    is_stock: bool
    unread_terms: tuple[str, ...]


@dataclass(frozen=True)
class FilePlan:
    """A table in a file, and the positions of each column's headers; none for a default.

    Derived columns stand after the file's own.
    """

    table: Table
    positions: Mapping[str, tuple[int, ...]]
    source: SourcePlan
    expressions: Expressions | None


@dataclass(frozen=True)
class Plan:
    """An extract's files, and the columns that are stored."""

    extract: Extract
    as_of: date
    columns: tuple[MappedColumn, ...]
    files: tuple[FilePlan, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def source_numbers(self) -> list[int]:
        """For each file, its source, which is known by the number of its first file."""
        names = [file.source.section for file in self.files]
        return [names.index(name) for name in names]


def plan_extract(
    name: str,
    settings: ExtractSettings,
    as_of: date,
    needs: Iterable[Need] = (),
    fetched: Mapping[str, Fetched] | None = None,
    extracts: Collection[str] = (),
) -> Plan:
    """Read the headers only, and refuse whatever would fail later for want of a file or a column.

    `fetched` holds the rows of each database, by section. Without it, only the files are planned. `extracts`
    names all those of the closing file.
    """
    extract = EXTRACTS[name]
    if name == "claims":  # a feature that bears a term's name stays a feature
        extract = extract.without({feature.lower() for feature in settings.all_features} & {*TERM_NAMES})
    needs = [need for need in needs if need.extract == name]
    needed = {column for need in needs for column in need.columns}
    numeric = list(dict.fromkeys(column for need in needs for column in need.numeric))
    fields = known_fields(extract, settings, numeric)
    files = [
        file
        for section, source in sections(name, settings)
        if source.path or fetched is not None
        for file in _plan_source(
            extract,
            fields,
            needed,
            section,
            source,
            as_of,
            (fetched or {}).get(section),
            "contracts" in extracts,
        )
    ]
    given = {name for file in files for name in file.source.stored}
    _require_in_every_source(extract, files, given)
    columns = [
        MappedColumn(field, (name,), {}, None, False, name not in extract.names)
        for name, field in fields.items()
        if name in given
    ]
    if name == "claims":  # millions of rows must not carry a dozen blank columns
        extract = extract.without({*TERM_NAMES} - given)
    return Plan(extract, as_of, tuple(columns), tuple(files))


def _plan_source(
    extract: Extract,
    fields: Mapping[str, Field],
    needed: set[str],
    section: str,
    settings: SourceSettings,
    as_of: date,
    fetched: Fetched | None,
    has_contracts: bool,
) -> list[FilePlan]:
    # A feature may bear the name of a stand-in, and then is none.
    stand_ins = {field.name: field for field in extract.stand_ins if field.name not in fields}
    candidates = [
        mapped(
            field, section, settings, as_of, is_needed=name in needed, is_feature=name not in extract.names
        )
        for name, field in fields.items()
    ] + [
        mapped(field, section, settings, as_of, is_needed=False, is_feature=False)
        for field in stand_ins.values()
    ]
    if extract.name == "claims":
        candidates = _without_terms_of_other_use(candidates, settings)
    tables = _tables(settings, [header for column in candidates for header in column.headers], fetched)
    found = [{column.name: _positions(table, column, settings) for column in candidates} for table in tables]
    stated = {*settings.columns, *settings.derive}
    present = {name for positions in found for name, places in positions.items() if places}
    unread = (
        _unread_terms(candidates, present, settings) if extract.name == "claims" and not has_contracts else ()
    )
    candidates = [column for column in candidates if column.name not in unread]
    used, replaced = _stand_ins_used(extract, section, stand_ins.keys(), stated, present, settings.defaults)
    is_stock = bool(used & _STOCK_NAMES)
    optional = {"exit_reason"} | ({"occurrence_date"} if "invalidity_start_date" in used else set())
    asked = {*extract.essential, *needed} - (optional if is_stock else set())
    asked |= {*stated, *used, *(settings.values.keys() - stand_ins.keys())}
    own = [column for column in candidates if column.name not in (stand_ins.keys() - used) | replaced]
    columns = [
        column
        for column in own
        if column.is_feature or column.name in asked | present or column.default is not None
    ] or own
    for table, positions in zip(tables, found, strict=True):
        if lacking := [column for column in columns if not positions[column.name] and column.default is None]:
            raise _lacks(section, settings, table, lacking)
    # A default stands for a column that is absent, not for a header that is misspelt.
    for column in columns:
        if column.name in settings.columns and column.name not in present:
            raise _lacks(section, settings, tables[0], [column])
    stored = ({column.name for column in columns} - used) | replaced | set(_FROM_STOCK if is_stock else ())
    source = SourcePlan(
        section, settings, tuple(_with_key(extract, columns)), frozenset(stored), is_stock, unread
    )
    has_expressions = bool(settings.derive or settings.where)
    return [
        FilePlan(
            table,
            positions,
            source,
            Expressions(section, settings, table, as_of) if has_expressions else None,
        )
        for table, positions in zip(tables, found, strict=True)
    ]


def _without_terms_of_other_use(columns: list[MappedColumn], settings: SourceSettings) -> list[MappedColumn]:
    """A header that the closing file reads as something else is no term, unless the file says that too."""
    unstated = {
        column.name
        for column in columns
        if column.name in TERM_NAMES and not column.is_feature and not is_stated(settings, column.name)
    }
    others = (column for column in columns if column.name not in unstated and not column.is_derived)
    taken = {header_key(header) for column in others for header in column.headers}
    computed_from = map(header_key, headers_in([*settings.derive.values(), settings.where or ""]))
    taken |= set(computed_from) & set(COMMON_WORDS)
    return [
        column for column in columns if column.name not in unstated or header_key(column.name) not in taken
    ]


def _unread_terms(
    columns: list[MappedColumn], present: set[str], settings: SourceSettings
) -> tuple[str, ...]:
    """A common word is taken for a term only beside another term: alone, it was never read as one."""
    terms = [column.name for column in columns if column.name in TERM_NAMES and not column.is_feature]
    given = tuple(name for name in terms if name in present or is_stated(settings, name))
    return () if any(name not in COMMON_WORDS or is_stated(settings, name) for name in given) else given


def _tables(settings: SourceSettings, headers: list[str], fetched: Fetched | None) -> list[Table]:
    if fetched is not None:
        source = open_fetched(fetched)
        return [Table(source, next(source.rows()))]
    paths = find_files(settings.path)
    if settings.positions:
        return [Table(fixed := FixedWidth(path, settings), fixed.header) for path in paths]
    headers = headers + headers_in([*settings.derive.values(), settings.where or ""])
    return [
        table for path in paths for table in find_tables(path, headers, settings.sheet, settings.encoding)
    ]


def _stand_ins_used(
    extract: Extract,
    section: str,
    stand_ins: Collection[str],
    stated: set[str],
    present: set[str],
    defaults: Collection[str],
) -> tuple[set[str], set[str]]:
    """The stand-ins that this source gives, and the stored columns that they replace.

    What the closing file says comes before a header that merely bears one of our names.
    """
    used, replaced = set(), set()
    for stored in dict.fromkeys(unit.stored for unit in extract.units):
        others = [
            unit.field.name
            for unit in extract.units
            if unit.stored == stored and unit.field.name in stand_ins
        ]
        given = (
            [name for name in (stored, *others) if name in stated]
            or [stored] * (stored in present)
            or [name for name in others if name in present]
            or [name for name in (stored, *others) if name in defaults]
        )
        if len(given) > 1:
            raise SettingsError(
                f"{section}: `{given[0]}` and `{given[1]}` give the same amount. Map only one."
            )
        if astray := [name for name in (stored, *others) if name in defaults and name not in given]:
            raise SettingsError(
                f"{section}.defaults: `{astray[0]}` is in another unit than `{given[0]}`, which this source "
                f"gives. Write the default as `{given[0]}`."
            )
        if given and given != [stored]:
            used.add(given[0])
            replaced.add(stored)
    stock = _STOCK_NAMES & set(stand_ins)
    says_stock = bool(stock & {*stated, *defaults})
    if says_stock and "exit_date" in stated:
        raise SettingsError(
            f"{section}: `exit_date` does not go with `{min(stock & {*stated, *defaults})}`. In a stock file, map "
            "the date on which a claim was closed to `closure_date`, and its last paid day to `last_paid_date`."
        )
    if says_stock or (stock & present - {"state"} and "exit_date" not in {*stated, *present, *defaults}):
        used |= stock & {*stated, *present, *defaults}
        replaced.add("exit_date")
    return used, replaced


def _positions(table: Table, column: MappedColumn, settings: SourceSettings) -> tuple[int, ...]:
    if column.is_derived:
        return (len(table.header.cells) + list(settings.derive).index(column.name),)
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


def _require_in_every_source(extract: Extract, files: list[FilePlan], given: set[str]) -> None:
    """Any other column is blank for the rows of a source that lacks it."""
    names = [
        *_IN_ALL_OR_NONE,
        *(["insured_id"] if extract.name == "claims" and "claim_id" not in given else []),
    ]
    names += [
        field.name for field in extract.fields if field.blank == "never" and field.name != "snapshot_date"
    ]
    for file in files:
        for name in names:
            if name in given and name not in file.source.stored:
                column = MappedColumn(extract.field(name), (name,), {}, None, True, False)
                raise _lacks(file.source.section, file.source.settings, file.table, [column])


def _lacks(section: str, settings: SourceSettings, table: Table, lacking: list[MappedColumn]) -> DataError:
    headers = filled(table.headers)
    names = []
    for column in lacking:
        header = next((header for header in column.headers if table.position(header) is None), column.name)
        hint = nearest(header, headers, cutoff=0.8, key=header_key)
        names.append(
            quoted(header)
            + (f" for `{column.name}`" if header != column.name else "")
            + (f" (did you mean {quoted(hint)}?)" if hint else "")
        )
    first = lacking[0]
    if first.name in settings.columns:
        remedy = f"Correct {toml_table(section, 'columns')}."
    elif first.name in settings.features:
        remedy = f"Correct `features` in {toml_table(section)}."
    else:
        remedy = (
            f'Add {first.name} = "their header" to {toml_table(section, "columns")}, '
            f"or give a constant in {toml_table(section, 'defaults')}."
        )
    place = f" on line {table.header.line}" if table.header.line else ""
    return DataError(
        f"{table.source.name} has no column {', '.join(names)}. Its headers{place} are {listed(headers)}. "
        + remedy
    )
