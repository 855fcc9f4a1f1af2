"""When each row of a table happened: by its dates, or by an order number where nothing better is there."""

import numpy as np
import polars as pl

from spillover.model.types import Floats
from spillover.read.buyer_tables.column import Column
from spillover.read.buyer_tables.table import BuyerTable
from spillover.read.dates import are_dates, month_numbers, parse_times

_DATE = r"date|datum|fecha|\bdata\b|\btime|\bwhen\b|\b(at|on|am|le|ts|dt)$|created|日期|日付|дата"
_PLAIN = r"^(date|datum|fecha|data|date ?time|time ?stamp|time|when|day|order)( utc)?$"
_OF_THE_OFFER = (
    r"offer|order|purchas|sent|creat|placed|sale|transaction|contact|quote|bestell|kauf"
    r"|commande|achat|pedido|compra"
)
_OF_ANOTHER_THING = (
    r"birth|\bdob\b|born|sign|regist|join|since|member|account|customer|updat|modif|export"
    r"|\blast\b|first|ship|deliver"
    r"|fulfil|expir|valid|until|\bdue\b|cancel|refund|geburt|liefer|naiss|livr"
)
_CLOCK = r"(?i)^\d\d?[:h]\d\d(:\d\d([.,]\d+)?)?\s*[a-z. ]*([-+][\d:]+)?$"
_PARTS = {  # from the largest to the smallest
    "year": r"^(order |purchase |offer )?(year|yr|yyyy|jahr|annee|an|ano|anno|jaar|rok|ar|年)$",
    "quarter": r"^(quarter|qtr)$",
    "month": r"^(order |purchase |offer )?(month|mon|mo|mm|monat|mois|mes|mese|maand|月)$",
    "week": r"^(week|wk|woche|kw|semaine|semana)$",
    "day": r"^(order |purchase |offer )?(day|dd|day of month|tag|jour|dia|giorno|dag|日)$",
}
_SEQUENCE = r"\b(order|wave|turn|round|step|period|seq|sequence|time|when|invoice|transaction)\b"


def read_times(table: BuyerTable, dates: str | None) -> Floats | None:
    """Numbers that rise with time; for dates, seconds from 1970. None if the table tells no time."""
    column = table.chosen("date") or table.chosen("order")
    if column is None:
        ours = next((one for one in table.free if one.title == "order" and one.holds_amounts), None)
        column = table.only_one("date", table.best(_date_evidence))
        times = _from_parts(table, dates) if column is None else _from_column(table, column, dates)
        if times is None:
            column = table.chosen("time") or table.only_one("order", table.best(_sequence_evidence))
            return None if column is None else _from_column(table, column, dates)
        if ours is not None and ours in table.free:
            # Our own title holds beside dates that agree with it, since it may tell apart those of one day.
            order = table.numbers(ours, "order")
            if np.isfinite(order).all() and (np.diff(times[np.lexsort((times, order))]) >= 0).all():
                table.use("order", ours)
                return order
        return times
    return _from_column(table, column, dates)


def read_optional_times(table: BuyerTable, column: Column, dates: str | None) -> Floats:
    """Those of one column, with NaN for an empty cell."""
    is_empty = column.cells.is_null().to_numpy()
    if is_empty.all():
        return np.full(is_empty.size, np.nan)
    column.cells = column.cells.fill_null(strategy="forward").fill_null(strategy="backward")
    if _holds_dates(column) or not column.holds_amounts:
        times = parse_times(
            column.text, table.where, dates, table.notes, in_workbook=table.table.kind == "a workbook"
        )
    else:
        times = table.numbers(column, "time")
    return np.where(is_empty, np.nan, times)


def _holds_dates(column: Column) -> bool:
    return column.cells.dtype in (pl.Date, pl.Datetime) or are_dates(
        column.sample, is_titled=column.says(_DATE)
    )


def _date_evidence(column: Column) -> float:
    if not _holds_dates(column):
        return 0
    titles = ((_PLAIN, 8), (_OF_ANOTHER_THING, 2), (_OF_THE_OFFER, 6))
    rank = next((rank for title, rank in titles if column.says(title)), 4)
    has_gaps = 10 * column.cells.null_count() > column.cells.len()
    return (rank + 8 * (len(set(column.sample)) > 1)) / (8 if has_gaps else 1)


