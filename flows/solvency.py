"""The `[solvency]` study."""

from prevoyance.tasks.run import Run
from prevoyance.tasks.solvency import back_test_shocks, calibrate, estimate_rates
from prevoyance.tasks.solvency_capital import aggregate_capital, compute_capital
from prevoyance.tasks.solvency_non_life import shock_reserve_and_premium
from prevoyance.tasks.steps import study_flow


@study_flow("solvency")
def study(run: Run) -> None:
    estimate_rates(run)
    calibrate(run)
    back_test_shocks(run)
    shock_reserve_and_premium(run)
    compute_capital(run)
    aggregate_capital(run)
