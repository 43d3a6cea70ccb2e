"""The reinsurance study: per-head treaties priced on simulated years."""

from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import study_flow
from prevoyance.tasks.reinsurance import laws, pricing


@study_flow("reinsurance")
def study(run: Run) -> None:
    laws.calibrate_laws(run)
    laws.publish_fits(run)
    laws.compare_with_past_claims(run)
    pricing.simulate_years(run)
    pricing.price_treaties(run)
    pricing.check_against_exact(run)
    pricing.draw_parameters(run)
    pricing.optimise_terms(run)
