"""Health zoning: from claims to a map of tariff zones."""

from prevoyance.tasks import zoning, zoning_export
from prevoyance.tasks.run import Run
from prevoyance.tasks.steps import study_flow


def load(run: Run) -> None:
    zoning.load_departement_features(run)
    zoning.load_outlines(run)


@study_flow("zoning")
def study(run: Run) -> None:
    zoning.draw_zones(run)
    zoning.state_headlines(run)
    zoning_export.export_zones(run)
