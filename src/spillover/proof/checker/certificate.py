"""What the solver hands to the checker. docs/bound.md derives the terms; the letters here are the same."""

from typing import NamedTuple

import numpy as np

from spillover.model.types import Floats, Ints

PARTS = 2**15  # fractions of a link are whole numbers of these, which take two bytes each


class Certificate(NamedTuple):
    """Any numbers at all lead to a valid bound; good ones lead to a tight one.

    `q`, the fractions and the `levels` are held in blocks. Only a network of one block has cycles.
    """

    q: Floats  # for each buyer, a distribution on the grid, up to a factor
    d: Floats  # for each buyer, D
    e: Floats  # for each buyer, E as (xx, xh, hh)
    mutual_fractions: Ints  # for each stored entry of S, the PARTS of its weight counted at each cut
    one_way_fractions: Ints  # the same for R, of the weight that the cycles leave
    cycles: Ints  # for each cycle, the positions of its arcs among the entries of R, padded with -1
    cycle_weights: Floats  # the weight that each cycle takes from each of its arcs
    tangent_points: Floats  # for concave influence: the sum of powered weights at which each line is tangent
    # For each buyer, U. If there are any, each link's last cut is its transport cut.
    levels: Floats = np.empty(0)
