"""A user's table: text cells with their line numbers, and their conversion to values."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from dcpn.errors import InputError
from dcpn.tables import clock, dates, durations, measures, numbers
from dcpn.tables.accounting import LeftOut, RowCount, by_reason
from dcpn.tables.dates import Readings
from dcpn.tables.lookup import look_up
from dcpn.tables.options import TableFile

_LISTED = 8


@dataclass(frozen=True, eq=False)
class UserTable:
    """The rows of a file. `frame` has a text column for each name that was found, and "line".

    Each conversion returns a Polars series that is null where the value is unknown. It raises InputError,
    naming the file, line and column, for a cell that it cannot read, and with `required` for an unknown one.
    `notes` say what was left out or inferred, and belong in the report. `unread` are the headers of the
    other columns, and `passed_over` counts the rows that `read_table` was told not to keep.
    """

    frame: pl.DataFrame
    source: str
    headers: dict[str, str]
    notes: list[str]
    options: TableFile
    delimiter: str | None  # None for a workbook
    unread: Sequence[str] = ()
    passed_over: int = 0
    from_1904: bool = False
    loose_units: Sequence[tuple[str, str]] = ()  # headers and cells of columns that are called just "unit"

    def __len__(self) -> int:
        return self.frame.height

    def __contains__(self, name: str) -> bool:
        return name in self.headers

    def where(self, mask: pl.Series | pl.Expr) -> UserTable:
        """Return the table of the rows for which `mask` is true."""
        return dataclasses.replace(self, frame=self.frame.filter(mask))

    def count(
        self, used: int, left_out: Mapping[str, Any] | None = None, others: str = "Not asked for"
    ) -> RowCount:
        """Account for every row. `left_out` has the lines by reason, and `others` is why rows were not kept."""
        reasons = [LeftOut(others, self.passed_over)] * bool(self.passed_over) + by_reason(left_out or {})
        return RowCount(self.source, len(self) + self.passed_over, used, reasons, self.notes)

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
        if cells.null_count() == len(cells):
            return cells.cast(pl.Float64)
        if measures.size("s", unit) and (timed := cells.str.contains(durations.SHAPE).fill_null(False)).any():
            seconds = self.where(timed).convert(
                name, lambda text: durations.seconds(text, self.headers[name]), pl.Float64
            )
            plain = self.where(~timed).quantities(name, unit, assumed=assumed)
            order = pl.concat([timed.arg_true(), (~timed).arg_true()]).arg_sort()
            return pl.concat([seconds * measures.size("s", unit), plain]).gather(order)
        first = self.where(cells.is_first_distinct() & cells.is_not_null())
        distinct = first.text(name)
        parts = distinct.str.extract_groups(numbers.NUMBER_AND_UNIT).struct.unnest()
        values, typed = first._numbers(name, parts["1"].fill_null(distinct)), parts["2"]
        if typed.null_count():
            typed = typed.fill_null(self._stated_unit(name, unit) or self._assumed(name, assumed) or "")
        sizes = {spelling: measures.size(spelling, unit) for spelling in typed.unique(maintain_order=True)}
        for spelling, size in sizes.items():
            if size is None:
                problem = f"is not in a unit that converts to {unit}. Put one in the cell or in the header."
                first.refuse(typed == spelling, name, problem)
        return _spread(cells, distinct, values * typed.replace_strict(sizes, return_dtype=pl.Float64))

    def _assumed(self, name: str, assumed: str | None) -> str | None:
        for header, unit in self.loose_units:
            if assumed and measures.size(unit, assumed) not in (None, 1):
                raise InputError(
                    f"{self.source}: the column {header!r} holds {unit!r}, which may be the unit of "
                    f"{self.headers[name]!r}. If so, call it '{self.headers[name]} unit'. If not, put the "
                    f"unit in the header: '{self.headers[name]} ({assumed})'."
                )
        return assumed

    def header_unit(self, name: str, unit: str) -> str | None:
        """Return the unit that a column's header names, if it converts to `unit`."""
        remarks = measures.remarks(self.headers[name])
        return next((measures.spelled(text) or text for text in remarks if measures.size(text, unit)), None)

    def _stated_unit(self, name: str, unit: str) -> str | None:
        found, remarks = self.header_unit(name, unit), measures.remarks(self.headers[name])
        # What stands beside a unit may scale it, as in "height_ft (x100)".
        odd = [text for text in remarks if not found or any(map(str.isdigit, text))]
        if odd and not (found and measures.size(odd[0], unit)):
            raise InputError(
                f"{self.source}, column {self.headers[name]!r}: {odd[0]!r} is not a unit that converts to "
                f"{unit}. Correct the header."
            )
        return found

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

    def has_dates(self, name: str, date: str | None = None) -> bool:
        """Whether a column of times gives dates too.

        One and the same date on every time is a stand-in, if the column `date` has others.
        """
        cells = self.frame[name].drop_nulls()
        if self._elapsed_unit(name):
            return False
        own = clock.split(clock.plain(cells.gather_every(len(cells) // 1000 + 1)))[0].drop_nulls().unique()
        if own.is_in(list(clock.EXCEL_DAYS)).all():
            return False
        if len(own) > 1 or date is None or date not in self:
            return True
        day = set(dates.readings(own[0], self.from_1904).values())
        stated = clock.plain(self.frame[date].drop_nulls().unique().head(1000))
        others = [dates.readings(text, self.from_1904) for text in clock.split(stated)[0].fill_null(stated)]
        # A flight's date may be the day before its times.
        if all(
            not read or any(abs((a - b).days) <= 1 for a in day for b in read.values()) for read in others
        ):
            return True
        return clock.split(clock.plain(cells.unique()))[0].drop_nulls().n_unique() > 1

    def dates(self, name: str, *, required: bool = False) -> pl.Series:
        """Return dates. A time beside the date is ignored."""
        cells = self.text(name, required=required)
        distinct = cells.drop_nulls().unique()
        plain = clock.plain(distinct)
        return self._dates(name, _spread(cells, distinct, clock.split(plain)[0].fill_null(plain)))

    def _dates(self, name: str, cells: pl.Series) -> pl.Series:
        distinct = cells.drop_nulls().unique(maintain_order=True)
        read = {}
        for text in distinct:
            read[text] = dates.readings(text, self.from_1904)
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
        if (stated := dates.header_order(self.headers[name])) and stated in orders:
            return stated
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

    def clock(self, name: str, *, required: bool = False, wrapped: bool = True) -> pl.Series:
        """Return seconds after midnight, in UTC where a cell has an offset. Any date is ignored.

        An offset can move a time into the day before or after. Unless `wrapped`, it is left there.
        """
        _, seconds = self._times(name, required)
        in_day = seconds.is_between(0, clock.DAY).fill_null(True)
        return (seconds.zip_with(in_day, seconds % clock.DAY) if wrapped else seconds).alias(name)

    def _times(self, name: str, required: bool, dated: bool = False) -> tuple[pl.Series, pl.Series]:
        """Return the text of each cell's own date, and its seconds after that date's midnight in UTC."""
        cells, ahead = (
            clock.plain(self.text(name, required=required)),
            clock.header_offset(self.headers[name]),
        )
        if unit := self._elapsed_unit(name):
            return cells.clear(len(cells)), self._elapsed(name, unit) - ahead
        date, time = clock.split(cells)
        # A spreadsheet's serial number has no fraction at midnight.
        if dated and (whole := cells.str.contains(r"^[1-7]\d{4}$").fill_null(False)).any():
            date, time = cells.zip_with(whole, date), time.set(whole, "00:00")
        read = clock.parse(time)
        problem = 'has no valid time of day. Write it like 08:15, 08:15:30 or 0815, or "-" if it is unknown.'
        self.refuse(read["seconds"].is_null() & cells.is_not_null(), name, problem)
        if ahead:
            read = read.with_columns(pl.col("offset").fill_null(ahead))
        if (read["offset"] != 0).any():
            problem = "has no offset from UTC, though other cells have one. Give all of them one, or none."
            self.refuse(read["offset"].is_null() & cells.is_not_null(), name, problem)
            read = read.with_columns(pl.col("seconds") - pl.col("offset"))
        if not (stand_in := date.is_in(list(clock.EXCEL_DAYS)).fill_null(False)).any():
            return date, read["seconds"]
        extra = date.replace_strict(clock.EXCEL_DAYS, default=0.0, return_dtype=pl.Float64).fill_null(0)
        # Python puts a time without a date on 1 January 1900, which is the day after only beside other days.
        if date.filter(cells.is_not_null()).eq_missing("1900-01-01").all():
            extra *= 0
        return date.set(stand_in, None), read["seconds"] + extra

    def _elapsed_unit(self, name: str) -> str | None:
        """Return the unit of a column of plain numbers that count from midnight, as under "time (s)"."""
        unit = self.header_unit(name, "s")
        if unit is None:
            return None
        cells = self.frame[name].drop_nulls()
        # "0815 hrs" is a time of day, and ten digits are Unix time.
        shape = r"^(?:\d\d?(?:[.,]\d+)?)$" if unit == "h" else r"^\d{1,9}(?:[.,]\d+)?$"
        return unit if cells.str.contains(shape).all() else None

    def _elapsed(self, name: str, unit: str) -> pl.Series:
        cells = self.frame[name]
        if unit == "h" and cells.str.contains(r"[.,][0-5]\d$").all():
            problem = "may be decimal hours, or hours and minutes. Write it like 08:15, or in minutes."
            self.refuse(~cells.str.contains("[.,]00$"), name, problem)
        seconds = (self.quantities(name, "s") * 1000).round() / 1000
        self.refuse(seconds > 2 * clock.DAY, name, "is more than two days after midnight. Check the unit.")
        return seconds

    def moments(self, name: str, date: str | None = None, *, required: bool = False) -> pl.Series:
        """Return dates with times, in milliseconds. A cell without a date takes it from the column `date`."""
        dated = date not in self.headers or self.has_dates(name, date)
        own, seconds = self._times(name, required, dated)
        days = self._dates(name, own if dated or not self.has_dates(name) else own.clear(len(own)))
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
