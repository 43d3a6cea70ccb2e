"""How long French social security pays a work stoppage. Group contracts follow it."""

from datetime import date

from prevoyance.rules.parameter import Parameter

INCAPACITY_MONTHS = Parameter(36, date(1985, 12, 21), "Code de la sécurité sociale, L. 323-1 and R. 323-1")
"""Daily benefits stop after three years."""
INVALIDITY_END_AGE = Parameter(62, date(2017, 1, 1), "Code de la sécurité sociale, L. 341-15")
"""A retirement pension replaces the invalidity pension. The age rose from 60, and is 62 for births from 1955."""
