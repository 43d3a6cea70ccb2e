"""The `[solvency]` study."""

from prevoyance.flows.study import StudyFlow
from prevoyance.tasks.solvency import capital, non_life, shocks

FLOW = StudyFlow(
    steps=[
        shocks.estimate_rates,
        shocks.calibrate,
        shocks.back_test_shocks,
        non_life.shock_reserve_and_premium,
        capital.compute_capital,
        capital.aggregate_capital,
    ],
)
