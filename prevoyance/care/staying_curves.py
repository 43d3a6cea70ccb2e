"""Survival in care without a model of its shape: actuarial and Kaplan-Meier curves, and Cox's model."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_YEAR, month_end, month_of
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.care import warnings
from prevoyance.care.classes import AgeClass, pooled_classes
from prevoyance.care.laws import SEXES, age_row, cumulative_hazard
from prevoyance.care.lives import Stays
from prevoyance.care.settings import CareSettings
from prevoyance.survival import CoxFit, cox, kaplan_meier, risk_table

LAST_MONTH = 120


@dataclass(frozen=True)
class StayingCurves:
    """The table `care_survival`, and Cox's model where the data bears one."""

    survival: pd.DataFrame
    cox: CoxFit | None
    notices: tuple[Notice, ...]


def actuarial_survival(entry: IntArray, exit: IntArray, died: BoolArray, edges: IntArray) -> FloatArray:
    """S at each edge, with q = deaths / (present − censored / 2 + late entrants / 2) in each (edge, next edge].

    A life censored on the closing edge was present throughout, and counts in full.
    """
    survival = [1.0]
    for start, end in pairwise(edges):
        inside = (entry < end) & (exit > start)
        dying = inside & died & (exit <= end)
        late_entrants, censored = (inside & (entry > start)).sum(), (inside & ~died & (exit < end)).sum()
        lives = inside.sum() - late_entrants / 2 - censored / 2
        survival.append(survival[-1] * (1 - dying.sum() / max(lives, dying.sum(), 1)))
    return np.array(survival)


def staying_curves(stays: Stays, care_death: FloatArray, settings: CareSettings) -> StayingCurves:
    """Curves by sex and entry-age class, from entry and from the end of the deductible, beside the law's."""
    parts, notices = [], []
    for sex in np.unique(stays.sex):
        own = stays.sex == sex
        classes = pooled_classes(
            settings.entry_age_classes, stays.entry_age, stays.died & own, settings.min_events
        )
        if len(classes) <= len(settings.entry_age_classes):
            notices.append(
                warnings.classes_pooled(
                    SEXES[sex], warnings.FOR_CURVES, [c.name for c in classes], settings.min_events
                )
            )
        for each in dict.fromkeys((AgeClass(), *classes)):
            for deductible in sorted({0, settings.deductible_days}):
                kept = own & each.holds(stays.entry_age) & (stays.exit_days > deductible)
                if kept.any():
                    curve = _curve(stays, kept, deductible, care_death[sex])
                    parts.append(
                        curve.assign(sex=SEXES[sex], entry_ages=each.name, deductible_days=deductible)
                    )
    try:
        model = _cox(stays, settings)
    except DataError as error:
        model = None
        notices.append(warnings.no_cox_model(str(error)))
    return StayingCurves(pd.concat(parts, ignore_index=True), model, warnings.together(notices))


def _curve(stays: Stays, kept: BoolArray, deductible: int, law: FloatArray) -> pd.DataFrame:
    entry, exit, died = (
        np.maximum(stays.entry_days[kept], deductible),
        stays.exit_days[kept],
        stays.died[kept],
    )
    months = np.arange(min(int(month_of(exit.max())), LAST_MONTH) + 1)
    edges = np.maximum(month_end(months), deductible)
    counts = risk_table(exit, died, entry=entry)
    curve = kaplan_meier(counts).at(edges)
    rows, lives = np.unique(age_row(stays.entry_age[kept]), return_counts=True)
    hazards = np.array([cumulative_hazard(law[row], edges / DAYS_PER_YEAR) for row in rows])
    return pd.DataFrame(
        {
            "month": months,
            "at_risk": counts.at_risk_at(edges + 1),
            "actuarial": actuarial_survival(entry, exit, died, edges),
            "kaplan_meier": curve.survival,
            "lower": curve.lower,
            "upper": curve.upper,
            "law": np.minimum(lives @ np.exp(hazards[:, :1] - hazards) / lives.sum(), 1.0),
        }
    )


def _cox(stays: Stays, settings: CareSettings) -> CoxFit:
    """Men against women, and each class against the youngest; a covariate with one value is left out."""
    classes = pooled_classes(settings.entry_age_classes, stays.entry_age, stays.died, settings.min_events)
    codes = np.searchsorted([each.high for each in classes], stays.entry_age, side="right")
    covariates = pd.DataFrame(
        {
            "sex": np.array(SEXES)[stays.sex],
            "entry_ages": pd.Categorical.from_codes(codes, [each.name for each in classes]),
        }
    )
    varied = covariates.loc[:, covariates.nunique() > 1]
    if varied.columns.empty or stays.died.sum() < settings.min_events:
        raise DataError(
            f"It needs {settings.min_events} deaths in care, and two sexes or two entry-age classes."
        )
    return cox(stays.exit_days, stays.died, varied, entry=stays.entry_days)
