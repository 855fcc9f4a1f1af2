"""Who gets scarce coupons: those who gain most, once a scarce budget is charged for at the right rate."""

import numpy as np

from spillover.model.arrays import Floats, Ints

_HALVINGS = 12


def rationed(profit: Floats, spend: Floats, coupons: int, budget: float) -> Ints:
    """A tier for each buyer of a survey, within both limits if their figures add up."""
    rows = np.arange(len(profit))

    def at(rate: float) -> Ints:
        net = profit - rate * spend
        tiers = net.argmax(axis=1)
        if np.count_nonzero(tiers) > coupons:
            tiers[np.argpartition(-net[rows, tiers], coupons)[coupons:]] = 0
        return tiers

    if spend[rows, found := at(0.0)].sum() <= budget:
        return found
    low, high = 0.0, float((profit / np.where(spend > 0, spend, np.inf)).max())
    found = np.zeros_like(found)
    for _ in range(_HALVINGS):
        middle = np.sqrt(max(low, 1e-5 * high) * high)
        if spend[rows, tried := at(middle)].sum() <= budget:
            found, high = tried, middle
        else:
            low = middle
    return found
