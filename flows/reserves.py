"""The `[reserves]` study."""

from prevoyance.flows.study import StudyFlow
from prevoyance.tasks.pipeline.previous import PREVIOUS_CLOSING
from prevoyance.tasks.reserves import roll_forward, survivors, valuation

FLOW = StudyFlow(
    steps=[
        valuation.reserve_claims,
        valuation.analyse_reserves,
        valuation.book_reserves,
        survivors.reserve_survivors,
        roll_forward.roll_reserves_forward,
    ],
    inputs=[PREVIOUS_CLOSING],
    previous=roll_forward.POSITION,
)
