"""`preview`: a first look at one's own files."""

import sys
from datetime import date
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from prevoyance.base.errors import SettingsError
from prevoyance.base.text import suggestion
from prevoyance.cli.common import AsOfOption, Format, print_frame, print_rows

if TYPE_CHECKING:
    from prevoyance.base.closing import Closing

TRIANGLE = "triangle"


def preview(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="The closing file; or a data file, whose mapping is guessed."),
    ],
    extract: Annotated[
        str,
        typer.Argument(
            metavar="EXTRACT", help="An extract, a key of [tables], a triangle's name, or triangle."
        ),
    ],
    path: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Read this file in place of the closing file's.")
    ] = None,
    as_of: AsOfOption = None,
    source: Annotated[int | None, typer.Option(min=1, metavar="N", help="Read only this source.")] = None,
    limit: Annotated[int | None, typer.Option(min=0, metavar="N", help="Print only the first rows.")] = None,
    stored: Annotated[
        bool, typer.Option("--stored", help="Print the table that studies read, as of the valuation date.")
    ] = False,
    sheet: Annotated[str | None, typer.Option(help="As the closing file's key.")] = None,
    encoding: Annotated[str | None, typer.Option(help="As the closing file's key.")] = None,
    decimal: Annotated[str | None, typer.Option(help="As the closing file's key.")] = None,
    date_format: Annotated[str | None, typer.Option(help="As the closing file's key.")] = None,
) -> None:
    """Print an extract as it will be read: typed, kept rows, as CSV, in file order."""
    from pydantic import ValidationError

    from prevoyance.base.input_settings import TablesSettings
    from prevoyance.config.reading import read_closing
    from prevoyance.extracts.schema import EXTRACTS

    closing = read_closing(file, as_of) if file.suffix.lower() == ".toml" else None
    options = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "date_format": date_format}
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    if path or closing is None:
        given["path"] = (path or file).absolute()
    try:
        if extract in EXTRACTS:
            _preview_extract(extract, closing, given, as_of or date.today(), stored, limit, source)
        elif extract.removeprefix("tables.") in TablesSettings.model_fields:
            _preview_table(extract.removeprefix("tables."), closing, given, limit)
        else:
            _preview_triangle(extract, closing, given, [*EXTRACTS, *TablesSettings.model_fields], limit)
    except ValidationError as error:
        fault = error.errors()[0]
        raise SettingsError(f"{', '.join(map(str, fault['loc']))}: {fault['msg']}".strip(": ")) from None


def _preview_extract(
    name: str,
    closing: "Closing | None",
    given: dict[str, Any],
    as_of: date,
    stored: bool,
    limit: int | None,
    source: int | None,
) -> None:
    from prevoyance.base.extract_settings import ExtractSettings
    from prevoyance.base.input_settings import ValidationSettings
    from prevoyance.extracts.preview import guessed_settings, preview_extract

    if closing is None:
        settings, doubts = guessed_settings(name, given["path"], given)
        mapping = {**settings.columns, **settings.derive}
        if guessed := [f"{ours} = {theirs}" for ours, theirs in mapping.items() if ours != theirs]:
            print(f"Guessed: {', '.join(guessed)}", file=sys.stderr)
        for doubt in doubts:
            print(f"  TO CHECK: {doubt}", file=sys.stderr)
        reading = preview_extract(
            name, {name: settings}, ValidationSettings.model_validate({}), as_of, as_stored=stored
        )
    elif name in closing.extracts:
        declared = closing.extracts[name]
        if source is not None or "path" in given:
            declared = _one_source(name, declared, source, given)
        settings = ExtractSettings.model_validate(dict(declared) | given)
        extracts = {**closing.extracts, name: settings}
        reading = preview_extract(
            name, extracts, closing.validation, closing.as_of, closing.needs(), as_stored=stored
        )
    else:
        raise SettingsError(f"{closing.path.name} has no section [extracts.{name}].")
    with reading as shown:
        print_rows(shown.header, islice(shown.rows, limit), Format.csv)
        print("\n".join(shown.remarks), file=sys.stderr)


def _one_source(name: str, settings: Any, number: int | None, given: dict[str, Any]) -> Any:
    sources = settings.each_source()
    if (number is None and len(sources) > 1) or (number or 1) > len(sources):
        raise SettingsError(
            f"[extracts.{name}] has {len(sources)} source(s). Say which with --source N, from 1."
        )
    replaced = {"database_env": None, "query": None} if "path" in given else {}
    return dict(sources[(number or 1) - 1]) | {"features": settings.all_features} | replaced


def _preview_table(kind: str, closing: "Closing | None", given: dict[str, Any], limit: int | None) -> None:
    from prevoyance.base.input_settings import TableFile
    from prevoyance.extracts import read_reference_table

    declared = closing and getattr(closing.tables, kind)
    if closing and not (declared or "path" in given):
        raise SettingsError(f"{closing.path.name} has no `{kind}` under [tables].")
    _print_frame(read_reference_table(kind, TableFile.model_validate(dict(declared or {}) | given)), limit)


def _preview_triangle(
    name: str, closing: "Closing | None", given: dict[str, Any], others: list[str], limit: int | None
) -> None:
    from prevoyance.base.input_settings import TableFile
    from prevoyance.extracts import read_grid, read_table

    section = closing.studies.get("late_claims") if closing else None
    triangles = {triangle.name: dict(triangle) for triangle in getattr(section, "triangles", ())}
    if name == TRIANGLE and (len(triangles) == 1 or "path" in given):
        triangles.setdefault(TRIANGLE, next(iter(triangles.values()), {}))
    if name not in triangles:
        known = [*others, *(triangles if closing else [TRIANGLE])]
        raise SettingsError(f"There is no extract, table or triangle `{name}`. {suggestion(name, known)}")
    declared = triangles[name]
    file = TableFile.model_validate(
        {key: declared[key] for key in TableFile.model_fields if key in declared} | given
    )
    if declared.get("layout") == "long":
        origin, age, value = (declared["columns"].get(key, key) for key in ("origin", "development", "value"))
        frame = read_table(
            file.path, {origin: "text", age: "text", value: "number"}, file.sheet, file.encoding, file.decimal
        )
        frame.columns = ["origin", "development", "value"]
    else:
        grid = read_grid(file.path, file.sheet, file.encoding, file.decimal)
        frame = grid.rename_axis("origin").reset_index(allow_duplicates=True)
    _print_frame(frame, limit)


def _print_frame(frame: Any, limit: int | None) -> None:
    print_frame(frame.iloc[:limit], Format.csv)
