"""The process in which calamine and ReadStat read files; `isolation` runs this file as a script.

It imports nothing of ours, so that it starts at once.
"""

import faulthandler
import marshal
import math
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from itertools import islice
from typing import Any

_CELLS_A_PART = 50_000


def _workbook(path: str) -> Any:
    from python_calamine import CalamineWorkbook

    with open(path, "rb") as file:  # noqa: PTH123
        return CalamineWorkbook.from_filelike(file)


def sheet_names(path: str) -> Iterator[list[str]]:
    yield _workbook(path).sheet_names


def sheets(path: str, names: list[str], exact: str) -> Iterator[tuple | bytes]:
    """For each sheet its first and last cell and its merged ranges, from 0; then its rows of text, in parts."""
    book = _workbook(path)
    for name in names:
        sheet = book.get_sheet_by_name(name)
        if not sheet.height:
            yield None, None, []
            continue
        yield sheet.start, sheet.end, sheet.merged_cell_ranges or []
        rows, margin = enumerate(sheet.iter_rows(), start=1), [""] * sheet.start[1]
        while part := list(islice(rows, _CELLS_A_PART // sheet.width + 1)):
            yield marshal.dumps({line: margin + [_text(cell, exact) for cell in row] for line, row in part})


def _text(cell: Any, exact: str) -> str:
    if isinstance(cell, str):
        return cell.lstrip(exact)
    if isinstance(cell, float):
        return number_text(cell, exact)
    if isinstance(cell, date):
        return (cell.date() if isinstance(cell, datetime) else cell).isoformat()
    return str(cell)


def number_text(number: float, exact: str) -> str:
    """A number that a file holds as one. `exact` is the mark for those that have a fraction."""
    if number.is_integer():
        return str(int(number))
    return f"{exact}{number!r}" if math.isfinite(number) else "#NUM!"


def sas(path: str, options: dict[str, Any]) -> Iterator[tuple]:
    """The columns by name, the number of rows, and each column's format and type."""
    import pyreadstat

    columns, about = pyreadstat.read_sas7bdat(
        path, output_format="dict", disable_datetime_conversion=True, **options
    )
    if options.get("metadataonly"):  # its columns then hold as many blanks as the file says it has rows
        columns = {name: [] for name in about.column_names}
    yield columns, about.number_rows, about.original_variable_types, about.readstat_variable_types


def _limit(memory: int) -> None:
    """Linux keeps to the bound on memory; other systems ignore or refuse it."""
    if sys.platform != "win32":
        import resource

        for kind, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_DATA, memory)):
            with suppress(ValueError, OSError):
                resource.setrlimit(kind, (most, resource.getrlimit(kind)[1]))


def _serve() -> None:
    """Answer calls until the caller closes its end, or dies."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints is no answer
    readers: dict[str, Any] = {reader.__name__: reader for reader in (sheet_names, sheets, sas)}
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr, attr-defined, unused-ignore]
        reader, arguments, seconds, memory = pickle.load(sys.stdin.buffer)
        _limit(memory)
        faulthandler.dump_traceback_later(seconds, exit=True)
        try:
            for part in readers[reader](*arguments):
                answers.write(pickle.dumps(("part", part)))
            answers.write(pickle.dumps(("end", None)))
        except BaseException as error:  # a Rust panic is no Exception
            answers.write(pickle.dumps(("error", (type(error).__name__, str(error)))))
        answers.flush()
        faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    _serve()
