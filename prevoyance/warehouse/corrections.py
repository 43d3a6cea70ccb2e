"""The methods corrected since the first release, so that a replay can say which differences they account for.

A change that moves a published figure adds one `Correction` at the end of `CORRECTIONS`. A manifest lists the names
of those that its run already had, so a name is never changed or removed.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any


@dataclass(frozen=True)
class Evidence:
    """What is known of one study of a replayed run. `then` and `now` are its warnings' messages, by code."""

    settings: Mapping[str, Any]
    tables: Collection[str]
    then: Mapping[str, str]
    now: Mapping[str, str]


@dataclass(frozen=True)
class Correction:
    """One corrected method.

    Attributes:
        name: As recorded in manifests.
        sentence: What changed, for an auditor.
        moves: The steps (`study.step`) or the single tables that it changes at first hand. Whatever reads them
            follows from the graph.
        applies: Whether it can have changed that study of that run.
        restored_by: What to write in a closing file to get the earlier behaviour.
        largest_effect: It is not blamed in a study whose headlines or booked totals move by a larger share.
    """

    name: str
    sentence: str
    moves: tuple[str, ...]
    applies: Callable[[Evidence], bool] = lambda _: True
    restored_by: str | None = None
    largest_effect: float = inf


def _inferred_start(warnings: Mapping[str, str]) -> list[str]:
    return re.findall(r"before (\d{4}-\d\d-\d\d)", warnings.get("window_start_inferred", ""))


def _window_moved(evidence: Evidence) -> bool:
    return _inferred_start(evidence.then) != _inferred_start(evidence.now)


def _has_two_area_features(evidence: Evidence) -> bool:
    by_departement = evidence.settings.get("departements") or {}
    return len({*evidence.settings.get("area_features", ()), *by_departement.get("features", ())}) == 2


CORRECTIONS = (
    Correction(
        "inferred_window",
        "Where the extract leaves out the claims closed before some day, experience and solvency now observe "
        "claims from that day, or from the start of its month. They used to count the days before it.",
        moves=(
            "experience.calibrate_laws",
            "solvency.estimate_rates",
            "solvency.calibrate",
            "solvency.back_test_shocks",
        ),
        applies=_window_moved,
        restored_by="`infer_window = false` under [experience]",
    ),
    Correction(
        "treaty_window",
        "Reinsurance now infers the first day of its history from the recoveries that are missing, as the other "
        "studies do, and opens it with its month. It used to judge by the number of old claims.",
        moves=("reinsurance.calibrate_laws",),
        applies=_window_moved,
        restored_by="`window_start` under [reinsurance.calibration], set to the earlier day",
    ),
    Correction(
        "settled_graduation",
        "The searches of a graduation now end at their optimum. They used to stop near it, at a place that "
        "depended on the processor.",
        moves=("experience.calibrate_laws", "care.estimate_healthy_laws", "care.estimate_staying_law"),
        largest_effect=1e-3,
    ),
    Correction(
        "settled_treaty_laws",
        "The searches of the treaties' laws now end at their optimum. The laws hardly move, but some "
        "simulated claims then fall otherwise.",
        moves=("reinsurance.calibrate_laws",),
        applies=lambda evidence: bool(
            {"treaty_graduation", "treaty_passage", "treaty_duration_laws"} & {*evidence.tables}
        ),
        largest_effect=2e-2,
    ),
    Correction(
        "feature_axis_sign",
        "With two area features, the first now gives each principal axis its sign. Rounding used to decide.",
        moves=("zoning_feature_axes",),
        applies=_has_two_area_features,
    ),
    Correction(
        "invalids_taken_over",
        "Invalids taken over are now left out of the treaties' history and, unless it covers annuities, of the "
        "study of late claims. They used to count as direct entries of the insurer's own.",
        moves=(
            "reinsurance.calibrate_laws",
            "late_claims.prepare_claims",
            "late_claims.reserve_triangles",
            "late_claims.reserve_individually",
            "late_claims.backtest_methods",
        ),
        applies=lambda evidence: "invalids_left_out" in evidence.now,
    ),
    Correction(
        "late_annuities",
        "Late claims are now reserved for their annuities and their death cover too, on the booked tables, and under "
        "any choice of methods. The total used to hold their daily benefits at most.",
        moves=("booking.value_late_claims", "late_claims.book_late_claims"),
        applies=lambda evidence: "late_claims_summary" in evidence.tables,
        restored_by='`valuation = "triangles"` under [late_claims]',
    ),
    Correction(
        "blank_benefits",
        "A blank benefit is now estimated at its contract's ratio to the other benefit, else the portfolio's, else a "
        "stated one. It used to take the portfolio's ratio, or else one mean for every claim.",
        moves=("reserves.reserve_claims", "solvency.compute_capital", "solvency.shock_reserve_and_premium"),
        applies=lambda evidence: "benefit_estimated" in evidence.now,
        restored_by='`estimate_by = "portfolio"` under [reserves]',
    ),
    Correction(
        "pending_end_dates",
        "With `contractual_end_dates`, an end date now stops the pending annuity too. The load used to drop it, so "
        "no earlier run replays otherwise.",
        moves=("reserves.reserve_claims",),
        applies=lambda _: False,
    ),
)
