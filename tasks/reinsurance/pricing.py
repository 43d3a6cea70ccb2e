"""The steps of the reinsurance study that simulate, price and decide."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.text import Text
from prevoyance.base.warnings import Notice
from prevoyance.reinsurance import description, exact, law_outputs, outputs, pricing
from prevoyance.reinsurance.calibration import Calibration
from prevoyance.reinsurance.laws import Laws
from prevoyance.reinsurance.loadings import layer_loadings
from prevoyance.reinsurance.optimisation import optimise
from prevoyance.reinsurance.portfolio import Portfolio
from prevoyance.reinsurance.settings import ReinsuranceSettings
from prevoyance.reinsurance.simulation import LargeClaims, Simulation, simulate
from prevoyance.reinsurance.treaties import GROSS, RETAINED
from prevoyance.reinsurance.uncertainty import parameter_uncertainty
from prevoyance.tasks.pipeline.declarations import File, Kept
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reinsurance import store
from prevoyance.tasks.reinsurance.laws import CALIBRATION, CHOICES, PORTFOLIO

_SIMULATION = Kept[Simulation]("reinsurance_simulation")
_LARGE_CLAIMS = File(store.CLAIMS_FILE)


@step(
    settings=[ReinsuranceSettings],
    reads=[CALIBRATION, CHOICES, PORTFOLIO],
    writes=[_SIMULATION, _LARGE_CLAIMS, law_outputs.BASIS, law_outputs.LAWS],
    fans_out=True,
)
def simulate_years(run: Run) -> None:
    """Simulate next year many times, and keep the large claims for repricing."""
    settings, calibration, portfolio = (
        run.settings(ReinsuranceSettings),
        run.kept(CALIBRATION),
        run.kept(PORTFOLIO),
    )
    laws = calibration.basis.laws()
    simulation = simulate(
        portfolio,
        laws,
        settings.programme,
        settings.years,
        seed=run.seed,
        layers_only=settings.layers_only,
        stored_threshold=settings.threshold,
        mapper=run.mapper,
    )
    run.warn(*simulation.notices)
    _describe(run, portfolio, calibration, laws, simulation.claims)
    run.save_file(store.CLAIMS_FILE, store.claims_bytes(simulation.claims))
    run.keep(_SIMULATION, replace(simulation, claims=simulation.claims.above(np.inf)))


@step(
    settings=[ReinsuranceSettings],
    reads=[_SIMULATION],
    writes=[
        outputs.PRICES,
        outputs.QUANTILES,
        outputs.CONVERGENCE,
        outputs.LOADINGS,
        outputs.BALANCE,
        File(store.YEARS_FILE),
    ],
)
def price_treaties(run: Run) -> None:
    """Means, tails and convergence of each treaty, and the loadings that premiums imply."""
    settings, simulation = run.settings(ReinsuranceSettings), run.kept(_SIMULATION)
    accounts, prices = simulation.accounts(), pricing.prices(simulation)
    run.write(outputs.PRICES, prices)
    run.write(outputs.QUANTILES, _by_layer(accounts, lambda _, x: pricing.quantiles(x, settings.quantiles)))
    run.write(outputs.CONVERGENCE, _by_layer(accounts, lambda _, x: pricing.convergence(x)))
    layers = {layer.name: layer for layer in settings.layers}
    run.write(outputs.LOADINGS, _by_layer(simulation.losses, lambda name, x: layer_loadings(layers[name], x)))
    run.save_file(store.YEARS_FILE, store.years_bytes(accounts))
    run.warn(*pricing.thin_layer_notices(prices))
    means = prices.set_index("layer")["mean"]
    ceded = means.drop([GROSS, RETAINED], errors="ignore").sum()
    if simulation.totals:
        run.write(outputs.BALANCE, pricing.balance(accounts))
        run.headline("gross", Text("Expected gross cost", "Charge brute attendue"), means[GROSS], "amount")
    run.headline("ceded", Text("Expected cost ceded", "Charge cédée attendue"), ceded, "amount")
    if simulation.totals:
        label = Text("Retained cost, 1 year in 200", "Charge conservée, 1 an sur 200")
        run.headline(
            "retained_995", label, pricing.quantiles(accounts[RETAINED], [0.995])["quantile"][0], "amount"
        )


@step(
    reads=[CALIBRATION, PORTFOLIO, _SIMULATION], writes=[outputs.CHECKS, outputs.DISTRIBUTION], fans_out=True
)
def check_against_exact(run: Run) -> None:
    """Integrate over the laws, and set the simulated means and distributions against the result."""
    calibration, portfolio, simulation = run.kept(CALIBRATION), run.kept(PORTFOLIO), run.kept(_SIMULATION)
    programme, is_full = simulation.programme, simulation.totals is not None
    laws = calibration.basis.laws()
    integrals = exact.integrate(portfolio, laws, programme, gross=is_full, mapper=run.mapper)
    yearly = {name: integral.yearly_law() for name, integral in integrals.items()}
    checks, notices = exact.compare(simulation, integrals, yearly)
    layers = {layer.name: layer for layer in programme.layers}

    def distribution(name: str, amounts: FloatArray) -> pd.DataFrame:
        curve = pricing.exceedance(amounts)
        if name not in yearly:
            return curve.assign(fft_exceedance=np.nan)
        return curve.assign(
            fft_exceedance=exact.exceedance(yearly[name], layers.get(name), curve["amount"].to_numpy())
        )

    run.write(outputs.CHECKS, checks)
    run.write(outputs.DISTRIBUTION, _by_layer(simulation.accounts(), distribution))
    run.warn(*notices)


@step(
    settings=[ReinsuranceSettings],
    reads=[CALIBRATION, PORTFOLIO],
    writes=[outputs.UNCERTAINTY],
    fans_out=True,
)
def draw_parameters(run: Run) -> None:
    """Simulate again under laws drawn from their fits."""
    settings = run.settings(ReinsuranceSettings)
    if not settings.parameter_draws:
        return
    if not settings.laws.missing:
        run.warn(_NOTHING_FITTED)
        return
    calibration, portfolio = run.kept(CALIBRATION), run.kept(PORTFOLIO)
    table = parameter_uncertainty(
        portfolio,
        calibration.basis,
        settings.programme,
        settings.years,
        settings.parameter_draws,
        seed=run.seed,
        layers_only=settings.layers_only,
        mapper=run.mapper,
    )
    run.write(outputs.UNCERTAINTY, table)


@step(
    settings=[ReinsuranceSettings],
    reads=[_SIMULATION, _LARGE_CLAIMS],
    writes=[outputs.GRID, outputs.TARGET_CURVE, outputs.OPTIMUM],
)
def optimise_terms(run: Run) -> None:
    """Reprice one layer over a grid of priorities and aggregate deductibles, from the stored claims."""
    settings = run.settings(ReinsuranceSettings).optimisation
    if settings is None:
        return
    claims = store.read_claims(run.path_to_read(_LARGE_CLAIMS))
    result = optimise(replace(run.kept(_SIMULATION), claims=claims), settings)
    run.write(outputs.GRID, result.grid)
    run.write(outputs.TARGET_CURVE, result.curve)
    run.write(outputs.OPTIMUM, result.choice)
    run.warn(*result.notices)
    if (chosen := result.choice.iloc[-1])["point"] == "best":
        label = Text("Best priority at the target loss ratio", "Meilleure priorité au S/P cible")
        run.headline("best_priority", label, chosen["priority"], "amount")


def _by_layer(
    amounts: Mapping[str, FloatArray], table: Callable[[str, FloatArray], pd.DataFrame]
) -> pd.DataFrame:
    frames = [table(name, yearly).assign(layer=name) for name, yearly in amounts.items()]
    return pd.concat(frames) if frames else pd.DataFrame()


def _describe(
    run: Run, portfolio: Portfolio, calibration: Calibration, laws: Laws, stored: LargeClaims
) -> None:
    choices = run.kept(CHOICES)
    basis, history = calibration.basis, calibration.history
    in_use = description.laws_in_use(portfolio, laws)
    claims = in_use["heads"] * in_use["incidence"]
    truncation = history.truncation_days if history else choices.truncation_days or 0
    row = {
        "heads": len(portfolio.heads),
        "covers": len(portfolio.covers),
        "claims_per_year": claims.sum(),
        "invalidity_share": claims @ in_use["invalidity_share"] / (claims.sum() or 1),
        "first_age": basis.known_ages[0],
        "last_age": basis.known_ages[1],
        "heads_outside_ages": portfolio.count_outside(np.array(basis.known_ages)),
        "segments": ", ".join(choices.segments or ()) or None,
        "truncation_days": truncation,
        "window_start": history.window_start if history else None,
        "window_end": calibration.exposure.end if calibration.exposure else None,
        "annuity_rate": portfolio.annuities.rate,
        "end_age": portfolio.annuities.end_age,
        "stored_claims": len(stored.cost),
        "stored_threshold": stored.threshold,
    }
    run.write(law_outputs.BASIS, pd.DataFrame([row]))
    run.write(law_outputs.LAWS, in_use)
    run.warn(*description.portfolio_notices(portfolio, basis, in_use))
    run.warn(*description.truncation_notices(portfolio, truncation))


_NOTHING_FITTED = Notice(
    "no_parameter_uncertainty",
    "Every law is given, so there is no fit to draw parameters from; `parameter_draws` has no effect.",
    "Toutes les lois sont données : aucun ajustement ne permet de tirer des paramètres, et `parameter_draws` "
    "est sans effet.",
)
