"""What a year-end closing adds to a run: its seal, and the closing that it follows."""

from prevoyance.base.closing import Closing
from prevoyance.base.errors import SettingsError
from prevoyance.tasks.pipeline.publish import current_user, now
from prevoyance.warehouse.manifest import Seal
from prevoyance.warehouse.results import Results
from prevoyance.warehouse.runs import Warehouse, closings


def prepare_seal(warehouse: Warehouse, year: int, reason: str | None, sealed_by: str | None) -> Seal:
    """The seal of the year's next version. Only the first needs no reason."""
    versions = [run for run in closings(warehouse) if run.as_of.year == year]
    reason = (reason or "").strip() or None
    last = versions[-1].manifest["closing"] if versions else None
    if last is not None and reason is None:
        raise SettingsError(
            f"{year} was closed by {last['sealed_by']} on {last['sealed_at'][:10]} ({versions[-1].closing_name}). "
            'To close it again, say why with --reason "..."; the earlier version stays.'
        )
    before = [previous_closing(warehouse, year), *versions[-1:]]
    return Seal(
        name=f"closing-{year}",
        year=year,
        version=1 if last is None else last["version"] + 1,
        sealed_by=sealed_by or current_user(),
        sealed_at=now(),
        reason=reason,
        builds_on={run.run_id: run.fingerprint for run in before if run is not None},
    )


def previous_closing(warehouse: Warehouse, year: int) -> Results | None:
    return next((run for run in reversed(closings(warehouse)) if run.as_of.year < year), None)


def opening_of(closing: Closing, warehouse: Warehouse, is_closing: bool) -> Results | None:
    """What a run rolls forward from: a closing's own warehouse comes first, then that of `previous_closing`."""
    year, folder = closing.as_of.year, closing.previous_closing
    own = previous_closing(warehouse, year) if is_closing else None
    if own is not None or folder is None:
        return own
    if not closings(Warehouse(folder)):
        raise SettingsError(
            f"{closing.path.name}: previous_closing: {folder} holds no closing. Name a warehouse in which "
            "`prevoyance close` has sealed one, or remove the key."
        )
    return previous_closing(Warehouse(folder), year)
