"""The `[experience]` study."""

from prevoyance.tasks.experience import calibrate_laws, export_tables, headline_experience
from prevoyance.tasks.run import Run
from prevoyance.tasks.steps import study_flow


@study_flow("experience")
def study(run: Run) -> None:
    calibrate_laws(run)
    export_tables(run)
    headline_experience(run)
