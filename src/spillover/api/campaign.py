"""A campaign that is run from a ledger."""

from datetime import date
from numbers import Integral
from typing import TYPE_CHECKING, Literal, Unpack, cast

import numpy as np

from spillover.api.campaign_status import CampaignStatus, campaign_status, export_history
from spillover.api.coupon_campaign import CouponTerms, record_orders, start_coupon_ledger
from spillover.api.coupon_status import Codes, CouponStatus, coupon_codes, coupon_status
from spillover.api.next_offers import NextOffers, build_offers
from spillover.api.option_types import LimitOptions, PlanOptions
from spillover.api.result import network_fields
from spillover.campaign.ledger import database, storage
from spillover.campaign.ledger.coupon_state import CouponState
from spillover.campaign.ledger.coupon_storage import has_coupons, read_coupon_state
from spillover.campaign.ledger.replan import initial_state, readmit, replan, with_terms
from spillover.campaign.ledger.responses import new_responses
from spillover.campaign.ledger.state import LedgerState
from spillover.model import money
from spillover.model.business_limits import LIMIT_NAMES, NO_LIMITS, Tiers, parse_limits, validate_limits
from spillover.model.errors import SpilloverError
from spillover.model.network import prospects
from spillover.model.plan import nominal
from spillover.model.types import ProgressCallback
from spillover.read.buyer_tables.column_choices import ColumnChoices, ColumnLike, column_choices
from spillover.read.buyer_tables.responses import read_sales
from spillover.read.input_types import (
    ByBuyer,
    DateOrder,
    FilePath,
    MarketLike,
    NetworkLike,
    PlanLike,
    TableLike,
)
from spillover.read.market_files import read_market
from spillover.report.summaries import ledgers as words
from spillover.report.summaries.coupon_campaigns import COUPONS_STAND

if TYPE_CHECKING:
    import pandas as pd

    from spillover.api.coupons import Coupons
    from spillover.api.pilot import Pilot


