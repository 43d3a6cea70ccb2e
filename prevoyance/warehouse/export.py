"""Handing a run to people: its report, workbook and files, and every result table as CSV for Excel."""

import shutil
from pathlib import Path

from prevoyance.base.errors import SettingsError
from prevoyance.base.text import Language
from prevoyance.sql import identifier, literal
from prevoyance.warehouse.held_files import when_free
from prevoyance.warehouse.listing import files_in
from prevoyance.warehouse.manifest import CLOSING_FILE, MANIFEST, REPORT, WORKBOOK
from prevoyance.warehouse.results import Results
from prevoyance.warehouse.store import Store


def export_run(results: Results, folder: Path) -> list[Path]:
    """Write the run's outputs into `folder`, which must be empty or hold an earlier export of the same run."""
    if folder.resolve().is_relative_to(results.folder.parent.resolve()):
        raise SettingsError(
            f"{folder} is among the published runs, which never change. Give another with --to."
        )
    earlier = folder / MANIFEST
    is_same_run = earlier.is_file() and earlier.read_bytes() == (results.folder / MANIFEST).read_bytes()
    if folder.exists() and not is_same_run and (folder.is_file() or files_in(folder)):
        raise SettingsError(f"{folder} is not empty. Give a new folder with --to.")
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    sources = [results.folder / name for name in (MANIFEST, REPORT, WORKBOOK, CLOSING_FILE)]
    sources += files_in(results.file("exports"), "*")
    written = [shutil.copyfile(source, folder / source.name) for source in sources if source.is_file()]
    for name in results.table_names():
        written.append(
            write_csv(results, name, folder / "tables" / f"{name}.csv", results.settings["language"])
        )
    return written


def write_csv(store: Store, table: str, path: Path, language: Language) -> Path:
    """A table as the CSV that Excel opens by a double click in that language."""
    is_french = language == "fr"
    plain = path.with_suffix(".part")
    with store.connect([table]) as connection:
        described = connection.execute(f"describe {identifier(table)}").fetchall()
        columns = ", ".join(_for_excel(name, kind, is_french) for name, kind, *_ in described)
        options = "delimiter ';', dateformat '%d/%m/%Y'" if is_french else "delimiter ','"
        connection.execute(
            f"copy (select {columns} from {identifier(table)}) to {literal(plain)} (format csv, header, {options})"
        )
    with plain.open("rb") as source, path.open("wb") as target:
        target.write(b"\xef\xbb\xbf")  # without the mark, Excel reads UTF-8 as Windows-1252
        shutil.copyfileobj(source, target)
    when_free(plain.unlink)
    return path


def _for_excel(name: str, kind: str, is_french: bool) -> str:
    column = identifier(name)
    if kind == "VARCHAR":  # Excel would run text that starts like a formula
        return rf"regexp_replace({column}, '^(\s*[=+\-@])', '''\1') as {column}"
    if kind == "DOUBLE" and is_french:
        return f"replace({column}::varchar, '.', ',') as {column}"
    return column
