"""Where a campaign with a ledger stands."""

from collections.abc import Iterator

import numpy as np

from spillover.campaign.ledger.book import Book
from spillover.campaign.ledger.luck import Luck
from spillover.campaign.ledger.recording import News
from spillover.model.arrays import Floats, Ints
from spillover.model.phrases import counted, listed
from spillover.report.wording import amount

_COARSE = 5  # steps of rounding in a usual price


def status(book: Book, luck: Luck) -> str:
    answered, owners = np.count_nonzero(book.answers.step), np.count_nonzero(book.answers.accepted)
    is_open, waiting = np.count_nonzero(book.is_open), np.count_nonzero(book.is_waiting)
    left = (
        f"Open offers: {is_open:,}. Still to get one: {waiting:,}."
        if is_open + waiting
        else "The campaign is over."
    )
    lines = [
        f"{answered:,} of {answered + is_open + waiting:,} buyers have answered and {owners:,} accepted.",
        left,
        f"Revenue so far: {amount(book.revenue)}. Profit so far: {amount(book.profit)}.",
        f"Expected profit at the end: {amount(book.expected_profit)}; the first plan expected "
        f"{amount(book.planned_profit)}.",
    ]
    return "\n".join(lines + [acceptances(luck)] * bool(luck.buyers.size))


def acceptances(luck: Luck) -> str:
    verdict = (
        "That gap is too large to be luck: export the history, fit the market again, and replan."
        if luck.is_off_plan
        else "That is within the range of chance."
    )
    return (
        f"Of {counted(luck.buyers.size, 'answer')} to offers that were not free, {luck.accepted:,} said yes, "
        f"where the plan expected {luck.expected:,.1f}. {verdict}"
    )


def recorded(news: News) -> str:
    if not news.buyers.size:
        return "Nothing was new, so nothing was changed."
    lapsed = int(news.expired.sum())
    parts = {
        f"Recorded {counted(news.buyers.size - lapsed, 'answer')}": True,
        f"{news.corrected.size:,} corrected": news.corrected.size,
        f"{counted(lapsed, 'offer')} expired": lapsed,
    }
    return "; ".join(part for part, applies in parts.items() if applies) + "."


def on_news(news: News, book: Book) -> Iterator[str]:
    def names(buyers: Ints) -> str:
        return listed([book.network.labels[k] for k in buyers.tolist()])

    if news.unasked.size:
        yield f"Bought without an offer, and now counted as owners: {names(news.unasked)}."
    if news.owners.size:
        yield f"The rows of existing owners were left aside ({names(news.owners)})."


def replanned(old: Book, new: Book) -> str:
    if new is old:
        return "The plan stays as it was: no better one was found."
    return (
        f"There is a new plan for those who have had no offer. It expects {amount(new.expected_profit)}, "
        f"where the old one would now expect {amount(old.expected_profit)}."
    )


def on_rounding(prices: Floats, step: float) -> Iterator[str]:
    if (prices > 0).any() and (usual := float(np.median(prices[prices > 0]))) < _COARSE * step:
        yield (
            f"A usual price is {amount(usual)}, so rounding to {step:g} changes the plan much. Set a smaller "
            "`round_to`, or give the values in money with `link_value` and `own_value`."
        )


def on_market(book: Book, numbers: dict[str, float]) -> Iterator[str]:
    added = book.network.own - book.stored.bare_own
    if "own_value" in numbers and np.ptp(added) > 1e-9 * book.network.own.max():
        yield "The one own value in `market` replaces the different ones that the campaign was started with."
