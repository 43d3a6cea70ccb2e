"""XGBoost on top of a base margin, with targets that may depend on the model's own predictions."""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.errors import PrevoyanceError
from prevoyance.late_claims.examples import NOTHING, Features

TWEEDIE_POWER = 1.3
_BLOCK = 5
_PATIENCE = 2


@dataclass(frozen=True)
class TreeOptions:
    """The size of the trees and of what they learn from."""

    max_trees: int = 200
    max_depth: int = 4
    learning_rate: float = 0.2
    max_training_rows: int = 30_000


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows to learn from: E[label] = exp(margin + trees).

    Where `follow` points to a row of `later`, that row's prediction is added to the label.
    """

    features: Features
    margin: FloatArray
    label: FloatArray
    weight: FloatArray
    follow: IntArray | None = None
    later: "Sample | None" = None

    def rows(self, chosen: IntArray) -> "Sample":
        """Those rows, with the rows of this sample that they point to."""
        part = Sample(
            self.features.rows(chosen), self.margin[chosen], self.label[chosen], self.weight[chosen]
        )
        if self.follow is None or (self.follow[chosen] == NOTHING).all():
            return part
        pointer = self.follow[chosen]
        needed = np.unique(pointer[pointer != NOTHING])
        follow = np.where(pointer == NOTHING, NOTHING, np.searchsorted(needed, pointer))
        return replace(part, follow=follow, later=self.rows(needed))

    def draw(self, among: BoolArray, size: int, random: np.random.Generator) -> "Sample":
        """About `size` rows, drawn in proportion to their information and weighted to undo the draw."""
        rows = np.flatnonzero(among & (self.weight > 0))
        information = self.weight[rows] * np.exp((2 - TWEEDIE_POWER) * self.margin[rows])
        chance = np.ones(len(rows))
        if len(rows) > size:
            chance = information * size / information.sum()
            for _ in range(3):
                chance = np.minimum(chance * size / np.minimum(chance, 1).sum(), 1)
        kept = random.random(len(rows)) < chance
        part = self.rows(rows[kept])
        # With a mean curvature of 1, the penalties below count in rows whatever the currency.
        scale = max(kept.sum(), 1) / max(information.sum(), 1e-300)
        return replace(part, weight=part.weight / chance[kept] * scale)


@dataclass(frozen=True, eq=False)
class Job:
    """One fit: `trees` rounds, or fewer if the loss on `validation` stops falling."""

    training: Sample
    validation: Sample | None
    trees: int
    options: TreeOptions
    counts: bool = False


@dataclass(frozen=True)
class Model:
    """A fitted booster in XGBoost's own format, whose attribute `features` names and decodes its columns."""

    content: bytes
    trees: int

    def shift(self, features: Features) -> FloatArray:
        """The sum of the trees: the log of the factor that they apply to the base."""
        return self._predict(features, output_margin=True)

    def contributions(self, features: Features) -> FloatArray:
        """SHAP values of `shift`, shape (rows, features + 1); the last column is common to all rows."""
        return self._predict(features, pred_contribs=True)

    def _predict(self, features: Features, **kind: bool) -> FloatArray:
        rows, columns = features.values.shape
        if rows == 0:
            return np.zeros((0, columns + 1) if "pred_contribs" in kind else 0)
        booster = _xgboost().Booster({"nthread": 1}, model_file=bytearray(self.content))
        if "pred_contribs" in kind:
            return booster.predict(_matrix(features, np.zeros(rows)), **kind).astype(float)
        return booster.inplace_predict(
            features.values, predict_type="margin", base_margin=np.zeros(rows)
        ).astype(float)


def fit(job: Job) -> Model:
    """Boost in blocks, refreshing the chained labels before each. Runs on one thread, so it is repeatable."""
    training = _Labelled(job.training)
    validation = None if job.validation is None else _Labelled(job.validation)
    parameters = {
        "objective": "count:poisson" if job.counts else "reg:tweedie",
        "max_depth": job.options.max_depth,
        "eta": job.options.learning_rate,
        "min_child_weight": 100,
        "lambda": 100,
        "max_delta_step": 0.7,
        "max_bin": 64,
        "base_score": 1.0,
        "nthread": 1,
    } | ({} if job.counts else {"tweedie_variance_power": TWEEDIE_POWER})
    booster = _xgboost().Booster(parameters, training.matrices + (validation.matrices if validation else []))
    gain = best_gain = 0.0
    best = min(_BLOCK, job.trees)
    for start in range(0, job.trees, _BLOCK):
        end = min(start + _BLOCK, job.trees)
        training.matrices[0].set_label(training.labels(booster))
        if validation is not None:
            labels = validation.labels(booster)
            gain += validation.loss(booster, labels, job.counts)
        for tree in range(start, end):
            booster.update(training.matrices[0], tree)
        if validation is not None:
            gain -= validation.loss(booster, labels, job.counts)
        if validation is None or gain > best_gain:
            best, best_gain = end, gain
        elif end - best >= _PATIENCE * _BLOCK:
            break
    kept = booster[:best]
    features = job.training.features
    kept.set_attr(features=json.dumps({name: features.categories.get(name) for name in features.names}))
    return Model(bytes(kept.save_raw("ubj")), best)


class _Labelled:
    """A sample as XGBoost's matrices, whose predictions the booster keeps up to date tree by tree."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.matrices = [_matrix(sample.features, sample.margin)]
        self.matrices[0].set_weight(sample.weight)
        if sample.later is not None:
            self.matrices.append(_matrix(sample.later.features, sample.later.margin))

    def labels(self, booster: Any) -> FloatArray:
        """Tweedie and Poisson losses take no negative label; the correction of the total counts them."""
        labels = self.sample.label
        if self.sample.follow is not None:
            labels = labels + np.append(booster.predict(self.matrices[1]), 0.0)[self.sample.follow]
        return np.maximum(labels, 0)

    def loss(self, booster: Any, labels: FloatArray, counts: bool) -> float:
        margin = booster.predict(self.matrices[0], output_margin=True).astype(float)
        if counts:
            return float(self.sample.weight @ (np.exp(margin) - labels * margin))
        low, high = 1 - TWEEDIE_POWER, 2 - TWEEDIE_POWER
        return float(
            self.sample.weight @ (np.exp(high * margin) / high - labels * np.exp(low * margin) / low)
        )


def _matrix(features: Features, margin: FloatArray) -> Any:
    kinds = ["c" if name in features.categories else "q" for name in features.names]
    return _xgboost().DMatrix(
        features.values, base_margin=margin, feature_types=kinds, enable_categorical=True, nthread=1
    )


def _xgboost() -> Any:
    """Imported at first use. On macOS its wheel needs the OpenMP runtime, and does not bring it."""
    try:
        import xgboost
    except ValueError as error:  # its own XGBoostError, which cannot be imported either
        # Its advice names libomp whatever the cause; the loader's own words come last.
        if "libomp" not in str(error).rpartition("Error message(s):")[2]:
            raise
        raise PrevoyanceError(
            "XGBoost cannot load, because the OpenMP library `libomp` is missing. On macOS, install it with "
            "`brew install libomp`; or leave `individual` out of `methods` under [late_claims]."
        ) from None
    return xgboost
