"""How far the reserves move: with a second set of laws, and with the chance in the lives observed."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.base.parallel import Mapper, seeds, serial
from prevoyance.care.annuities import HealthyFactors
from prevoyance.care.laws import CareLaws
from prevoyance.care.lives import TRANSITIONS, Healthy, Members, Stays
from prevoyance.care.rates import RatePlan
from prevoyance.care.reserves import TOTALS, MembersToValue
from prevoyance.care.settings import CareSettings
from prevoyance.care.staying import StayingPlan, count_stays

RESAMPLES_A_CHUNK = 5


def law_effects(
    members: Members, experience: CareLaws, second: CareLaws, settings: CareSettings
) -> pd.DataFrame:
    """The reserves under the second set, the change from replacing each law alone by the experience's,
    what the changes do together beyond their sum, and the reserves under the experience.
    """
    to_value = MembersToValue(members, settings)
    before, after = (to_value.under(laws).totals() for laws in (second, experience))
    one_replaced = {
        law.name: replace(second, **{law.name: getattr(experience, law.name)}) for law in fields(second)
    }
    changes = {name: to_value.under(laws).totals() - before for name, laws in one_replaced.items()}
    steps = {
        "second": before,
        **changes,
        "interaction": after - before - sum(changes.values()),
        "experience": after,
    }
    return pd.DataFrame([(step, *amounts) for step, amounts in steps.items()], columns=["step", *TOTALS])


@dataclass(frozen=True)
class Resampling:
    """What a worker needs to estimate the laws again on a resample of the `lives` rows, and value the members."""

    lives: int
    healthy: Healthy
    stays: Stays
    members: Members
    reference: FloatArray
    rate_plans: tuple[RatePlan, ...]
    staying_plans: tuple[StayingPlan, ...]
    settings: CareSettings

    def laws(self, weights: FloatArray) -> CareLaws:
        """The laws when each life counts `weights` times; ages, pooling, method and penalties stay as chosen."""
        events, exposure = self.healthy.count(weights)
        incidence, healthy_death = (
            np.array(
                [p.refit(events, exposure, self.reference) for p in self.rate_plans if p.transition == name]
            )
            for name in TRANSITIONS
        )
        counts = count_stays(self.stays, self.staying_plans[0].reliable_years, weights)
        care_death = [
            plan.law(plan.graduate(*counts), *counts, self.reference) for plan in self.staying_plans
        ]
        return CareLaws(incidence, healthy_death, np.array(care_death))


@dataclass(frozen=True)
class Resamples:
    """`totals`, shape (resamples, 4) in the order of `TOTALS`, and `premiums`, shape (resamples, 190) in
    the order of `level_premiums`; `failed` more were too thin to graduate.
    """

    totals: FloatArray
    premiums: FloatArray
    failed: int


def resample(job: Resampling, seed: int, mapper: Mapper = serial) -> Resamples:
    """Draw the lives with replacement, estimate the laws, and value the actual members under them."""
    streams = seeds(seed, "care resamples", job.settings.resamples)
    chunks = [streams[at : at + RESAMPLES_A_CHUNK] for at in range(0, len(streams), RESAMPLES_A_CHUNK)]
    rows = [
        row for part in mapper(_resample_chunk, chunks, shared=job, label="Care resamples") for row in part
    ]
    table = np.array(rows) if rows else np.empty((0, len(TOTALS)))
    return Resamples(table[:, : len(TOTALS)], table[:, len(TOTALS) :], len(streams) - len(rows))


def _resample_chunk(streams: list[np.random.SeedSequence], job: Resampling) -> list[FloatArray]:
    rows, to_value = [], MembersToValue(job.members, job.settings)
    for stream in streams:
        drawn = np.random.default_rng(stream).integers(job.lives, size=job.lives)
        try:
            laws = job.laws(np.bincount(drawn, minlength=job.lives).astype(float))
        except DataError:
            continue
        factors = HealthyFactors(laws, job.settings)
        rows.append(np.append(to_value.under(laws, factors).totals(), factors.level_premiums()))
    return rows


def percentile_range(samples: FloatArray, level: float) -> FloatArray:
    """The lower and upper percentiles that hold `level` of each column's samples, shape (2, columns)."""
    return np.quantile(samples, [(1 - level) / 2, (1 + level) / 2], axis=0)
