"""A run's claims, payments and exposure as they were known on a date. Plain helpers, shared by several tasks."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from prevoyance.base.database import Connection
from prevoyance.base.errors import SettingsError
from prevoyance.base.text import suggestion
from prevoyance.base.warnings import Notice
from prevoyance.late_claims.cells import PAID, Cells
from prevoyance.late_claims.large import study_tail
from prevoyance.late_claims.methods import Volumes
from prevoyance.late_claims.periods import by_month, closing_day, month_number, monthly_heads, seems_cut_short
from prevoyance.late_claims.portfolio import Portfolio
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.triangle import Triangle
from prevoyance.sql import identifier, statement
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run

CLAIMS_AND_PAYMENTS = ("claims", "spells", "payments", "payment_repeats", INPUT_COLUMNS)
"""What `Known` reads."""
VOLUMES = ("exposure", "lives")
"""What `read_business` reads."""
FEATURE = "claims."
"""Starts the name of a user's feature, which therefore cannot clash with a column of ours."""


class Known:
    """The claims and payments of `connection` as known on `valuation`, in the money of the date `money`.

    It works in temporary tables, so a connection serves one `Known` at a time.
    """

    def __init__(
        self, connection: Connection, settings: LateClaimsSettings, valuation: date, money: date | None = None
    ) -> None:
        self.connection, self.settings, self.valuation = connection, settings, valuation
        common = {"valuation": valuation} | _wage_parameters(settings, money or valuation)
        segment = "'all'" if settings.segment is None else f"known.{identifier(settings.segment)}"
        self.tables = {name for (name,) in connection.execute("show tables").fetchall()}
        if "payment_repeats" not in self.tables:
            connection.execute(
                f"create temp view payment_repeats as {statement('studies/late_claims/no_repeats')}"
            )
        self._create("known_payments", common | {"guarantees": list(settings.guarantees)})
        self._create("known_claims", common | {"first_origin": settings.first_origin or date.min}, segment)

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

    def cells(self, large_threshold: float | None = None) -> Cells | None:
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
        query = statement("studies/late_claims/cells").replace("{large_column}", self.settings.large_by)
        frame = self.connection.execute(query, parameters).df()
        return None if frame.empty else Cells(frame, periods, self.valuation, int(frame["origin"].min()))

    def portfolio(self, claims: pd.DataFrame, features: Sequence[str]) -> Portfolio:
        """The arrays of the individual model, from the frame that `claims` gave; its ids are those of `claim`."""
        kept = claims[~claims["is_set_aside"]]
        payments = self.query("payments")
        spells = self.query("spells") if "spells" in self.tables else None
        return Portfolio.from_frames(
            kept.assign(claim_id=kept["claim"]),
            payments,
            self.valuation,
            [FEATURE + name for name in features],
            spells,
        )


def _wage_parameters(settings: LateClaimsSettings, money: date) -> dict[str, Any]:
    """Factors by year that restate amounts in the money of that date's year; earlier years take the first index."""
    index = settings.wage_index
    if not index:
        return {"wage_first_year": money.year, "wage_factors": [1.0]}
    year_of_money = max(money.year, min(index))
    years = range(min(index), max(*index, year_of_money) + 1)
    if absent := [year for year in years if year not in index]:
        raise SettingsError(
            f"[late_claims] wage_index has no value for {absent[0]}. Give every year up to as_of."
        )
    return {
        "wage_first_year": years[0],
        "wage_factors": [index[year_of_money] / index[year] for year in years],
    }


