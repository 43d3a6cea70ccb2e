"""Work stoppages: experience tables for incapacity and invalidity, and the reserves that rest on them."""

from prevoyance.disability.experience.settings import ExperienceSettings
from prevoyance.disability.experience.study import Experience, study_experience
from prevoyance.stoppages.claims import OpenClaims
from prevoyance.stoppages.discounting import Discount
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.stoppages.ledger import open_claims
from prevoyance.stoppages.observations import Observations
from prevoyance.stoppages.observations import observations as observe_claims
from prevoyance.stoppages.projection import CashFlows, Projection, invalidity_factor, project, reserve_factors
from prevoyance.stoppages.terms import BenefitTerms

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
