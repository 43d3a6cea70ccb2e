"""One published run."""

from datetime import date
from pathlib import Path
from typing import Any

from prevoyance.warehouse.hashes import file_hash
from prevoyance.warehouse.manifest import MANIFEST, REPORT, WORKBOOK, Manifest
from prevoyance.warehouse.store import FILES, Store


class Results(Store):
    """The tables, files and manifest of a run. Get one from `Warehouse.open`."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        super().__init__(folder)
        self.manifest = manifest

    def __repr__(self) -> str:
        return f"Results({self.run_id}, as of {self.as_of})"

    @property
    def run_id(self) -> str:
        return self.manifest["run_id"]

    @property
    def as_of(self) -> date:
        return date.fromisoformat(self.manifest["as_of"])

    @property
    def settings(self) -> dict[str, Any]:
        """The closing file with every default filled in."""
        return self.manifest["settings"]

    @property
    def closing_name(self) -> str | None:
        """`closing-2025-v1` for a sealed run."""
        seal = self.manifest["closing"]
        return None if seal is None else f"{seal['name']}-v{seal['version']}"

    @property
    def fingerprint(self) -> str:
        """SHA-256 of the manifest, which itself holds the hash of every other file of the run."""
        return file_hash(self.folder / MANIFEST)

    @property
    def report(self) -> Path:
        return self.folder / REPORT

    @property
    def workbook(self) -> Path:
        return self.folder / WORKBOOK

    def file(self, name: str) -> Path:
        """A file that a study kept with the run, such as a model or an exported table."""
        return self.folder / FILES / name
