"""A buyer's A and B: the one place where the search meets the model.

A is the mean of the most that the buyer might pay, and B what their owning the product is worth in sales to
those who come later. `contribution` turns the two into what the buyer adds to the objective.
"""

import numpy as np

from spillover.model import objective
from spillover.model.arrays import Floats
from spillover.runtime.jit import inlined
from spillover.runtime.lanes import Lanes, prefetch, spread, where
from spillover.search.layout import LOOKAHEAD, Adjacency
from spillover.search.state import ACCEPT, PLACE

h, contribution, peak = inlined(objective.h), inlined(objective.contribution), inlined(objective.peak)


@inlined
def link_terms(links: Adjacency, link: int, accept: float) -> tuple[float, float]:
    """What a neighbour with this offer adds to A by coming earlier, and to B by coming later."""
    return links.inward[link] * accept, links.outward[link] * h(accept)


@inlined
def terms_at(links: Adjacency, state: Floats, buyer: int, place: float) -> tuple[float, float]:
    """A and B at one place, in float64."""
    a, b = float(links.own[buyer]), 0.0
    for link in range(links.start[buyer], links.start[buyer + 1]):
        other = links.neighbour[link]
        to_a, to_b = link_terms(links, link, state[other, ACCEPT])
        a += to_a * (state[other, PLACE] < place)
        b += to_b * (state[other, PLACE] > place)
    return a, b


@inlined
def terms_at_each(links: Adjacency, state: Floats, buyer: int, places: Lanes) -> tuple[Lanes, Lanes]:
    """A and B at sixteen places, in float32."""
    a, b = spread(links.own[buyer]), spread(0)
    for link in range(np.uint64(links.start[buyer]), np.uint64(links.start[buyer + 1])):
        prefetch(state, 2 * links.neighbour[link + np.uint64(LOOKAHEAD)])
        other = np.uint32(links.neighbour[link])
        to_a, to_b = link_terms(links, link, state[other, ACCEPT])
        a += where(places > state[other, PLACE], to_a, 0)
        b += where(places < state[other, PLACE], to_b, 0)
    return a, b


@inlined
def worth(links: Adjacency, state: Floats, buyer: int) -> float:
    """What the objective would lose without this buyer."""
    a, b = terms_at(links, state, buyer, state[buyer, PLACE])
    return contribution(state[buyer, ACCEPT], a, b)
