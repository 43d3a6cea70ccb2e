"""The booking, which follows the studies and takes whatever reserves they gave."""

from prevoyance.flows.study import StudyFlow
from prevoyance.tasks.booking import late, total
from prevoyance.tasks.pipeline.previous import PREVIOUS_CLOSING
from prevoyance.warehouse.outputs import RESERVE_SUMMARY

FLOW = StudyFlow(
    steps=[
        late.value_late_claims,
        total.book_total,
        total.draw_up_accounts,
        total.roll_total_forward,
    ],
    inputs=[PREVIOUS_CLOSING, RESERVE_SUMMARY.name],
    previous=total.OF_THE_OPENING,
)
