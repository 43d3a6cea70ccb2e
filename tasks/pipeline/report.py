"""The report: a step for each section, then the page and the workbook that gather them."""

import pickle
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

from prevoyance.base.assumptions import LANGUAGE, Assumption
from prevoyance.base.text import Language
from prevoyance.tasks.pipeline.declarations import Item, Kept, place_of
from prevoyance.tasks.pipeline.run import NarrowStore, Run
from prevoyance.tasks.pipeline.steps import Step, step
from prevoyance.warehouse.manifest import Manifest
from prevoyance.warehouse.outputs import BOOKING, DATA
from prevoyance.warehouse.results import Results

if TYPE_CHECKING:
    from prevoyance.report.document import Section


class _SectionResults(NarrowStore, Results):
    """The run as a section sees it: its declared tables, the date, and its own settings."""

    def __init__(self, run: Run, settings: dict[str, Any]) -> None:
        super().__init__(run.folder, cast(Manifest, {"as_of": run.as_of.isoformat(), "settings": settings}))
        self.visible = run.visible


def section_step(study: str, reads: Sequence[Item], fans_out: bool) -> Step:
    keys = {DATA: ("extracts", "tables", "validation"), BOOKING: ("adjustments",)}.get(study, (study,))
    shown = Assumption(", ".join(keys), lambda closing: {key: closing.resolved()[key] for key in keys})

    @step(settings=[LANGUAGE, shown], reads=reads, writes=[_section(study)], fans_out=fans_out)
    def draw_section(run: Run) -> None:
        """The study's section of the report, from its tables alone."""
        job = study, _SectionResults(run, run.settings(shown)), run.settings(LANGUAGE)
        run.keep(_section(study), *run.local_mapper(_draw, [job], label="Drawing"))

    return draw_section


def write_report_and_workbook(results: Results) -> None:
    """From the sections that were drawn, and the run's tables."""
    from prevoyance.report.document import write_report
    from prevoyance.report.workbook import write_workbook

    paths = [
        results.folder / place_of(_section(name)) for name in (BOOKING, DATA, *results.manifest["studies"])
    ]
    write_report(
        results, [pickle.loads(path.read_bytes()) for path in paths if path.exists()], results.report
    )
    write_workbook(results, results.workbook)


def _section(study: str) -> "Kept[Section]":
    return Kept(f"{study}_section")


def _draw(job: tuple[str, Results, Language]) -> "Section":
    from prevoyance.report.document import draw_section

    return draw_section(*job)
