"""The demo: a synthetic insurer's files, and the closing file that runs every study on them."""

from pathlib import Path

from prevoyance.base.errors import SettingsError
from prevoyance.base.progress import say
from prevoyance.synthetic.demo import (
    adjustments,
    care,
    experience,
    late_claims,
    reinsurance,
    reserves,
    solvency,
    zoning,
)
from prevoyance.synthetic.files import DEMO_AS_OF

FIRST_LINE = (
    "# A synthetic insurer with known laws, written by `prevoyance demo`. Its tables are illustrative."
)
PREVIOUS_YEAR = DEMO_AS_OF.year - 1
PREVIOUS_FILE, PREVIOUS_WAREHOUSE = "previous.toml", "previous"
_HEAD = f"""\
{FIRST_LINE}
as_of = {DEMO_AS_OF}
seed = {{seed}}
language = "en"  # "fr" for a report in French
previous_closing = "{PREVIOUS_WAREHOUSE}"  # the warehouse that holds closing-{PREVIOUS_YEAR}, to roll forward from"""


def previous_closing_text(seed: int) -> str:
    """Every booked reserve on today's methods, and no other analysis."""
    parts = [
        f"# What the demo books at the end of {PREVIOUS_YEAR}, and seals in the warehouse `{PREVIOUS_WAREHOUSE}`.\n"
        f"as_of = {PREVIOUS_YEAR}-12-31\nseed = {seed}\n",
        experience.BOOKED_INPUTS,
        reserves.SECTION,
        f'{late_claims.BOOKED}methods = ["individual"]\ncutoffs = []\n',
        f"{care.BOOKED}resamples = 0\n",
    ]
    return "\n".join(parts)


def write_demo(folder: Path, seed: int = 1) -> Path:
    """Write the files and return the closing file's path. Only an earlier demo is ever overwritten.

    That file runs once `PREVIOUS_FILE` is sealed in `PREVIOUS_WAREHOUSE`.
    """
    path = folder / "closing.toml"
    is_demo = path.is_file() and path.read_bytes().startswith(FIRST_LINE.encode())
    if folder.exists() and not is_demo and (folder.is_file() or any(folder.iterdir())):
        raise SettingsError(
            f"{folder} holds files that are not the demo's. Name a new folder: prevoyance demo DIR"
        )
    say(f"Writing a synthetic insurer in {folder}")
    folder.mkdir(parents=True, exist_ok=True)
    head = _HEAD.format(seed=seed)
    path.write_text(head, encoding="utf-8")
    studies = (experience, reserves, adjustments, solvency, late_claims, reinsurance, care, zoning)
    parts = [study.write(folder, seed).strip() for study in studies]
    path.write_text("\n\n".join([head, *parts]) + "\n", encoding="utf-8")
    (folder / PREVIOUS_FILE).write_bytes(previous_closing_text(seed).encode())
    return path
