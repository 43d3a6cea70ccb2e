"""Reinsurance of work-stoppage and death covers: laws, simulated years, treaty prices and their optimisation."""

from prevoyance.reinsurance.calibration import calibrate
from prevoyance.reinsurance.exact import integrate
from prevoyance.reinsurance.history import build_history
from prevoyance.reinsurance.laws import Laws
from prevoyance.reinsurance.loadings import implied_loadings
from prevoyance.reinsurance.optimisation import optimise
from prevoyance.reinsurance.portfolio import AnnuityBasis, build_portfolio
from prevoyance.reinsurance.pricing import prices
from prevoyance.reinsurance.settings import CalibrationSettings, OptimisationSettings
from prevoyance.reinsurance.simulation import Simulation, simulate
from prevoyance.reinsurance.treaties import Layer, Programme, QuotaShare, StopLoss, Surplus

__all__ = [
    "AnnuityBasis",
    "CalibrationSettings",
    "Laws",
    "Layer",
    "OptimisationSettings",
    "Programme",
    "QuotaShare",
    "Simulation",
    "StopLoss",
    "Surplus",
    "build_history",
    "build_portfolio",
    "calibrate",
    "implied_loadings",
    "integrate",
    "optimise",
    "prices",
    "simulate",
]
