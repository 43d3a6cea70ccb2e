"""Health zoning: from claims to a map of tariff zones."""

from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import study_flow
from prevoyance.tasks.zoning import export, zones


def load(run: Run) -> None:
    zones.load_departement_features(run)
    zones.load_outlines(run)


@study_flow("zoning")
def study(run: Run) -> None:
    zones.draw_zones(run)
    zones.state_headlines(run)
    export.export_zones(run)
