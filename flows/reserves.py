"""The `[reserves]` study."""

from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import study_flow
from prevoyance.tasks.reserves.roll_forward import roll_reserves_forward
from prevoyance.tasks.reserves.valuation import analyse_reserves, book_reserves, reserve_claims

PREVIOUS = (
    "claims",
    "claim_reserves",
    "reserves_by_basis",
    "reserves_benefits_due",
    "reference_incapacity",
    "reference_passage",
    "reference_invalidity",
    "reference_curve",
    "experience_incapacity",
    "experience_passage",
    "experience_invalidity",
)
"""What the roll-forward reads of the previous closing."""


@study_flow("reserves")
def study(run: Run) -> None:
    reserve_claims(run)
    analyse_reserves(run)
    book_reserves(run)
    roll_reserves_forward(run)
