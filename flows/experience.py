"""The `[experience]` study."""

from prevoyance.tasks.experience.laws import calibrate_laws, export_tables, headline_experience
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import study_flow


@study_flow("experience")
def study(run: Run) -> None:
    calibrate_laws(run)
    export_tables(run)
    headline_experience(run)
