"""Survival analysis with late entry, ties and frequency weights: count with `risk_table`, then estimate."""

from prevoyance.survival.clock import exact_age, month_end
from prevoyance.survival.comparison import LogRank, log_rank
from prevoyance.survival.counts import RiskTable, risk_table
from prevoyance.survival.estimators import (
    CentralRates,
    CumulativeHazard,
    Incidence,
    SurvivalCurve,
    aalen_johansen,
    hoem,
    kaplan_meier,
    nelson_aalen,
)
from prevoyance.survival.proportional_hazards import CoxFit, cox

__all__ = [
    "CentralRates",
    "CoxFit",
    "CumulativeHazard",
    "Incidence",
    "LogRank",
    "RiskTable",
    "SurvivalCurve",
    "aalen_johansen",
    "cox",
    "exact_age",
    "hoem",
    "kaplan_meier",
    "log_rank",
    "month_end",
    "nelson_aalen",
    "risk_table",
]
