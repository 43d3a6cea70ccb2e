"""The `[late_claims]` study."""

from prevoyance.flows.study import StudyFlow
from prevoyance.tasks.late_claims import backtest, booking, files, individual, triangles, unreported

FLOW = StudyFlow(
    steps=[
        files.store_triangle_files,
        booking.prepare_claims,
        individual.reserve_individually,
        triangles.reserve_triangles,
        unreported.count_late_claims,
        backtest.backtest_methods,
        booking.book_late_claims,
    ],
)
