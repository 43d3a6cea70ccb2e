"""Late claims: accuracy on synthetic portfolios, back-tests on public data, and speed."""

from benchmarks.harness import Figures, Measurement
from benchmarks.late_claims.accuracy import measure_accuracy
from benchmarks.late_claims.public import public_backtests
from benchmarks.late_claims.speed import bootstrap_speed, individual_speed, mack_speed


def measure() -> list[Measurement | Figures]:
    return [mack_speed(), bootstrap_speed(), individual_speed(), *measure_accuracy(), public_backtests()]
