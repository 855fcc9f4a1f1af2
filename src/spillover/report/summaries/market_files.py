"""The text of a fitted market's file."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from spillover.fitting.fitted_market import FittedMarket
from spillover.fitting.mle import Estimate
from spillover.model.messages import pluralise
from spillover.report.summaries.fits import interval


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _keys(values: Mapping[str, Any], estimates: Mapping[str, Estimate]) -> Iterable[str]:
    for name, value in values.items():
        found = estimates.get(name)
        if found is None or found.fixed or found.value is None:
            remark = "as given" if found is None else interval(found)
        else:
            remark = f"95% interval: {interval(found)}"
        if found is not None and not found.identified:
            remark = "assumed; the history cannot tell it"
        yield f"{name} = {_toml(value)}  # {remark}"


def market_file(values: Mapping[str, Any], fitted: FittedMarket) -> str:
    sure = fitted.uncertainty
    lines = [
        f"# Fitted to {pluralise(fitted.offers, 'offer')}. Friends may simply be alike, which would "
        "overstate link_value.",
        *["# The model fits this history badly."] * (not sure.fits_well),
        *_keys({name: value for name, value in values.items() if name != "segments"}, fitted.estimates),
    ]
    for name, own in values.get("segments", {}).items():
        lines += ["", f"[segments.{_toml(name)}]", *_keys(own, fitted.segments.get(name, {}))]
    # Dotted keys, so that a line added at the end of a file without segments is a key of the market.
    lines += [
        "",
        "# Other markets that fit the history, for the intervals of a forecast. The shape 0 is the uniform "
        "curve.",
        *["[uncertainty]"] * ("segments" in values),
    ]
    prefix = "uncertainty." * ("segments" not in values)
    for key, value in (
        ("fits_well", sure.fits_well),
        *[("directed", sure.directed)] * (sure.directed is not None),
        ("prices", sure.prices),
        ("columns", sure.columns),
        ("fitted", sure.fitted.tolist()),
    ):
        lines.append(f"{prefix}{key} = {_toml(value)}")
    return "\n".join(
        [*lines, f"{prefix}draws = [", *(f"  {_toml(row)}," for row in sure.draws.tolist()), "]", ""]
    )
