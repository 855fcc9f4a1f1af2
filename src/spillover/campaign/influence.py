"""The links that count toward a price."""

import numpy as np
from scipy import sparse

from spillover.model.network import Network
from spillover.model.plan import Plan


def earlier_influence(network: Network, plan: Plan) -> sparse.csr_array:
    """Row i holds the weights of those who influence buyer i and have an earlier turn."""
    incoming = network.influence.T.tocsr(copy=True)
    order = plan.order.astype(np.int32)
    incoming.data *= order[incoming.indices] < np.repeat(order, np.diff(incoming.indptr))
    incoming.eliminate_zeros()
    return incoming
