"""The steps of `[care]` that estimate, export and read laws."""

from pathlib import Path

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.assumptions import section
from prevoyance.base.closing import Closing
from prevoyance.base.errors import DataError
from prevoyance.base.text import Text
from prevoyance.care import outputs, plausibility, rate_frames, warnings
from prevoyance.care.laws import AGES, SEXES, CareLaws, healthy_frame, in_care_frame, reference_rates
from prevoyance.care.lives import TRANSITIONS, Histories
from prevoyance.care.rates import RatePlan, healthy_experience
from prevoyance.care.settings import CareSettings
from prevoyance.care.staying import StayingPlan, staying_experience
from prevoyance.care.staying_curves import staying_curves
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
    settings, lives, reference = run.settings(CareSettings), histories(run), reference_mortality(run)
    healthy = lives.healthy(settings.window_start)
    stays = lives.stays(settings.window_start)
    if not len(healthy.life) and not len(stays.life):
        raise DataError(
            "No life is observed between `window_start` and `as_of`; check both against the extract."
        )
    experience = healthy_experience(healthy, reference, settings, run.seed)
    run.warn(*experience.notices, *plausibility.implausible_mortality(experience))
    run.write(outputs.RATES, rate_frames.rate_table(experience, reference))
    run.write(outputs.LOG_RANK, rate_frames.sex_tests(healthy, stays))
    if experience.laws:
        run.write(outputs.LAWS, healthy_frame(*map(experience.rates, TRANSITIONS)))
        run.write(outputs.SCORES, rate_frames.score_table(experience))
        run.write(outputs.GRADUATIONS, rate_frames.graduation_table(experience))
        run.write(outputs.EXTENSIONS, rate_frames.extension_table(experience))
    entries = Text("Entries into care observed", "Entrées en dépendance observées")
    run.headline("care_entries", entries, experience.events[0].sum(), "count")
    if reference is None:
        run.warn(warnings.NO_REFERENCE)
    elif len(healthy.life):
        ratios = rate_frames.actual_over_expected(experience, reference)
        run.write(outputs.ACTUAL_EXPECTED, ratios)
        years = plausibility.by_calendar_year(lives, healthy, reference)
        run.write(outputs.BY_YEAR, years)
        run.warn(*plausibility.missing_deaths(years))
        actual, expected = ratios.loc[ratios["ages"] == "all", ["actual", "expected"]].sum()
        label = Text("Healthy deaths, actual over expected", "Décès des autonomes, observés sur attendus")
        run.headline("care_healthy_mortality_ratio", label, actual / expected, "share")
    run.keep(RATE_PLANS, tuple(law.plan for law in experience.laws))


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
    settings = run.settings(CareSettings)
    stays = histories(run).stays(settings.window_start)
    experience = staying_experience(stays, reference_mortality(run), settings)
    run.warn(*experience.notices)
    if experience.plans:
        run.write(outputs.STAYING_RATES, experience.cells)
    if not np.isnan(experience.care_death).any():
        run.write(outputs.STAYING_TAIL, experience.tail)
        run.write(outputs.LATER_YEARS, experience.later_years)
        run.write(outputs.STAYING_LAW, in_care_frame(experience.care_death))
    if len(stays.life):
        curves = staying_curves(stays, experience.care_death, settings)
        run.warn(*curves.notices)
        run.write(outputs.SURVIVAL, curves.survival)
        if curves.cox is not None:
            run.write(outputs.COX, curves.cox.coefficients)
            run.write(outputs.PROPORTIONALITY, curves.cox.proportionality)
    run.keep(STAYING_PLANS, experience.plans)


@step(reads=[outputs.LAWS, outputs.STAYING_LAW], writes=[File("exports/care_laws.xlsx")])
def export_laws(run: Run) -> None:
    healthy, in_care = (
        run.read(t.name) if run.has(t.name) else None for t in (outputs.LAWS, outputs.STAYING_LAW)
    )
    if healthy is not None or in_care is not None:
        run.save_file("exports/care_laws.xlsx", laws_workbook(healthy, in_care))


def histories(run: Run) -> Histories:
    columns = [*_DATES, "sex", "end_reason", "annual_premium", "annual_annuity"]
    return Histories(run.read("care_lives", columns), run.as_of)


def reference_mortality(run: Run) -> FloatArray | None:
    """The reference rates, if each sex of the portfolio has its table."""
    if not run.has("reference_mortality"):
        return None
    mortality = run.read("reference_mortality")
    for sex in set(SEXES) - set(mortality["sex"]):
        if (run.read("care_lives", ["sex"])["sex"] == sex).any():
            return None
        mortality = pd.concat([mortality, mortality.assign(sex=sex)])
    return reference_rates(mortality)


def experience_laws(run: Run) -> CareLaws | None:
    """The run's own laws, if all three are estimated."""
    if not (run.has(outputs.LAWS.name) and run.has(outputs.STAYING_LAW.name)):
        return None
    healthy = run.read(outputs.LAWS.name)
    if healthy.isna().any(axis=None):
        return None
    return CareLaws.from_frames(healthy, run.read(outputs.STAYING_LAW.name))


def staying_law_alone(run: Run) -> CareLaws | None:
    """Laws that value the members in care and nobody else, for data that bears only the staying law."""
    if not run.has(outputs.STAYING_LAW.name):
        return None
    unused = np.zeros((len(SEXES), len(AGES)))
    return CareLaws.from_frames(healthy_frame(unused, unused), run.read(outputs.STAYING_LAW.name))


def second_laws(run: Run) -> CareLaws | None:
    if not run.has(SECOND_HEALTHY):
        return None
    return CareLaws.from_frames(run.read(SECOND_HEALTHY), run.read(SECOND_IN_CARE))
