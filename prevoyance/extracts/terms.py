"""The terms of contracts, as `contracts`, `claims` and `annuities` give them.

A fault in them stops the run. A rejected contract would leave its claims on the default terms, and a rate
written as a percentage is wrong on every row.
"""

from collections.abc import Iterator

from prevoyance.base.errors import DataError
from prevoyance.base.text import Text
from prevoyance.base.warnings import Notice
from prevoyance.extracts.mapping import MappedColumn, is_stated, out_of_bounds, toml_table
from prevoyance.extracts.plan import FilePlan, Plan, SourcePlan
from prevoyance.extracts.remedies import remedy
from prevoyance.extracts.schema import COMMON_WORDS, TERM_NAMES
from prevoyance.extracts.staging import LINES
from prevoyance.extracts.validator import Validator, file_names
from prevoyance.extracts.words import quoted
from prevoyance.sql import identifier

_MEANINGS = {
    "rate": Text("technical rate", "le taux technique"),
    "priority": Text("reinsurance priority", "la priorité de réassurance"),
    "limit": Text("reinsurance limit", "la portée de réassurance"),
}


def refuse_impossible_terms(validator: Validator) -> None:
    """Run on the rows that could be read, before any is merged into another."""
    plan = validator.plan
    for field in (column.field for column in plan.columns if column.field.bounds):
        name = identifier(field.name)
        row_id, value, count = validator.connection.execute(
            f"select min(row_id), arg_min({name}, row_id), count(*) from staged where {name} not between ? and ?",
            field.bounds,
        ).fetchall()[0]
        if count:
            file, place = _place(plan, row_id)
            column = next(column for column in file.source.columns if column.name == field.name)
            fault = (
                f"{place}, column {quoted(column.headers[0])}: {out_of_bounds(field, value)}{_others(count)}"
            )
            is_assumed = column in _assumed_terms(plan, file.source)
            raise DataError(f"{fault} {_how_to_settle(file.source, field.name)}" if is_assumed else fault)
    for number, file in enumerate(plan.files):
        for column in _assumed_terms(plan, file.source):
            query = (
                "select row_id, detail.en from findings where rule = 'unreadable_number' "
                f"and row_id // {LINES} = ? and starts_with(detail.en, ?) order by row_id limit 1"
            )
            if found := validator.connection.execute(query, [number, f"{column.name}: "]).fetchone():
                raise DataError(
                    f"{_place(plan, found[0])[1]}: {found[1]}. {_how_to_settle(file.source, column.name)}"
                )


def refuse_rejected_contracts(validator: Validator) -> None:
    query = "select row_id, rule, detail.en from findings where severity = 'reject' order by row_id"
    if rejected := validator.connection.execute(query).fetchall():
        row_id, rule, detail = rejected[0]
        file, place = _place(validator.plan, row_id)
        raise DataError(
            f"{place}: {detail}.{_others(len(rejected))} No row of `contracts` may be rejected, since its claims "
            f"would take the default terms. {remedy('contracts', rule, file.source.section)}".rstrip()
        )


def term_notices(plan: Plan) -> Iterator[Notice]:
    """A claims column that is taken as a term on its header alone, or that is not one despite its name."""
    for source in {file.source.section: file.source for file in plan.files}.values():
        columns, derive = (toml_table(source.section, key) for key in ("columns", "derive"))
        for name in source.unread_terms:
            yield Notice(
                "term_not_read",
                f"`claims`: the column `{name}` is not read. If it is each claim's {_MEANINGS[name].en}, add "
                f'{name} = "{name}" to {columns}; if not, list it under `features`.',
                f"Extraction sinistres : la colonne `{name}` n'est pas lue. Si c'est {_MEANINGS[name].fr} de chaque "
                f'sinistre, ajoutez {name} = "{name}" à {columns} ; sinon, citez-la dans `features`.',
            )
        for column in _assumed_terms(plan, source):
            name, meaning = column.name, _MEANINGS[column.name].fr
            yield Notice(
                "term_assumed",
                f"`claims`: {_how_to_settle(source, name)}",
                f"Extraction sinistres : la colonne `{name}` est tenue pour {meaning} de chaque sinistre, sur son seul "
                f'en-tête. Pour le confirmer, ajoutez {name} = "{name}" à {columns}. Sinon, ajoutez '
                f'{name} = "null" à {derive}.',
            )
    for name in (column.name for column in plan.columns if column.is_feature):
        if name.lower() in {*TERM_NAMES} - {*COMMON_WORDS}:
            yield Notice(
                "term_is_feature",
                f"`claims`: `{name}` is listed under `features`, so it is no term and the reserves ignore it. To "
                "value the claims on it, take it out of `features`.",
                f"Extraction sinistres : `{name}` figure dans `features` ; ce n'est donc pas une condition du "
                "contrat, et les provisions l'ignorent. Pour en tenir compte, retirez-la de `features`.",
            )


def _assumed_terms(plan: Plan, source: SourcePlan) -> list[MappedColumn]:
    if plan.extract.name != "claims":
        return []
    return [
        column
        for column in source.columns
        if column.name in COMMON_WORDS
        and not column.is_feature
        and not is_stated(source.settings, column.name)
    ]


def _how_to_settle(source: SourcePlan, name: str) -> str:
    columns, derive = (toml_table(source.section, key) for key in ("columns", "derive"))
    return (
        f"The column `{name}` is taken as each claim's {_MEANINGS[name].en}, on its header alone. To confirm it, "
        f'add {name} = "{name}" to {columns}. If it is something else, add {name} = "null" to {derive}.'
    )


def _place(plan: Plan, row_id: int) -> tuple[FilePlan, str]:
    number, line = divmod(row_id, LINES)
    return plan.files[number], f"{file_names(plan)[number]}, line {line}"


def _others(count: int) -> str:
    return f" Faulty rows in all: {count:,}." if count > 1 else ""
