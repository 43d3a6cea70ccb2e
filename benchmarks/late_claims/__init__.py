"""Late claims: accuracy on synthetic portfolios, back-tests on public data, and speed."""

from benchmarks.harness import Figures, Measurement
from benchmarks.late_claims.accuracy import measure_accuracy
from benchmarks.late_claims.booked import measure_booked
from benchmarks.late_claims.public import public_backtests
from benchmarks.late_claims.speed import bootstrap_speed, individual_speed, mack_speed


def measure() -> list[Measurement | Figures]:
    speeds = [mack_speed(), bootstrap_speed(), individual_speed()]
    return [*speeds, *measure_accuracy(), *measure_booked(), public_backtests()]
