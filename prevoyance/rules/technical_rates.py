"""The highest rates at which French statutory reserves may be discounted, from the State's borrowing rate (TME)."""

from datetime import date

from prevoyance.rules.parameter import Parameter

_NON_LIFE = date(2016, 1, 1), "Règlement ANC 2015-11, article 143-12"
_LIFE = date(1995, 3, 28), "Code des assurances, A. 132-1, as worded by the arrêté of that date"

TME_MONTHS = Parameter(24, *_NON_LIFE)
"""Incapacity and invalidity: the months over which the TME is averaged."""
TME_SHARE = Parameter(0.75, *_NON_LIFE)
HIGHEST_RATE = Parameter(0.045, *_NON_LIFE)

LIFE_TME_MONTHS = Parameter(6, *_LIFE)
"""Life business beyond eight years, or with periodic premiums. This bounds the rate of a tariff when the contract
is taken out, and the tariff's rate bounds that of its reserves."""
LIFE_TME_SHARE = Parameter(0.60, *_LIFE)
LIFE_HIGHEST_RATE = Parameter(0.035, *_LIFE)
