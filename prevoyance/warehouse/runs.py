"""Finding runs in a warehouse."""

import sys
from pathlib import Path

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.text import suggestion
from prevoyance.warehouse.manifest import MANIFEST, NewerFormatError, read_versioned
from prevoyance.warehouse.results import Results

MARKER, RUNS = "warehouse.json", "runs"


class Warehouse:
    """A folder of published runs. It may be moved or copied: nothing in a run depends on where it is."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).absolute()
        if (self.folder / MARKER).exists():
            read_versioned(self.folder / MARKER)

    def runs(self) -> list[Results]:
        """Every published run, oldest first. A damaged manifest is named on standard error and left out."""
        runs = []
        for folder in run_folders(self):
            try:
                runs.append(_read(folder))
            except NewerFormatError:
                raise
            except DataError as error:
                print(f"Run {folder.name} is left out: {error}", file=sys.stderr)
        return runs

    def open(self, name: str = "latest") -> Results:
        """The run with this id (or the start of it), `latest`, `closing-2025` or `closing-2025-v1`."""
        folders = run_folders(self)
        if not folders:
            raise SettingsError(
                f"There is no published run in {self.folder}. Give the warehouse's folder with --warehouse, "
                "or publish a first run with `prevoyance run`."
            )
        if name == "latest":
            return _read(folders[-1])
        matches = [folder for folder in folders if folder.name.startswith(name)]
        if len(matches) == 1:
            return _read(matches[0])
        if matches:
            raise SettingsError(f"{len(matches)} runs start with `{name}`. Give more of the id.")
        named: dict[str, Results] = {}
        for run in closings(self):
            if seal := run.manifest["closing"]:
                named |= {seal["name"]: run, str(run.closing_name): run}
        if name not in named:
            known = ["latest", *named, *(folder.name for folder in folders[-5:])]
            raise SettingsError(f"There is no run `{name}` in {self.folder}. {suggestion(name, known)}")
        return named[name]


def run_folders(warehouse: Warehouse) -> list[Path]:
    """Ids start with the time at which the run started, so their order is the order of the runs."""
    return sorted(path for path in (warehouse.folder / RUNS).glob("[0-9]*") if path.is_dir())


def closings(warehouse: Warehouse) -> list[Results]:
    """The sealed runs, by year and then by version. A damaged manifest is an error: it could be one of them."""
    runs = [_read(folder) for folder in run_folders(warehouse)]
    sealed = [(seal["year"], seal["version"], run) for run in runs if (seal := run.manifest["closing"])]
    return [run for *_, run in sorted(sealed, key=lambda entry: entry[:2])]


def _read(folder: Path) -> Results:
    return Results(folder, read_versioned(folder / MANIFEST))
