"""Long-term care (dépendance): experience laws, reserves and level premiums."""

from prevoyance.care.annuities import level_premiums
from prevoyance.care.laws import CareLaws
from prevoyance.care.notebook import CareExperience, CareValuation, estimate_laws, value_members
from prevoyance.care.settings import CareSettings

__all__ = [
    "CareExperience",
    "CareLaws",
    "CareSettings",
    "CareValuation",
    "estimate_laws",
    "level_premiums",
    "value_members",
]
