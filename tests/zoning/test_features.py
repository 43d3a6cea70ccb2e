import numpy as np
import pandas as pd
import pytest

from prevoyance.zoning.features import principal_components


@pytest.mark.parametrize("seed", range(8))
def test_the_first_of_two_features_gives_each_axis_its_sign(seed):
    first, noise = np.random.default_rng(seed).normal(size=(2, 300))
    axes = principal_components(pd.DataFrame({"first": first, "second": noise - first}))
    assert np.sign(axes["correlation"]).tolist() == [1, 1, -1, 1]
