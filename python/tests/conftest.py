import numpy as np
import pytest


@pytest.fixture
def endless():
    """Profits, weights and capacities of a knapsack that no test can wait for."""
    random = np.random.default_rng(1)
    weights = random.integers(1, 1000, (30, 250))
    profits = weights.sum(axis=0) // 30 + random.integers(0, 500, 250)
    return profits, weights, weights.sum(axis=1) // 4
