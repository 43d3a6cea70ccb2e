import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from prevoyance.reinsurance import (
    Laws,
    Layer,
    Programme,
    QuotaShare,
    StopLoss,
    Surplus,
    integrate,
    prices,
    simulate,
)
from prevoyance.reinsurance.laws import DAYS
from prevoyance.survival import ParametricLaw


def test_annual_terms_by_hand():
    layer = Layer(
        name="a",
        priority=50,
        limit=100,
        aggregate_deductible=20,
        reinstatements=2,
        reinstatement_rate=(1, 0.5),
        share=0.8,
    )
    losses = np.array([0.0, 20, 70, 170, 270, 900])
    assert layer.recoveries(losses) == pytest.approx([0, 0, 40, 120, 200, 240])
    assert layer.reinstated(losses) == pytest.approx([0, 0, 0.5, 1.25, 1.5, 1.5])


def test_an_aggregate_limit_leaves_less_to_reinstate():
    layer = Layer(name="a", priority=0, limit=100, reinstatements=3, aggregate_limit=150)
    assert layer.recoveries(np.array([500.0])) == 150
    assert layer.reinstated(np.array([500.0])) == 0.5


# GEMAct 1.3.0: LossModel(Frequency("binom", n=400, p=0.05), Severity("fisk", c=1.36, scale=8000),
# Layer(deductible=50000, cover=100000, aggr_deductible=20000, ...), "fft", "massdispersal", step 50).
@pytest.mark.parametrize(
    ("terms", "mean", "sd", "pure_premium"),
    [
        ({"aggregate_limit": 150_000}, 51441.06, 54215.00, 51441.06),
        ({"reinstatements": 2, "reinstatement_rate": (1.0, 0.5)}, 57328.75, 67665.17, 38351.13),
    ],
)
def test_aggregate_terms_and_reinstatements_agree_with_gemact(alike, terms, mean, sd, pure_premium):
    layer = Layer(name="a", priority=50_000, limit=100_000, aggregate_deductible=20_000, **terms)
    job = (
        alike(400, 400.0),
        Laws.given(0.05, ParametricLaw("loglogistic", 20, 1 / 1.36)),
        Programme(layers=(layer,)),
    )
    law = integrate(*job, gross=False)["a"].yearly_law()
    paid = law.probabilities @ layer.recoveries(law.amounts)
    assert paid == pytest.approx(mean, rel=1e-4)
    assert paid / (1 + law.probabilities @ layer.reinstated(law.amounts)) == pytest.approx(
        pure_premium, rel=1e-4
    )
    price = prices(simulate(*job, 300_000, layers_only=True)).iloc[0]
    assert abs(price["mean"] - mean) < 3.5 * price["mc_error"]
    assert (price["sd"], price["pure_premium"]) == pytest.approx((sd, pure_premium), rel=0.007)


@pytest.mark.parametrize(
    ("applies", "expected"),
    [
        # One claim of 1,000 days at 100. Sum insured 109,500: the surplus takes 2 lines of 21,900, or 40%.
        ("before_layers", {"surplus": 40_000, "quota_share": 15_000, "a": 20_000, "stop_loss": 2_500}),
        ("after_layers", {"surplus": 40_000, "quota_share": 7_500, "a": 30_000, "stop_loss": 1_250}),
    ],
)
def test_a_whole_programme_by_hand(alike, applies, expected):
    outcomes = np.zeros((1, 1, 2, DAYS))
    outcomes[0, 0, 0, 1000] = 1
    programme = Programme(
        surplus=Surplus(retention=21_900, lines=2),
        quota_share=QuotaShare(share=0.25, applies=applies),
        layers=(Layer(name="a", priority=25_000, limit=30_000),),
        stop_loss=StopLoss(priority=20_000, share=0.5),
    )
    laws = Laws(("all",), np.array([40]), np.ones((1, 1)), outcomes)
    means = prices(simulate(alike(1, 100.0), laws, programme, 10)).set_index("layer")["mean"]
    assert means.to_dict() == pytest.approx(
        expected | {"gross": 100_000, "retained": 100_000 - sum(expected.values())}
    )


@st.composite
def programmes(draw):
    amount, share = st.integers(1, 600).map(lambda thousands: 1e3 * thousands), st.floats(0.05, 0.95)
    cuts, layers = np.cumsum(draw(st.lists(st.sampled_from([0, 2e4, 1.5e5]), min_size=6, max_size=6))), []
    for rank, (start, end) in enumerate(cuts.reshape(3, 2)):
        terms = {
            "aggregate_deductible": draw(amount) / 10,
            "reinstatements": draw(st.none() | st.integers(0, 2)),
        }
        if end > start:
            layers.append(
                Layer(name=f"layer {rank}", priority=start, limit=end - start, share=draw(share), **terms)
            )
    order = st.sampled_from(["before_layers", "after_layers"])
    return Programme(
        layers=tuple(layers),
        surplus=draw(st.none() | st.builds(Surplus, retention=amount, lines=st.none() | st.integers(1, 3))),
        quota_share=draw(st.none() | st.builds(QuotaShare, share=share, applies=order)),
        stop_loss=draw(
            st.none() | st.builds(StopLoss, priority=amount, limit=st.none() | amount, share=share)
        ),
    )


@given(programme=programmes())
def test_gross_is_retained_plus_ceded_in_every_year(portfolio, laws, programme):
    accounts = simulate(portfolio, laws, programme, 500).accounts()
    assert all((amounts >= 0).all() for amounts in accounts.values())
    gross = accounts.pop("gross")
    np.testing.assert_allclose(sum(accounts.values()), gross, rtol=1e-12)


@pytest.mark.parametrize(
    ("layers", "message"),
    [
        ([{"priority": 100, "limit": 200}, {"priority": 250}], "`0` and `1` overlap: `0` runs to 300"),
        ([{"priority": 500, "limit": 1}, {"priority": 100}], "`1` has no limit and `0` starts at 500"),
        ([{"priority": -1}], "greater than or equal to 0"),
        ([{"priority": 1, "name": "gross"}], "cannot be named `gross`"),
        (
            [{"priority": 1, "limit": 1, "name": "a"}, {"priority": 9, "name": "a"}],
            "two layers are named `a`",
        ),
        ([{"priority": 1, "reinstatements": 1}], "no `limit` to reinstate"),
        (
            [{"priority": 1, "limit": 1, "reinstatements": 3, "reinstatement_rate": [1, 1]}],
            "3 reinstatements and 2",
        ),
    ],
)
def test_wrong_layers_are_named(layers, message):
    with pytest.raises(ValidationError, match=message):
        Programme(layers=[{"name": str(rank)} | layer for rank, layer in enumerate(layers)])
