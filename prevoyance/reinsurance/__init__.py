"""Reinsurance of work-stoppage covers: laws, simulated years, treaty prices and their optimisation."""

from importlib import import_module
from typing import Any

# Loaded on first use: reading a closing file imports this package, and should not wait for numba.
_MODULES = {
    "AnnuityBasis": "portfolio",
    "CalibrationSettings": "settings",
    "Laws": "laws",
    "Layer": "treaties",
    "OptimisationSettings": "settings",
    "Programme": "treaties",
    "QuotaShare": "treaties",
    "Simulation": "simulation",
    "StopLoss": "treaties",
    "Surplus": "treaties",
    "build_history": "history",
    "build_portfolio": "portfolio",
    "calibrate": "calibration",
    "implied_loadings": "loadings",
    "integrate": "exact",
    "optimise": "optimisation",
    "prices": "pricing",
    "simulate": "simulation",
}
__all__ = [*_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
