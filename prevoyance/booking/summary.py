"""One summary of reserves across studies, with none counted twice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from prevoyance.base.text import Text

POPULATIONS = frozenset({"reported_stoppages", "unreported_stoppages", "care"})


@dataclass(frozen=True)
class Provision:
    """A study's reserve for some of the `POPULATIONS`."""

    study: str
    item: str
    label: Text
    amount: float
    covers: frozenset[str]

    def __post_init__(self) -> None:
        if not self.covers <= POPULATIONS:
            raise ValueError(f"`{self.item}` covers unknown claims: {sorted(self.covers - POPULATIONS)}")


def summarise(provisions: Sequence[Provision]) -> list[dict[str, Any]]:
    """Rows of `reserve_summary`. The first study to reserve for some claims is the one counted for them.

    The claim-by-claim reserve and the RBNS of the late-claims study both value reported stoppages: the
    second is shown, and not added. A line that covers nothing is for information.
    """
    holder: dict[str, str] = {}
    rows = []
    for line in provisions:
        is_counted = bool(line.covers) and all(holder.get(p, line.study) == line.study for p in line.covers)
        if is_counted:
            holder.update(dict.fromkeys(line.covers, line.study))
        rows.append(
            {
                "study": line.study,
                "item": line.item,
                "amount": line.amount,
                "is_counted": is_counted,
                "covers": " ".join(sorted(line.covers)),
                "label": line.label.en,
                "label_fr": line.label.fr,
            }
        )
    return rows
