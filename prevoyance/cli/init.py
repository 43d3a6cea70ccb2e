"""`init`: from bare files to a first closing file."""

from pathlib import Path
from typing import Annotated

import typer

from prevoyance.base.errors import SettingsError
from prevoyance.cli.common import AsOfOption

CLOSING_FILE = "closing.toml"
Files = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="A file, a glob or a folder of that extract; may be repeated."),
]


def init(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", help="Where to write closing.toml. With no option, its own files are sorted."
        ),
    ],
    more_files: Annotated[list[Path] | None, typer.Argument(metavar="FILE", hidden=True)] = None,
    folders: Annotated[
        list[Path] | None,
        typer.Option(
            "--from", metavar="FOLDER", help="Sort its files into extracts and tables; may be repeated."
        ),
    ] = None,
    claims: Files = None,
    payments: Files = None,
    lives: Files = None,
    covers: Files = None,
    exposure: Files = None,
    care_lives: Files = None,
    health: Files = None,
    areas: Files = None,
    neighbours: Files = None,
    contracts: Files = None,
    annuities: Files = None,
    as_of: AsOfOption = None,
) -> None:
    """Write a commented closing file, with the extracts, tables and mappings guessed from your files."""
    from prevoyance.config.reading import read_closing
    from prevoyance.extracts.guessing.draft import draft_closing
    from prevoyance.extracts.guessing.folder import NO_TABLE
    from prevoyance.extracts.guessing.starter import MARK, closing_text
    from prevoyance.extracts.guessing.studies import left_to_do
    from prevoyance.extracts.guessing.trial import refusals
    from prevoyance.extracts.schema import EXTRACTS

    given = (
        claims,
        payments,
        lives,
        covers,
        exposure,
        care_lives,
        health,
        areas,
        neighbours,
        contracts,
        annuities,
    )
    named = {name: files for name, files in zip(EXTRACTS, given, strict=True) if files}
    folders = [*(folders or ()), *(path for path in more_files or () if path.is_dir())]
    if loose := [
        path for path in more_files or () if not path.is_dir()
    ]:  # what a shell makes of `--claims *.csv`
        if not named and not loose[0].exists():
            raise SettingsError(f"There is no folder {loose[0]}.")
        if len(named) != 1:
            raise SettingsError(f"Which extract is {loose[0]}? Put its option before it, or quote the glob.")
        named = {name: files + loose for name, files in named.items()}
    target = folder / CLOSING_FILE
    if folder.is_file():
        raise SettingsError(
            f"{folder} is a file. Give a folder, as in: prevoyance init work --claims {folder}"
        )
    if target.exists():
        raise SettingsError(
            f"{target} already exists and is left as it is. Give another folder, or delete it."
        )
    draft = draft_closing(named, folders or ([folder] if folder.is_dir() and not named else []))
    text = closing_text(folder, draft, as_of)
    folder.mkdir(parents=True, exist_ok=True)
    target.write_text(text, encoding="utf-8")
    print(f"Wrote {target}")
    for name, sources in draft.extracts.items():
        for number, guess in enumerate(sources, start=1):
            label = (
                name if len(sources) == 1 else f"{name}, source {number} ({guess.sample.table.source.name})"
            )
            found = ", ".join([*guess.columns, *guess.derive]) or "no column that it knows"
            print(f"{label}: {guess.rows:,} rows; found {found}.")
    if draft.tables:
        print(f"tables: found {', '.join(draft.tables)}.")
    if documents := [one.path.name for one in draft.unplaced if one.reason == NO_TABLE]:
        print(f"Not tables: {', '.join(documents)}.")
    for number, line in enumerate(text.split("\n"), start=1):
        if MARK in line:
            print(f"  line {number}: {line}")
    if steps := left_to_do(draft.extracts, draft.studies) or refusals(read_closing(target)):
        print(f"It cannot run until you {'; and '.join(steps)}.")
    print(f'Read it through, then: prevoyance check "{target}"')
