"""A run's claims, payments and exposure as they were known on a date. Plain helpers, shared by several tasks."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from prevoyance.base.database import Connection
from prevoyance.late_claims.increments import PAID, Increments
from prevoyance.late_claims.periods import closing_day, month_number
from prevoyance.late_claims.portfolio import Portfolio
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.triangle import Triangle
from prevoyance.late_claims.unreported import Unreported, count_unreported
from prevoyance.late_claims.volumes import MonthlyVolumes, WageFactors
from prevoyance.sql import identifier, statement
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run

CLAIMS_AND_PAYMENTS = ("claims", "spells", "payments", "payment_repeats", INPUT_COLUMNS)
"""What `KnownClaims` reads."""
VOLUMES = ("exposure", "lives")
"""What `read_volumes` reads."""
FEATURE = "claims."
"""Starts the name of a user's feature, which therefore cannot clash with a column of ours."""


class KnownClaims:
    """The claims and payments of `connection` as known on `valuation`, in the money of the date `money`.

    It works in temporary tables, so a connection serves one `KnownClaims` at a time.
    """

    def __init__(
        self, connection: Connection, settings: LateClaimsSettings, valuation: date, money: date | None = None
    ) -> None:
        self.connection, self.settings, self.valuation = connection, settings, valuation
        wages = WageFactors.of(settings.wage_index, money or valuation)
        common = {"valuation": valuation, "wage_first_year": wages.first_year, "wage_factors": wages.factors}
        segment = "'all'" if settings.segment is None else f"known.{identifier(settings.segment)}"
        self._stored = {name for (name,) in connection.execute("show tables").fetchall()}
        if "payment_repeats" not in self._stored:
            connection.execute(
                f"create temp view payment_repeats as {statement('studies/late_claims/no_repeats')}"
            )
        self._create("known_payments", common | {"guarantees": list(settings.guarantees)})
        scope = {
            "first_origin": settings.first_origin or date.min,
            "has_annuities": "invalidity" in settings.guarantees,
        }
        self._create("known_claims", common | scope, segment)

    def _create(self, name: str, parameters: dict[str, object], segment: str = "") -> None:
        query = statement(f"studies/late_claims/{name}").replace("{segment}", segment)
        self.connection.execute(f"create or replace temp table late_claims_{name} as {query}", parameters)

    def query(self, name: str, **parameters: object) -> pd.DataFrame:
        return self.connection.execute(statement(f"studies/late_claims/{name}"), parameters).df()

    def claims(self, features: Sequence[str] = ()) -> pd.DataFrame:
        """One row per claim, those set aside included, in the order of `claim`."""
        further = "".join(f", claims.{identifier(name)} as {identifier(FEATURE + name)}" for name in features)
        return self.connection.execute(
            statement("studies/late_claims/claims").replace("{features}", further)
        ).df()

    def increments(self, large_threshold: float | None = None) -> Increments | None:
        """The increments of every triangle; None if no claim is known."""
        periods = self.settings.periods()
        parameters = {
            "valuation": self.valuation,
            "closing_day": closing_day(self.valuation),
            "months": periods.months,
            "year_end_month": periods.year_end_month,
            "last_origin": int(periods.index(month_number(self.valuation))),
            "large_threshold": large_threshold,
        }
        query = statement("studies/late_claims/increments").replace("{large_column}", self.settings.large_by)
        frame = self.connection.execute(query, parameters).df()
        return None if frame.empty else Increments(frame, periods, self.valuation, int(frame["origin"].min()))

    def portfolio(self, claims: pd.DataFrame, features: Sequence[str]) -> Portfolio:
        """The arrays of the individual model, from the frame that `claims` gave; its ids are those of `claim`."""
        kept = claims[~claims["is_set_aside"]]
        payments = self.query("payments")
        spells = self.query("spells") if "spells" in self._stored else None
        return Portfolio.from_frames(
            kept.assign(claim_id=kept["claim"]),
            payments,
            self.valuation,
            [FEATURE + name for name in features],
            spells,
        )

    def unreported(self, exposure: pd.Series) -> Unreported | None:
        """What is still to be reported; None if the history is too short to tell."""
        settings, claims = self.settings, self.claims()
        portfolio = self.portfolio(claims, ())
        claims["is_unpaid"] = claims["claim"].isin(self.query("unpaid", valuation=self.valuation)["claim"])
        window = settings.last_diagonals and settings.last_diagonals * settings.periods().months
        trees = settings.individual.trees()
        return count_unreported(
            portfolio, claims.iloc[portfolio.claim_ids], exposure, settings.methods, trees, window
        )


def read_volumes(run: Run, valuation: date) -> MonthlyVolumes:
    extract = run.read_optional("exposure")
    movements = run.query("studies/late_claims/movements") if run.has("lives") else None
    return MonthlyVolumes.known_on(valuation, run.settings(LateClaimsSettings), extract, movements)


def model_features(run: Run) -> list[str]:
    """The features of the individual model, once they and the segment are known to be columns of the claims."""
    return run.settings(LateClaimsSettings).checked_features(run.supplied("claims"), run.features("claims"))


def connect_to_claims(run: Run) -> Connection:
    return run.connect([name for name in CLAIMS_AND_PAYMENTS if run.has(name)])


def can_build_triangles(run: Run) -> bool:
    return run.has("claims") and run.has("payments") and "report_date" in run.supplied("claims")


def paid_triangle(run: Run) -> Triangle | None:
    """The paid triangle of the run's whole portfolio, under the settings of `[late_claims]` or their defaults.

    None where the run has no claims with report dates, or no payments.
    """
    if not can_build_triangles(run):
        return None
    with connect_to_claims(run) as connection:
        increments = KnownClaims(connection, run.settings(LateClaimsSettings), run.as_of).increments()
    return None if increments is None else increments.triangle(PAID)
