"""A load in tables: every row read is kept, merged, rejected or left out, and every file has its formats."""

from typing import Any

from prevoyance.extracts.dates import DAY_NUMBER, EITHER, MONTH_NAME, YEAR_FIRST
from prevoyance.extracts.loader import Loaded
from prevoyance.extracts.mapping import MappedColumn
from prevoyance.extracts.staging import StagedFile

Record = dict[str, Any]


def summary(load: Loaded) -> Record:
    """Shares leave out a file delivered twice, and the rows outside `where`, which would dilute them."""
    distinct = load.rows_read - load.rows_left_out - load.rows_by_rule("repeated_file")
    return {
        "extract": load.plan.extract.name,
        "rows_read": load.rows_read,
        "rows_kept": load.rows_kept,
        "rows_merged": load.rows("merge"),
        "rows_rejected": load.rows("reject"),
        "rejected_share": load.rows("reject") / distinct,
        "identical_share": load.rows_by_rule("identical_row") / distinct,
        "rows_later": load.rows_later,
        "rows_left_out": load.rows_left_out,
    }


def rule_rates(load: Loaded) -> list[Record]:
    return [
        {
            "extract": load.plan.extract.name,
            "rule": count.rule,
            "severity": count.severity,
            "row_count": count.rows,
            "share": count.rows / load.rows_read,
        }
        for count in load.rules
    ]


def files(load: Loaded) -> list[Record]:
    return [
        {
            "extract": load.plan.extract.name,
            "file": name,
            "format": staged.file.table.source.form,
            "header_line": staged.file.table.header.line or None,
            "rows_read": staged.tally.rows,
            "lines_skipped": staged.tally.skipped_lines,
            "is_repeat": name in load.repeated_files,
        }
        for name, staged in load.files.items()
    ]


def formats(load: Loaded) -> list[Record]:
    return [
        {"extract": load.plan.extract.name, "file": name, "name": column.name, "header": column.headers[0]}
        | dict(zip(("format", "settled_by"), _format(staged, column), strict=True))
        for name, staged in load.files.items()
        for column in staged.columns
        if column.name in staged.formats and not (column.is_derived and not staged.tally.votes[column.name])
    ]


def _format(staged: StagedFile, column: MappedColumn) -> tuple[str, str]:
    form, votes = staged.formats[column.name], staged.tally.votes[column.name]
    is_given = column.name in staged.given
    if column.field.kind != "date":
        name = "decimal_comma" if form == "," else "decimal_point"
        return (name, "setting") if is_given else (name if votes[form] else "any", "values")
    if is_given:
        return form, "setting"
    if votes[form]:
        return form, "values"
    if votes[EITHER]:
        is_proved = any(other[form] for other in staged.tally.votes.values())
        return form, "file" if is_proved else "default"
    shapes = [shape for shape in (YEAR_FIRST, MONTH_NAME, DAY_NUMBER) if votes[shape]]
    shape = max(shapes, key=lambda shape: votes[shape], default="any")
    if shape == DAY_NUMBER:
        return staged.file.table.source.date_origin, "default"
    return shape, "values"
