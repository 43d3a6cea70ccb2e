"""The `[care]` study."""

from prevoyance.tasks.care.laws import (
    estimate_healthy_laws,
    estimate_staying_law,
    export_laws,
    load_second_laws,
)
from prevoyance.tasks.care.reserves import resample_lives, reserve_members
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import study_flow


def load(run: Run) -> None:
    load_second_laws(run)


@study_flow("care")
def study(run: Run) -> None:
    rate_plans = estimate_healthy_laws(run)
    staying_plans = estimate_staying_law(run)
    export_laws(run)
    reserve_members(run)
    resample_lives(run, rate_plans, staying_plans)
