"""Dates in the usual spellings. Each distinct text is read once."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Mapping

from dcpn.tables.glossary import fold

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
Readings = Mapping[str, datetime.date]

# English, Spanish, Portuguese, French, German, Dutch and Italian.
_MONTHS = (
    "january enero janeiro janvier januar januari gennaio janner",
    "february febrero fevereiro fevrier februar februari febbraio",
    "march marzo marco mars marz maart mrt mrz",
    "april abril avril aprile",
    "may mayo maio mai mei maggio",
    "june junio junho juin juni giugno",
    "july julio julho juillet juli luglio",
    "august agosto aout augustus",
    "september septiembre setiembre setembro septembre settembre",
    "october octubre outubro octobre oktober ottobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember dicembre",
)
_FILLERS = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th|er|º)\b|\b(?:de|del|of|at)\b|[年月日년월일]"
)
_EXCEL_EPOCHS = {False: datetime.date(1899, 12, 30), True: datetime.date(1904, 1, 1)}
_SERIALS = range(10_000, 73_051)  # 1927 to 2099; a smaller number is more likely a year or a time


def readings(text: str, from_1904: bool = False) -> Readings:
    """Return the date that the text means in each order of day, month and year that gives one.

    >>> {order: str(date) for order, date in readings("01/02/2024").items()}
    {'dmy': '2024-02-01', 'mdy': '2024-01-02'}
    >>> {str(date) for text in ("2 de enero de 2024", "02JAN24", "45293") for date in readings(text).values()}
    {'2024-01-02'}
    """
    plain = _FILLERS.sub(" ", text.lower())
    if len(text) > 60 or re.search(r"[^\w\s.,/'–-]", plain):
        return {}
    parts = re.findall(r"[0-9]+|[^\W\d_]+", plain)
    if len(parts) == 1 and parts[0].isdecimal():
        return _packed(parts[0], from_1904)
    if len(parts) != 3:
        return {}
    words = [part for part in parts if not part.isdecimal()]
    if words:
        first, *second = (part for part in parts if part not in words) if len(words) == 1 else ("",)
        month = _month(words[0])
        if not second or month is None:
            return {}
        year, day = (first, second[0]) if len(first) == 4 else (second[0], first)
        return _certain(_date(year, month, day))
    if len(parts[0]) == 4:
        return _certain(_date(*parts))
    first, second_part, third = parts
    return _possible(
        dmy=(third, second_part, first), mdy=(third, first, second_part), ymd=(first, second_part, third)
    )


def _packed(digits: str, from_1904: bool) -> Readings:
    if len(digits) == 5 and int(digits) in _SERIALS:
        return _certain(_EXCEL_EPOCHS[from_1904] + datetime.timedelta(int(digits)))
    if len(digits) == 8 and (date := _date(digits[:4], digits[4:6], digits[6:])):
        return _certain(date)
    if len(digits) in (6, 7, 8):
        digits = digits.zfill(8) if len(digits) == 7 else digits
        return readings(f"{digits[:2]}-{digits[2:4]}-{digits[4:]}")
    return {}


def _month(word: str) -> str | None:
    start = fold(word)
    months = [number for number, names in enumerate(_MONTHS, 1) if f" {start}" in f" {names}"]
    return str(months[0]) if len(start) >= 3 and len(months) == 1 else None


def _date(year: str, month: str, day: str) -> datetime.date | None:
    if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    number = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    try:
        return datetime.date(number, int(month), int(day)) if 1901 <= number < 2200 else None
    except ValueError:
        return None


def _certain(date: datetime.date | None) -> Readings:
    return dict.fromkeys(ORDERS, date) if date else {}


def _possible(**parts: tuple[str, str, str]) -> Readings:
    return {order: date for order, fields in parts.items() if (date := _date(*fields))}


def header_order(header: str) -> str | None:
    """Return the order that a header states, unless it allows several.

    >>> [header_order(text) for text in ("Fecha (dd/mm/aaaa)", "date_mmddyy", "Date (dd/mm/yy or mm/dd/yy)")]
    ['dmy', 'mdy', None]
    """
    day, month, year = "(?:dd|tt|jj|дд)", "(?:mm|мм)", "(?:yy|aa|jj|гг){1,2}"
    shapes = {"dmy": (day, month, year), "mdy": (month, day, year), "ymd": (year, month, day)}
    found = [
        order
        for order, (first, second, third) in shapes.items()
        if re.search(rf"(?<![^\W_]){first}([-/. ]?){second}\1{third}(?![^\W_])", header.lower())
    ]
    return found[0] if len(found) == 1 else None


def plausible_orders(column: Iterable[Readings]) -> list[str]:
    """Return the orders that fit every date of a column.

    Nearly any date with a two-digit year can be read year first. That order counts beside another only if
    it draws the dates closer together, since years in place of days scatter them over decades.
    """
    dates = list(column)
    orders = [order for order in ORDERS if all(order in date for date in dates)]
    if "ymd" in orders and len(orders) > 1 and dates:
        spans = {order: max(d[order] for d in dates) - min(d[order] for d in dates) for order in orders}
        if spans["ymd"] > min(spans[order] for order in orders if order != "ymd"):
            orders.remove("ymd")
    return orders


def half_converted(column: Mapping[str, Readings]) -> list[str]:
    """Return the dates that a spreadsheet probably read in the wrong order.

    Set to the other order, it turns 01/02/2024 into a date and leaves 13/02/2024 as text.
    """
    true = {text: dates["ymd"] for text, dates in column.items() if re.fullmatch(r"\d{4}-\d\d-\d\d", text)}
    typed = [dates for text, dates in column.items() if text not in true]
    if not typed or any(date.day > 12 for date in true.values()):
        return []
    if any("dmy" in dates and "mdy" in dates for dates in typed):
        return []
    return [text for text, date in true.items() if date.day != date.month]
