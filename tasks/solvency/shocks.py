"""Tasks of `[solvency]` that calibrate the shocks on the claims."""

from prevoyance.solvency import outputs
from prevoyance.solvency.bootstrap import bootstrap_rates
from prevoyance.solvency.calibration import ObservedClaims, by_transition, observe, shock_tables
from prevoyance.solvency.rates import AnnualRates, binomial_rates, kaplan_meier_rates, rate_notices
from prevoyance.solvency.settings import SolvencySettings
from prevoyance.solvency.validation import validate_shocks, validation_notices
from prevoyance.stoppages.observations import COLUMNS
from prevoyance.stoppages.settings import INFER_WINDOW, PAST_LIMIT, WINDOW_START
from prevoyance.stoppages.window import observation_window
from prevoyance.tasks.experience.inputs import read_claims
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step

_SETTINGS = (SolvencySettings, WINDOW_START, INFER_WINDOW, PAST_LIMIT)
_LIFE_COLUMNS = ["birth_date", "start_date", "end_date"]
_CLAIM_COLUMNS = ["birth_date", "occurrence_date", "report_date"]


@step(
    settings=_SETTINGS,
    reads=["claims", "spells"],
    writes=[outputs.TRANSITION_RATES, outputs.BOOTSTRAP],
    fans_out=True,
)
def estimate_rates(run: Run) -> None:
    """Annual rates three ways; the bootstrap fans out on the workers."""
    claims = _observe(run).claims
    bootstrap = bootstrap_rates(claims, run.settings(SolvencySettings).replicates, run.seed, run.mapper)
    methods = (kaplan_meier_rates(claims), binomial_rates(claims), bootstrap.rates)
    run.write(outputs.TRANSITION_RATES, by_transition([rates.to_frame() for rates in methods]))
    run.write(outputs.BOOTSTRAP, bootstrap.convergence())
    run.warn(*rate_notices(claims))


@step(
    settings=_SETTINGS,
    reads=["claims", "spells", "lives", outputs.TRANSITION_RATES],
    writes=[outputs.SHOCKS, outputs.YEARLY_RATES, outputs.PROCESS_ERROR, outputs.SHOCK_SURFACE],
)
def calibrate(run: Run) -> None:
    """Process error, then the shocks of each method, by age band, and on incidence."""
    published = run.read(outputs.TRANSITION_RATES.name).groupby("method", sort=False)
    rates = [AnnualRates.from_frame(rows) for _, rows in published]
    lives_and_claims = None
    if run.has("lives"):
        lives_and_claims = run.read("lives", _LIFE_COLUMNS), run.read("claims", _CLAIM_COLUMNS)
    tables = shock_tables(_observe(run), rates, run.settings(SolvencySettings), lives_and_claims)
    run.write(outputs.SHOCKS, tables.shocks)
    run.write(outputs.YEARLY_RATES, tables.yearly_rates)
    run.write(outputs.PROCESS_ERROR, tables.process_error)
    run.write(outputs.SHOCK_SURFACE, tables.surface)
    run.warn(*tables.notices)


@step(settings=_SETTINGS, reads=["claims", "spells"], writes=[outputs.VALIDATION])
def back_test_shocks(run: Run) -> None:
    """From each past year end, did the next year stay within the shock?"""
    observed, model = _observe(run), run.settings(SolvencySettings).process_model
    tests = validate_shocks(observed.claims, observed.history(), model, observed.reported)
    run.write(outputs.VALIDATION, tests)
    run.warn(*validation_notices(tests))


def _observe(run: Run) -> ObservedClaims:
    settings = run.settings(SolvencySettings)
    claims = read_claims(run, [*COLUMNS, "report_date"])
    may_infer = run.settings(INFER_WINDOW) if settings.infer_window is None else settings.infer_window
    observed = observe(
        claims,
        run.as_of,
        observation_window(claims, settings.window_start or run.settings(WINDOW_START), may_infer),
        run.settings(PAST_LIMIT),
        settings.excluded_years,
        run.read_optional("spells"),
    )
    run.warn(*observed.notices)
    return observed
