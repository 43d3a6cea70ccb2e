"""Incidence and healthy mortality by sex: the ages to graduate, the comparison of methods, the laws."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import DAYS_PER_YEAR
from prevoyance.base.parallel import seeds
from prevoyance.base.warnings import Notice
from prevoyance.care import warnings
from prevoyance.care.extension import Extension, extend
from prevoyance.care.laws import AGES, LAST_AGE, SEXES
from prevoyance.care.lives import TRANSITIONS, Healthy
from prevoyance.care.settings import FEWEST_AGES, CareSettings
from prevoyance.graduation import Comparison, Graduation, compare, graduate

EVENTS_IN_FIVE_AGES = 5
THIN_BELOW_EVENTS = 200


@dataclass(frozen=True)
class RatePlan:
    """What was decided for one law on the whole data, and is kept when lives are resampled."""

    transition: str
    sex: int
    is_pooled: bool
    first_age: int
    last_age: int
    method: str
    options: dict[str, Any]
    blend_years: int

    @property
    def ages(self) -> slice:
        return slice(self.first_age, self.last_age + 1)

    def counts(self, events: FloatArray, exposure: FloatArray) -> tuple[FloatArray, FloatArray]:
        """This law's events and exposure by fold and age, from those of `Healthy.count`."""
        sexes = [0, 1] if self.is_pooled else [self.sex]
        counts = events[TRANSITIONS.index(self.transition)][:, sexes].sum(axis=1)
        # An exit on a birthday can be all that an age holds; it is given its day.
        return counts, np.maximum(exposure[:, sexes].sum(axis=1), (counts > 0) / DAYS_PER_YEAR)

    def extended(
        self, graduation: Graduation, events: FloatArray, exposure: FloatArray, reference: FloatArray | None
    ) -> tuple[FloatArray, tuple[Extension, ...]]:
        """The law at every age, from its graduation and its counts by age."""
        graduated = np.full(len(events), np.nan)
        graduated[self.ages] = graduation.rate
        table = reference[self.sex] if reference is not None and self.transition == "healthy_death" else None
        return extend(graduated, events, exposure, table, self.blend_years)

    def refit(self, events: FloatArray, exposure: FloatArray, reference: FloatArray | None) -> FloatArray:
        """The law at ages 16 to 110 on other counts of `Healthy.count`."""
        counts, time = (part.sum(axis=0) for part in self.counts(events, exposure))
        middles = np.arange(len(counts))[self.ages] + 0.5
        graduation = graduate(
            self.method, counts[self.ages], time[self.ages], positions=middles, **self.options
        )
        return self.extended(graduation, counts, time, reference)[0][AGES]


@dataclass(frozen=True)
class RateLaw:
    """One transition for one sex; `rate` is by age from 0."""

    plan: RatePlan
    comparison: Comparison
    rate: FloatArray
    extensions: tuple[Extension, ...]


@dataclass(frozen=True)
class HealthyExperience:
    """`events` (transitions, sexes, ages), `exposure` (sexes, ages), and the laws that they can bear."""

    events: FloatArray
    exposure: FloatArray
    laws: tuple[RateLaw, ...]
    notices: tuple[Notice, ...]

    def rates(self, transition: str) -> FloatArray:
        """Shape (2, 95), at ages 16 to 110; NaN if the law is not estimated."""
        found = [law.rate[AGES] for law in self.laws if law.plan.transition == transition]
        return np.array(found) if found else np.full((2, len(AGES)), np.nan)


