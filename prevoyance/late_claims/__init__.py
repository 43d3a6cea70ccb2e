"""Reserves for late claims: triangle methods, and an individual model of RBNS and IBNR."""

from prevoyance.late_claims.development import Selection
from prevoyance.late_claims.expected_loss import bornhuetter_ferguson
from prevoyance.late_claims.individual import individual_reserves
from prevoyance.late_claims.mack_model import chain_ladder, mack, mack_by_segment, merz_wuthrich
from prevoyance.late_claims.portfolio import Portfolio
from prevoyance.late_claims.resampling import bootstrap
from prevoyance.late_claims.schnieper_model import schnieper
from prevoyance.late_claims.triangle import Triangle

__all__ = [
    "Portfolio",
    "Selection",
    "Triangle",
    "bootstrap",
    "bornhuetter_ferguson",
    "chain_ladder",
    "individual_reserves",
    "mack",
    "mack_by_segment",
    "merz_wuthrich",
    "schnieper",
]
