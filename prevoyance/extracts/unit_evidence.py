"""Whether a source's amounts fit each other and a plausible range; if not, in which units they would."""

from dataclasses import dataclass
from itertools import product
from math import log
from typing import Self

USUAL_BENEFIT, USUAL_ANNUITY = (2.0, 500.0), (1_500.0, 180_000.0)
"""Medians that raise no doubt by themselves: a day, and a year."""
POSSIBLE_BENEFIT, POSSIBLE_ANNUITY = (1.0, 1_000.0), (365.0, 365_250.0)
"""Medians that raise none when another amount bears them out."""
WIDEST_TO_ANNUITY = 3.5
WIDEST_TO_PAID = 3.0
"""Both are under 4, so that a quarterly amount is not taken for a yearly one."""
_TYPICAL_BENEFIT, _TYPICAL_ANNUITY = 40.0, 12_000.0
_SPREAD_OF_LEVELS, _SPREAD_TO_ANNUITY, _SPREAD_TO_PAID = 1.0, 0.5, 0.25
"""Standard deviations of the logarithms, from one portfolio to another."""
_COST_OF_A_MISTAKE = 6.0
"""Added to the misfit for each column read otherwise: about one column in twenty is mapped wrong."""


@dataclass(frozen=True)
class Medians:
    """Over a source's claims or insureds; None where no row tells. Ratios are of amounts for the same time."""

    benefit: float | None
    annuity: float | None
    benefit_to_annuity: float | None
    benefit_to_paid: float | None
    annuity_to_paid: float | None

    def scaled(self, benefit: float, annuity: float, paid: float) -> Self:
        """The medians once each amount is multiplied by its factor."""
        return type(self)(
            self.benefit and self.benefit * benefit,
            self.annuity and self.annuity * annuity,
            self.benefit_to_annuity and self.benefit_to_annuity * benefit / annuity,
            self.benefit_to_paid and self.benefit_to_paid * benefit / paid,
            self.annuity_to_paid and self.annuity_to_paid * annuity / paid,
        )

    def oddities(self) -> list[str]:
        """The names of the medians that are out of bounds."""
        widest = {
            "benefit_to_annuity": WIDEST_TO_ANNUITY,
            "benefit_to_paid": WIDEST_TO_PAID,
            "annuity_to_paid": WIDEST_TO_PAID,
        }
        ratios = {name: ratio for name in widest if (ratio := getattr(self, name))}
        agree = {name for name, ratio in ratios.items() if 1 / widest[name] <= ratio <= widest[name]}
        if agree >= {"benefit_to_paid", "annuity_to_paid"}:  # each is what is paid, however unlike they are
            ratios.pop("benefit_to_annuity", None)
        odd = [name for name in ratios if name not in agree]
        for name, usual, possible in (
            ("benefit", USUAL_BENEFIT, POSSIBLE_BENEFIT),
            ("annuity", USUAL_ANNUITY, POSSIBLE_ANNUITY),
        ):
            low, high = possible if any(name in ratio for ratio in agree) else usual
            if (level := getattr(self, name)) and not low <= level <= high:
                odd.append(name)
        return odd

    def misfit(self) -> float:
        """The sum of squared standard scores of the logarithms, from a typical portfolio."""
        return sum(
            (log(median / typical) / spread) ** 2
            for median, typical, spread in (
                (self.benefit, _TYPICAL_BENEFIT, _SPREAD_OF_LEVELS),
                (self.annuity, _TYPICAL_ANNUITY, _SPREAD_OF_LEVELS),
                (self.benefit_to_annuity, 1, _SPREAD_TO_ANNUITY),
                (self.benefit_to_paid, 1, _SPREAD_TO_PAID),
                (self.annuity_to_paid, 1, _SPREAD_TO_PAID),
            )
            if median
        )


def likeliest(medians: Medians, *readings: dict[str, float]) -> tuple[str | None, ...] | None:
    """The other reading of the benefit, the annuity and the payments that fits best; None for one that stays.

    Each of the three `readings` gives the factor by which a reading would change that amount. None if no choice
    leaves every median within bounds.
    """
    options: list[list[tuple[str | None, float]]] = [[(None, 1.0), *each.items()] for each in readings]
    costs = {}
    for choice in product(*options):
        names, factors = zip(*choice, strict=True)
        if not (scaled := medians.scaled(*factors)).oddities():
            costs[names] = scaled.misfit() + _COST_OF_A_MISTAKE * sum(name is not None for name in names)
    return min(costs, key=costs.__getitem__, default=None)