def healthy_experience(
    healthy: Healthy, reference: FloatArray | None, settings: CareSettings, seed: int
) -> HealthyExperience:
    """Count, graduate by every method, and extend. A sex without enough data takes both sexes' together."""
    random = np.random.default_rng(seeds(seed, "care folds", 1)[0])
    events, exposure = healthy.count(
        fold=random.permutation(healthy.life.max(initial=0) + 1) % settings.folds
    )
    laws: list[RateLaw] = []
    notices: list[Notice] = []
    for index, transition in enumerate(TRANSITIONS):
        plans = [_plan(transition, sex, events, exposure, settings) for sex in range(2)]
        if None in plans:
            notices.append(warnings.not_estimated(transition, events[index].sum(), settings.min_events))
            continue
        for plan in filter(None, plans):
            law = _law(plan, events, exposure, reference, settings)
            laws.append(law)
            notices += _notices(law, events[index].sum(axis=0))
    return HealthyExperience(
        events.sum(axis=1), healthy.count()[1][0], tuple(laws), warnings.together(notices)
    )


def ages_with_enough_data(
    events: FloatArray, exposure: FloatArray, min_exposure: float
) -> tuple[int, int] | None:
    """The run of ages, of those with `min_exposure` years each and five events in the five ages
    around them, that holds the most events. Up to two ages in a row may fall short of events.
    """
    exposed = (exposure >= min_exposure) & (np.arange(len(events)) <= LAST_AGE)
    enough = np.flatnonzero(exposed & (np.convolve(events, np.ones(5), "same") >= EVENTS_IN_FIVE_AGES))
    if not len(enough):
        return None
    runs = np.split(enough, np.flatnonzero(np.diff(enough) > 3) + 1)
    best = max(runs, key=lambda run: events[run[0] : run[-1] + 1].sum())
    return int(best[0]), int(best[-1])


def _plan(
    transition: str, sex: int, events: FloatArray, exposure: FloatArray, settings: CareSettings
) -> RatePlan | None:
    given = settings.incidence_ages if transition == "incidence" else settings.mortality_ages
    for is_pooled in (False, True):
        plan = RatePlan(transition, sex, is_pooled, 0, 0, settings.method, {}, settings.blend_years)
        counts, time = (part.sum(axis=0) for part in plan.counts(events, exposure))
        ages = given or ages_with_enough_data(counts, time, settings.min_exposure)
        if ages:
            plan = replace(plan, first_age=ages[0], last_age=ages[1])
            if (time[plan.ages] > 0).sum() >= FEWEST_AGES and counts[plan.ages].sum() >= settings.min_events:
                return plan
    return None


def _law(
    plan: RatePlan,
    events: FloatArray,
    exposure: FloatArray,
    reference: FloatArray | None,
    settings: CareSettings,
) -> RateLaw:
    by_fold = plan.counts(events, exposure)
    counts, time = (part.sum(axis=0) for part in by_fold)
    options = settings.smoothers.options()
    comparison = compare(
        counts[plan.ages],
        time[plan.ages],
        method=settings.method,
        folds=(by_fold[0][:, plan.ages], by_fold[1][:, plan.ages]) if len(exposure) > 1 else None,
        positions=np.arange(len(counts))[plan.ages] + 0.5,
        options=options,
    )
    found = comparison.chosen.parameters
    fixed = {key: found.get(key, value) for key, value in options.get(comparison.method, {}).items()}
    plan = replace(plan, method=comparison.method, options=fixed)
    return RateLaw(plan, comparison, *plan.extended(comparison.chosen, counts, time, reference))


def _notices(law: RateLaw, events: FloatArray) -> list[Notice]:
    plan, sex = law.plan, SEXES[law.plan.sex]
    level = [warnings.held_level(part.junction_age) for part in law.extensions if part.curve == "level"]
    notices = [
        warnings.about(warnings.subject(plan.transition, sex), n) for n in (*law.comparison.notices, *level)
    ]
    if plan.is_pooled:
        notices.append(warnings.sexes_pooled(plan.transition, sex, events[plan.sex].sum()))
    used = (events.sum(axis=0) if plan.is_pooled else events[plan.sex])[plan.ages].sum()
    if used < THIN_BELOW_EVENTS:
        notices.append(warnings.thin(plan.transition, sex, used, plan.first_age, plan.last_age))
    return notices