@dataclass(frozen=True, eq=False)
class Business:
    """Exposure (life-years), premium and prior ultimate by month number; empty where not given."""

    exposure: pd.Series
    premium: pd.Series
    prior_ultimate: pd.Series

    @classmethod
    def known_on(
        cls,
        valuation: date,
        settings: LateClaimsSettings,
        table: pd.DataFrame | None,
        movements: pd.DataFrame | None,
    ) -> "Business":
        """Exposure is that of the `exposure` extract, or else of the lives, or else premium per head."""
        exposure, premium, prior = (
            pd.Series(dtype=float) if table is None
            else by_month(table.set_index("origin")[name], settings.year_end_month, valuation)
            for name in ("exposure", "premium", "prior_ultimate")
        )  # fmt: skip
        if exposure.empty and movements is not None:
            exposure = monthly_heads(movements, valuation)
        if exposure.empty and settings.premium_per_head is not None:
            exposure = premium / settings.premium_per_head
        wages = _wage_parameters(settings, valuation)
        return cls(exposure, _restated(premium, **wages), _restated(prior, **wages))

    def volumes(self, cells: Cells, loss_ratio: float | None) -> Volumes:
        exposure, premium, prior = map(cells.by_origin, (self.exposure, self.premium, self.prior_ultimate))
        return Volumes(exposure, premium, prior, loss_ratio)


def _restated(monthly: pd.Series, wage_first_year: int, wage_factors: list[float]) -> pd.Series:
    years = monthly.index.to_numpy(dtype=int) // 12 - wage_first_year
    return monthly * np.take(wage_factors, years, mode="clip")


def read_business(run: Run, valuation: date) -> Business:
    table = run.read("exposure") if run.has("exposure") else None
    movements = run.query("studies/late_claims/movements") if run.has("lives") else None
    return Business.known_on(valuation, run.settings(LateClaimsSettings), table, movements)


def business_notices(run: Run) -> list[Notice]:
    if not run.has("exposure"):
        return []
    table, year_end = (
        run.read("exposure").set_index("origin"),
        run.settings(LateClaimsSettings).year_end_month,
    )
    return [
        Notice(
            "exposure_to_date",
            f"The last `{name}` seems to stop at `as_of`. A row must cover its whole period, or the methods that "
            "use it reserve too little: give the figure for the whole period, or give rows by month.",
            f"La dernière valeur de `{name}` semble s'arrêter à `as_of`. Une ligne doit couvrir toute sa période, "
            "sinon les méthodes qui l'utilisent provisionnent trop peu : donnez la période entière, ou des mois.",
        )
        for name in ("exposure", "premium", "prior_ultimate")
        if seems_cut_short(table[name], year_end, run.as_of)
    ]


def check_columns(run: Run) -> list[str]:
    """The features of the individual model, once they and the segment are known to be columns of the claims."""
    settings = run.settings(LateClaimsSettings)
    usable = [name for name in ("sex", "cause") if name in run.supplied("claims")] + run.features("claims")
    allowed = usable + sorted({"contract_id"} & run.supplied("claims"))
    features = list(usable if settings.individual.features is None else settings.individual.features)
    for key, names in (
        ("segment", [settings.segment] if settings.segment else []),
        ("individual.features", features),
    ):
        for name in names:
            if name not in allowed:
                hint = suggestion(name, allowed) if allowed else ""
                raise SettingsError(
                    f"[late_claims] {key}: the claims have no feature `{name}`. List it under `features` in "
                    f"[extracts.claims]. {hint}"
                )
    return features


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
        cells = Known(connection, run.settings(LateClaimsSettings), run.as_of).cells()
    return None if cells is None else cells.triangle(PAID)


def large_amounts(settings: LateClaimsSettings, claims: pd.DataFrame) -> pd.Series:
    return claims.loc[~claims["is_set_aside"] & ~claims["is_taken_over"], settings.large_by].dropna()


def large_threshold(settings: LateClaimsSettings, claims: pd.DataFrame) -> float | None:
    """The threshold given, or the one proposed from these claims; None if nothing is to be separated."""
    if settings.large_threshold != "proposed":
        return settings.large_threshold
    tail = study_tail(large_amounts(settings, claims))
    return None if tail is None else tail.proposed
