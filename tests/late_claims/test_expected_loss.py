import chainladder
import numpy as np
import pytest

from prevoyance.late_claims import Triangle, bornhuetter_ferguson, chain_ladder
from prevoyance.late_claims.development import develop
from prevoyance.late_claims.expected_loss import cape_cod_ratio

pytestmark = pytest.mark.filterwarnings("ignore:::chainladder.*")


def test_both_methods_agree_with_the_chainladder_package():
    raa = chainladder.load_sample("raa")
    triangle, premium = Triangle.from_rows(raa.values[0, 0]), np.linspace(20_000, 30_000, 10)
    weight = raa.latest_diagonal.copy()
    weight.values = premium.reshape(weight.values.shape)
    theirs = chainladder.BornhuetterFerguson(apriori=0.8).fit(raa, sample_weight=weight)
    assert bornhuetter_ferguson(triangle, 0.8 * premium).ultimate == pytest.approx(
        theirs.ultimate_.values.ravel()
    )
    cape_cod = chainladder.CapeCod().fit(raa, sample_weight=weight).apriori_.values.ravel()[0]
    assert cape_cod_ratio(triangle, premium, develop(triangle)) == pytest.approx(cape_cod)


def test_chain_ladders_own_ultimates_as_priors_change_nothing():
    ladder = chain_ladder(Triangle.from_rows([[10, 26, 30], [20, 49], [30]]))
    result = bornhuetter_ferguson(ladder.triangle, ladder.ultimate)
    assert result.paid_within(1) == pytest.approx(ladder.paid_within(1))
    assert result.reserve == pytest.approx(ladder.reserve)
