"""The demo's `[solvency]` section. It works on the work-stoppage files."""

from pathlib import Path

_SECTION = """\
# Shocks calibrated on the claims, and the capital under each approach.
[solvency]
replicates = 2000
trend = "adverse"  # take no credit for a favourable trend
age_bands = [40, 50]

# A scenario of your own: relative shocks in the first, second and third year of incapacity.
[solvency.scenarios.group]
invalidity = [0.25, 0.25, 0.25]
recovery = [-0.25, -0.25, -0.25]

# Capital of the other risks (made-up figures), to aggregate into a basic SCR.
[solvency.modules]
market = 24_000_000
default = 3_000_000
life = 6_000_000
"""


def write(folder: Path, seed: int) -> str:
    """This study has no file of its own."""
    return _SECTION
