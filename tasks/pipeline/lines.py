"""What the studies leave for the total."""

from prevoyance.booking.lines import Lines
from prevoyance.tasks.pipeline.declarations import Kept

CLAIM_LINES = Kept[Lines]("reserves_claim_lines")
SURVIVOR_LINES = Kept[Lines]("reserves_survivor_lines")
TRIANGLE_LINES = Kept[Lines]("late_claims_provisions")
LATE_LINES = Kept[Lines]("late_lines")
CARE_LINES = Kept[Lines]("care_lines")
PARTS = (CLAIM_LINES, SURVIVOR_LINES, TRIANGLE_LINES, LATE_LINES, CARE_LINES)
