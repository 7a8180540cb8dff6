"""A user's table: text cells with their line numbers, and their conversion to values."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from dcpn.errors import InputError
from dcpn.studies import units
from dcpn.tables import clock, dates, numbers
from dcpn.tables.dates import Readings
from dcpn.tables.headers import split_suffix
from dcpn.tables.lookup import look_up
from dcpn.tables.options import TableFile

_LISTED = 8


@dataclass(frozen=True, eq=False)
class UserTable:
    """The rows of a file. `frame` has a text column for each name that was found, and "line".

    Each conversion returns a Polars series that is null where the value is unknown. It raises InputError,
    naming the file, line and column, for a cell that it cannot read, and with `required` for an unknown one.
    `notes` say what was left out or inferred, and belong in the report.
    """

    frame: pl.DataFrame
    source: str
    headers: dict[str, str]
    notes: list[str]
    options: TableFile
    delimiter: str | None  # None for a workbook

    def __len__(self) -> int:
        return self.frame.height

    def __contains__(self, name: str) -> bool:
        return name in self.headers

    def where(self, mask: pl.Series | pl.Expr) -> UserTable:
        """Return the table of the rows for which `mask` is true."""
        return dataclasses.replace(self, frame=self.frame.filter(mask))

    def refuse(self, mask: Any, name: str, problem: str) -> None:
        """Raise InputError if `mask` is true for any row. `problem` follows the quoted cell."""
        rows = self.frame.select("line", name).filter(pl.Series(mask).fill_null(False))
        if rows.is_empty():
            return
        line, cell = rows.row(0)
        shown = "the cell" if cell is None else repr(cell if len(cell) <= 60 else cell[:57] + "...")
        message = f"{self.source}, line {line}, column {self.headers[name]!r}: {shown} {problem}"
        if others := rows.height - 1:
            lines = ", ".join(map(str, rows["line"][1 : _LISTED + 1])) + (", ..." if others > _LISTED else "")
            message += f" See also line {lines}." if others == 1 else f" See also {others:,} lines: {lines}."
        raise InputError(message)

    def text(self, name: str, *, required: bool = False) -> pl.Series:
        """Return the cells as they were typed, without the space around them."""
        cells = self.frame[name]
        if required and cells.null_count():
            self.refuse(cells.is_null(), name, "is empty or unknown. Fill it in, or delete the row.")
        return cells

    def convert(
        self, name: str, read: Callable[[str], Any], dtype: Any, *, required: bool = False
    ) -> pl.Series:
        """Return `read` of each cell, calling it once for each distinct text. It may raise ValueError."""
        cells = self.text(name, required=required)
        distinct = cells.drop_nulls().unique(maintain_order=True)
        values = []
        for text in distinct:
            try:
                values.append(read(text))
            except ValueError as error:
                reason = str(error)
                said = reason.startswith(f"{text!r} ")
                self.refuse(
                    cells == text, name, reason.removeprefix(f"{text!r} ") if said else f"is wrong. {reason}"
                )
        return _spread(cells, distinct, pl.Series(values, dtype=dtype))

    def numbers(self, name: str, *, required: bool = False) -> pl.Series:
        """Return floats, written with a decimal point or a decimal comma."""
        return self._numbers(name, self.text(name, required=required))

    def quantities(
        self, name: str, unit: str, *, assumed: str | None = None, required: bool = False
    ) -> pl.Series:
        """Return numbers of `unit`. A cell's own unit counts first, then its header's, then `assumed`."""
        cells = self.text(name, required=required)
        first = self.where(cells.is_first_distinct() & cells.is_not_null())
        distinct = first.text(name)
        parts = distinct.str.extract_groups(numbers.NUMBER_AND_UNIT).struct.unnest()
        values = first._numbers(name, parts["1"].fill_null(distinct))
        typed = parts["2"].fill_null(self._header_unit(name, unit) or assumed or "")
        sizes = {}
        for spelling in typed.unique(maintain_order=True):
            try:
                sizes[spelling] = units.convert(f"1 {_bare_unit(spelling)}", unit)
            except InputError:
                problem = f"is not in a unit that converts to {unit}. Put one in the cell or in the header."
                first.refuse(typed == spelling, name, problem)
        return _spread(cells, distinct, values * pl.Series([sizes[text] for text in typed], dtype=pl.Float64))

    def _header_unit(self, name: str, unit: str) -> str | None:
        suffix = _bare_unit(split_suffix(self.headers[name])[1])
        try:
            return suffix if suffix and units.convert(f"1 {suffix}", unit) else None
        except InputError:
            raise InputError(
                f"{self.source}, column {self.headers[name]!r}: {suffix!r} is not a unit that converts to "
                f"{unit}. Correct the header."
            ) from None

    def _numbers(self, name: str, cells: pl.Series) -> pl.Series:
        distinct = cells.drop_nulls().unique()
        tidy = numbers.tidy(distinct)
        mark = self.options.decimal or self._decimal_mark(name, tidy)
        if mark is None:
            doubtful = _spread(cells, distinct, tidy.str.contains(numbers.AMBIGUOUS))
            self.refuse(
                doubtful, name, 'may have decimals or thousands. Set decimal = "." or "," in the study.'
            )
        values = numbers.parse(tidy, mark or ".")
        if self.delimiter is None and mark == ",":  # a workbook's true numbers have a point in any language
            true = ~tidy.str.contains(r",|\.\d*0$|\..*\.")
            values = numbers.parse(tidy, ".").zip_with(true, values)
        values = _spread(cells, distinct, values).alias(name)
        example = "1234,5" if mark == "," else "1234.5"
        problem = f'is not a number. Write it like {example}, or "-" if it is unknown.'
        self.refuse(values.is_null() & cells.is_not_null(), name, problem)
        return values

    def _decimal_mark(self, name: str, cells: pl.Series) -> str | None:
        """Return the decimal mark that the column shows, or else that the other columns or the file show."""
        if evident := numbers.evident_marks(cells):
            return "," if "," in evident and self.delimiter is None else max(evident, key=evident.__getitem__)
        doubtful = cells.filter(cells.str.contains(numbers.AMBIGUOUS))
        if doubtful.is_empty():
            return "."
        if mark := numbers.mark_from_format(cells):
            return mark
        others: set[str] = set()
        for other in self.headers.keys() - {name}:
            sample = self.frame[other].head(10_000).drop_nulls()
            if not sample.str.contains(r"^\d\d?\.[0-5]\d$").all():  # which may be times of day
                others.update(numbers.evident_marks(sample))
        if len(others) == 1 and self.delimiter is not None:
            return others.pop()
        return "." if self.delimiter in (",", None) and not doubtful.str.contains(",").any() else None

    def has_dates(self, name: str) -> bool:
        """Whether a column of times gives dates too."""
        date, _ = clock.split(self.frame[name].drop_nulls().head(1000))
        return not date.drop_nulls().is_in(list(clock.EXCEL_DAYS)).all()

    def dates(self, name: str, *, required: bool = False) -> pl.Series:
        """Return dates. A time beside the date is ignored."""
        cells = self.text(name, required=required)
        distinct = cells.drop_nulls().unique()
        return self._dates(name, _spread(cells, distinct, clock.split(distinct)[0].fill_null(distinct)))

    def _dates(self, name: str, cells: pl.Series) -> pl.Series:
        distinct = cells.drop_nulls().unique(maintain_order=True)
        read = {}
        for text in distinct:
            read[text] = dates.readings(text)
            if not read[text]:
                self.refuse(cells == text, name, "has no valid date. Write it like 2024-03-31.")
        if self.delimiter is None and (swapped := dates.half_converted(read)):
            problem = "may have had its day and month swapped: the spreadsheet left later days as text."
            self.refuse(cells.is_in(swapped), name, f"{problem} Import the dates again, all in one order.")
        order = self.options.date_order or self._date_order(name, cells, read)
        misfits = [text for text, readings in read.items() if order not in readings]
        if misfits:
            why = "as `date_order` says" if self.options.date_order else "like most of the column"
            self.refuse(cells.is_in(misfits), name, f"is not a date with the {dates.ORDERS[order]}, {why}.")
        values = pl.Series([readings[order] for readings in read.values()], dtype=pl.Date)
        return _spread(cells, distinct, values).alias(name)

    def _date_order(self, name: str, cells: pl.Series, read: dict[str, Readings]) -> str:
        orders = dates.plausible_orders(read.values())
        if not orders:
            return max(dates.ORDERS, key=lambda order: sum(order in readings for readings in read.values()))
        for text, readings in read.items():
            if len({readings[order] for order in orders}) > 1:
                meanings = " or ".join(f"{readings[order]:%d %B %Y}".lstrip("0") for order in orders)
                choices = " or ".join(f'"{order}"' for order in orders)
                self.refuse(
                    cells == text, name, f"may be {meanings}. Set date_order = {choices} in the study."
                )
        return orders[0]

    def clock(self, name: str, *, required: bool = False) -> pl.Series:
        """Return seconds after midnight, in UTC where a cell has an offset. Any date is ignored."""
        _, seconds = self._times(name, required)
        return (
            pl.select(pl.when(seconds.is_between(0, clock.DAY)).then(seconds).otherwise(seconds % clock.DAY))
            .to_series()
            .alias(name)
        )

    def _times(self, name: str, required: bool, dated: bool = False) -> tuple[pl.Series, pl.Series]:
        """Return the text of each cell's own date, and its seconds after that date's midnight in UTC."""
        cells = self.text(name, required=required)
        date, time = clock.split(cells)
        # A spreadsheet's serial number has no fraction at midnight.
        if dated and (whole := cells.str.contains(r"^[1-7]\d{4}$").fill_null(False)).any():
            date, time = cells.zip_with(whole, date), time.set(whole, "00:00")
        read = clock.parse(time)
        problem = 'has no valid time of day. Write it like 08:15, 08:15:30 or 0815, or "-" if it is unknown.'
        self.refuse(read["seconds"].is_null() & cells.is_not_null(), name, problem)
        if (read["offset"] != 0).any():
            problem = "has no offset from UTC, though other cells have one. Give all of them one, or none."
            self.refuse(read["offset"].is_null() & cells.is_not_null(), name, problem)
            read = read.with_columns(pl.col("seconds") - pl.col("offset"))
        if not (stand_in := date.is_in(list(clock.EXCEL_DAYS)).fill_null(False)).any():
            return date, read["seconds"]
        extra = date.replace_strict(clock.EXCEL_DAYS, default=0.0, return_dtype=pl.Float64).fill_null(0)
        return date.set(stand_in, None), read["seconds"] + extra

    def moments(self, name: str, date: str | None = None, *, required: bool = False) -> pl.Series:
        """Return dates with times, in milliseconds. A cell without a date takes it from the column `date`."""
        own, seconds = self._times(name, required, dated=date not in self.headers or self.has_dates(name))
        days = self._dates(name, own)
        lacking = days.is_null() & seconds.is_not_null()
        if date is not None and date in self and lacking.any():
            days = days.fill_null(self.dates(date))
            self.refuse(days.is_null() & lacking, date, "is empty or unknown. Give every row its date.")
        else:
            self.refuse(lacking, name, "has no date. Write it like 2024-03-31 08:15, or add a date column.")
        milliseconds = days.cast(pl.Int64) * 86_400_000 + (seconds * 1000).round().cast(pl.Int64)
        return milliseconds.cast(pl.Datetime("ms")).alias(name)


def _spread(cells: pl.Series, distinct: pl.Series, values: pl.Series) -> pl.Series:
    """Return for each cell the value of its distinct text."""
    lookup = pl.DataFrame({"text": distinct, "value": values})
    return look_up(cells, lookup)["value"].alias(cells.name)


def _bare_unit(text: str) -> str:
    return re.sub(r"(?i)^in\s+|[\s,]*\b(?:agl|aal)\b|\.$", "", text.strip()).strip()
