"""Checking that published runs are as they were published."""

from pathlib import Path

from prevoyance.base.errors import DataError
from prevoyance.warehouse.hashes import folder_hashes
from prevoyance.warehouse.manifest import FINGERPRINT, MANIFEST, read_versioned


def faults(folder: Path) -> list[str]:
    """What is missing, changed or added in the run at `folder`; nothing if it is intact."""
    try:
        manifest = read_versioned(folder / MANIFEST)
    except DataError as error:
        return [str(error)]
    found = folder_hashes(folder)
    expected = {**manifest.get("hashes", {}), MANIFEST: _recorded_fingerprint(folder)}
    found.pop(FINGERPRINT, None)
    problems = [f"{name} is missing" for name in expected if name not in found]
    problems += [
        f"{name} was changed" for name in expected if found.get(name, expected[name]) != expected[name]
    ]
    problems += [f"{name} was added" for name in found if name not in expected]
    if manifest.get("run_id") != folder.name:
        problems.append(f"the folder was renamed from {manifest.get('run_id')}")
    # Rewriting a closing together with its hashes is still seen, from the closing that came after it.
    for run_id, fingerprint in (manifest.get("closing") or {}).get("builds_on", {}).items():
        if not (folder.parent / run_id).is_dir():
            problems.append(f"the earlier closing {run_id} is missing")
        elif _recorded_fingerprint(folder.parent / run_id) != fingerprint:
            problems.append(f"the earlier closing {run_id} is not the one that this closing built on")
    return problems


def require_intact(folder: Path) -> None:
    if problems := faults(folder):
        raise DataError(
            f"Run {folder.name} is not as it was published: {'; '.join(problems)}. Restore it from a backup."
        )


def _recorded_fingerprint(folder: Path) -> str:
    path = folder / FINGERPRINT
    return path.read_bytes()[:64].decode(errors="replace") if path.exists() else ""
