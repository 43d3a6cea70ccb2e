"""The `[solvency]` study."""

from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import study_flow
from prevoyance.tasks.solvency.capital import aggregate_capital, compute_capital
from prevoyance.tasks.solvency.non_life import shock_reserve_and_premium
from prevoyance.tasks.solvency.shocks import back_test_shocks, calibrate, estimate_rates


@study_flow("solvency")
def study(run: Run) -> None:
    estimate_rates(run)
    calibrate(run)
    back_test_shocks(run)
    shock_reserve_and_premium(run)
    compute_capital(run)
    aggregate_capital(run)
