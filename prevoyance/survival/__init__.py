"""Survival analysis with late entry, ties and frequency weights: count with `risk_table`, then estimate."""

from prevoyance.base.dates import exact_age, month_end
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
from prevoyance.survival.exposure import AgeExposure, exposure_by_age
from prevoyance.survival.parametric import ParametricFit, fit_parametric
from prevoyance.survival.parametric_laws import ParametricLaw
from prevoyance.survival.proportional_hazards import CoxFit, cox

__all__ = [
    "AgeExposure",
    "CentralRates",
    "CoxFit",
    "CumulativeHazard",
    "Incidence",
    "LogRank",
    "ParametricFit",
    "ParametricLaw",
    "RiskTable",
    "SurvivalCurve",
    "aalen_johansen",
    "cox",
    "exact_age",
    "exposure_by_age",
    "fit_parametric",
    "hoem",
    "kaplan_meier",
    "log_rank",
    "month_end",
    "nelson_aalen",
    "risk_table",
]
