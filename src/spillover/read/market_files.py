"""Market files, and mappings with the same keys."""

import difflib
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import numpy as np

from spillover.model.errors import SpilloverError
from spillover.model.market_parameters import (
    BY_SEGMENT,
    PAPERS_DEMAND,
    PARAMETERS,
    UNIFORM,
    validate_parameter,
)
from spillover.model.messages import error_summary, format_list, short_repr
from spillover.model.network import Network
from spillover.model.segments import MAX_SEGMENTS, Segments, SegmentValues
from spillover.model.uncertainty import Uncertainty
from spillover.read.files import text
from spillover.read.files.unpack import open_file
from spillover.read.input_types import MarketLike

_MAX_BYTES = 1 << 20
_UNCERTAINTY_KEYS = {"columns", "prices", "fitted", "draws", "fits_well", "directed"}
_KEYS = (*PARAMETERS, "segment", "segments", "uncertainty")


@dataclass(frozen=True)
class MarketFile:
    """What one says. `segment` is a column of the table of customers."""

    name: str = "`market`"
    lines: list[str] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)
    segment: str | None = None
    segments: SegmentValues = field(default_factory=dict)
    uncertainty: Uncertainty | None = None

    def place(self, key: object, table: object = None) -> str:
        """The file and the line of a key, which may stand in the table of a segment."""
        bare = [line.lstrip(" \t[").replace('"', "").replace("'", "") for line in self.lines]
        first = next((k for k, line in enumerate(bare) if line.startswith(f"segments.{table}]")), 0)
        starts = (str(key), f"segments.{key}]")
        rows = (k for k, line in enumerate(bare[first:], first + 1) if line.startswith(starts))
        return next((f"{self.name}, line {k}" for k in rows), self.name)

    def sets(self, parameter: str) -> bool:
        return parameter in self.values or any(parameter in values for values in self.segments.values())

    def notes_on_links(self, network: Network) -> tuple[str, ...]:
        fitted = self.uncertainty and self.uncertainty.directed
        if fitted in (None, network.directed) or not network.links:
            return ()
        theirs, ours = ("one-way", "mutual") if fitted else ("mutual", "one-way")
        return (
            f"{self.name} was fitted to {theirs} links, and these are {ours}, so its link value does not "
            f"hold. To read the network as the fit did, add `directed={fitted}`.",
        )

    def applied_to(self, segments: Segments) -> Segments:
        """The segments with these values. A number for the whole market replaces their old ones."""
        if self.segments and not segments.names:
            raise SpilloverError(
                f"{self.name} has values for segments, but nothing says who is in which. Give the table of "
                "customers as `customers`"
                + (", and its column as `segment`." if self.segment is None else ".")
            )
        spelling = {name.lower(): name for name in segments.names}
        values = {name: dict(old) for name, old in segments.without(self.values).values.items()}
        for name, new in self.segments.items():
            if name.lower() not in spelling:
                raise SpilloverError(
                    f"{self.place(name)}: no customer is in the segment {short_repr(name)}. The column "
                    f"{short_repr(segments.column)} has {format_list(segments.names, 12)}. Correct the name, "
                    "or delete that segment."
                )
            values.setdefault(spelling[name.lower()], {}).update(new)
        return replace(segments, values=values)


