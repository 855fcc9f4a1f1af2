"""How sure a fitted market is."""

from dataclasses import dataclass

from spillover.model.types import Floats


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Markets that fit a history about as well as the `fitted` one.

    Attributes:
        columns: The parameters, by their keys in a market file, such as "segments.vip.own_value".
        draws: A row for each market.
        prices: The lowest and the highest in the history.
        fits_well: The verdict on the fit.
        directed: Whether the links of the fit were one-way; None if that is not known, or there were none.
    """

    columns: tuple[str, ...]
    fitted: Floats
    draws: Floats
    prices: tuple[float, float]
    fits_well: bool
    directed: bool | None = None


def column_name(parameter: str, segment: str | None = None) -> str:
    return parameter if segment is None else f"segments.{segment}.{parameter}"
