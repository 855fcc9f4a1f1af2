"""From a shop's orders to a history."""

from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from spillover.api.result import Result
from spillover.fitting.order_history import OpenOffers, first_purchases
from spillover.model.coupons import coupon_prices, validate_list_price
from spillover.model.errors import SpilloverError
from spillover.model.market import BASE_MARKET
from spillover.model.network import Network
from spillover.model.types import JsonObject
from spillover.read.buyer_tables.column_choices import ColumnLike, column_choices
from spillover.read.buyer_tables.coupons import read_listed_coupons
from spillover.read.buyer_tables.lookup import note_strangers
from spillover.read.buyer_tables.orders import DAY, read_orders, reasons_to_leave_aside, time_span
from spillover.read.buyer_tables.paid import OpenPrices
from spillover.read.coerce import load_customers
from spillover.read.input_types import ByBuyer, DateOrder, FilePath, NetworkLike, TableLike
from spillover.report.summaries import histories as words
from spillover.write.tables import write_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from spillover.api.coupons import Coupons
    from spillover.api.pilot import Pilot


@dataclass(frozen=True, eq=False, repr=False)
class History(Result):
    """What each customer could have paid, and whether and when they bought. Give it to `fit`, or to `load`.

    Attributes:
        network: The network of the customers.
        left_aside: For each reason, how many orders are no first purchase in the history.
    """

    network: Network
    left_aside: dict[str, int]
    _offers: OpenOffers

    @property
    def earlier_owners(self) -> int:
        """How many customers owned the product before the history began."""
        return int(np.count_nonzero(self._offers.earlier_owners))

    @property
    def offers(self) -> int:
        """How many others had a price open to them."""
        return self.network.buyers - self.earlier_owners

    @property
    def purchases(self) -> int:
        """How many of those bought."""
        return int(np.count_nonzero(self._offers.bought < np.inf)) - self.earlier_owners

    def to_frame(self) -> "pd.DataFrame":
        """A row for each customer, with the columns open_from, date, buyer, price and accepted."""
        import pandas as pd

        return pd.DataFrame(self._offers.columns(self.network))

    def to_csv(self, path: FilePath) -> None:
        """Write the same rows to a file, as `Evaluation.to_csv` does."""
        write_table(path, self._offers.columns(self.network))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the share who bought at each price, on `ax` or in a new figure."""
        from spillover.report import charts

        shares = [(label, 100 * bought / offers) for label, offers, bought in words.by_price(self._offers)]
        return charts.bars.on(ax, shares, "Percent who bought")

    def _fields(self) -> JsonObject:
        return self._attributes("offers", "purchases", "earlier_owners", "left_aside")

    def summary(self) -> str:
        return words.summary(self._offers, self.left_aside)


def history(
    network: NetworkLike,
    orders: TableLike,
    price: float,
    *,
    coupons: "TableLike | ByBuyer | Coupons | Pilot | None" = None,
    product: str | None = None,
    from_: date | str | None = None,
    until: date | str | None = None,
    dates: DateOrder | None = None,
    threads: int | None = None,
    column: ColumnLike | None = None,
) -> History:
    """Turn a shop's orders into a history, in which every customer had a price and either bought or did not.

    Args:
        network: A `Network`, or anything that `load` reads, such as a table of customers.
        orders: An export of orders or payments, as a file or a data frame.
        price: The list price at that time.
        coupons: The coupons that customers held then: the result or the file of `pilot` or `coupons`.
        product: A part of the product's name. By default every order counts.
        from_: The first day. Those who bought before it are owners. By default it is that of the first order.
        until: The last day. By default it is that of the last order.
        dates: "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
        threads: By default, one for each core.
        column: Which column of a table about buyers has which role, such as `{"buyer": "Email"}`. By default
            that is decided from the cells and the titles.

    Returns:
        The history, and how many orders were left aside for each reason.

    Raises:
        SpilloverError: The input or an argument cannot be used. The message says where, why and what to do.

    >>> import pandas as pd
    >>> orders = pd.DataFrame({"buyer": [0, 1], "date": "2026-03-02", "status": ["paid", "refunded"]})
    >>> result = history([[0, 1], [1, 0]], orders, price=49)
    >>> result.offers, result.purchases, result.left_aside["refunded"]
    (2, 1, 1)
    """
    price, (start, end) = validate_list_price(price), time_span(from_, until, dates)
    network, choices = load_customers(network, threads=threads), column_choices(column)
    listed, notes = np.full(network.buyers, np.nan), list[str]()
    if coupons is not None:
        listed, remarks = read_listed_coupons(
            coupons, replace(network, market=BASE_MARKET), price, None, choices
        )
        notes += remarks
    prices = coupon_prices(price, np.nan_to_num(listed), None)
    read = read_orders(orders, network, product, OpenPrices(np.r_[price, prices], start), dates, choices)
    if not read.has_product.any():
        raise SpilloverError(words.no_orders(read))
    reasons, counts = reasons_to_leave_aside(read, end)
    named = np.flatnonzero([name is not None for name in read.names] & read.has_product)
    note_strangers(read.name, [read.names[row] for row in named], read.buyers[named], network.labels, notes)
    bought = first_purchases(read.buyers[counts], read.times[counts], network)
    reasons["repeat_purchases"] = int(np.count_nonzero(counts) - np.count_nonzero(np.isfinite(bought)))
    start = start if from_ is not None else min(read.times[0], end) // DAY * DAY
    end = end if until is not None else (read.times[-1] // DAY + 1) * DAY - 1
    if start > end:
        raise SpilloverError(f"{read.name} has no order from {from_} on. Check `from_`.")
    offers = OpenOffers(prices, bought, (start, end), ~np.isnan(listed) if (listed == 0).any() else None)
    return History(
        network=network,
        left_aside=reasons,
        _offers=offers,
        notes=(*read.notes, *notes, *words.cautions(read, counts, offers, has_start=from_ is not None)),
        table_readings=choices.finish(),
        reading_notes=network.notes,
    )
