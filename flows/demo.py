"""What the demo does before its run: write its files, and seal the previous year's closing."""

from pathlib import Path

from prevoyance.base.progress import say
from prevoyance.flows.pipeline import run_pipeline
from prevoyance.flows.request import Request
from prevoyance.synthetic.demo.insurer import PREVIOUS_FILE, PREVIOUS_WAREHOUSE, PREVIOUS_YEAR, write_demo
from prevoyance.tasks.pipeline.software import how_to_reinstall
from prevoyance.warehouse.hashes import file_hash
from prevoyance.warehouse.manifest import CLOSING_FILE
from prevoyance.warehouse.results import Results
from prevoyance.warehouse.runs import Warehouse, closings


def prepare_demo(folder: Path, seed: int = 1) -> Path:
    """The path of the demo's closing file, ready to run."""
    path = write_demo(folder, seed)
    seal_previous_closing(folder)
    return path


def seal_previous_closing(folder: Path) -> None:
    """In this process and with no report, so that it is under way while Prefect's server starts."""
    path, warehouse = folder / PREVIOUS_FILE, folder / PREVIOUS_WAREHOUSE
    sealed = closings(Warehouse(warehouse))
    if sealed and _still_holds(sealed[-1], path):
        return
    say(f"Closing {PREVIOUS_YEAR} in {warehouse}, to roll forward from")
    reason = "The demo's files or the software changed." if sealed else None
    request = Request(path, warehouse, workers=0, closing_year=PREVIOUS_YEAR, reason=reason, sealed_by="demo")
    say(f"Sealed {run_pipeline(request, report=False).closing_name}")


def _still_holds(sealed: Results, path: Path) -> bool:
    """Whether that closing was made from today's files, by today's software."""
    hashes = {path.parent / name: source["sha256"] for name, source in sealed.manifest["sources"].items()}
    hashes[sealed.folder / CLOSING_FILE] = file_hash(path)
    has_same_files = all(file.is_file() and file_hash(file) == digest for file, digest in hashes.items())
    return has_same_files and not how_to_reinstall(sealed.manifest)
