"""Work stoppages: experience tables for incapacity and invalidity, and the reserves that rest on them."""

from prevoyance.disability.discounting import Discount
from prevoyance.disability.experience import Experience, study_experience
from prevoyance.disability.experience_settings import ExperienceSettings
from prevoyance.disability.laws import DisabilityTables
from prevoyance.disability.observations import Observations
from prevoyance.disability.observations import observations as observe_claims
from prevoyance.disability.projection import (
    BenefitTerms,
    CashFlows,
    OpenClaims,
    Projection,
    invalidity_factor,
    project,
    reserve_factors,
)
from prevoyance.disability.reserves_ledger import open_claims

__all__ = [
    "BenefitTerms",
    "CashFlows",
    "DisabilityTables",
    "Discount",
    "Experience",
    "ExperienceSettings",
    "Observations",
    "OpenClaims",
    "Projection",
    "invalidity_factor",
    "observe_claims",
    "open_claims",
    "project",
    "reserve_factors",
    "study_experience",
]
