"""Everything that is estimated for one segment, or for the whole portfolio.

Counting reads every claim and stays in this process. Estimating needs only the counts, which are small
whatever the portfolio: it is the unit of work sent to a worker.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import IntArray
from prevoyance.base.parallel import Mapper, serial
from prevoyance.disability.experience import curves
from prevoyance.disability.experience.cells import (
    INCAPACITY,
    Clock,
    ExposureGrid,
    count_cells,
    first_day,
    invalidity_clock,
    observed_after,
)
from prevoyance.disability.experience.comparison import actual_over_expected
from prevoyance.disability.experience.laws import Law, fit_law
from prevoyance.disability.experience.reference import Rates, Reference
from prevoyance.disability.experience.settings import ExperienceSettings
from prevoyance.stoppages.observations import Observations
from prevoyance.survival.counts import RiskTable


@dataclass(frozen=True)
class Scheme:
    """What all segments share. `portfolio` and `methods` are the whole portfolio's rates and smoothers."""

    settings: ExperienceSettings
    ages: IntArray
    end_age: int
    reference: Reference
    portfolio: Reference | None = None
    methods: dict[str, str] | None = None

    @property
    def invalidity_ages(self) -> IntArray:
        return np.arange(min(self.ages[0], self.end_age - 1), self.end_age)


@dataclass(frozen=True)
class StateCounts:
    """The claims in one state, counted from the first day with enough of them; `folds` add up to `cells`."""

    claims: int
    mean_age: float
    by_day: RiskTable
    cells: ExposureGrid
    folds: tuple[ExposureGrid, ...]
    actual_expected: pd.DataFrame | None


@dataclass(frozen=True)
class Segment:
    """Some claims in incapacity and in invalidity. An age band has no tables: they are rows of the portfolio's."""

    name: str
    split: str
    stoppages: StateCounts
    annuities: StateCounts | None

    @property
    def has_tables(self) -> bool:
        return self.split != "age_band"


@dataclass(frozen=True)
class Calibration:
    """One segment's results. The frames are its rows of the published tables."""

    segment: str
    summary: pd.DataFrame
    curve: pd.DataFrame
    monthly_rates: pd.DataFrame
    actual_expected: list[pd.DataFrame]
    incapacity: Law | None
    invalidity: Law | None


def count_segment(
    name: str,
    split: str,
    stoppages: Observations,
    annuities: Observations | None,
    scheme: Scheme,
    folds: IntArray | None = None,
) -> Segment:
    """`folds` gives each claim's group of lives, to compare smoothers."""
    settings, reference = scheme.settings, scheme.reference
    in_incapacity = _count_state(stoppages, INCAPACITY, scheme.ages, reference.incapacity, settings, folds)
    if annuities is None or not len(annuities):
        return Segment(name, split, in_incapacity, None)
    ages = scheme.invalidity_ages
    clock = invalidity_clock(ages.size)
    in_invalidity = _count_state(annuities, clock, ages, reference.invalidity, settings, folds)
    return Segment(name, split, in_incapacity, in_invalidity)


def calibrate_segment(segment: Segment, scheme: Scheme, mapper: Mapper = serial) -> Calibration:
    """Curves and tables. A segment leans on the portfolio, and the portfolio on the reference."""
    settings, reference, prior = scheme.settings, scheme.reference, scheme.portfolio or scheme.reference

    def law(state: StateCounts | None, lean_on: Rates | None) -> Law | None:
        if state is None or not segment.has_tables:
            return None
        return fit_law(
            state.cells, lean_on, settings, methods=scheme.methods, folds=state.folds, mapper=mapper
        )

    incapacity = law(segment.stoppages, prior.incapacity)
    invalidity = law(segment.annuities, prior.invalidity)
    counts, cells = segment.stoppages.by_day, segment.stoppages.cells
    own = prior.incapacity if incapacity is None else incapacity.rates()
    curve = curves.monthly_curve(counts, cells.from_day, settings.level).assign(
        table_survival=np.nan if own is None else curves.table_survival(cells, own),
        reference_survival=np.nan
        if reference.incapacity is None
        else curves.table_survival(cells, reference.incapacity),
    )
    median, mean = curves.durations(counts)
    summary = {
        "split": segment.split,
        "claims": segment.stoppages.claims,
        "exits": int(counts.events.sum()),
        "mean_age": segment.stoppages.mean_age,
        "from_day": cells.from_day,
        "first_at_risk": int(counts.at_risk_at(cells.from_day + 1)),
        "last_day": int(counts.time[-1]),
        "median_days": median,
        "mean_days": mean,
    }
    states = filter(None, (segment.stoppages, segment.annuities))
    return Calibration(
        segment=segment.name,
        summary=pd.DataFrame([summary]),
        curve=curve,
        monthly_rates=curves.monthly_rates(counts, settings.level),
        actual_expected=[state.actual_expected for state in states if state.actual_expected is not None],
        incapacity=incapacity,
        invalidity=invalidity,
    )


def _count_state(
    observed: Observations,
    clock: Clock,
    ages: IntArray,
    reference: Rates | None,
    settings: ExperienceSettings,
    folds: IntArray | None,
) -> StateCounts:
    by_day = observed.counts()
    from_day = first_day(by_day, settings.min_at_risk)
    if from_day > 0:
        observed = observed_after(observed, from_day)
        by_day = observed.counts()
    cells = count_cells(observed, clock, ages, from_day)
    parts: tuple[ExposureGrid, ...] = ()
    if folds is not None:
        fold_of = folds[observed.row]
        parts = tuple(cells.of(observed.where(fold_of == fold)) for fold in range(settings.folds))
    ratios = None
    if reference is not None:
        ratios = actual_over_expected(observed, cells, reference, settings.age_bands, settings.level)
    return StateCounts(len(observed), observed.age.mean(), by_day, cells, parts, ratios)
