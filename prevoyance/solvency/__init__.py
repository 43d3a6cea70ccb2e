"""Solvency II for work stoppages: annual rates, one-in-200 shocks, stressed tables and capital."""

from prevoyance.solvency.aggregation import aggregate_modules, risk_margin
from prevoyance.solvency.bootstrap import bootstrap_rates
from prevoyance.solvency.capital import scenario_capital
from prevoyance.solvency.history import Period, transition_history
from prevoyance.solvency.non_life import premium_shock, reserve_shock
from prevoyance.solvency.process import ProcessModel, process_error
from prevoyance.solvency.rates import binomial_rates, kaplan_meier_rates
from prevoyance.solvency.shocks import calibrate_shocks, shock_surface
from prevoyance.solvency.stress import Scenario, stress_tables
from prevoyance.solvency.validation import validate_shocks

__all__ = [
    "Period",
    "ProcessModel",
    "Scenario",
    "aggregate_modules",
    "binomial_rates",
    "bootstrap_rates",
    "calibrate_shocks",
    "kaplan_meier_rates",
    "premium_shock",
    "process_error",
    "reserve_shock",
    "risk_margin",
    "scenario_capital",
    "shock_surface",
    "stress_tables",
    "transition_history",
    "validate_shocks",
]
