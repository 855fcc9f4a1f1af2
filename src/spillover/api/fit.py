"""Learning the market from past sales."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from spillover.api.result import Result
from spillover.fitting.fitted_market import FittedMarket, fit_market
from spillover.fitting.mle import Estimate
from spillover.fitting.observations import arrange_observations
from spillover.fitting.randomisation import influence_p_value
from spillover.model.errors import SpilloverError
from spillover.model.market_parameters import PAPERS_DEMAND, UNIFORM, as_given
from spillover.model.network import Network
from spillover.model.types import JsonObject, ProgressCallback
from spillover.model.uncertainty import Uncertainty
from spillover.read.buyer_tables.column_choices import ColumnLike, column_choices
from spillover.read.buyer_tables.histories import read_history
from spillover.read.coerce import load_customers
from spillover.read.input_types import DateOrder, FilePath, NetworkLike, OwnValueLike, TableLike
from spillover.read.markets import without_parameters
from spillover.report.summaries import fits as words
from spillover.report.summaries.market_files import market_file
from spillover.runtime.context import RunContext
from spillover.write.files import check_market_file, replacing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from spillover.api.history import History

_MAX_PLAUSIBLE = 100  # times a usual price


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """The market that a history points to. Give it to `load` as `market`. Printing it gives a summary.

    Attributes:
        network: The network that was fitted.
        estimates: For own_value, link_value, exponent, response_rate and shape, a `value` with its 95%
            interval, `low` to `high`. The values are those of the simplest market that the data do not
            reject.
        offers: How many had a price above 0 and were used.
        log_likelihood: That of those offers in the market that fits them best, simple or not.
        likeliest_exponent: None if the history cannot tell it.
        influence_p_value: With `randomised`, the chance of so strong a sign of influence if there were none.
    """

    network: Network
    estimates: dict[str, Estimate]
    offers: int
    log_likelihood: float
    likeliest_exponent: float | None
    influence_p_value: float | None
    _fitted: FittedMarket
    _cautions: tuple[str, ...]

    @property
    def segments(self) -> dict[str, dict[str, Estimate]]:
        """For each segment, the estimates of its own_value and its response_rate."""
        return self._fitted.segments

    @property
    def fits_well(self) -> bool:
        """False if predicted and observed acceptance differ by more than chance explains."""
        return self._fitted.calibration.fits

    @property
    def uncertainty(self) -> Uncertainty:
        """Other markets that fit the history, from which `plan` and `coupons` give their intervals."""
        return self._fitted.uncertainty

    @property
    def market(self) -> Mapping[str, Any]:
        """The numbers of a market file.

        It leaves out own values that differ by buyer, the uniform curve, and a response rate of 1.
        """
        values = self._all_numbers()
        return MappingProxyType(
            {name: value for name, value in values.items() if (name, value) not in PAPERS_DEMAND}
        )

    def _all_numbers(self) -> dict[str, Any]:
        market = self.network.market
        segments = {name: dict(values) for name, values in market.segments.values.items()}
        for name, estimates in self.segments.items():
            segments.setdefault(name, {}).update({key: found.value for key, found in estimates.items()})
        values: dict[str, Any] = {
            name: as_given(name, UNIFORM if found.value is None else found.value)
            for name, found in self.estimates.items()
            if not np.ndim(market.stated.get(name, 0))
        }
        values |= {name: float(value) for name, value in market.stated.items() if name not in self.estimates}
        return values | ({"segment": market.segments.column, "segments": segments} if segments else {})

    def to_frame(self) -> "pd.DataFrame":
        """A row for each of the `estimates`, and then for those of the `segments`."""
        import pandas as pd

        rows = self.estimates | {
            f"{name}: {key}": found
            for name, estimates in self.segments.items()
            for key, found in estimates.items()
        }
        return pd.DataFrame(map(asdict, rows.values()), index=list(rows))

    def to_toml(self, path: FilePath) -> None:
        """Write a market file, with the intervals as comments and the `uncertainty` as its last table."""
        check_market_file(path)
        with replacing(path) as draft:
            draft.write_text(market_file(self._all_numbers(), self._fitted), "utf-8")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw predicted and observed acceptance by price, on `ax` or in a new figure."""
        from spillover.report.pages.fit import acceptance

        return acceptance.on(ax, self._fitted.calibration.by_price, "Price")

    def _fields(self) -> JsonObject:
        def plain(estimates: Mapping[str, Estimate]) -> JsonObject:
            return {
                name: asdict(found) | ({"high": None} if math.isinf(found.high) else {})
                for name, found in estimates.items()
            }

        segments = {name: plain(estimates) for name, estimates in self.segments.items()}
        return self._attributes(
            "offers", "log_likelihood", "likeliest_exponent", "fits_well", "influence_p_value"
        ) | {
            "market_log_likelihood": self._fitted.market_log_likelihood,
            "estimates": plain(self.estimates) | ({"segments": segments} if segments else {}),
        }

    def summary(self) -> str:
        return words.summary(self._fitted, self.influence_p_value)


