"""What reaches each buyer from those who come earlier."""

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats, Ints

_LINKS_AT_A_TIME = 1 << 20  # bounds the temporary arrays


def sum_over_earlier(
    links: sparse.csr_array, order: Ints, values: Floats, *, weighted: bool = True
) -> Floats:
    """For each buyer, the sum of `values` over those who influence them and come earlier in `order`."""
    order, total = order.astype(np.int32), np.zeros(order.size)
    cuts = np.searchsorted(links.indptr, np.arange(0, links.nnz, max(_LINKS_AT_A_TIME, 2 * order.size)))
    for first, last in zip(cuts, [*cuts[1:], links.shape[0]], strict=False):
        counts = np.diff(links.indptr[first : last + 1])
        span = slice(links.indptr[first], links.indptr[last])
        targets = links.indices[span]
        passed_on = np.repeat(values[first:last], counts)
        if weighted:
            passed_on *= links.data[span]
        passed_on *= np.repeat(order[first:last], counts) < order[targets]
        total += np.bincount(targets, passed_on, order.size)
    return total
