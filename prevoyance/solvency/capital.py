"""Capital as the rise of the best estimate under a scenario, claim by claim."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.solvency.stress import Scenario, ShockOn, StressedTables, stress_tables
from prevoyance.stoppages.discounting import Discount
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.stoppages.projection import BenefitTerms, OpenClaims, project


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
    """Stressed best estimate less the base. Only `annuity_exits` reaches an annuity already in payment."""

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
