import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from prevoyance.zoning.cholesky import factorise


@given(size=st.integers(1, 25), density=st.floats(0, 3), seed=st.integers(0, 999))
def test_solve_and_inverse_diagonal_match_dense_algebra_on_any_graph(graph, size, density, seed):
    generator = np.random.default_rng(seed)
    area_map = graph(size, generator.integers(0, size, (int(density * size), 2)))
    diagonal, right = generator.uniform(0.01, 5, size), generator.normal(size=size)
    inverse = np.linalg.inv(np.diag(7 * area_map.degrees + diagonal) - 7 * area_map.adjacency.toarray())
    factor = factorise(area_map.pattern, 7.0, diagonal)
    np.testing.assert_allclose(factor.solve(right), inverse @ right, atol=1e-10)
    np.testing.assert_allclose(factor.inverse_diagonal(), np.diag(inverse), rtol=1e-10)
