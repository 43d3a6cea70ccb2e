"""The `[zoning]` study: from health claims to a map of tariff zones."""

from prevoyance.flows.study import StudyFlow
from prevoyance.tasks.zoning import export, zones

FLOW = StudyFlow(
    steps=[
        zones.load_departement_features,
        zones.load_outlines,
        zones.draw_zones,
        zones.state_headlines,
        export.export_zones,
    ],
    inputs=["areas", zones.OUTLINES],
)