def fit(
    network: NetworkLike,
    history: "TableLike | History",
    *,
    own_value: OwnValueLike | None = None,
    link_value: float | None = None,
    exponent: float | None = None,
    response_rate: float | None = None,
    shape: float | Literal["uniform"] | None = None,
    randomised: bool = False,
    dates: DateOrder | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    column: ColumnLike | None = None,
) -> Fit:
    """Estimate the demand curve, the own values and the influence from past offers, by maximum likelihood.

    Args:
        network: A `Network`, or anything that `load` reads. A number that it was loaded with is fixed.
            If it has segments, each gets an own value and a response rate.
        history: A file or a data frame with the columns order (a number or date), buyer, price, accepted.
            With a column open_from, as in the result of `history`, the offers stayed open.
        own_value: Fix it, as in `load`.
        link_value: The same.
        exponent: The same.
        response_rate: The same.
        shape: The same.
        randomised: Whether the prices were drawn at random, as in a `pilot`. Influence is then also tested
            in a way that friends who are merely alike cannot pass.
        dates: "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
        threads: By default, one for each core.
        progress: Called with the name of a stage and the fraction of it that is done.
        column: Which column of a table about buyers has which role, such as `{"buyer": "Email"}`. By default
            that is decided from the cells and the titles.

    Returns:
        The estimates with their 95% intervals, and how well they fit.

    Raises:
        SpilloverError: The input or an argument cannot be used. The message says where, why and what to do.

    >>> import pandas as pd
    >>> history = pd.DataFrame({"order": 1, "buyer": range(40), "price": 5, "accepted": [True, False] * 20})
    >>> round(fit(np.zeros((40, 40)), history).estimates["own_value"].value)
    10
    """
    run = RunContext.start(threads=threads, progress=progress)
    if isinstance(network, Network):
        network = without_parameters(network, network.market.assumed)
    network = load_customers(
        network,
        own_value=own_value,
        link_value=link_value,
        exponent=exponent,
        response_rate=response_rate,
        shape=shape,
        threads=threads,
    )
    choices, market = column_choices(column), network.market
    past = read_history(history, network, dates, choices)
    readings = choices.finish()
    everyone_responds = "response_rate" in market.given and market.demand.everyone_responds
    paying, set_aside = arrange_observations(past, network, counts_gifts=False)
    # Where the product is worth nothing alone, a plan asks 0 of those with no owning friend, and some refuse.
    sells_alone = bool((paying.bought & (np.diff(paying.first_link) == 0)).any())
    has_refused_gifts = bool(np.any(~past.accepted & (past.prices == 0)))
    seen = paying
    if has_refused_gifts and not everyone_responds and (sells_alone or paying.are_open):
        seen = arrange_observations(past, network, counts_gifts=True)[0]
    fitted = fit_market(seen, paying, market, run, directed=network.directed if network.links else None)
    own, link, exponent_found = (fitted.estimates[name] for name in ("own_value", "link_value", "exponent"))
    for name, found, size in (
        ("own_value", own, own.value / seen.unit),
        ("link_value", link, fitted.largest_influence),
    ):
        if math.isinf(found.high) and size > _MAX_PLAUSIBLE:
            raise SpilloverError(words.unbounded(past.name, name))
    p_value = influence_p_value(past, network, run.rng(2)) if randomised else None
    cautions = tuple(words.cautions(fitted, p_value, randomised=randomised))
    return Fit(
        network=network,
        estimates=fitted.estimates,
        offers=fitted.offers,
        log_likelihood=fitted.log_likelihood,
        likeliest_exponent=exponent_found.value if exponent_found.identified else None,
        influence_p_value=p_value,
        _fitted=fitted,
        _cautions=cautions,
        notes=(*past.notes, *words.on_history(past, set_aside, market, randomised=randomised), *cautions),
        table_readings=readings,
        reading_notes=network.notes,
    )
