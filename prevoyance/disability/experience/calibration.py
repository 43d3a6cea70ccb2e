"""Everything that is estimated for one segment, or for the whole portfolio: the unit of work sent to a worker."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import IntArray
from prevoyance.base.parallel import Mapper, serial
from prevoyance.disability.experience import curves
from prevoyance.disability.experience.cells import (
    INCAPACITY,
    Cells,
    Clock,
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


@dataclass(frozen=True)
class Segment:
    """Some claims in incapacity and in invalidity. An age band has no tables: they are rows of the portfolio's."""

    name: str
    split: str
    stoppages: Observations
    annuities: Observations | None
    has_tables: bool = True


@dataclass(frozen=True)
class Basis:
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
class Calibration:
    """One segment's results. The frames are its rows of the published tables."""

    segment: str
    summary: pd.DataFrame
    curve: pd.DataFrame
    monthly_rates: pd.DataFrame
    actual_expected: list[pd.DataFrame]
    incapacity: Law | None
    invalidity: Law | None


def calibrate_segment(
    segment: Segment, basis: Basis, folds: IntArray | None = None, mapper: Mapper = serial
) -> Calibration:
    """Curves, tables and actual over expected. `folds` gives each claim's group of lives, to compare smoothers."""
    settings, reference, prior = basis.settings, basis.reference, basis.portfolio or basis.reference
    ratios: list[pd.DataFrame] = []

    def study(
        observed: Observations, clock: Clock, ages: IntArray, against: Rates | None, lean_on: Rates | None
    ) -> tuple[Observations, Cells, Law | None]:
        from_day = first_day(observed.counts(), settings.min_at_risk)
        observed = observed_after(observed, from_day)
        cells = count_cells(observed, clock, ages, from_day)
        if against is not None:
            ratios.append(actual_over_expected(observed, cells, against, settings.age_bands, settings.level))
        if not segment.has_tables:
            return observed, cells, None
        parts = (
            ()
            if folds is None
            else tuple(
                cells.of(observed.where(folds[observed.row] == fold)) for fold in range(settings.folds)
            )
        )
        return (
            observed,
            cells,
            fit_law(cells, lean_on, settings, methods=basis.methods, folds=parts, mapper=mapper),
        )

    used, cells, incapacity = study(
        segment.stoppages, INCAPACITY, basis.ages, reference.incapacity, prior.incapacity
    )
    invalidity = None
    if segment.annuities is not None and len(segment.annuities):
        ages = basis.invalidity_ages
        clock = invalidity_clock(ages.size)
        invalidity = study(segment.annuities, clock, ages, reference.invalidity, prior.invalidity)[2]

    counts = used.counts()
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
        "claims": len(used),
        "exits": int(counts.events.sum()),
        "mean_age": used.age.mean(),
        "from_day": cells.from_day,
        "first_at_risk": int(counts.at_risk_at(cells.from_day + 1)),
        "last_day": int(counts.time[-1]),
        "median_days": median,
        "mean_days": mean,
    }
    return Calibration(
        segment=segment.name,
        summary=pd.DataFrame([summary]),
        curve=curve,
        monthly_rates=curves.monthly_rates(counts, settings.level),
        actual_expected=ratios,
        incapacity=incapacity,
        invalidity=invalidity,
    )