class Campaign:
    """A campaign's ledger: one SQLite file with the network, the plan or the coupons, and what came of them.

    `Campaign.start` makes one and `Campaign(path)` opens it. Each call reads the file afresh and changes it
    all at once or not at all, so there is nothing to close, and processes may share it.

    Attributes:
        path: The file.
        notes: What `start` noticed.

    Raises:
        SpilloverError: From any call, if the file or an argument cannot be used. Nothing is changed then.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     campaign = Campaign.start(f"{folder}/spring.ledger", [[0, 8], [8, 0]])
    ...     while offers := campaign.offers().offers:
    ...         status = campaign.record({offer.buyer: True for offer in offers})
    ...     status.revenue_so_far, campaign.replan().changed, campaign.export().price.tolist()
    (4.0, False, [0.0, 4.0])
    """

    def __init__(self, path: FilePath) -> None:
        database.check_header(path)
        self.path = path
        self.notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return "\n".join([f"<Campaign: {self.path}>", *(f"Note: {note}" for note in self.notes)])

    @classmethod
    def start(
        cls,
        path: FilePath,
        network: NetworkLike,
        *,
        plan: PlanLike | None = None,
        round_to: float | str = 0.01,
        coupons: "TableLike | ByBuyer | Coupons | Pilot | None" = None,
        price: float | None = None,
        holdout: float | None = None,
        from_: date | str | None = None,
        until: date | str | None = None,
        budget: float | None = None,
        **options: Unpack[PlanOptions],
    ) -> "Campaign":
        """Make a ledger. An existing file is never overwritten.

        Args:
            path: The new file.
            network: A `Network`, or anything that `load` reads.
            plan: A plan to follow, in any form that `evaluate` takes. By default one is searched for.
            round_to: Prices are multiples of this: the nearest that keeps the limits.
            coupons: Run these in place of a plan: the result or the file of `coupons` or `pilot`.
            price: Their list price. A result brings its own.
            holdout: The percentage of the customers, in whole groups, who get none, so that the gain can be
                measured.
            from_: The coupons' first day. By default it is today.
            until: Their last day.
            budget: What the status sets their spending against.
            options: Those of `spillover.plan`. The limits among them hold for `replan` too. With
                `coupons`, only `seed`, `threads` and `progress` apply.

        Returns:
            The campaign, with no offer made yet.
        """
        terms = CouponTerms(coupons, price, holdout, from_, until, budget)
        if coupons is None:
            refuse_options("coupons", **terms._asdict())
            _, remarks = start_ledger(path, network, plan, round_to, options)
        else:
            rest = {
                name: value for name, value in options.items() if name not in ("seed", "threads", "progress")
            }
            refuse_options("a plan", plan=plan, **rest)
            seed, threads, progress = options.get("seed", 0), options.get("threads"), options.get("progress")
            remarks = start_coupon_ledger(
                path, network, terms, round_to, ColumnChoices(), seed=seed, threads=threads, progress=progress
            ).notes
        campaign = cls(path)
        campaign.notes = remarks
        return campaign

    def _read(self) -> LedgerState | CouponState:
        with database.transaction(self.path) as ledger:
            return read_coupon_state(ledger) if has_coupons(ledger) else storage.read_state(ledger)

    def offers(
        self,
        limit: int | None = None,
        *,
        layout: Literal["shopify", "woocommerce"] | None = None,
        product: str | None = None,
    ) -> NextOffers | Codes:
        """Open an offer for each buyer who is ready, or for `limit` of them, and list all open ones.

        A price counts everyone who owns the product when it is quoted, and never changes. A campaign of
        coupons lists its codes.

        Args:
            limit: The most new offers to open.
            layout: For coupons, give the columns that a shop system imports.
            product: With a layout, the handle or SKU of the product that the codes are for.

        Returns:
            All open offers, and the sums so far.
        """
        if limit is not None and (not isinstance(limit, Integral) or limit < 0):
            raise SpilloverError(f"`limit` must be a whole number, 0 or more, not {limit!r}.")
        with database.transaction(self.path) as ledger:
            if has_coupons(ledger):
                refuse_options("a plan", limit=limit)
                return coupon_codes(read_coupon_state(ledger), layout, product)
        refuse_options("coupons", layout=layout, product=product)
        with database.transaction(self.path, writes=True) as ledger:
            state = storage.read_state(ledger)
            state = storage.write_offers(ledger, state, *state.quotes(limit))
        buyers = state.in_order(state.is_open)
        prices, offered = state.offers.price[buyers], state.accept[buyers]
        return NextOffers(
            build_offers(state.stored.network.labels, buyers, prices, offered, state.planned_chance[buyers]),
            state.revenue,
            answered=int(np.count_nonzero(state.answers.step)),
            owners=int(state.answers.accepted.sum()),
            waiting=int(state.is_waiting.sum()),
            profit_so_far=state.profit,
            _price_decimals=money.decimal_places(state.round_to),
            _network_fields=network_fields(state.as_loaded),
            notes=tuple(words.on_quotes(state, offered, prices, state.offers.max_value[buyers])),
        )

    def record(
        self,
        responses: TableLike | ByBuyer | None = None,
        *,
        expire: bool = False,
        correct: bool = False,
        product: str | None = None,
        dates: DateOrder | None = None,
        column: ColumnLike | None = None,
    ) -> CampaignStatus | CouponStatus:
        """Record all of some responses, or none. Those that are on record already change nothing.

        Args:
            responses: A file or a data frame with the columns `buyer`, `accepted` and optionally `price`, or
                a mapping from buyer to answer. Someone who bought without an offer needs a price. A column
                such as `amount paid` or `total` counts before `price`. For coupons, it is the shop's export
                of orders, which may overlap with earlier ones.
            expire: Count every other open offer as a no.
            correct: Let an answer replace a different earlier one, which stays on record. For coupons, let
                this export replace what the ledger holds on its orders.
            product: For coupons, a part of the product's name. The ledger remembers it.
            dates: "dmy", "mdy" or "ymd", for orders with dates such as 01/02/2024.
            column: Which column of a table about buyers has which role, such as `{"buyer": "Email"}`.
                By default that is decided from the cells and the titles.

        Returns:
            The status afterwards.
        """
        if responses is None and not expire:
            raise SpilloverError("There is nothing to record. Give responses, or `expire=True`.")
        choices = column_choices(column)
        with database.transaction(self.path, writes=True) as ledger:
            if has_coupons(ledger):
                refuse_options("a plan", expire=expire or None)
                return record_orders(ledger, responses, product, dates, choices, correct=correct)
            refuse_options("coupons", product=product, dates=dates)
            state = storage.read_state(ledger)
            answers, prices = read_sales(responses, state.network, choices)
            readings = choices.finish()
            new = new_responses(state, answers, prices, expire=expire, correct=correct)
            recorded = storage.write_answers(ledger, state, new.buyers, new.accepted, new.paid, new.expired)
            state = readmit(recorded, new.corrected)
            storage.write_plan(ledger, recorded, state)
        remarks = (*answers.notes, *words.on_responses(new, state))
        return campaign_status(
            state,
            changed=bool(new.buyers.size),
            done=words.recorded(new),
            table_readings=readings,
            notes=remarks,
        )

    def status(self) -> CampaignStatus | CouponStatus:
        """Read where the campaign stands.

        Returns:
            The sums and counts so far, against what the plan expected.
        """
        state = self._read()
        return coupon_status(state) if isinstance(state, CouponState) else campaign_status(state)

    def replan(
        self,
        *,
        market: MarketLike | None = None,
        tiers: Tiers | None = None,
        max_free: int | None = None,
        max_discount: float | None = None,
        waves: int | None = None,
        seed: int = 0,
        effort: float | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: ProgressCallback | None = None,
    ) -> CampaignStatus:
        """Plan afresh for those who have had no offer. The old plan stays if it is no worse.

        The parameters and limits that are given replace the ledger's, and the others stay. Coupons stand once
        they are issued, so their ledger refuses this.

        Args:
            market: A `Fit`, a TOML file or a mapping, as in `load`.
            tiers: The only discounts allowed, in percent.
            max_free: The most gifts allowed, those already offered included.
            max_discount: A cap, in percent, on every discount but those gifts.
            waves: The most rounds allowed for the rest of the campaign.
            seed: The seed of the random draws.
            effort: Work this many times as long as usual.
            time_limit: Work for this many seconds instead.
            threads: By default, one for each core.
            progress: Called with the name of a stage and the fraction of it that is done.

        Returns:
            The status afterwards. Its `changed` says whether there is a new plan.
        """
        from spillover.runtime.context import RunContext  # the other calls need not wait for Numba

        file = read_market(market)
        limits = parse_limits(tiers=tiers, max_free=max_free, max_discount=max_discount, waves=waves)
        run = RunContext.start(
            seed=seed, threads=threads, effort=effort, time_limit=time_limit, progress=progress
        )
        with database.transaction(self.path, writes=True) as ledger:
            if has_coupons(ledger):
                raise SpilloverError(COUPONS_STAND)
            before = storage.read_state(ledger)
            old, remarks = with_terms(before, file, limits)
            with run.deadline.catching_interrupt():
                new = replan(old, run, waves)
            storage.write_replan(ledger, before, new)
            after = storage.read_state(ledger)
        return campaign_status(
            after,
            changed=new is not old,
            stopped=run.deadline.outcome,
            done=words.replanned(old, new),
            notes=(*remarks, *words.on_market(before, file)),
        )

    def export(self, path: FilePath | None = None) -> "pd.DataFrame":
        """The history that `fit` reads, with `order`, `buyer`, `price` and `accepted`.

        If some said yes only after others had been priced without them, `order` is when they did, and a
        column `offered` says when each offer was made. Coupons give open offers, as `history` does.

        Args:
            path: A file to write it to as well.

        Returns:
            A row for each answered offer and each owner.
        """
        return export_history(self._read(), self.path, path)


