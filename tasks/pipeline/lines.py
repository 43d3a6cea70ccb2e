"""What the studies leave for the total."""

from prevoyance.booking.lines import Lines
from prevoyance.tasks.pipeline.declarations import Kept

CLAIM_LINES = Kept[Lines]("reserves_claim_lines")
SURVIVOR_LINES = Kept[Lines]("reserves_survivor_lines")
TRIANGLE_LINES = Kept[Lines]("late_claims_provisions")
LATE_LINES = Kept[Lines]("late_lines")
CARE_LINES = Kept[Lines]("care_lines")
PARTS = {
    CLAIM_LINES: "reserves",
    SURVIVOR_LINES: "reserves",
    TRIANGLE_LINES: "late_claims",
    LATE_LINES: "late_claims",
    CARE_LINES: "care",
}
"""Each with the study under which `reserve_summary` shows it."""
