"""The `[care]` study."""

from prevoyance.flows.study import StudyFlow
from prevoyance.tasks.care import laws, reserves

FLOW = StudyFlow(
    steps=[
        laws.load_second_laws,
        laws.estimate_healthy_laws,
        laws.estimate_staying_law,
        laws.export_laws,
        reserves.reserve_members,
        reserves.resample_lives,
    ],
    inputs=["care_lives"],
)
