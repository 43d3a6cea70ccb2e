"""The steps of the reinsurance study that give it a portfolio and laws."""

import pickle
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.disability.reserves.settings import ReservesSettings
from prevoyance.reinsurance import diagnostics, law_outputs, outputs
from prevoyance.reinsurance.backtest import annuity_notices, burning_cost, compare_with_past, has_benefits
from prevoyance.reinsurance.calibration import Calibration, calibrate
from prevoyance.reinsurance.durations import LawsByAge
from prevoyance.reinsurance.exposure import last_complete_day
from prevoyance.reinsurance.history import History, build_history
from prevoyance.reinsurance.passage import Passage
from prevoyance.reinsurance.portfolio import AnnuityBasis, Portfolio, build_portfolio
from prevoyance.reinsurance.relapses import SpellsAndRelapses
from prevoyance.reinsurance.settings import CalibrationSettings, ReinsuranceSettings
from prevoyance.stoppages.laws import MONTHS, DisabilityTables
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step

Kept = TypeVar("Kept")


@dataclass(frozen=True)
class Model:
    """Who is priced, and under which laws."""

    portfolio: Portfolio
    calibration: Calibration


def keep(run: Run, value: Any) -> None:
    """Leave a value for later steps in the run's scratch folder, which is never published."""
    with (run.scratch / f"reinsurance_{type(value).__name__}.pickle").open("wb") as file:
        pickle.dump(value, file, protocol=5)


def kept(run: Run, kind: type[Kept]) -> Kept:
    with (run.scratch / f"reinsurance_{kind.__name__}.pickle").open("rb") as file:
        return pickle.load(file)


@step
def calibrate_laws(run: Run) -> None:
    """Gather next year's heads, and estimate each law that is not given."""
    settings, lives = run.settings(ReinsuranceSettings), run.read("lives")
    choices = calibration_choices(run)
    annuities = _annuity_basis(run, settings)
    portfolio = build_portfolio(lives, run.read("covers"), run.as_of, choices.segments or (), annuities)
    history = None
    if settings.reads_claims:
        history = build_history(
            lives,
            run.read("claims"),
            run.as_of,
            choices,
            covers=portfolio.covers,
            separates_pregnancy=settings.laws.incidence is None,
            spells=run.read("spells") if run.has("spells") else None,
        )
    reference = None
    if settings.laws.reads_tables:
        reference = DisabilityTables.from_frames(
            run.read("reference_incapacity"), run.read("reference_passage")
        )
    calibration = calibrate(
        history, choices, settings.laws, tables=reference, end_age=annuities.end_age, mapper=run.mapper
    )
    run.warn(*calibration.notices)
    keep(run, Model(portfolio, calibration))


@step
def publish_fits(run: Run) -> None:
    """The crude and graduated estimates, the distances to Kaplan-Meier and Cox's diagnostics."""
    calibration = kept(run, Model).calibration
    if incidence := calibration.incidence:
        run.write(law_outputs.INCIDENCE, incidence.by_age)
        run.write(law_outputs.INCIDENCE_YEARS, incidence.by_year)
        run.write(law_outputs.GRADUATION, incidence.scores)
    if isinstance(passage := calibration.basis.stoppage.passage, Passage):
        run.write(law_outputs.PASSAGE, passage.table())
    if calibration.history is None or not run.settings(ReinsuranceSettings).laws.missing:
        return
    if calibration.models:
        _publish_durations(run, calibration, calibration.history)
    ratios, tests, notices = diagnostics.cox_diagnostics(calibration.history, calibration.exposure)
    run.write(law_outputs.COX, ratios)
    run.write(law_outputs.COX_TESTS, tests)
    run.warn(*notices)