def read_market(source: MarketLike | None) -> MarketFile:
    """From a TOML file, a mapping, or a result that holds one as its `market`."""
    uncertainty, source = getattr(source, "uncertainty", None), getattr(source, "market", source)
    given: Mapping[str, object]
    if source is None or isinstance(source, Mapping):
        file, given = MarketFile(), source or {}
        given = {**dict(PAPERS_DEMAND), **given} if uncertainty else given  # a fit leaves these unsaid
    elif isinstance(source, str | PathLike):
        file, given = _read_toml(source)
    else:
        raise SpilloverError("`market` must be the path of a TOML file, or a mapping such as {'cost': 2}.")
    _refuse_unknown(file, given, _KEYS)
    values = {
        name: validate_parameter(name, value, f"{file.place(name)}: {name}")
        for name, value in given.items()
        if name in PARAMETERS
    }
    if not isinstance(segment := given.get("segment"), str | int | None):
        raise SpilloverError(f'{file.place("segment")}: segment must name a column, as in segment = "tier".')
    segments = _segment_values(file, given.get("segments", {}))
    if "uncertainty" in given:
        uncertainty = _uncertainty(file, given["uncertainty"])
    return replace(
        file,
        uncertainty=uncertainty,
        values=values,
        segment=None if segment is None else str(segment),
        segments=segments,
    )


def _refuse_unknown(
    file: MarketFile, given: Iterable[str], known: tuple[str, ...], table: object = None
) -> None:
    for title in (title for title in given if title not in known):
        near = difflib.get_close_matches(str(title).lower(), known, 1)
        raise SpilloverError(
            f"{file.place(title, table)}: the key {short_repr(title)} is "
            f"unknown{' in a segment' * (table is not None)}. "
            f"{f'Did you mean {near[0]}? ' if near else ''}A {'market' if table is None else 'segment'} has "
            f"any of: {', '.join(known)}."
        )


def _segment_values(file: MarketFile, given: object) -> SegmentValues:
    if not isinstance(given, Mapping) or not all(isinstance(one, Mapping) for one in given.values()):
        raise SpilloverError(
            f"{file.place('segments')}: each segment needs a table of its own, such as [segments.vip] with "
            "the line own_value = 30 below it."
        )
    if len(given) > MAX_SEGMENTS:
        raise SpilloverError(
            f"{file.name} has {len(given):,} segments, and the most is {MAX_SEGMENTS}. Merge some."
        )
    for name, values in given.items():
        _refuse_unknown(file, values, BY_SEGMENT, name)
    return {
        str(name).strip(): {
            key: validate_parameter(
                key, value, f"{file.place(key, name)}: {key} of the segment {short_repr(name)}"
            )
            for key, value in values.items()
        }
        for name, values in given.items()
    }


def _uncertainty(file: MarketFile, table: Any) -> Uncertainty:
    with suppress(TypeError, ValueError, KeyError, SpilloverError):
        if set(table) - _UNCERTAINTY_KEYS:
            raise KeyError
        columns, (low, high) = tuple(map(str, table["columns"])), map(float, table["prices"])
        numbers = np.array([table["fitted"], *table["draws"]], float).reshape(
            len(table["draws"]) + 1, len(columns)
        )
        for name, values in zip(columns, numbers.T, strict=True):
            for value in set(values) - ({UNIFORM} if name == "shape" else set()):
                validate_parameter(name.rpartition(".")[2], value)
        fits_well, directed = table["fits_well"], table.get("directed")
        if len(numbers) > 2 and isinstance(fits_well, bool) and isinstance(directed, bool | None):
            return Uncertainty(columns, numbers[0], numbers[1:], (low, high), fits_well, directed)
    raise SpilloverError(
        f"{file.place('uncertainty')}: the table [uncertainty] is not as `spillover fit` wrote it. Fit "
        "again, or delete that table to do without intervals. Your own keys must stand above it."
    )


def _read_toml(path: str | PathLike[str]) -> tuple[MarketFile, Mapping[str, object]]:
    with open_file(path, may_be_empty=True) as file:
        if file.size > _MAX_BYTES:
            raise SpilloverError(f"{file.name} is too large for a market file. Give one of a few lines.")
        lines = [line for _, line in text.lines(file)] if file.size else []
    try:
        return MarketFile(file.name, lines), tomllib.loads("\n".join([*lines, ""]))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SpilloverError(
            f"{file.name} is not a TOML file: {error_summary(error)}. Write lines such as: cost = 2.5"
        ) from None
