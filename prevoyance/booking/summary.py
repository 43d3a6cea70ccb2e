"""The summary of reserves: `booked_reserves` by study, and what its total lacks."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from prevoyance.base.text import Text
from prevoyance.booking.lines import RESERVES, Provision

_REPORTED, _UNREPORTED = "reported_stoppages", "unreported_stoppages"


@dataclass(frozen=True)
class _Item:
    study: str
    item: str
    covers: str
    reserves: tuple[str, ...]


_ITEMS = (
    _Item("reserves", "claim_reserves", _REPORTED, ("incapacity", "pending_invalidity", "invalidity")),
    _Item("reserves", "benefits_due", _REPORTED, ("benefits_due",)),
    _Item("reserves", "death_cover", _REPORTED, ("death_cover",)),
    _Item("reserves", "survivor_annuities", "survivors", ("survivor_annuities",)),
    _Item("late_claims", "rbns", _REPORTED, ("rbns",)),
    _Item("late_claims", "ibnr", _UNREPORTED, ("late_incapacity",)),
    _Item("late_claims", "late_invalidity", _UNREPORTED, ("late_invalidity",)),
    _Item("late_claims", "late_death_cover", _UNREPORTED, ("late_death_cover",)),
    _Item("care", "care_psc", "care", ("care_claims",)),
    _Item("care", "care_prc", "care", ("care_increasing_risk",)),
    _Item("booking", "adjustment", "adjustments", ("adjustment",)),
)


def summarise(booked: pd.DataFrame, studies: Mapping[str, Provision]) -> pd.DataFrame:
    """Rows of `reserve_summary`; those that are counted add up to the `gross` of `booked`.

    The claim-by-claim reserve and the RBNS of the late-claims study both value reported stoppages: the second is then
    shown, and not added.
    """
    rows = []
    for item in _ITEMS:
        lines, own = booked[booked["reserve"].isin(item.reserves)], studies.get(item.item)
        if lines.empty and own is None:
            continue
        is_counted = not (item.item == "rbns" and "claim_reserves" in studies)
        sums = lines[["gross", "ceded", "net"]].sum().rename({"gross": "amount"}).to_dict()
        label = own.label if own else RESERVES[item.reserves[0]]
        rows.append(
            {"study": item.study, "item": item.item, "is_counted": is_counted, "covers": item.covers}
            | (sums if is_counted or own is None else {"amount": own.amount, "ceded": None, "net": None})
            | {"label": label.en, "label_fr": label.fr}
        )
    return pd.DataFrame(rows)


def lines_of_summary(summary: pd.DataFrame) -> pd.DataFrame:
    """A closing that has no `booked_reserves`, as rows of `Lines`: it knew no share, contract or origin."""
    names = {item.item: item.reserves[0] for item in _ITEMS} | {"late_claims": "rbns"}
    counted = summary[summary["is_counted"]]
    amount = counted["amount"]
    return pd.DataFrame(
        {
            "reserve": counted["item"].map(names),
            "whole": amount,
            "gross": amount,
            "ceded": 0.0,
            "expenses": 0.0,
        }
    )


def lacking_studies(
    sections: Collection[str], extracts: Collection[str], valued: Mapping[str, Provision]
) -> Iterator[tuple[str, Text]]:
    """The reserves that the extracts call for, and that no study of this run gave."""

    def for_want_of(study: str) -> Text:
        if study in sections:
            return Text(f"[{study}] gave none in this run.", f"[{study}] n'en a pas fourni dans ce calcul.")
        return Text(
            f"The closing file has no [{study}].", f"Le fichier d'inventaire n'a pas de section [{study}]."
        )

    if "claim_reserves" not in valued:
        if "claims" in extracts:
            yield "death_cover", for_want_of("reserves")
            why = for_want_of("reserves")
            if "rbns" in valued:
                yield (
                    "invalidity",
                    Text(
                        f"Annuities, present and pending, count only as far as the triangles hold them. {why.en}",
                        f"Les rentes, en cours et en attente, ne comptent que par les triangles. {why.fr}",
                    ),
                )
            else:
                yield "reported_claims", why
        if "annuities" in extracts:
            yield "survivor_annuities", for_want_of("reserves")
    if "care_lives" in extracts:
        for item in _ITEMS:
            if item.study == "care" and item.item not in valued:
                yield item.reserves[0], for_want_of("care")
