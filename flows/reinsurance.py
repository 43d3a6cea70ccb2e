"""The `[reinsurance]` study: per-head treaties priced on simulated years."""

from prevoyance.flows.study import StudyFlow
from prevoyance.tasks.reinsurance import laws, pricing

FLOW = StudyFlow(
    steps=[
        laws.calibrate_laws,
        laws.gather_portfolio,
        laws.publish_fits,
        laws.compare_with_past_claims,
        pricing.simulate_years,
        pricing.price_treaties,
        pricing.check_against_exact,
        pricing.draw_parameters,
        pricing.optimise_terms,
    ],
)
