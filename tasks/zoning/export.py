"""The step of `[zoning]` that hands out the zones."""

from prevoyance.base.assumptions import LANGUAGE
from prevoyance.tasks.pipeline.declarations import File
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.zoning import ZoningSettings
from prevoyance.zoning.outputs import ZONES
from prevoyance.zoning.workbook import zones_workbook


@step(settings=[ZoningSettings, LANGUAGE], reads=[ZONES], writes=[File("exports/zones.xlsx")])
def export_zones(run: Run) -> None:
    """The commune-to-zone table as a workbook."""
    workbook = zones_workbook(run.read(ZONES.name), run.settings(ZoningSettings), run.settings(LANGUAGE))
    run.save_file("exports/zones.xlsx", workbook)
