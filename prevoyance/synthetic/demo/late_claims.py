"""The demo's `[late_claims]` section; claims, payments and exposure are those of the experience demo."""

from pathlib import Path

BOOKED = """\
# Triangles, the individual model (RBNS and IBNR), and the back-test that ranks them.
[late_claims]
grain = "year"
segment = "CSP"
large_threshold = "proposed"   # or a daily benefit; large claims are reserved apart and added back
booked_method = "individual"
"""


def write(folder: Path, seed: int) -> str:
    """This study has no file of its own."""
    return BOOKED + "cutoffs = [2023-12-31, 2024-12-31]\n"
