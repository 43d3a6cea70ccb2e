"""The steps of the reinsurance study that give it a portfolio and laws."""

from dataclasses import replace

from prevoyance.base.assumptions import Assumption, section
from prevoyance.reinsurance import diagnostics, law_outputs, outputs, warnings
from prevoyance.reinsurance.backtest import compare_with_past, study_burning_cost
from prevoyance.reinsurance.basis import Basis
from prevoyance.reinsurance.calibration import NO_STOPPAGES, Calibration, calibrate, with_defaults
from prevoyance.reinsurance.durations import LawsByAge
from prevoyance.reinsurance.history import History, build_history
from prevoyance.reinsurance.passage import Passage
from prevoyance.reinsurance.portfolio import AnnuityBasis, Portfolio, annuity_basis, build_portfolio
from prevoyance.reinsurance.relapses import SpellsAndRelapses
from prevoyance.reinsurance.settings import CalibrationSettings, ReinsuranceSettings
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.stoppages.settings import END_AGE, RATE, TERMS, WINDOW_START
from prevoyance.tasks.pipeline.declarations import Kept
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import step

CALIBRATION = Kept[Calibration]("reinsurance_calibration")
BASIS = Kept[Basis]("reinsurance_basis")
"""The calibration's laws, for the steps that have no use for its history."""
_HEADS = Kept[Portfolio]("reinsurance_heads")
"""The portfolio before its annuities and deaths are valued, which another rate or multiple leaves as it is."""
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
    reads=[
        "lives",
        "covers",
        "claims",
        "spells",
        INPUT_COLUMNS,
        "reference_incapacity",
        "reference_passage",
        "reference_mortality",
    ],
    writes=[CALIBRATION, BASIS, CHOICES, _HEADS],
    fans_out=True,
)
def calibrate_laws(run: Run) -> None:
    """List next year's heads, and estimate each law that is not given."""
    lives, covers, end_age = run.read("lives"), run.read("covers"), run.settings(END_AGE)
    has_stoppages = bool((covers["guarantee"] != "death").any())
    given = run.settings(_LAWS) if has_stoppages else NO_STOPPAGES
    if given.missing and not run.has("claims"):
        raise given.no_claims("[reinsurance]")
    choices = with_defaults(
        run.settings(_CALIBRATION),
        given,
        run.supplied("lives"),
        run.supplied("claims"),
        run.settings(WINDOW_START),
    )
    portfolio = build_portfolio(
        lives,
        covers,
        run.as_of,
        choices.segments or (),
        AnnuityBasis(end_age=end_age),
        mortality=run.read_optional("reference_mortality"),
    )
    history = None
    if has_stoppages and run.settings(_READS_CLAIMS):
        history = build_history(
            lives,
            run.read("claims"),
            run.as_of,
            choices,
            covers=portfolio.covers,
            separates_pregnancy=given.incidence is None,
            spells=run.read_optional("spells"),
        )
    reference = None
    if given.reads_tables:
        reference = DisabilityTables.from_frames(
            run.read("reference_incapacity"), run.read("reference_passage")
        )
    calibration = calibrate(history, choices, given, tables=reference, end_age=end_age, mapper=run.mapper)
    run.warn(*calibration.notices)
    run.keep(CALIBRATION, calibration)
    run.keep(BASIS, calibration.basis)
    run.keep(CHOICES, choices)
    run.keep(_HEADS, portfolio)


@step(
    settings=[ReinsuranceSettings, TERMS, RATE],
    reads=["reference_invalidity", "experience_invalidity", _HEADS],
    writes=[PORTFOLIO],
)
def gather_portfolio(run: Run) -> None:
    """Next year's heads and covers, what an invalidity costs, and how likely a death is."""
    settings, portfolio = run.settings(ReinsuranceSettings), run.kept(_HEADS)
    table = run.read_optional(f"{settings.invalidity.table}_invalidity")
    annuities = annuity_basis(settings.invalidity, run.settings(TERMS), run.settings(RATE), table)
    deaths = portfolio.deaths and replace(portfolio.deaths, multiple=settings.mortality_multiple)
    run.keep(PORTFOLIO, replace(portfolio, annuities=annuities, deaths=deaths))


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
)
def compare_with_past_claims(run: Run) -> None:
    """What each model of duration expected of past claims and, if asked for, the burning cost."""
    settings = run.settings(ReinsuranceSettings)
    calibration, portfolio = run.kept(CALIBRATION), run.kept(PORTFOLIO)
    history, basis, models = calibration.history, calibration.basis, calibration.models
    if settings.burning_cost and portfolio.deaths:
        run.warn(warnings.BURNING_COST_WITHOUT_DEATHS)
    if history is None:
        return
    if models:
        past = compare_with_past(history, basis, models, portfolio.annuities, settings.programme)
        run.write(outputs.BACKTEST, past)
    if settings.burning_cost:
        years, notices = study_burning_cost(history, basis.laws(), portfolio, settings)
        run.write(outputs.BURNING_COST, years)
        run.warn(*notices)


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
        run.write(law_outputs.RELAPSES, relapses.by_age)
        run.write(law_outputs.RELAPSE_MODEL, relapses.summary())
