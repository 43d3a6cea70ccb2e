"""The demo: a synthetic insurer's files, and the closing file that runs every study on them."""

from pathlib import Path

from prevoyance.base.errors import SettingsError
from prevoyance.base.progress import say
from prevoyance.synthetic.demo import care, experience, late_claims, reinsurance, reserves, solvency, zoning
from prevoyance.synthetic.files import DEMO_AS_OF

FIRST_LINE = (
    "# A synthetic insurer with known laws, written by `prevoyance demo`. Its tables are illustrative."
)


def write_demo(folder: Path, seed: int = 1) -> Path:
    """Write the files and return the closing file's path. Only an earlier demo is ever overwritten."""
    path = folder / "closing.toml"
    is_demo = path.is_file() and path.read_bytes().startswith(FIRST_LINE.encode())
    if folder.exists() and not is_demo and (folder.is_file() or any(folder.iterdir())):
        raise SettingsError(
            f"{folder} holds files that are not the demo's. Name a new folder: prevoyance demo DIR"
        )
    say(f"Writing a synthetic insurer in {folder}")
    folder.mkdir(parents=True, exist_ok=True)
    head = (
        f'{FIRST_LINE}\nas_of = {DEMO_AS_OF}\nseed = {seed}\nlanguage = "en"  # "fr" for a report in French'
    )
    path.write_text(head, encoding="utf-8")
    studies = (experience, reserves, solvency, late_claims, reinsurance, care, zoning)
    parts = [study.write(folder, seed).strip() for study in studies]
    path.write_text("\n\n".join([head, *parts]) + "\n", encoding="utf-8")
    return path
