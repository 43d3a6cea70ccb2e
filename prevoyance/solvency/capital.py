"""Capital as the rise of the best estimate under a scenario, claim by claim."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.solvency.stress import Scenario, ShockOn, StressedTables, stress_tables
from prevoyance.stoppages.claims import OpenClaims
from prevoyance.stoppages.discounting import Discount
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.stoppages.projection import project
from prevoyance.stoppages.terms import BenefitTerms


@dataclass(frozen=True, eq=False)
class Capital:
    """`by_claim` has claim_id, base, stressed, capital, and the three parts that add up to the capital.

    `passage_part` and `recovery_part` are each shock applied alone; `joint_part` is what they add together.
    `first_year` holds the tables of the next twelve months, and `later` those that follow.
    """

    by_claim: pd.DataFrame
    first_year: StressedTables
    later: StressedTables

    @property
    def total(self) -> float:
        return float(self.by_claim["capital"].sum())


def scenario_capital(
    claims: OpenClaims,
    tables: DisabilityTables,
    scenario: Scenario,
    discount: Discount,
    terms: BenefitTerms | None = None,
    shock_on: ShockOn = "rates",
) -> Capital:
    """The capital of a scenario: the stressed best estimate less the base, claim by claim.

    Only the scenario's `annuity_exits` reaches an annuity already in payment.

    Args:
        claims, tables, terms: as for `prevoyance.disability.project`.
        scenario: the shocks.
        discount: the risk-free curve.
        shock_on: as for `stress_tables`.

    Returns:
        `total`, and `by_claim`: claim_id, base, stressed, capital, and the capital's passage_part, recovery_part
        and joint_part. `first_year` and `later` hold the stressed tables.

    >>> staying = pd.DataFrame({"age": 40, "duration": range(37), "value": 10_000 * 0.9 ** np.arange(37)})
    >>> tables = DisabilityTables.from_frames(staying, passage=staying[:36].assign(value=5.0))
    >>> claims = OpenClaims(
    ...     claim_id=np.array(["A"]),
    ...     is_invalidity=np.array([False]),
    ...     entry_age=np.array([40.0]),
    ...     elapsed_months=np.array([6.0]),
    ...     waiting_months=np.array([0.0]),
    ...     monthly_benefit=np.array([1000.0]),
    ...     annual_annuity=np.array([9000.0]),
    ... )
    >>> round(scenario_capital(claims, tables, Scenario.standard_formula(), Discount.flat(0.02)).total)
    4763
    """

    def stress(shocks: Scenario) -> tuple[StressedTables, StressedTables]:
        later, early = stress_tables(tables, shocks, shock_on), shocks.first_year()
        return later if early is shocks else stress_tables(tables, early, shock_on), later

    def value(first_year: StressedTables, later: StressedTables) -> FloatArray:
        projection = project(claims, later.tables, terms, first_year=first_year.tables)
        return projection.reserves(discount)["total"].to_numpy()

    both = stress(scenario)
    base, stressed = project(claims, tables, terms).reserves(discount)["total"].to_numpy(), value(*both)
    passage = value(*stress(scenario.passage_alone())) - base
    recovery = value(*stress(scenario.recovery_alone())) - base
    by_claim = pd.DataFrame(
        {
            "claim_id": claims.claim_id,
            "base": base,
            "stressed": stressed,
            "capital": stressed - base,
            "passage_part": passage,
            "recovery_part": recovery,
            "joint_part": stressed - base - passage - recovery,
        }
    )
    return Capital(by_claim, *both)


def allocate(capital: float, by_claim: pd.DataFrame) -> pd.DataFrame:
    """Share a capital that has no value by claim in proportion to `base`, in the columns of `Capital.by_claim`."""
    base = by_claim["base"]
    share = capital * (base / base.sum() if base.sum() > 0 else 1 / max(len(base), 1))
    parts = dict.fromkeys(("passage_part", "recovery_part", "joint_part"), np.nan)
    return by_claim.assign(stressed=base + share, capital=share, **parts)
