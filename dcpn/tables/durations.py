"""Lengths of time written with colons or in several units."""

from __future__ import annotations

import re

from dcpn.errors import InputError
from dcpn.tables import measures
from dcpn.tables.clock import DAY, EXCEL_DAYS

SHAPE = r":|^\d+\s*\pL+\.?\s*\d|^P[T\d]"
_COLONS = re.compile(r"(?:(\d+) days?,? |(\d{4}-\d\d-\d\d) )?(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")
_ISO = re.compile(r"P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")
_TERM = r"(\d+(?:[.,]\d+)?)\s*([^\W\d]+)\.?\s*"


def seconds(text: str, header: str) -> float:
    """Return the seconds in a cell. The header may say whether 5:30 is hours or minutes.

    >>> [seconds(text, "time (mm:ss)") for text in ("5:30", "0:05:30", "0 days 00:05:30", "5 min 30 s")]
    [330.0, 330.0, 330.0, 330.0]
    """
    if iso := _ISO.fullmatch(text):
        return sum(
            float(part or 0) * size for part, size in zip(iso.groups(), (DAY, 3600, 60, 1), strict=True)
        )
    if re.fullmatch(f"(?:{_TERM})+", text):
        # Beside hours or seconds, "m" is no metre.
        terms = [
            (n, measures.size("min" if unit == "m" else unit, "s")) for n, unit in re.findall(_TERM, text)
        ]
        if all(size for _, size in terms):
            return sum(float(number.replace(",", ".")) * (size or 0) for number, size in terms)
    match = _COLONS.fullmatch(text)
    if not match or (match[2] and match[2] not in EXCEL_DAYS):
        raise InputError(f"{text!r} is not a length of time. Write it like 330 s, 5.5 min or 00:05:30.")
    days, date, first, second, third, fraction = match.groups()
    rest = float((fraction or "0").replace(",", "."))
    if third is not None:
        whole_days = int(days or 0) * DAY + EXCEL_DAYS.get(date, 0.0)
        return whole_days + 3600 * int(first) + 60 * int(second) + int(third) + rest
    for remark in measures.remarks(header):
        unit = measures.spelled(remark.partition(":")[0])
        if unit == "h" or re.fullmatch(r"(?i)hh?:?mm?", remark):
            return 3600 * int(first) + 60 * (int(second) + rest)
        if unit == "min" or re.fullmatch(r"(?i)mm?:?ss?", remark):
            return 60 * int(first) + int(second) + rest
    raise InputError(f"{text!r} may be hours or minutes. Put (hh:mm) or (mm:ss) in the header.")
