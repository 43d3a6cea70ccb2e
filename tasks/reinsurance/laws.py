"""The steps of the reinsurance study that give it a portfolio and laws."""

import pandas as pd

from prevoyance.base.assumptions import Assumption, section
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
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
from prevoyance.stoppages.settings import END_AGE, RATE, TERMS, WINDOW_START
from prevoyance.tasks.pipeline.declarations import Kept
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import step

CALIBRATION = Kept[Calibration]("reinsurance_calibration")
PORTFOLIO = Kept[Portfolio]("reinsurance_portfolio")
CHOICES = Kept[CalibrationSettings]("reinsurance_choices")
# Apart from the rest of the section, so that another treaty or more years leave the laws as they are.
_CALIBRATION = Assumption(
    "reinsurance.calibration", lambda closing: section(closing, ReinsuranceSettings).calibration
)
_LAWS = Assumption("reinsurance.laws", lambda closing: section(closing, ReinsuranceSettings).laws)
_READS_CLAIMS = Assumption(
    "whether [reinsurance] reads claims", lambda closing: section(closing, ReinsuranceSettings).reads_claims
)


@step(
    settings=[_CALIBRATION, _LAWS, _READS_CLAIMS, WINDOW_START, END_AGE],
    reads=["lives", "covers", "claims", "spells", INPUT_COLUMNS, "reference_incapacity", "reference_passage"],
    writes=[CALIBRATION, CHOICES],
    fans_out=True,
)
def calibrate_laws(run: Run) -> None:
    """Estimate each law that is not given."""
    given, lives, end_age = run.settings(_LAWS), run.read("lives"), run.settings(END_AGE)
    choices = _calibration_choices(run)
    history = None
    if run.settings(_READS_CLAIMS):
        portfolio = build_portfolio(
            lives, run.read("covers"), run.as_of, choices.segments or (), AnnuityBasis(end_age=end_age)
        )
        history = build_history(
            lives,
            run.read("claims"),
            run.as_of,
            choices,
            covers=portfolio.covers,
            separates_pregnancy=given.incidence is None,
            spells=run.read("spells") if run.has("spells") else None,
        )
    reference = None
    if given.reads_tables:
        reference = DisabilityTables.from_frames(
            run.read("reference_incapacity"), run.read("reference_passage")
        )
    calibration = calibrate(history, choices, given, tables=reference, end_age=end_age, mapper=run.mapper)
    run.warn(*calibration.notices)
    run.keep(CALIBRATION, calibration)
    run.keep(CHOICES, choices)


@step(
    settings=[ReinsuranceSettings, TERMS, RATE],
    reads=["lives", "covers", "reference_invalidity", "experience_invalidity", CHOICES],
    writes=[PORTFOLIO],
)
def gather_portfolio(run: Run) -> None:
    """Next year's heads and covers, and what an invalidity costs."""
    annuities, segments = (
        _annuity_basis(run, run.settings(ReinsuranceSettings)),
        run.kept(CHOICES).segments or (),
    )
    run.keep(
        PORTFOLIO, build_portfolio(run.read("lives"), run.read("covers"), run.as_of, segments, annuities)
    )


@step(
    settings=[_LAWS],
    reads=[CALIBRATION],
    writes=[
        law_outputs.INCIDENCE,
        law_outputs.INCIDENCE_YEARS,
        law_outputs.GRADUATION,
        law_outputs.PASSAGE,
        law_outputs.DURATION_LAWS,
        law_outputs.DURATION_CURVES,
        law_outputs.DURATION_COEFFICIENTS,
        law_outputs.DURATION_BY_AGE,
        law_outputs.RELAPSES,
        law_outputs.RELAPSE_MODEL,
        law_outputs.COX,
        law_outputs.COX_TESTS,
    ],
)
def publish_fits(run: Run) -> None:
    """The crude and graduated estimates, the distances to Kaplan-Meier and Cox's diagnostics."""
    calibration = run.kept(CALIBRATION)
    if incidence := calibration.incidence:
        run.write(law_outputs.INCIDENCE, incidence.by_age)
        run.write(law_outputs.INCIDENCE_YEARS, incidence.by_year)
        run.write(law_outputs.GRADUATION, incidence.scores)
    if isinstance(passage := calibration.basis.stoppage.passage, Passage):
        run.write(law_outputs.PASSAGE, passage.table())
    if calibration.history is None or not run.settings(_LAWS).missing:
        return
    if calibration.models:
        _publish_durations(run, calibration, calibration.history)
    ratios, tests, notices = diagnostics.cox_diagnostics(calibration.history, calibration.exposure)
    run.write(law_outputs.COX, ratios)
    run.write(law_outputs.COX_TESTS, tests)
    run.warn(*notices)


@step(
    settings=[ReinsuranceSettings],
    reads=[CALIBRATION, PORTFOLIO],
    writes=[outputs.BACKTEST, outputs.BURNING_COST],
    fans_out=True,
)
def compare_with_past_claims(run: Run) -> None:
    """What each model of duration expected of past claims and, if asked for, the burning cost."""
    settings, calibration, portfolio = (
        run.settings(ReinsuranceSettings),
        run.kept(CALIBRATION),
        run.kept(PORTFOLIO),
    )
    history, basis, models = calibration.history, calibration.basis, calibration.models
    if history is None:
        return
    if models:
        past = compare_with_past(history, basis, models, portfolio.annuities, settings.programme, run.mapper)
        run.write(outputs.BACKTEST, past)
    if settings.burning_cost:
        years = pd.DataFrame()
        if has_benefits(history.claims):
            end = min(settings.calibration.window_end or last_complete_day(history), run.as_of)
            inflation = settings.burning_cost.inflation
            years = burning_cost(history, basis.laws(), portfolio, settings.programme, end, inflation)
        run.write(outputs.BURNING_COST, years)
        run.warn(*([_NO_BURNING_COST] if years.empty else annuity_notices(history, portfolio)))


def _calibration_choices(run: Run) -> CalibrationSettings:
    """The settings of the calibration, with the defaults that depend on the rest of the run."""
    choices, given = run.settings(_CALIBRATION), run.settings(_LAWS).duration
    by_sex = bool(run.settings(_LAWS).missing) and "sex" in run.supplied("lives")
    if by_sex and choices.segments is None:
        by_sex = bool({"sex", "insured_id"} & run.supplied("claims"))
    return choices.model_copy(
        update={
            "segments": ("sex",) * by_sex if choices.segments is None else choices.segments,
            "window_start": choices.window_start or run.settings(WINDOW_START),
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
    terms, table = run.settings(TERMS), f"{settings.invalidity.table}_invalidity"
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
    gross_rate = run.settings(RATE)
    net_rate = (1 + gross_rate) / (1 + terms.indexation) - 1 if terms.indexation else gross_rate
    rate = net_rate if settings.invalidity.rate is None else settings.invalidity.rate
    return AnnuityBasis(staying, rate, terms.timing, terms.invalidity_end_age, settings.invalidity.draw_time)


_NO_BURNING_COST = Notice(
    "no_burning_cost",
    "There is no burning cost: it needs the claims' `daily_benefit`, and six months of complete claims.",
    "Pas de burning cost : il faut le `daily_benefit` des sinistres et six mois de sinistres complets.",
)
