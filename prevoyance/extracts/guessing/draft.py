"""From the files and folders that `init` is given to all that it guesses of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from prevoyance.base.errors import SettingsError
from prevoyance.extracts.files import find_files
from prevoyance.extracts.guessing.folder import (
    NO_HEADERS,
    Unplaced,
    extract_of,
    files_in,
    fixed_spans,
    sort_files,
)
from prevoyance.extracts.guessing.matching import match
from prevoyance.extracts.guessing.sample import Sample, is_data, tables_of
from prevoyance.extracts.guessing.sources import Guesses, guess_sources
from prevoyance.extracts.guessing.studies import choose_studies
from prevoyance.extracts.guessing.tables import Reference, choose
from prevoyance.extracts.layout import Table


@dataclass(frozen=True)
class Draft:
    """`tables` holds, for each key, the table that is taken and then the others. `named` is what the user typed."""

    extracts: Guesses
    tables: dict[str, list[Reference]]
    unplaced: list[Unplaced]
    studies: list[str]
    named: Mapping[str, Sequence[Path]]


def draft_closing(named: Mapping[str, Sequence[Path]], folders: Sequence[Path]) -> Draft:
    """A file that is named as an extract is one; the folders' other files are sorted."""
    files = {name: _files(paths) for name, paths in named.items()}
    taken = {path.resolve() for paths in files.values() for path in paths}
    others = {path.resolve(): path for folder in folders for path in files_in(folder)}
    found = sort_files([path for resolved, path in others.items() if resolved not in taken])
    for name, paths in files.items():
        found.unplaced += [
            Unplaced(table.source.path, table.source.sheet, f"it looks like {name}, but others were named")
            for table in found.extracts.get(name, ())
        ]
        found.extracts[name] = []
        for table in (table for path in paths for table in tables_as(name, path)):
            if spans := fixed_spans(table):
                reason = f"it has fixed widths; give its `positions` under [extracts.{name}]"
                found.unplaced.append(Unplaced(table.source.path, None, reason, spans))
            elif is_data(table):
                found.unplaced.append(Unplaced(table.source.path, table.source.sheet, NO_HEADERS))
            else:
                found.extracts[name].append(table)
    guesses, tables = guess_sources(found.extracts), choose(found.references)
    used = {(one.path, one.sheet) for candidates in tables.values() for one in candidates}
    found.unplaced += [
        Unplaced(one.path, one.sheet, "a mortality table, but nothing names its sex")
        for one in found.references
        if (one.path, one.sheet) not in used
    ]
    return Draft(guesses, tables, found.unplaced, choose_studies(guesses, tables), named)


def _files(paths: Sequence[Path]) -> list[Path]:
    if empty := [path for path in paths if path.is_dir() and not files_in(path)]:
        raise SettingsError(f"{empty[0]} holds no file.")
    return find_files([file for path in paths for file in (files_in(path) if path.is_dir() else [path])])


def tables_as(name: str, path: Path, sheet: str | None = None, encoding: str | None = None) -> list[Table]:
    """The sheets that hold this extract; failing that, the one with most of its columns."""
    tables = tables_of(path, sheet, encoding)
    if len(tables) == 1:
        return tables
    samples = [Sample([table]) for table in tables]
    own = [sample.table for sample in samples if extract_of(sample) == name]
    return own or [max(samples, key=lambda sample: len(match(name, sample).headers)).table]
