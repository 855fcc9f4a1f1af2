"""Search and proof for one network: on this machine, or on the workers that hold its links."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

from spillover.model.limits import Limits
from spillover.model.network import Network
from spillover.model.plan import Plan
from spillover.proof.prove import prove_bound, seconds_for_bound
from spillover.runtime.run import Run
from spillover.search.find import find_plan

if TYPE_CHECKING:
    from spillover.cluster.remote import Remote, Workers


@dataclass(frozen=True)
class Here:
    """`cluster/remote.py` has the same calls for a cluster."""

    prospects: Network

    def find_plan(self, run: Run, limits: Limits) -> Plan:
        return find_plan(self.prospects, run, limits)

    def prove_bound(self, run: Run) -> tuple[float, str]:
        return prove_bound(self.prospects, run)

    def seconds_for_bound(self, run: Run) -> float:
        return seconds_for_bound(self.prospects, run)


def solver_for(network: Network) -> "Here | Workers":
    return Here(network._prospects) if network._holds_links else cast("Remote", network)._workers
