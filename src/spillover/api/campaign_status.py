"""What a ledger shows: where the campaign stands, and its history."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from spillover.api.result import Result
from spillover.campaign.ledger.binomial_test import BinomialTest, binomial_test
from spillover.campaign.ledger.coupon_state import CouponState
from spillover.campaign.ledger.state import LedgerState
from spillover.model.network import Network
from spillover.model.types import Array, JsonObject, StopReason
from spillover.report.summaries import ledgers as words
from spillover.write.files import Target, check_apart
from spillover.write.tables import write_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_JSON_KEYS = (
    "revenue_so_far", "profit_so_far", "answered", "owners", "open", "waiting", "expected_profit",
    "planned_profit", "gap_to_plan", "acceptances", "expected_acceptances", "off_plan", "total_acceptances",
    "total_expected_acceptances", "off_plan_overall", "changed",
)  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class CampaignStatus(Result):
    """Where a campaign stands. Printing it gives a summary.

    Attributes:
        revenue_so_far: The sum of what was paid.
        profit_so_far: That less the cost of the units taken.
        expected_profit: The profit so far, plus what is still expected.
        planned_profit: What the first plan expected.
        answered: How many buyers have answered, or let their offer expire.
        owners: The number of those who accepted.
        open: How many offers await an answer.
        waiting: How many buyers are still to get an offer.
        acceptances: The yeses to offers above 0 in closed rounds, since the market was last changed.
        expected_acceptances: What the plan expected of those answers.
        off_plan: Whether the gap between the two is too large to be luck.
        total_acceptances, total_expected_acceptances, off_plan_overall: The same for the whole campaign.
        changed: Whether this call changed the ledger's answers or its plan.
        stopped: For `replan`, as in `plan`.
    """

    revenue_so_far: float
    profit_so_far: float
    expected_profit: float
    planned_profit: float
    answered: int
    owners: int
    open: int
    waiting: int
    acceptances: int
    expected_acceptances: float
    off_plan: bool
    _state: LedgerState
    _recent: BinomialTest
    _overall: BinomialTest
    changed: bool = False
    stopped: StopReason = "finished"
    _done: str = ""

    @property
    def total_acceptances(self) -> int:
        return self._overall.accepted

    @property
    def total_expected_acceptances(self) -> float:
        return self._overall.expected

    @property
    def off_plan_overall(self) -> bool:
        return self._overall.is_off_plan

    @property
    def gap_to_plan(self) -> float:
        """The expected profit less what the first plan expected."""
        return self.expected_profit - self.planned_profit

    @property
    def network(self) -> Network:
        """The network in the campaign's present market, with the owners and exclusions of its start.

        `fit` estimates its own value and link value afresh, in the units that `replan` takes.
        """
        return self._state.as_loaded

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the profit so far, and its expected end, on `ax` or in a new figure."""
        from spillover.report.formatting import PageOptions
        from spillover.report.pages.ledger import profit

        return profit.on(ax, self._state, PageOptions())

    def _fields(self) -> JsonObject:
        return self._attributes(*_JSON_KEYS)

    def summary(self) -> str:
        return f"{self._done}\n{words.status(self._state, self._recent, self._overall)}".strip()


def campaign_status(
    state: LedgerState,
    *,
    changed: bool = False,
    stopped: StopReason = "finished",
    done: str = "",
    notes: tuple[str, ...] = (),
    table_readings: tuple[str, ...] = (),
) -> CampaignStatus:
    """`done` says what the call did."""
    recent = binomial_test(state, state.market_since)
    return CampaignStatus(
        revenue_so_far=state.revenue,
        profit_so_far=state.profit,
        expected_profit=state.expected_profit,
        planned_profit=state.planned_profit,
        answered=int(np.count_nonzero(state.answers.step)),
        owners=int(state.answers.accepted.sum()),
        open=int(state.is_open.sum()),
        waiting=int(state.is_waiting.sum()),
        acceptances=recent.accepted,
        expected_acceptances=recent.expected,
        off_plan=recent.is_off_plan,
        _state=state,
        _recent=recent,
        _overall=binomial_test(state, 0),
        changed=changed,
        stopped=stopped,
        _done=done,
        notes=notes,
        table_readings=table_readings,
    )


def export_history(state: LedgerState | CouponState, ledger: Target, path: Target | None) -> "pd.DataFrame":
    """The history that `fit` reads; also to a file, which must not be the ledger."""
    import pandas as pd

    if path is not None:
        check_apart([ledger], [path])
    if isinstance(state, CouponState):
        rows = state.history().columns(state.network)
        if path is not None:
            write_table(path, rows)
        return pd.DataFrame(rows)
    order, buyers, prices, accepted, offered = state.history()
    labels = state.stored.network.labels
    columns: dict[str, Array | list[Hashable]] = {
        "order": order,
        "buyer": [labels[k] for k in buyers.tolist()],
        "price": prices,
    }
    late = {"offered": offered} if (offered < order).any() else {}
    if path is not None:
        write_table(path, columns | {"accepted": np.where(accepted, "yes", "no")} | late)
    return pd.DataFrame(columns | {"accepted": accepted} | late)
