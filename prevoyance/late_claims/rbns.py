"""What remains to pay on reported claims (RBNS), claim by claim.

reserve = unit x base table x exp(trees) x correction. Claims are split in two folds; each is predicted by
the trees of the other, so the correction is measured on claims that the trees have not seen.
"""

from dataclasses import dataclass

import numpy as np

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.parallel import Mapper
from prevoyance.late_claims.base_table import StayingTable, base_amounts, stages
from prevoyance.late_claims.boosting import Job, Model, Sample, TreeOptions, fit
from prevoyance.late_claims.correction import Classes, Correction, correct
from prevoyance.late_claims.development import ratio
from prevoyance.late_claims.examples import (
    DAYS_PER_MONTH,
    OPEN,
    STEP_MONTHS,
    Examples,
    Features,
    Horizons,
    known_features,
)
from prevoyance.late_claims.portfolio import Portfolio

FOLDS = 2
_SHIFT_CLASSES = 3


@dataclass(frozen=True, eq=False)
class Rbns:
    """Arrays are by claim, except `asked`. `chained_share` is the part of past targets that is predicted."""

    reserve: FloatArray
    base: FloatArray
    uncorrected: FloatArray
    process_variance: FloatArray
    shared_variance: float
    asked: FloatArray
    chained_share: float
    features: Features
    fold: IntArray
    models: tuple[Model, ...]


def fit_rbns(
    portfolio: Portfolio,
    examples: Examples,
    horizons: Horizons,
    delays: FloatArray,
    options: TreeOptions,
    staying: StayingTable | None,
    random: np.random.Generator,
    mapper: Mapper,
) -> Rbns:
    months, unit = horizons.months(examples.horizon), portfolio.unit[examples.claim]
    features = known_features(portfolio, examples.claim, examples.time, months, delays)
    stage = stages(features, portfolio.has_exits)
    base = base_amounts(examples, features, stage, unit * _prior_days(features, months, staying))

    fold = random.integers(0, FOLDS, len(portfolio))
    # Trees learn days, so a large benefit, which says no more about days than a small one, does not weigh more.
    sample = Sample(features, np.log(base / unit), examples.paid / unit, examples.weight, examples.follow)
    models = _cross_fit(sample, fold[examples.claim], examples.time, options, random, mapper)
    shift = np.zeros(len(base))
    for held_out, model in enumerate(models):
        rows = np.flatnonzero(fold[examples.claim] == held_out)
        shift[rows] = model.shift(features.rows(rows))
    predicted = base * np.exp(shift)

    family = 2 * stage + (examples.horizon == horizons.last)
    group = family * _SHIFT_CLASSES + _shift_classes(shift, stage, examples.weight * predicted)
    classes = Classes(examples.claim, examples.time, examples.weight, group, family)
    correction = correct(predicted, examples.completed, classes)
    now, target = examples.current, examples.completed(correction.corrected)
    whole = examples.weight * (examples.horizon == horizons.last)
    chained = 1 - float(ratio(whole @ examples.paid, whole @ target, 1.0))
    process, shared = _variances(examples, correction, predicted, unit, horizons, chained)
    return Rbns(
        reserve=correction.corrected[now],
        base=base[now],
        uncorrected=predicted[now],
        process_variance=process,
        shared_variance=shared,
        asked=np.append(correction.corrected, 0.0)[examples.asked],
        chained_share=chained,
        features=features.rows(now),
        fold=fold,
        models=models,
    )


def _prior_days(features: Features, months: FloatArray, staying: StayingTable | None) -> FloatArray:
    """The staying table's expectation for open claims, plus a month, as benefits are paid in arrears."""
    if staying is None:
        return np.ones(len(months))
    age = features["age"] if "age" in features.names else np.full(len(months), np.nan)
    days = staying.expected_days(age.astype(float), features["months_since_occurrence"].astype(float), months)
    return DAYS_PER_MONTH + np.where(features["state"] == OPEN, days, 0.0)


def _cross_fit(
    sample: Sample,
    fold: IntArray,
    time: FloatArray,
    options: TreeOptions,
    random: np.random.Generator,
    mapper: Mapper,
) -> tuple[Model, ...]:
    """Count the trees on later dates of other claims, then fit that many on all the dates of each fold."""
    rows = options.max_training_rows
    later = time >= -STEP_MONTHS * np.clip(-time.min() // (4 * STEP_MONTHS), 1, 4)
    earlier_rows = sample.draw((fold == 0) & ~later, rows, random)
    later_rows = sample.draw((fold != 0) & later, rows, random)
    (tuned,) = mapper(
        fit, [Job(earlier_rows, later_rows, options.max_trees, options)], label="RBNS: early stopping"
    )
    jobs = [
        Job(sample.draw(fold != held_out, rows, random), None, tuned.trees, options)
        for held_out in range(FOLDS)
    ]
    return tuple(mapper(fit, jobs, label="RBNS: trees"))


def _shift_classes(shift: FloatArray, stage: IntArray, mass: FloatArray) -> IntArray:
    """Thirds of each stage by what the trees add, which lets the correction undo their shrinkage."""
    classes = np.zeros(len(shift), dtype=np.int64)
    for value in np.unique(stage):
        rows = np.flatnonzero(stage == value)
        counts, edges = np.histogram(shift[rows], 200, weights=mass[rows])
        cuts = np.searchsorted(
            np.cumsum(counts), counts.sum() * np.arange(1, _SHIFT_CLASSES) / _SHIFT_CLASSES
        )
        classes[rows] = np.digitize(shift[rows], edges[cuts + 1])
    return classes


def _variances(
    examples: Examples,
    correction: Correction,
    predicted: FloatArray,
    unit: FloatArray,
    horizons: Horizons,
    chained: float,
) -> tuple[FloatArray, float]:
    """Each claim's own variance, and the variance that all claims share.

    A claim's is phi x reserve x unit, with phi measured by class on dates old enough to have run off. The shared
    one is the error of the correction, enlarged by chaining, plus whatever past dates missed by beyond chance.
    """
    now, group, expected = examples.current, correction.classes.group, correction.corrected
    residual = examples.completed(expected) - expected
    whole = (examples.horizon == horizons.last) & (examples.weight > 0)
    mature = examples.weight * (whole & (examples.time <= -min(horizons.span, -examples.time.min() / 3)))
    scale = np.abs(expected) * unit
    overall = float(ratio(mature @ residual**2, mature @ scale))
    dispersion = ratio(np.bincount(group, mature * residual**2), np.bincount(group, mature * scale), overall)
    process = (dispersion[group] * scale)[now]

    back = np.rint(-examples.time / STEP_MONTHS).astype(np.int64)
    missed, size = (np.bincount(back, mature * values) for values in (residual, expected))
    chance = np.bincount(back, (mature * residual) ** 2)
    excess = max(float(ratio((missed**2 - chance).sum(), (size**2).sum())), 0.0)
    estimation = correction.variance(group[now], predicted[now]) / (1 - min(chained, 0.9)) ** 2
    return process, estimation + excess * float(expected[now].sum()) ** 2
