import numpy as np
import pytest

from prevoyance.late_claims.large import study_tail


def test_a_pareto_tail_gives_its_index_and_mean_excess():
    curves = study_tail(10 * (1 + np.random.default_rng(1).pareto(4, 200_000))).curves
    assert curves["level"].tolist() == pytest.approx(np.arange(0.9, 0.9951, 0.005))
    assert curves["hill"].to_numpy() == pytest.approx(1 / 4, rel=0.08)
    assert curves["mean_excess"].to_numpy() == pytest.approx(curves["threshold"] / 3, rel=0.12)


def test_the_proposal_finds_where_a_pareto_tail_is_grafted():
    random = np.random.default_rng(2)
    study = study_tail(np.append(random.uniform(20, 100, 48_000), 100 * (1 + random.pareto(2.5, 2000))))
    assert study.proposed == pytest.approx(100, rel=0.15)


@pytest.mark.parametrize("amounts", [np.arange(100.0), np.full(5000, 50.0), np.full(5000, np.nan)])
def test_too_few_or_too_even_amounts_propose_nothing(amounts):
    assert study_tail(amounts) is None
