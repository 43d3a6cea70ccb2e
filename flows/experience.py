"""The `[experience]` study."""

from prevoyance.flows.study import StudyFlow
from prevoyance.tasks.experience import laws

FLOW = StudyFlow(
    steps=[
        laws.calibrate_laws,
        laws.export_tables,
        laws.headline_experience,
    ],
)
