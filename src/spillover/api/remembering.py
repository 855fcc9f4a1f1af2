"""A campaign that remembers."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from spillover.api.offers import NextOffers, offers_of
from spillover.api.result import Result
from spillover.campaign.ledger import database, money, planning, tables
from spillover.campaign.ledger.book import Book
from spillover.campaign.ledger.luck import Luck, luck_of
from spillover.campaign.ledger.recording import news_in
from spillover.model.errors import SpilloverError
from spillover.model.limits import LIMIT_NAMES, NO_LIMITS, settle_limits
from spillover.model.network import Network
from spillover.read.keyed.responses import read_sales
from spillover.read.markets import read_market
from spillover.report.summaries import ledgers as words
from spillover.runtime.progress import Listener
from spillover.write.files import check_apart
from spillover.write.tables import write_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class CampaignStatus(Result):
    """Where a campaign stands. Printing it gives a summary.

    Attributes:
        revenue_so_far: The sum of what was paid.
        profit_so_far: That less the cost of the copies taken.
        expected_profit: The profit so far, plus what is still expected.
        planned_profit: What the first plan expected.
        answered: How many buyers have answered, or let their offer expire.
        owners: How many of them accepted.
        open: How many offers await an answer.
        waiting: How many buyers are still to get an offer.
        acceptances: The yeses to offers above 0, since the market was last changed.
        expected_acceptances: What the plan expected of those answers.
        off_plan: Whether the gap between the two is too large to be luck.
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
    _book: Book
    _luck: Luck
    changed: bool = False
    stopped: str = "finished"
    _done: str = ""

    @property
    def network(self) -> Network:
        """The network in the campaign's present market, with the owners and exclusions of its start."""
        return self._book.as_loaded

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the profit so far, and its expected end, on `ax` or in a new figure."""
        from spillover.report.look import Look
        from spillover.report.pages.ledger import profit

        return profit.on(ax, self._book, Look())

    def _summary(self) -> str:
        return f"{self._done}\n{words.status(self._book, self._luck)}".strip()


def _status(book: Book, **more: Any) -> CampaignStatus:
    luck = luck_of(book)
    counts = (book.answers.step, book.answers.accepted, book.is_open, book.is_waiting)
    answered, owners, is_open, waiting = (int(np.count_nonzero(column)) for column in counts)
    return CampaignStatus(
        book.revenue, book.profit, book.expected_profit, book.planned_profit, answered, owners, is_open,
        waiting, luck.accepted, luck.expected, luck.is_off_plan, book, luck, **more,
    )  # fmt: skip


class Campaign:
    """A campaign's ledger: one SQLite file with the network, the plan, and every offer and answer.

    `Campaign.start` makes one and `Campaign(path)` opens it. Each call reads the file afresh and changes it
    all at once or not at all, so there is nothing to close, and processes may share it.

    Attributes:
        path: The file.
        notes: What `start` noticed.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        database.check_header(path)
        self.path = path
        self.notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return "\n".join([f"<Campaign: {self.path}>", *(f"Note: {note}" for note in self.notes)])

    @classmethod
    def start(
        cls,
        path: str | PathLike[str],
        network: Any,
        *,
        plan: Any = None,
        round_to: float | str = 0.01,
        **options: Any,
    ) -> "Campaign":
        """Make a ledger. An existing file is never overwritten.

        Args:
            path: The new file.
            network: A `Network`, or anything that `load` reads.
            plan: A plan to follow, in any form that `evaluate` takes. By default one is searched for.
            round_to: Prices are multiples of this.
            options: Those of `spillover.plan`. The limits among them hold for `replan` too.
        """
        from spillover.api import planning as searching  # the other calls need not wait for Numba
        from spillover.api.evaluating import checked_plan
        from spillover.read.inputs import as_network

        step = money.settle_step(round_to)
        database.check_free(path)
        network = as_network(network, options.get("threads"))
        given: dict[str, Any] = {name: options.get(name) for name in LIMIT_NAMES}
        remarks: tuple[str, ...] = ()
        if plan is None:
            plan = searching.plan(network, bound=options.pop("bound", False), **options)
            remarks = plan.notes
        elif unknown := options.keys() - {*LIMIT_NAMES, "threads"}:
            raise SpilloverError(f"With `plan` there is no search, so leave out `{min(unknown)}`.")
        limits, _ = settle_limits(network.prospects.buyers, **given, has_cost=network.market.cost > 0)
        if limits == NO_LIMITS and isinstance(plan, searching.PlanResult):
            limits = plan.limits
        earnings, _, more = checked_plan(plan, network)
        if broken := limits.broken_by(earnings.plan):
            raise SpilloverError(
                f"The plan does not keep the limit `{broken}`. Drop the limit, or plan afresh."
            )
        with database.creating(path, network.links) as ledger:
            tables.write_start(ledger, planning.first_book(network, earnings.plan, limits, step))
        campaign = cls(path)
        campaign.notes = (*remarks, *more, *words.on_rounding(earnings.prices, float(step)))
        return campaign

    def _read(self) -> Book:
        with database.transaction(self.path) as ledger:
            return tables.read_book(ledger)

    def offers(self, limit: int | None = None) -> NextOffers:
        """Open an offer for each buyer who is ready, or for `limit` of them, and list all open ones.

        A price counts everyone who owns the product when it is quoted, and never changes.
        """
        if limit is not None and (not isinstance(limit, Integral) or limit < 0):
            raise SpilloverError(f"`limit` must be a whole number, 0 or more, not {limit!r}.")
        with database.transaction(self.path, writes=True) as ledger:
            book = tables.read_book(ledger)
            book = tables.write_offers(ledger, book, *book.quotes(limit))
        buyers = book.in_order(book.is_open)
        return NextOffers(
            offers_of(book.stored.network.labels, buyers, book.offers.price[buyers], book.accept[buyers]),
            book.revenue,
            answered=int(np.count_nonzero(book.answers.step)),
            owners=int(book.answers.accepted.sum()),
            waiting=int(book.is_waiting.sum()),
            profit_so_far=book.profit,
            _price_decimals=money.decimals_of(book.round_to),
            _network=book.as_loaded,
        )

    def record(self, responses: Any = None, *, expire: bool = False, correct: bool = False) -> CampaignStatus:
        """Record all of some responses, or none. Those that are on record already change nothing.

        Args:
            responses: A file or a data frame with the columns `buyer`, `accepted` and optionally `price`, or
                a mapping from buyer to answer. Someone who bought without an offer needs a price.
            expire: Count every other open offer as a no.
            correct: Let an answer replace a different earlier one, which stays on record.
        """
        if responses is None and not expire:
            raise SpilloverError("There is nothing to record. Give responses, or `expire=True`.")
        with database.transaction(self.path, writes=True) as ledger:
            book = tables.read_book(ledger)
            answers, prices = read_sales(responses, book.network)
            news = news_in(book, answers, prices, expire=expire, correct=correct)
            book = tables.write_answers(ledger, book, news.buyers, news.accepted, news.paid, news.expired)
        remarks = (*answers.notes, *words.on_news(news, book))
        return _status(book, changed=bool(news.buyers.size), _done=words.recorded(news), notes=remarks)

    def status(self) -> CampaignStatus:
        """Where the campaign stands, against what the plan expected."""
        return _status(self._read())

    def replan(
        self,
        *,
        market: Any = None,
        tiers: Iterable[float] | str | None = None,
        max_free: int | None = None,
        max_discount: float | None = None,
        waves: int | None = None,
        seed: int = 0,
        effort: float | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: Listener | None = None,
    ) -> CampaignStatus:
        """Plan afresh for those who have had no offer. The old plan stays if it is no worse.

        `market` is as in `load`, and the rest as in `plan`. The numbers and limits that are given replace
        the ledger's. Gifts already offered count against `max_free`.
        """
        from spillover.runtime.run import Run

        numbers = read_market(market)
        limits = dict(zip(LIMIT_NAMES, (tiers, max_free, max_discount, waves), strict=True))
        run = Run.start(seed=seed, threads=threads, effort=effort, time_limit=time_limit, progress=progress)
        with database.transaction(self.path, writes=True) as ledger:
            before = tables.read_book(ledger)
            old, remarks = planning.with_terms(before, numbers, limits)
            with run.deadline.catching_interrupt():
                new = planning.replanned(old, run, waves)
            tables.write_replan(ledger, before, new)
            after = tables.read_book(ledger)
        return _status(
            after,
            changed=new is not old,
            stopped=run.deadline.outcome,
            _done=words.replanned(old, new),
            notes=(*remarks, *words.on_market(before, numbers)),
        )

    def export(self, path: str | PathLike[str] | None = None) -> "pd.DataFrame":
        """The history that `fit` reads, with `order`, `buyer`, `price` and `accepted`; also to a file."""
        import pandas as pd

        book = self._read()
        order, buyers, prices, accepted = book.history()
        labels = book.stored.network.labels
        columns = {"order": order, "buyer": [labels[k] for k in buyers.tolist()], "price": prices}
        if path is not None:
            check_apart([self.path], [path])
            write_table(path, columns | {"accepted": np.where(accepted, "yes", "no")})
        return pd.DataFrame(columns | {"accepted": accepted})