def refuse_options(kind: str, **given: object) -> None:
    """Those that only a campaign of this other kind takes."""
    for name in (name for name, value in given.items() if value is not None):
        cure = "Leave it out" + ", or start with `coupons`" * (kind == "coupons")
        raise SpilloverError(
            f"`{name}` is for a campaign with {kind}, and this campaign is of the other kind. {cure}."
        )


def export_with_status(
    path: FilePath, output: FilePath | None
) -> tuple[CampaignStatus | CouponStatus, "pd.DataFrame"]:
    """`Campaign.export` for the command, which also shows the status and warns of an open round."""
    state = Campaign(path)._read()
    now = (
        coupon_status(state)
        if isinstance(state, CouponState)
        else campaign_status(state, notes=words.on_export(state))
    )
    return now, export_history(state, path, output)


def start_ledger(
    path: FilePath, network: NetworkLike, given: PlanLike | None, round_to: float | str, options: PlanOptions
) -> tuple[LedgerState, tuple[str, ...]]:
    """What was written, and notes. The arguments are those of `Campaign.start`."""
    # The other calls need not wait for Numba.
    from spillover.api.backend import LocalBackend
    from spillover.api.evaluate import checked_plan
    from spillover.api.plan import PlanResult, plan
    from spillover.read.coerce import as_network

    step = money.validate_step(round_to)
    database.check_free(path)
    network = as_network(network, options.get("threads"))
    limits = parse_limits(**cast(LimitOptions, {name: options.get(name) for name in LIMIT_NAMES}))
    limits, _ = validate_limits(limits, prospects(network).buyers, has_cost=network.market.cost > 0)
    remarks: tuple[str, ...] = ()
    if given is None:
        search: PlanOptions = {"bound": False, **options, "tiers": limits.tiers}
        given = plan(network, **search)
        remarks = given.notes
    elif unknown := options.keys() - {*LIMIT_NAMES, "threads"}:
        raise SpilloverError(f"With `plan` there is no search, so leave out `{min(unknown)}`.")
    if limits == NO_LIMITS and isinstance(given, PlanResult):
        limits = given.limits
    plan_value, _, more = checked_plan(given, LocalBackend(network), ColumnChoices())
    if broken := limits.broken_by(plan_value.plan):
        raise SpilloverError(f"The plan does not keep the limit `{broken}`. Drop the limit, or plan afresh.")
    state = initial_state(network, plan_value.plan, limits, step)
    with database.creating(path, network.links) as ledger:
        storage.write_start(ledger, state)
    accept, max_values = nominal(plan_value.plan), plan_value.max_values
    coarse = words.on_quotes(state, accept, state.rounded_prices(accept, max_values), max_values)
    return state, (*remarks, *more, *words.on_rounding(plan_value.prices, float(step)), *coarse)
