"""The steps of the reinsurance study that simulate, price and decide."""

from dataclasses import replace

import numpy as np

from prevoyance.base.text import Text
from prevoyance.reinsurance import exact, law_outputs, outputs, pricing, warnings
from prevoyance.reinsurance.description import describe
from prevoyance.reinsurance.loadings import layer_loadings
from prevoyance.reinsurance.optimisation import optimise
from prevoyance.reinsurance.settings import ReinsuranceSettings
from prevoyance.reinsurance.simulation import Simulation, simulate
from prevoyance.reinsurance.treaties import GROSS, RETAINED
from prevoyance.reinsurance.uncertainty import parameter_uncertainty
from prevoyance.tasks.pipeline.declarations import File, Kept
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reinsurance import store
from prevoyance.tasks.reinsurance.laws import BASIS, CALIBRATION, CHOICES, PORTFOLIO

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
    settings = run.settings(ReinsuranceSettings)
    calibration, portfolio = run.kept(CALIBRATION), run.kept(PORTFOLIO)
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
    description = describe(portfolio, calibration, run.kept(CHOICES), laws, simulation.claims)
    run.warn(*simulation.notices, *description.notices)
    run.write(law_outputs.BASIS, description.summary)
    run.write(law_outputs.LAWS, description.laws)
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
    run.write(
        outputs.QUANTILES, pricing.by_layer(accounts, lambda _, x: pricing.quantiles(x, settings.quantiles))
    )
    run.write(outputs.CONVERGENCE, pricing.by_layer(accounts, lambda _, x: pricing.convergence(x)))
    layers = {layer.name: layer for layer in settings.layers}
    run.write(
        outputs.LOADINGS, pricing.by_layer(simulation.losses, lambda name, x: layer_loadings(layers[name], x))
    )
    run.save_file(store.YEARS_FILE, store.years_bytes(accounts))
    run.warn(*pricing.thin_layer_notices(prices))
    if simulation.totals:
        run.write(outputs.BALANCE, pricing.balance(accounts))
        gross = prices.set_index("layer")["mean"][GROSS]
        run.headline("gross", Text("Expected gross cost", "Charge brute attendue"), gross, "amount")
    label = Text("Expected cost ceded", "Charge cédée attendue")
    run.headline("ceded", label, pricing.expected_cession(prices), "amount")
    if simulation.totals:
        label = Text("Retained cost, 1 year in 200", "Charge conservée, 1 an sur 200")
        run.headline("retained_995", label, pricing.one_year_in_200(accounts[RETAINED]), "amount")


@step(
    reads=[BASIS, PORTFOLIO, _SIMULATION],
    writes=[outputs.CHECKS, outputs.DISTRIBUTION, outputs.GUARANTEES],
    fans_out=True,
)
def check_against_exact(run: Run) -> None:
    """Integrate over the laws, and set the simulated means and distributions against the result."""
    check = exact.check(run.kept(_SIMULATION), run.kept(PORTFOLIO), run.kept(BASIS).laws(), run.mapper)
    run.write(outputs.CHECKS, check.gaps)
    run.write(outputs.DISTRIBUTION, check.distributions)
    if check.guarantees is not None:
        run.write(outputs.GUARANTEES, check.guarantees)
    run.warn(*check.notices)


@step(
    settings=[ReinsuranceSettings],
    reads=[BASIS, PORTFOLIO],
    writes=[outputs.UNCERTAINTY],
    fans_out=True,
)
def draw_parameters(run: Run) -> None:
    """Simulate again under laws drawn from their fits."""
    settings = run.settings(ReinsuranceSettings)
    if not settings.parameter_draws:
        return
    portfolio = run.kept(PORTFOLIO)
    if not settings.laws.missing or not portfolio.has_stoppage_cover.any():
        run.warn(warnings.NO_PARAMETER_UNCERTAINTY)
        return
    table = parameter_uncertainty(
        portfolio,
        run.kept(BASIS),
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
