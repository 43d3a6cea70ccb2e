"""The `[late_claims]` study."""

from prevoyance.tasks.late_claims.backtest import backtest_methods
from prevoyance.tasks.late_claims.booking import book_late_claims, prepare_claims
from prevoyance.tasks.late_claims.files import store_triangle_files
from prevoyance.tasks.late_claims.individual import reserve_individually
from prevoyance.tasks.late_claims.triangles import reserve_triangles
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import study_flow


def load(run: Run) -> None:
    store_triangle_files(run)


@study_flow("late_claims")
def study(run: Run) -> None:
    has_claims = prepare_claims(run)
    if has_claims:
        reserve_individually(run)
    reserve_triangles(run, has_claims)
    if has_claims:
        backtest_methods(run)
    book_late_claims(run, has_claims)
