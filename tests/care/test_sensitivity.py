from dataclasses import replace

import numpy as np
import pytest

from prevoyance.care import CareSettings
from prevoyance.care.lives import Histories
from prevoyance.care.rates import healthy_experience
from prevoyance.care.reserves import value
from prevoyance.care.sensitivity import Resampling, law_effects, resample
from prevoyance.care.staying import staying_experience
from prevoyance.synthetic.care import TRUTH, CareTruth, seen, simulate
from prevoyance.synthetic.files import DEMO_AS_OF

SETTINGS = CareSettings(folds=2, resamples=20)


@pytest.fixture(scope="module")
def job(small_portfolio, reference):
    histories = Histories(small_portfolio, DEMO_AS_OF)
    healthy, stays = histories.healthy(), histories.stays()
    plans = tuple(law.plan for law in healthy_experience(healthy, reference, SETTINGS, 0).laws)
    staying = staying_experience(stays, reference, SETTINGS).plans
    return Resampling(
        len(histories), healthy, stays, histories.members(), reference, plans, staying, SETTINGS
    )


@pytest.fixture(scope="module")
def drawn(job):
    return resample(job, seed=5)


def test_each_law_moves_the_reserves_its_own_way(job):
    second = CareTruth(incidence_level=1.2, healthy_share=0.8, care_level=0.9).laws()
    effects = law_effects(job.members, TRUTH.laws(), second, SETTINGS).set_index("step")
    assert effects.loc[["incidence", "healthy_death"], "psc"].tolist() == [0, 0]
    assert np.sign(effects.loc[["incidence", "healthy_death", "care_death"], "total"]).tolist() == [-1, 1, -1]
    np.testing.assert_allclose(effects[:-1].sum(), value(job.members, TRUTH.laws(), SETTINGS).totals())


def test_a_weight_of_two_is_a_life_observed_twice(job, small_portfolio):
    weights = np.random.default_rng(0).integers(0, 3, job.lives)
    copies = Histories(small_portfolio.loc[small_portfolio.index.repeat(weights)], DEMO_AS_OF)
    expected = replace(job, healthy=copies.healthy(), stays=copies.stays()).laws(np.ones(len(copies)))
    laws = job.laws(weights.astype(float))
    for name in ("incidence", "healthy_death", "care_death"):
        np.testing.assert_allclose(getattr(laws, name), getattr(expected, name), rtol=1e-3)


def test_spread_of_resamples_is_that_of_independent_portfolios(job, drawn):
    totals = []
    for seed in range(100, 120):
        other = Histories(seen(simulate(seed, job.lives)), DEMO_AS_OF)
        laws = replace(job, healthy=other.healthy(), stays=other.stays()).laws(np.ones(job.lives))
        totals.append(value(job.members, laws, SETTINGS).totals())
    ratio = drawn.totals.std(axis=0) / np.std(totals, axis=0)
    # Two standard deviations of twenty draws each differ by less than a factor of two, 99 times in 100.
    assert ((ratio > 0.5) & (ratio < 2)).all()
    assert drawn.failed == 0


def test_dask_gives_the_same_resamples(job, drawn, dask_mapper):
    np.testing.assert_array_equal(resample(job, 5, dask_mapper).totals, drawn.totals)
