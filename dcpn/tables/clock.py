"""Times of day in the usual spellings, alone or beside a date."""

from __future__ import annotations

import re

import polars as pl

from dcpn.tables.lookup import look_up

DAY = 86_400.0

_SLICE = 200_000
_ZONE = r"(?:\s*(?:z|utc|gmt|\(utc\)))?(?:\s*[-+]\d\d?(?::?\d\d)?)?"
_HALF = r"(?:\s*[ap]\.?\s?m\.?)?"
_SPELLED = rf"\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?{_HALF}{_ZONE}"
_DIGITS = rf"(?:\d{{3,6}}|\d\d?\.\d\d(?:\.\d\d)?){_HALF}{_ZONE}"
_WHOLE_DATE = r"\d{8}|\d+[-/.]\w+[-/.]\d+\.?|\d\d?\s?\pL{3,}\.?\s?\d{2}(?:\d\d)?|\pL{3,}\.? \d\d?,? \d{4}"
# Where a spreadsheet's time has no date, it falls on the day before serial 1, or on serial 1 after 24:00.
# Both date systems have such days, and pandas writes a time since midnight as "0 days 08:15:00".
EXCEL_DAYS = {"1899-12-30": 0.0, "1899-12-31": 0.0, "1900-01-01": DAY, "1904-01-01": 0.0, "1904-01-02": DAY}
EXCEL_DAYS |= {"0 days": 0.0, "1 days": DAY, "1 day": DAY}
_UNIX_TIME = r"^1\d{9}(?:\d{3}){0,3}(?:\.\d+)?$"  # seconds down to nanoseconds, from 2001 to 2033
_TIME = (
    r"^(?:(?<hour>\d\d?)[:h.](?<minute>\d\d)(?:[:.](?<second>\d\d(?:[.,]\d+)?))?"
    r"|(?<packed>\d{1,6})|(?<fraction>0?[.,]\d+|\d[.,]?\d*e-\d+))"
    r"\s*(?:(?<half>[ap])\.?\s?m\.?)?\s*(?<utc>z|utc|gmt|\(utc\)|hrs?|h)?"
    r"\s*(?:(?<sign>[-+])(?<zone_hour>\d\d?)(?::?(?<zone_minute>\d\d))?)?$"
)


def plain(cells: pl.Series) -> pl.Series:
    """Return times without what a data frame makes of them: 815.0 for 815, and Unix time for a date."""
    if not cells.str.contains(r"^\d+[.,]0+$|^\d{10}").any():
        return cells
    text = pl.col("text")
    # 8.00 is eight o'clock, unless it stands beside 815.00.
    zeros = "0+" if cells.str.contains(r"^\d{3,}[.,]00+$").any() else "0"
    number = text.cast(pl.Float64, strict=False)
    moment = (number * 10 ** (12 - number.log10().floor())).round().cast(pl.Int64, strict=False)
    is_unix = text.str.contains(_UNIX_TIME)
    unix = pl.when(is_unix).then(moment).cast(pl.Datetime("ms")).dt.strftime("%Y-%m-%d %H:%M:%S%.3f")
    whole = text.str.replace(rf"^(\d+)[.,]{zeros}$", "${1}")
    return cells.to_frame("text").select(pl.coalesce(unix, whole).alias(cells.name)).to_series()


def header_offset(header: str) -> float:
    """Return the seconds ahead of UTC that a header such as "Time (UTC+2)" states."""
    zone = re.search(r"(?i)(?:utc|gmt)\s*([-+−])\s*(\d\d?)(?::?(\d\d))?", header)
    return (1 if zone[1] == "+" else -1) * (3600.0 * int(zone[2]) + 60 * int(zone[3] or 0)) if zone else 0.0


