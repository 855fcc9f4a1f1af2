"""The objective, defined once. These take numbers, arrays or a kernel's lanes alike.

At buyer i's turn, M is the most that i might pay, and i's value is uniform on [0, M]. An offer is known by
x, the probability that it is accepted.
"""

from typing import Any

import numpy as np


def price(x: Any, most: Any) -> Any:
    """The price that is accepted with probability x."""
    return (1 - x) * most


def h(x: Any) -> Any:
    """What a buyer pays on average for each unit of M, x (1 - x). In this form float32 stays float32."""
    return x - x * x


def f(x: Any, y: Any) -> Any:
    """What a mutual link of weight 1 earns in the better order: the likelier buyer first."""
    return np.maximum(x, y) * h(np.minimum(x, y))


def contribution(x: Any, a: Any, b: Any) -> Any:
    """What one buyer adds to the objective, with everyone else fixed.

    A is the mean of the buyer's M, and B what their owning the product is worth in sales to later buyers,
    less the cost of a copy.
    """
    return (x - x * x) * a + x * b


def peak(a: Any, b: Any) -> Any:
    """The x at which `contribution` is highest, for A > 0. The best allowed x is the nearest to it."""
    return 0.5 + 0.5 * b / a


def myopic(most: Any, cost: float) -> Any:
    """The x that earns most from a buyer alone: 1/2 without a cost, and 0 if no price can cover it."""
    return np.maximum(1 - cost / np.maximum(most, cost or 1), 0) / 2


def best_alone(most: Any, cost: float) -> Any:
    """The profit at that x."""
    return contribution(myopic(most, cost), most, -cost)
