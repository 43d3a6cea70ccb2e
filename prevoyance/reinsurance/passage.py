"""P(invalidity | the claim ends on this day), by classes of age and duration.

The simulation draws the duration first, so it needs the passage's share of all exits, not its hazard.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import MOST_PAID_DAYS
from prevoyance.reinsurance.history import History
from prevoyance.reinsurance.laws import EVERY_DAY
from prevoyance.reinsurance.settings import CalibrationSettings
from prevoyance.reinsurance.smoothing import (
    Smoothed,
    between_classes,
    class_of,
    count_by_class,
    middles,
    regular_edges,
)
from prevoyance.survival import nelson_aalen, risk_table

_CLAIMS_FOR_HALF_WEIGHT = 30
_LARGEST_WEIGHT = 20


@dataclass(frozen=True)
class Passage:
    """An `Estimate` of shape (ages, 1096).

    `passages` and `exits` have shape (age classes, day classes + 1); the last column is day 1,095, a real
    spike that stays out of the smoothing. `hazards` are those of the passage and of the other exits, unless
    one of the two never happens.
    """

    ages: IntArray
    age_edges: IntArray
    day_edges: IntArray
    passages: FloatArray
    exits: FloatArray
    hazards: tuple[Smoothed, Smoothed] | None

    def by_class(self, rng: np.random.Generator | None = None) -> FloatArray:
        """The smoothed shares, in the shape of `exits`."""
        if self.hazards is None:
            shares = np.full_like(self.exits[:, :-1], self.passages[:, :-1].any())
        else:
            passing, other = (hazard.values(rng) for hazard in self.hazards)
            shares = passing / (passing + other)
        passed, reached = self.passages[:, -1], self.exits[:, -1]
        if not (reached.any() and self.passages.any()):
            return np.column_stack([shares, shares[:, -1]])
        # Each age class leans on the share of all ages until it has claims of its own.
        prior = passed.sum() + 0.5, reached.sum() - passed.sum() + 0.5
        pooled = prior[0] / sum(prior)
        last = (passed + _CLAIMS_FOR_HALF_WEIGHT * pooled) / (reached + _CLAIMS_FOR_HALF_WEIGHT)
        if rng is not None:
            logit = scipy.special.logit
            last = scipy.special.expit(logit(last) + logit(rng.beta(*prior)) - logit(pooled))
        return np.column_stack([shares, last])

    def values(self, rng: np.random.Generator | None = None) -> FloatArray:
        by_age = between_classes(self.by_class(rng), self.age_edges, self.ages)
        return np.clip(by_age[:, np.append(class_of(self.day_edges, EVERY_DAY[:-1]), -1)], 0, 1)

    def table(self) -> pd.DataFrame:
        """One row per class, with its counts and its crude and smoothed shares."""
        days = np.append(self.day_edges, MOST_PAID_DAYS + 1)
        age, day = np.indices(self.exits.shape).reshape(2, -1)
        exits = pd.Series(self.exits.ravel())
        return pd.DataFrame(
            {
                "first_age": self.age_edges[age],
                "first_day": days[day],
                "last_age": self.age_edges[age + 1] - 1,
                "last_day": days[day + 1] - 1,
                "exits": exits.astype(np.int64),
                "passages": self.passages.ravel().astype(np.int64),
                "crude_share": self.passages.ravel() / exits.where(exits > 0),
                "share": self.by_class().ravel(),
            }
        )


def fit_passage(history: History, rows: pd.DataFrame, settings: CalibrationSettings) -> Passage:
    """Graduate in two dimensions the hazards of the passage and of the other exits, and take the share."""
    age, entry, day = history.ages[rows["age_row"]], rows["entry"].to_numpy(), rows["exit"].to_numpy()
    ended, passed = rows["is_event"].to_numpy(), rows["has_passed"].to_numpy()
    age_edges = regular_edges(age.min(), age.max(), settings.passage_age_years)
    day_edges = regular_edges(history.truncation_days, MOST_PAID_DAYS - 2, settings.passage_days) + 1
    if settings.passage_classes == "kmeans" and (ended & passed).any():
        age_edges = _kmeans_edges(age[ended & passed], age_edges)
        day_edges = _kmeans_edges(day[ended & passed], day_edges)
    row, classes = class_of(age_edges, age), len(age_edges) - 1
    exits, exposure = count_by_class(row, classes, entry, day, ended, day_edges)
    passages = count_by_class(row, classes, entry, day, ended & passed, day_edges)[0]
    weight = ended * _entrants_per_exit(entry, day, ended, day_edges)
    weighted, passing = (
        count_by_class(row, classes, entry, day, weight * kept, day_edges)[0] for kept in (1, passed)
    )
    passing = exits * np.divide(passing, weighted, out=np.zeros_like(exits), where=weighted > 0)
    hazards = None
    if passages.any() and (exits > passages).any():
        positions = (middles(age_edges), np.log(middles(day_edges)))
        hazards = (
            Smoothed.fit(passing, exposure, positions),
            Smoothed.fit(np.maximum(exits - passing, 0), exposure, positions),
        )
    at_cap = rows["has_left"].to_numpy() & ~ended
    return Passage(
        ages=history.ages,
        age_edges=age_edges,
        day_edges=day_edges,
        passages=np.column_stack([passages, np.bincount(row, at_cap & passed, classes)]),
        exits=np.column_stack([exits, np.bincount(row, at_cap, classes)]),
        hazards=hazards,
    )


def _entrants_per_exit(entry: IntArray, day: IntArray, ended: BoolArray, day_edges: IntArray) -> FloatArray:
    """Each exit's weight within its class of days: the survival to its day over the number at risk.

    Deductibles hide the earliest exits of a class, which seldom are passages; unweighted, the first class
    would overstate its share. No exit weighs more than 20 times the lightest of its class.
    """
    counts = risk_table(day, ended, entry=entry)
    weight = np.exp(-nelson_aalen(counts).at(day - 1).hazard) / counts.at_risk_at(day)
    lightest = pd.Series(weight).groupby(class_of(day_edges, day)).transform("min").to_numpy()
    return np.minimum(weight / lightest, _LARGEST_WEIGHT)


def _kmeans_edges(values: IntArray, regular: IntArray) -> IntArray:
    """As many classes as the `regular` edges make, around the k-means centres of the passages."""
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    distinct, counts = np.unique(values, return_counts=True)
    model = KMeans(min(len(regular) - 1, len(distinct)), n_init=5, random_state=0)
    with threadpool_limits(1, user_api="openmp"):
        centres = np.sort(model.fit(distinct[:, None], sample_weight=counts).cluster_centers_[:, 0])
    cuts = np.floor((centres[:-1] + centres[1:]) / 2).astype(np.int64) + 1
    return np.unique([regular[0], *cuts, regular[-1]])