@step
def compare_with_past_claims(run: Run) -> None:
    """What each model of duration expected of past claims and, if asked for, the burning cost."""
    settings, model = run.settings(ReinsuranceSettings), kept(run, Model)
    history, basis, models = model.calibration.history, model.calibration.basis, model.calibration.models
    if history is None:
        return
    if models:
        past = compare_with_past(
            history, basis, models, model.portfolio.annuities, settings.programme, run.mapper
        )
        run.write(outputs.BACKTEST, past)
    if settings.burning_cost:
        years = pd.DataFrame()
        if has_benefits(history.claims):
            end = min(settings.calibration.window_end or last_complete_day(history), run.as_of)
            inflation = settings.burning_cost.inflation
            years = burning_cost(history, basis.laws(), model.portfolio, settings.programme, end, inflation)
        run.write(outputs.BURNING_COST, years)
        run.warn(*([_NO_BURNING_COST] if years.empty else annuity_notices(history, model.portfolio)))


def calibration_choices(run: Run) -> CalibrationSettings:
    """The settings of the calibration, with the defaults that depend on the rest of the run."""
    settings = run.settings(ReinsuranceSettings)
    choices, given = settings.calibration, settings.laws.duration
    by_sex = bool(settings.laws.missing) and "sex" in run.supplied("lives")
    if by_sex and choices.segments is None:
        by_sex = bool({"sex", "insured_id"} & run.supplied("claims"))
    experience_start = getattr(run.closing.studies.get("experience"), "window_start", None)
    return choices.model_copy(
        update={
            "segments": ("sex",) * by_sex if choices.segments is None else choices.segments,
            "window_start": choices.window_start or experience_start,
            "truncation_days": given.truncation_days if given else choices.truncation_days,
        }
    )


def _publish_durations(run: Run, calibration: Calibration, history: History) -> None:
    checks = diagnostics.check_durations(calibration, history)
    run.write(law_outputs.DURATION_LAWS, checks.laws)
    run.write(law_outputs.DURATION_CURVES, checks.curves)
    run.warn(*checks.notices)
    if calibration.families:
        run.write(law_outputs.DURATION_COEFFICIENTS, diagnostics.coefficients(calibration))
    if isinstance(by_age := calibration.models.get("by_age"), LawsByAge):
        run.write(law_outputs.DURATION_BY_AGE, diagnostics.parameters_by_age(by_age, history))
    if isinstance(relapses := calibration.models.get("relapses"), SpellsAndRelapses):
        count = {name: getattr(relapses.count, name) for name in ("dispersion", "p_value", "alpha")}
        families = {"first_spell": relapses.first.fit.family, "later_spells": relapses.later.fit.family}
        run.write(law_outputs.RELAPSES, relapses.by_age)
        run.write(law_outputs.RELAPSE_MODEL, pd.DataFrame([count | families]))


def _annuity_basis(run: Run, settings: ReinsuranceSettings) -> AnnuityBasis:
    """The terms of `[reserves]`, so that an invalidity costs here what it would be reserved at."""
    reserves, table = run.settings(ReservesSettings), f"{settings.invalidity.table}_invalidity"
    staying = None
    if run.has(table) and len(cells := run.read(table)):
        # Only the invalidity table is used; the other two stand in as "nobody leaves".
        months = pd.DataFrame({"age": 0, "duration": range(MONTHS + 1), "value": 1.0})
        staying = DisabilityTables.from_frames(months, months.head(MONTHS).assign(value=0.0), cells)
    elif settings.invalidity.table == "experience":
        raise DataError(
            "[experience] could not build a table of staying in invalidity from these claims. "
            'Set `table = "reference"` under [reinsurance.invalidity].'
        )
    net_rate = (1 + reserves.rate) / (1 + reserves.indexation) - 1 if reserves.indexation else reserves.rate
    rate = net_rate if settings.invalidity.rate is None else settings.invalidity.rate
    return AnnuityBasis(
        staying, rate, reserves.timing, reserves.invalidity_end_age, settings.invalidity.draw_time
    )


_NO_BURNING_COST = Notice(
    "no_burning_cost",
    "There is no burning cost: it needs the claims' `daily_benefit`, and six months of complete claims.",
    "Pas de burning cost : il faut le `daily_benefit` des sinistres et six mois de sinistres complets.",
)
