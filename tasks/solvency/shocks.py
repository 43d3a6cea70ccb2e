"""Tasks of `[solvency]` that calibrate the shocks on the claims."""

from dataclasses import dataclass

import pandas as pd

from prevoyance.base.dates import Dates, as_days
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.solvency import outputs
from prevoyance.solvency.bootstrap import bootstrap_rates
from prevoyance.solvency.history import History, Period, incidence_history, transition_history
from prevoyance.solvency.process import PRUDENT_MODEL, process_error, process_notices, yearly_rates
from prevoyance.solvency.rates import AnnualRates, binomial_rates, kaplan_meier_rates, rate_notices
from prevoyance.solvency.settings import SolvencySettings
from prevoyance.solvency.shocks import calibrate_shocks, shock_surface, surface_notices
from prevoyance.solvency.validation import validate_shocks, validation_notices
from prevoyance.stoppages.observations import COLUMNS, Observations, observations
from prevoyance.stoppages.settings import PAST_LIMIT, WINDOW_START
from prevoyance.stoppages.window import observation_window
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step

_SETTINGS = (SolvencySettings, WINDOW_START, PAST_LIMIT)
_LIFE_COLUMNS = ["birth_date", "start_date", "end_date"]


@dataclass(frozen=True, eq=False)
class _Observed:
    claims: Observations
    reported: Dates
    period: Period

    def history(self) -> History:
        return transition_history(self.claims, self.period, self.reported)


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
    run.write(outputs.TRANSITION_RATES, _sorted([rates.to_frame() for rates in methods]))
    run.write(outputs.BOOTSTRAP, bootstrap.convergence())
    run.warn(*rate_notices(claims))


@step(
    settings=_SETTINGS,
    reads=["claims", "spells", "lives", outputs.TRANSITION_RATES],
    writes=[outputs.SHOCKS, outputs.YEARLY_RATES, outputs.PROCESS_ERROR, outputs.SHOCK_SURFACE],
)
def calibrate(run: Run) -> None:
    """Process error, then the shocks of each method, by age band, and on incidence."""
    settings, observed = run.settings(SolvencySettings), _observe(run)
    history, published = observed.history(), run.read(outputs.TRANSITION_RATES.name)
    sources = [(AnnualRates.from_frame(rows), history) for _, rows in published.groupby("method", sort=False)]
    sources += _incidence(run, observed.period)

    shocks, yearly, errors = [], [], []
    for rates, counts in sources:
        calibrated = calibrate_shocks(rates, counts, settings.process_model)
        prudent = calibrate_shocks(rates, counts, PRUDENT_MODEL)
        shocks.append(calibrated.to_frame().assign(prudent_shock=prudent.total.ravel()))
        if rates.method in (settings.method, "poisson"):
            by_estimate = {"pooled": process_error(counts), "unpooled": process_error(counts, pooled=False)}
            yearly.append(yearly_rates(counts))
            errors += [error.to_frame().assign(estimate=name) for name, error in by_estimate.items()]
            run.warn(*process_notices(counts, by_estimate[settings.process_error]), *calibrated.notices())
            if settings.process_error == "pooled" and by_estimate["unpooled"].is_measured.any():
                run.warn(_POOLED)
    run.write(outputs.SHOCKS, _sorted(shocks))
    run.write(outputs.YEARLY_RATES, _sorted(yearly))
    run.write(outputs.PROCESS_ERROR, _sorted(errors))

    surface = shock_surface(observed.claims, history, settings.age_bands, settings.process_model)
    run.write(outputs.SHOCK_SURFACE, _sorted([surface.drop(columns="method")]))
    run.warn(*surface_notices(surface))


@step(settings=_SETTINGS, reads=["claims", "spells"], writes=[outputs.VALIDATION])
def back_test_shocks(run: Run) -> None:
    """From each past year end, did the next year stay within the shock?"""
    observed, model = _observe(run), run.settings(SolvencySettings).process_model
    tests = validate_shocks(observed.claims, observed.history(), model, observed.reported)
    run.write(outputs.VALIDATION, tests)
    run.warn(*validation_notices(tests))


def _observe(run: Run) -> _Observed:
    settings = run.settings(SolvencySettings)
    frame = run.read("claims", [*COLUMNS, "report_date"])
    window = observation_window(frame, settings.window_start or run.settings(WINDOW_START))
    window_start = window.start
    run.warn(*window.notices)
    spells = run.read("spells") if run.has("spells") else None
    claims = observations(frame, window_start, past_limit=run.settings(PAST_LIMIT), spells=spells)
    if not len(claims):
        raise DataError(
            "No claim spends a day in incapacity within the period observed, so [solvency] has no rate to "
            "estimate. Check as_of, window_start and the mapping of the claims' dates."
        )
    period = Period.of(claims, run.as_of, window_start, settings.excluded_years)
    return _Observed(claims, as_days(frame["report_date"])[claims.row], period)


def _incidence(run: Run, period: Period) -> list[tuple[AnnualRates, History]]:
    if not run.has("lives"):
        return []
    lives = run.read("lives", _LIFE_COLUMNS)
    if not lives[["birth_date", "start_date"]].isna().any(axis=None):
        claims = run.read("claims", ["birth_date", "occurrence_date", "report_date"])
        rates, history = incidence_history(lives, claims, period)
        if rates.exits.any():
            return [(rates, history)]
    run.warn(_NO_INCIDENCE)
    return []


def _sorted(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames).sort_values(["transition", "year"], kind="stable", ignore_index=True)


_POOLED = Notice(
    "pooled_shocks_low",
    "The calibrated shocks pool two years, which hides part of the yearly volatility: in simulations the next "
    "year goes beyond them about 6 times in 200, not once. `prudent_shock` in `solvency_shocks` is what "
    '`process_error = "unpooled"` and `trend = "adverse"` would give.',
    "Les chocs calibrés lissent deux années, ce qui masque une partie de la volatilité annuelle : en "
    "simulation, l'année suivante les dépasse environ 6 fois sur 200, et non une. `prudent_shock`, dans "
    '`solvency_shocks`, est ce que donneraient `process_error = "unpooled"` et `trend = "adverse"`.',
)
_NO_INCIDENCE = Notice(
    "incidence_shock_skipped",
    "There is no shock on incidence: it needs the birth and start dates of all `lives`, and a whole calendar "
    "year with both lives and claims.",
    "Pas de choc d'incidence : il faut les dates de naissance et d'affiliation de tous les assurés (`lives`), "
    "et une année civile entière avec des assurés et des sinistres.",
)
