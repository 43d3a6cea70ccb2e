"""The demo's `[reserves]` section; the claims and tables are those of the experience demo."""

from pathlib import Path

SECTION = """\
# Claim-by-claim reserves (PM) on three bases, and benefits due (PSAP). A contract's own terms come first.
[reserves]
rate = 0.015              # technical rate; the best estimate uses the curve
timing = "mid"            # arrears, advance, or their mean
invalidity_end_age = 62
indexation = 0.0          # yearly growth of benefits
expense_loading = 0.03    # share of future benefits
booked_basis = "regulatory"
death_cover = { rate = 0.005 }                       # life business has a lower ceiling
annuities = { rate = 0.005, payments_per_year = 4 }  # of spouses and children
"""


def write(folder: Path, seed: int) -> str:
    """This study has no file of its own."""
    return SECTION
