"""Graduation (lissage) of crude rates, in one and two dimensions, and the comparison of methods."""

from prevoyance.graduation.classic import smooth_values
from prevoyance.graduation.comparison import Comparison, compare
from prevoyance.graduation.methods import METHODS, graduate
from prevoyance.graduation.poisson import whittaker_poisson
from prevoyance.graduation.result import Graduation
from prevoyance.graduation.scores import crude_interval

__all__ = [
    "METHODS",
    "Comparison",
    "Graduation",
    "compare",
    "crude_interval",
    "graduate",
    "smooth_values",
    "whittaker_poisson",
]