def _sequence_evidence(column: Column) -> float:
    if column.says(r"total|amount|value|price|status|count") or not column.says(f"{_SEQUENCE}|{_DATE}"):
        return 0
    if len(column.words.split()) == 1:
        return 2 + (column.words == "order")
    return 1 if column.mostly(r"^#?\d+$") else 0


def _from_column(table: BuyerTable, column: Column, dates: str | None) -> Floats:
    table.refuse(column.cells.is_null().to_numpy(), "the order is missing. Give a number or a date.")
    if column.mostly(r"^#\d+$"):
        column.cells = column.text.str.strip_prefix("#")
    elif _holds_dates(column) or not (column.holds_amounts or column.mostly(_CLOCK)):
        return _with_clock(table, column.text, column, dates)
    elif not column.holds_amounts:
        return parse_times("2000-01-01 " + column.text, table.where, None, table.notes)
    order = table.numbers(column, "order")
    table.refuse(~np.isfinite(order), "the order is not a finite number. Correct it.")
    return order


def _with_clock(table: BuyerTable, text: pl.Series, last: Column, dates: str | None) -> Floats:
    """`last` is the column after which the time of day would stand."""

    def evidence(column: Column) -> float:
        is_hour = column.says(r"^(hour|hr|stunde|heure|hora)$") and column.mostly(r"^\d\d?(\.0)?$")
        if not (is_hour or column.mostly(_CLOCK)) or column.says(r"duration|length|spent|ship|deliver"):
            return 0
        return (
            1
            + len(set(column.words.split()) & set(last.words.split()))
            + (column.position == last.position + 1) / 2
        )

    has_clock = text.head(100).str.contains(r"[1-9]\d?:\d\d|:[0-5][1-9]|:[1-5]0").any()
    if clock := table.chosen("time") or (None if has_clock else table.pick("time", evidence)):
        times = (
            clock.text.fill_null("").str.replace(r"^(\d\d?)(\.0)?$", "$1:00").str.replace(r"^\d{4}-\S+ ", "")
        )
        text = text.str.replace(r"[ T]00:00(:00)?$", "") + " " + times
    return parse_times(text, table.where, dates, table.notes, in_workbook=table.table.kind == "a workbook")


def _from_parts(table: BuyerTable, dates: str | None) -> Floats | None:
    """From columns such as year, month and day."""
    parts = {
        name: one for name, title in _PARTS.items() for one in table.free if one.says(title) and one.sample
    }
    if not {"year", "month", "day"} <= parts.keys():
        parts = _untitled_parts(table.free) or parts
    if "month" in parts and not parts["month"].holds_amounts:
        parts["month"].cells = month_numbers(parts["month"].text)
    elif "day" in parts and not parts["day"].holds_amounts:
        del parts["day"]  # the names of weekdays
    values = {name: table.numbers(table.use(name, column), name) for name, column in parts.items()}
    if not values:
        return None
    table.refuse(
        ~np.isfinite(sum(values.values(), np.zeros(1))), "a part of the date is missing. Fill it in."
    )
    if not {"year", "month", "day"} <= values.keys():
        return 1.0 * np.unique(np.column_stack(list(values.values())), axis=0, return_inverse=True)[1].ravel()
    year, month, day = (
        pl.Series(values[name].astype(np.int64)).cast(pl.String) for name in ("year", "month", "day")
    )
    return _with_clock(
        table, year + "-" + month + "-" + day, max(parts.values(), key=lambda one: one.position), "ymd"
    )


def _untitled_parts(columns: list[Column]) -> dict[str, Column]:
    """Three columns side by side that can only be a year, a month and a day."""

    def kind(column: Column) -> str:
        numbers = (
            [int(float(cell)) for cell in column.sample]
            if column.mostly(r"^\d{1,4}(\.0)?$")
            and all(cell.replace(".", "", 1).isdecimal() for cell in column.sample)
            else [0]
        )
        low, high = min(numbers), max(numbers)
        if 1990 <= low <= high <= 2100:
            return "year"
        if low < 1 or high > 31:
            return ""
        return "day" if high > 12 else "month"

    kinds = list(map(kind, columns))
    for k in range(len(columns) - 2):
        if sorted(kinds[k : k + 3]) == ["day", "month", "year"]:
            return dict(zip(kinds[k : k + 3], columns[k : k + 3], strict=True))
    return {}
