"""The steps of `[care]` that estimate, export and read laws."""

from pathlib import Path

import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.assumptions import section
from prevoyance.base.closing import Closing
from prevoyance.care import outputs, study
from prevoyance.care.laws import CareLaws, healthy_frame, in_care_frame, portfolio_reference
from prevoyance.care.lives import Histories
from prevoyance.care.rates import RatePlan
from prevoyance.care.settings import CareSettings
from prevoyance.care.staying import StayingPlan
from prevoyance.care.workbook import SHEETS, laws_from_sheets, laws_workbook
from prevoyance.extracts import read_grid
from prevoyance.extracts.grids import one_file
from prevoyance.tasks.pipeline.declarations import File, Kept
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step

SECOND_HEALTHY, SECOND_IN_CARE = "care_second_laws", "care_second_staying_law"
RATE_PLANS = Kept[tuple[RatePlan, ...]]("care_rate_plans")
STAYING_PLANS = Kept[tuple[StayingPlan, ...]]("care_staying_plans")
"""The choices made in estimating the laws, which the resamples repeat."""
_DATES = ["birth_date", "start_date", "end_date", "care_start_date", "death_date"]


def _second_laws_file(closing: Closing) -> list[Path]:
    path = section(closing, CareSettings).second_laws
    return [] if path is None else [one_file(path)]


@step(settings=[CareSettings], sources=_second_laws_file, writes=[SECOND_HEALTHY, SECOND_IN_CARE])
def load_second_laws(run: Run) -> None:
    path = run.settings(CareSettings).second_laws
    if path is None:
        return
    laws = laws_from_sheets({sheet: read_grid(path, sheet=sheet) for sheet in SHEETS}, path.name)
    run.store_input(SECOND_HEALTHY, healthy_frame(laws.incidence, laws.healthy_death))
    run.store_input(SECOND_IN_CARE, in_care_frame(laws.care_death))


@step(
    settings=[CareSettings],
    reads=["care_lives", "reference_mortality"],
    writes=[
        outputs.RATES,
        outputs.LOG_RANK,
        outputs.LAWS,
        outputs.SCORES,
        outputs.GRADUATIONS,
        outputs.EXTENSIONS,
        outputs.ACTUAL_EXPECTED,
        outputs.BY_YEAR,
        RATE_PLANS,
    ],
)
def estimate_healthy_laws(run: Run) -> None:
    """Incidence and healthy mortality."""
    lives = histories(run)
    results, plans = study.healthy_results(
        lives, reference_mortality(run, lives), run.settings(CareSettings), run.seed
    )
    publish(run, results)
    run.keep(RATE_PLANS, plans)


@step(
    settings=[CareSettings],
    reads=["care_lives", "reference_mortality"],
    writes=[
        outputs.STAYING_RATES,
        outputs.STAYING_TAIL,
        outputs.LATER_YEARS,
        outputs.STAYING_LAW,
        outputs.SURVIVAL,
        outputs.COX,
        outputs.PROPORTIONALITY,
        STAYING_PLANS,
    ],
)
def estimate_staying_law(run: Run) -> None:
    """Mortality in care."""
    lives = histories(run)
    results, plans = study.staying_results(lives, reference_mortality(run, lives), run.settings(CareSettings))
    publish(run, results)
    run.keep(STAYING_PLANS, plans)


@step(reads=[outputs.LAWS, outputs.STAYING_LAW], writes=[File("exports/care_laws.xlsx")])
def export_laws(run: Run) -> None:
    healthy, in_care = estimated_laws(run)
    if healthy is not None or in_care is not None:
        run.save_file("exports/care_laws.xlsx", laws_workbook(healthy, in_care))


def histories(run: Run) -> Histories:
    columns = [*_DATES, "sex", "end_reason", "annual_premium", "annual_annuity"]
    return Histories(run.read("care_lives", columns), run.as_of)


def reference_mortality(run: Run, lives: Histories) -> FloatArray | None:
    if (mortality := run.read_optional("reference_mortality")) is not None:
        lives.check_ages_are_in(mortality, run.settings(CareSettings).window_start)
    return portfolio_reference(mortality, lives.sex)


def estimated_laws(run: Run) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """`care_laws` and `care_staying_law`, each None if the data could not bear it."""
    return run.read_optional(outputs.LAWS.name), run.read_optional(outputs.STAYING_LAW.name)


def second_laws(run: Run) -> CareLaws | None:
    if not run.has(SECOND_HEALTHY):
        return None
    return CareLaws.from_frames(run.read(SECOND_HEALTHY), run.read(SECOND_IN_CARE))


def publish(run: Run, results: study.CareResults) -> None:
    run.warn(*results.notices)
    for table, frame in results.tables:
        run.write(table, frame)
    for name, figure in results.headlines.items():
        label, kind = outputs.HEADLINES[name]
        run.headline(name, label, figure, kind)
