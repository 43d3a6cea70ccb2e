"""The reinsurance study: per-head treaties priced on simulated years."""

from prevoyance.tasks import reinsurance, reinsurance_laws
from prevoyance.tasks.run import Run
from prevoyance.tasks.steps import study_flow


@study_flow("reinsurance")
def study(run: Run) -> None:
    reinsurance_laws.calibrate_laws(run)
    reinsurance_laws.publish_fits(run)
    reinsurance_laws.compare_with_past_claims(run)
    reinsurance.simulate_years(run)
    reinsurance.price_treaties(run)
    reinsurance.check_against_exact(run)
    reinsurance.draw_parameters(run)
    reinsurance.optimise_terms(run)
