import numpy as np
import pytest


@pytest.fixture
def needs_scipys_answer():
    """Call it before asking SciPy. Our own solve, which comes first, has then been tested."""
    import scipy

    def skip_if_old():
        if scipy.__version__.startswith("1.9."):
            pytest.skip("SciPy 1.9's own solver aborts on some of these models")

    return skip_if_old


@pytest.fixture
def endless():
    """Profits, weights and capacities of a knapsack that no test can wait for."""
    random = np.random.default_rng(1)
    weights = random.integers(1, 1000, (30, 250))
    profits = weights.sum(axis=0) // 30 + random.integers(0, 500, 250)
    return profits, weights, weights.sum(axis=1) // 4
