"""Incidence, duration and passage, each given or calibrated, and how they combine into `Laws`."""

from dataclasses import dataclass

import numpy as np

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_YEAR
from prevoyance.base.errors import SettingsError
from prevoyance.reinsurance.laws import (
    DAYS,
    EVERY_DAY,
    Certain,
    Estimate,
    Laws,
    rounded_days,
    table_days,
    table_passage,
    with_passage,
)
from prevoyance.reinsurance.settings import GivenDuration
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.survival.parametric_laws import ParametricLaw


@dataclass(frozen=True)
class Course:
    """How a claim runs: its `days` (segments or 1, ages, 1096), then its `passage` (ages, 1096)."""

    days: Estimate
    passage: Estimate

    def outcomes(self, rng: np.random.Generator | None = None) -> FloatArray:
        return with_passage(self.days.values(rng), self.passage.values(rng))


@dataclass(frozen=True)
class Basis:
    """`incidence`, shape (3, segments or 1, ages), is that of a stoppage, of a pregnancy and of a direct
    entry into invalidity: yearly probabilities or, if `is_rate`, claims per year at work. `known_ages` are the
    first and last age that every law really has.
    """

    segments: tuple[str, ...]
    ages: IntArray
    known_ages: tuple[int, int]
    incidence: Estimate
    stoppage: Course
    pregnancy: Course | None = None
    is_rate: bool = False

    def laws(self, rng: np.random.Generator | None = None) -> Laws:
        """The best estimate or, given a generator, laws drawn from the uncertainty of their fits."""
        shape = (len(self.segments), len(self.ages))
        by_cause = np.broadcast_to(self.incidence.values(rng), (3, *shape))
        total = by_cause.sum(axis=0)
        pregnancy, direct = (by_cause[1:] / np.maximum(total, 1e-300))[..., None, None]
        outcomes = np.maximum(1 - pregnancy - direct, 0) * self.stoppage.outcomes(rng)
        if self.pregnancy:
            outcomes += pregnancy * self.pregnancy.outcomes(rng)
        outcomes[..., 1, 0] += direct[..., 0, 0]
        incidence = expected_claims(total, outcomes) if self.is_rate else total
        return Laws(self.segments, self.ages, np.minimum(incidence, 1), outcomes)


def expected_claims(rate: FloatArray, outcomes: FloatArray) -> FloatArray:
    """Mean claims in a year begun at work: rate / (1 + rate * the mean part of the year that a claim takes).

    The simulation allows a head one claim a year. Giving it the probability 1 - exp(-rate) would let short
    claims crowd out long ones, and lower every price by about half the rate; this keeps the mean.
    """
    length = np.minimum(EVERY_DAY / DAYS_PER_YEAR, 1)
    absence = outcomes[..., 0, :] @ (length - length**2 / 2) + outcomes[..., 1, :].sum(axis=-1) / 2
    return rate / (1 + rate * absence)


def given_incidence(incidence: float | dict[int, float], ages: IntArray) -> Certain:
    points = sorted(incidence.items()) if isinstance(incidence, dict) else [(0, incidence)]
    by_cause = np.zeros((3, 1, len(ages)))
    by_cause[0, 0] = np.interp(ages, *np.transpose(points))
    return Certain(by_cause)


def given_days(given: GivenDuration, ages: IntArray, tables: DisabilityTables | None) -> Certain:
    if given.family == "table":
        return Certain(table_days(_required(tables), ages, given.truncation_days)[None])
    sigma, scale = given.sigma or 1 / (given.shape or np.nan), given.scale or np.nan
    scales, row = np.unique(scale * np.exp(given.age_slope * ages), return_inverse=True)
    laws = [ParametricLaw(given.family, each, sigma, given.q or 0.0) for each in scales]
    return Certain(np.array([rounded_days(law, given.truncation_days) for law in laws])[None, row])


def given_passage(share: float | str, ages: IntArray, tables: DisabilityTables | None) -> Certain:
    if isinstance(share, str):
        return Certain(table_passage(_required(tables), ages))
    return Certain(np.full((len(ages), DAYS), share))


def _required(tables: DisabilityTables | None) -> DisabilityTables:
    if tables is None:
        raise SettingsError("A law is to be read from a table: give the incapacity and passage tables.")
    return tables
