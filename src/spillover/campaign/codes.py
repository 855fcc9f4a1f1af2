"""Coupon codes, and the files in which shop systems take them."""

import secrets
from collections.abc import Hashable, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from spillover.model.errors import SpilloverError
from spillover.model.messages import short_repr
from spillover.model.types import Columns

_ALPHABET, _LENGTH = b"ACDEFHJKMNPRTUWXY3479", 12  # 52 bits, and no two characters that look alike
LAYOUTS = {"shopify": "Eligibility: Customer Values", "woocommerce": "customer_emails"}  # with their buyers


def new_codes(count: int) -> list[str]:
    """All different, and never from a seed."""
    codes: dict[str, None] = {}
    while len(codes) < count:
        drawn = np.frombuffer(secrets.token_bytes(2 * _LENGTH * (count - len(codes))), np.uint8)
        drawn = drawn[drawn < 256 - 256 % len(_ALPHABET)]  # so that all letters are equally likely
        letters = np.frombuffer(_ALPHABET, np.uint8)[
            drawn[: drawn.size - drawn.size % _LENGTH] % len(_ALPHABET)
        ]
        codes |= dict.fromkeys(letters.view(f"S{_LENGTH}").astype(str).tolist())
    return list(codes)[:count]


def codes_in(cells: pl.Series, codes: Sequence[str]) -> pl.Series:
    """The one of these codes that each cell holds, in any letter case, or else an empty text."""
    words = cells.fill_null("").str.to_uppercase().str.extract_all(f"[{_ALPHABET.decode()}]{{{_LENGTH}}}")
    found = words.to_frame("word").with_row_index().filter(words.list.len() > 0).explode("word")
    found = found.filter(pl.col("word").is_in(pl.Series(codes, dtype=pl.String).implode())).unique(
        "index", keep="first"
    )
    return pl.repeat("", cells.len(), eager=True).scatter(found["index"], found["word"])


def look_like_codes(cells: pl.Series) -> pl.Series:
    """Which cells could hold the code of some ledger, as opposed to one such as WELCOME10."""
    return cells.str.replace_all("-", "").str.contains(f"(?i)[{_ALPHABET.decode()}]{{{_LENGTH}}}")


def in_layout(
    layout: str,
    buyers: Sequence[Hashable],
    codes: Sequence[str],
    amounts: Sequence[str],
    span: tuple[float, float],
    product: str | None,
) -> Columns:
    """Each code takes its amount off once, for its customer alone."""
    if stranger := [name for name in buyers if "@" not in str(name)][:1]:
        raise SpilloverError(
            f"A shop knows customers by their e-mail addresses, and {short_repr(stranger[0])} is none. "
            "Leave out `layout`, and join the codes to your own list of addresses."
        )
    first, last = (datetime.fromtimestamp(moment, UTC) if moment < np.inf else None for moment in span)
    same: dict[str, object]
    if layout == "shopify":  # the sheet "Discounts" of Matrixify
        columns: Columns = {"Title": list(codes), "Code": list(codes), "Value": list(amounts)}
        same = {
            "Command": "NEW",
            "Method": "Code",
            "Type": "Amount off Products" if product else "Amount off Order",
            "Value Type": "Fixed Amount",
            "Limit Total Times": 1,
            "Limit One Use Per Customer": "TRUE",
            "Starts At": f"{first:%Y-%m-%d %H:%M:%S}",
            "Ends At": last and f"{last:%Y-%m-%d %H:%M:%S}",
            **({"Applies To: Type": "Products", "Applies To: Values": product} if product else {}),
            "Eligibility: Customer Type": "Customers",
        }
    else:  # the Customer/Order/Coupon CSV Import Suite, whose coupons expire as their last day begins
        columns = {"code": list(codes), "amount": list(amounts)}
        same = {
            "type": "fixed_product" if product else "fixed_cart",
            "usage_limit": 1,
            "usage_limit_per_user": 1,
            "individual_use": "yes",
            "expiry_date": last and f"{last + timedelta(days=1):%Y-%m-%d}",
            **({"products": product, "limit_usage_to_x_items": 1} if product else {}),
        }
    return {
        **columns,
        **{title: [cell] * len(codes) for title, cell in same.items()},
        LAYOUTS[layout]: list(buyers),
    }