def split(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Return the date and the time in each cell, as text. The date is null where a cell has only a time."""
    if len(cells) > _SLICE:  # slices reuse their memory, which keeps the time linear
        dates, times = zip(
            *(split(cells.slice(at, _SLICE)) for at in range(0, len(cells), _SLICE)), strict=True
        )
        return pl.concat(dates), pl.concat(times)
    text = cells.str.to_lowercase().alias("text")
    date = pl.repeat(None, len(text), dtype=pl.String, eager=True)
    time = text.clone()
    # The commonest spellings have a date of ten characters, and slicing is quicker than capturing.
    usual = text.str.contains(r"^(?:\d{4}-\d\d-\d\d|\d\d[-/.]\d\d[-/.]\d{4})[ t]\d\d?:").fill_null(False)
    date, time = text.str.slice(0, 10).zip_with(usual, date), text.str.slice(11).zip_with(usual, time)
    for pattern in (
        rf"^(?<date>.*[\w.])(?:[\s,]+|t)(?<time>{_SPELLED})$",
        rf"^(?<date>{_WHOLE_DATE})(?:[\s,]+|t)(?<time>{_DIGITS})$",
        rf"^(?<time>{_SPELLED})[\s,]+(?<date>\w.{{5,}})$",
        r"^(?<date>(?:19|20)\d{6})(?<time>\d{4}(?:\d\d)?z?)$",
        r"^(?<date>[1-7]\d{4})(?<time>[.,]\d+)$",
    ):
        left = (date.is_null() & (text.str.len_bytes() > 6)).fill_null(False)
        if not left.any():
            break
        parts = pl.select(pl.when(left).then(text)).to_series().str.extract_groups(pattern).struct.unnest()
        found = parts["date"].is_not_null()
        date, time = parts["date"].zip_with(found, date), parts["time"].zip_with(found, time)
    return date, time


def parse(times: pl.Series) -> pl.DataFrame:
    """Return `seconds` after midnight (null if unreadable), and the `offset` from UTC where one is given.

    Digits alone are HHMM without its leading zeros, as a spreadsheet leaves it, or HHMMSS if most cells have
    more than four. In a column of fractions of a day, 0.25 is six o'clock; among 8.15 and 9.30 it is 00:25.
    """
    distinct = times.drop_nulls().unique()
    parts = distinct.str.extract_groups(_TIME).struct.unnest().with_columns(text=distinct)
    number = {
        name: pl.col(name).str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        for name in ("text", "hour", "minute", "second", "packed", "fraction", "zone_hour", "zone_minute")
    }
    fractional = (
        parts["fraction"].is_not_null().any() and not distinct.str.contains(r"^[1-9]\d?\.\d\d$").any()
    )
    width = pl.col("packed").str.len_bytes()
    with_seconds = ((width > 4).mean() >= 0.5) & ~pl.col("packed").str.contains(r"^0\d{3}$")
    # Among HHMM, five digits are a slip of the finger.
    packed = number["packed"] * pl.when(with_seconds | (width == 6)).then(1).when(width <= 4).then(100)
    on_the_hour = pl.col("half").is_not_null() & (width <= 2)
    packed = pl.when(on_the_hour).then(number["packed"] * 10_000).otherwise(packed)
    hour = pl.coalesce(number["hour"], packed // 10_000)
    minute = pl.coalesce(number["minute"], packed // 100 % 100)
    second = pl.coalesce(number["second"], packed % 100, 0.0)
    afternoon = pl.when(hour <= 12).then(hour % 12 + 12 * (pl.col("half") == "p"))
    seconds = pl.when(pl.col("half").is_null()).then(hour).otherwise(afternoon) * 3600 + minute * 60 + second
    seconds = pl.when((minute < 60) & (second < 60) & (seconds <= DAY)).then(seconds)
    if fractional:
        # A spreadsheet stores few digits, so that 08:15 may come back as 08:14:59.99.
        of_day = (number["text"] * DAY).round()
        seconds = (
            pl.when(number["text"].is_between(0, 1) & (width.fill_null(1) == 1))
            .then(of_day)
            .otherwise(seconds)
        )
    zone = (number["zone_hour"] * 3600 + number["zone_minute"].fill_null(0) * 60) * (
        1 - 2 * (pl.col("sign") == "-").cast(pl.Int8)
    )
    read = parts.select(
        "text",
        seconds=pl.when(zone.abs().fill_null(0) <= 14 * 3600).then(seconds),
        offset=pl.coalesce(zone, pl.when(pl.col("utc").str.contains("z|utc|gmt")).then(0.0)),
    )
    return look_up(times, read)
