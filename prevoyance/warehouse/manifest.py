"""The manifest of a run, and the version of the warehouse's format."""

import json
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from prevoyance.base.errors import DataError

FORMAT_VERSION = 1
MANIFEST, FINGERPRINT = "manifest.json", "manifest.sha256"
REPORT, WORKBOOK, CLOSING_FILE = "report.html", "results.xlsx", "closing.toml"


class Seal(TypedDict):
    """What makes a run a closing. `builds_on` holds the fingerprints of the closings before it, by run id."""

    name: str
    year: int
    version: int
    sealed_by: str
    sealed_at: str
    reason: str | None
    builds_on: dict[str, str]


class TableEntry(TypedDict):
    study: str
    key: list[str]


class StepEntry(TypedDict):
    """What a step made, and from what. `reused_from` is the run that computed it, if this one did not."""

    key: str
    settings: list[str]
    sources: list[str]
    reads: list[str]
    writes: list[str]
    reused_from: str | None
    seconds: float


class Manifest(TypedDict):
    format_version: int
    run_id: str
    created_at: str
    created_by: str
    as_of: str
    seed: int
    studies: list[str]
    failed_studies: dict[str, str]
    closing: Seal | None
    settings: dict[str, Any]
    sources: dict[str, dict[str, Any]]
    tables: dict[str, TableEntry]
    steps: NotRequired[dict[str, StepEntry]]  # runs of the first release have none
    versions: dict[str, str]
    corrections: NotRequired[list[str]]  # the corrected methods that the run had; the first release had none
    timings: dict[str, float]
    warnings: list[dict[str, str]]
    hashes: dict[str, str]


def read_versioned(path: Path) -> Any:
    """Read one of the warehouse's JSON files, refusing a format that this version does not know."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        version = int(content["format_version"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise DataError(f"{path} is missing or damaged ({error}). Restore it from a backup.") from None
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path.parent} has warehouse format {version}, written by a newer prevoyance; this one reads "
            f"formats up to {FORMAT_VERSION}. Upgrade prevoyance. Nothing was changed."
        )
    return content


def write_json(content: object, path: Path) -> None:
    path.write_bytes((json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode())


class NewerFormatError(DataError):
    """The warehouse was written by a later release."""
