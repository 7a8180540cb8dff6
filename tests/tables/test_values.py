"""Numbers, dates and times in cells."""

import datetime

import polars as pl
import pytest
import xlsxwriter

from dcpn.errors import InputError
from dcpn.tables import TableFile, read_table


@pytest.fixture
def column(tmp_path):
    def make(*cells, header="x", delimiter=";", **options):
        rows = [
            f"id{delimiter}{header}",
            *(f'{index}{delimiter}"{cell}"' for index, cell in enumerate(cells)),
        ]
        (tmp_path / "t.csv").write_text("\n".join(rows), encoding="utf-8")
        return read_table(TableFile(file=tmp_path / "t.csv", **options), {"id": [], "x": []})

    return make


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.5", "1,234.5", "1,234", "-", "N/K"], [1.5, 1234.5, 1234, None, None]),
        (["1,5", "1.234,5", "1.234", "1,234"], [1.5, 1234.5, 1234, 1.234]),
        (["1 234", "1\u202f234,5", "1'234", "−3", "1,5E-3"], [1234, 1234.5, 1234, -3, 0.0015]),
        (["950", "1.200"], [950, 1200]),
        (["950", "1,200"], [950, 1200]),
        (["0,125", "1,125"], [0.125, 1.125]),
        (["-"], [None]),
    ],
)
def test_numbers(column, cells, expected):
    assert column(*cells).numbers("x").to_list() == expected


def test_an_ambiguous_number_needs_the_decimal_mark(column):
    with pytest.raises(InputError, match="line 2, column 'x': '1,234' may have decimals or thousands"):
        column("1,234", "2,345").numbers("x")
    assert column("1,234", decimal=".").numbers("x").to_list() == [1234]
    assert column("1,234", decimal=",").numbers("x").to_list() == [1.234]
    assert column("1.234", delimiter=",").numbers("x").to_list() == [1.234]


@pytest.mark.parametrize("cell", ["1,5", "12 34", "1e999", "inf", "3O0", "1.2.3", "<100"])
def test_a_bad_number_is_named(column, cell):
    with pytest.raises(InputError, match=r"t\.csv, line 4, column 'x': .* is not a number"):
        column("0.5", "2.5", cell).numbers("x")


def test_units_come_from_the_cell_then_the_header_then_the_caller(column):
    assert column("100", "50 m", "-").quantities("x", "m", assumed="ft").to_list() == [30.48, 50, None]
    assert column("100", "100ft", header="X (m AGL)").quantities("x", "m", assumed="ft").to_list() == [
        100,
        30.48,
    ]
    assert column("2", header="x_nm").quantities("x", "m").to_list() == [3704]
    assert column("-").quantities("x", "m").to_list() == [None]
    for table in column("100"), column("100 kt"), column("3", header="x_ft (x100)"):
        with pytest.raises(InputError, match="converts to m"):
            table.quantities("x", "m")


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2024-03-31",
            "2024/3/31",
            "31/03/2024",
            "3/31/2024",
            "31.03.2024",
            "31-3-2024",
            "20240331",
            "45382",
        ),
        *("31 March 2024", "March 31st, 2024", "31-Mar-24", "31MAR24", "Sunday, March 31, 2024", "31032024"),
        *("31 de marzo de 2024", "31 março 2024", "31. März 2024", "2024年3月31日", "2024-03-31 00:00:00"),
    ],
)
def test_dates(column, cell):
    assert column(cell).dates("x").to_list() == [datetime.date(2024, 3, 31)]


def test_the_order_of_day_and_month_is_never_guessed(column):
    with pytest.raises(
        InputError, match=r'may be 1 February 2024 or 2 January 2024\. Set date_order = "dmy" or'
    ):
        column("01/01/2024", "01/02/2024").dates("x")
    assert column("01/02/2024", date_order="mdy").dates("x")[0] == datetime.date(2024, 1, 2)
    assert column("01/02/2024", "13/02/2024").dates("x")[0] == datetime.date(2024, 2, 1)
    assert column("01/02/24", "13/02/24").dates("x")[0] == datetime.date(2024, 2, 1)
    with pytest.raises(InputError, match=r"Set date_order = .*ymd"):
        column("24-02-01", "24-02-13").dates("x")
    with pytest.raises(InputError, match=r"line 4.*is not a date with the day first"):
        column("13/02/2024", "14/02/2024", "02/15/2024").dates("x")


@pytest.mark.parametrize("cell", ["30/02/2024", "2024", "soon", "31 jui 2024", "2024-13-01", "1/2", "1 a b"])
def test_a_bad_date_is_named(column, cell):
    with pytest.raises(InputError, match=r"line 3.*no valid date"):
        column("2024-01-01", cell).dates("x")


@pytest.mark.parametrize(
    "cell",
    [
        *("0815", "815", "8:15", "08:15:00", "0815Z", "8.15", "8h15", "081500", "8:15 AM", "8:15 a. m."),
        *(
            "0.34375",
            "0,34375",
            "08:15 UTC",
            "10:15+02:00",
            "1899-12-31 08:15:00",
            "2024-03-31T08:15:00.000Z",
        ),
    ],
)
def test_times_of_day(column, cell):
    assert column(cell).clock("x").to_list() == [8.25 * 3600]


def test_times_that_depend_on_their_column(column):
    assert column("5", "15", "815", "2400").clock("x").to_list() == [300, 900, 29_700, 86_400]
    assert column("1500", "81500").clock("x").to_list() == [900, 29_700]
    assert column("0.25", "0.5", "0").clock("x").to_list() == [21_600, 43_200, 0]
    assert column("0.25", "8.15").clock("x").to_list() == [1500, 29_700]
    assert column("12:05 AM", "12:05 PM", "1 pm").clock("x").to_list() == [300, 43_500, 46_800]


@pytest.mark.parametrize(
    "cell", ["0860", "12305", "2401", "25:00", "8:5", "13:00 PM", "noon", "2024-03-31", "8:15 CET"]
)
def test_a_bad_time_is_named(column, cell):
    with pytest.raises(InputError, match=r"line 3.*no valid time"):
        column("0815", cell, "915").clock("x")


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-03-31 20:15", "2024-03-31T20:15:00Z", "2024-04-01T01:45+05:30", "31/03/2024 20:15:00"),
        *("3/31/2024 8:15 PM", "31 Mar 2024 2015Z", "31.03.2024, 20.15", "20240331T201500Z", "202403312015"),
        *("45382.84375", "45382,84375", "20:15 31/03/2024", "March 31, 2024 at 8:15\u202fpm"),
        "Sun, 31 Mar 2024 20:15:00 GMT",
    ],
)
def test_dates_with_times(column, cell):
    table = column(cell)
    assert table.has_dates("x")
    assert table.moments("x").to_list() == [datetime.datetime(2024, 3, 31, 20, 15)]


def test_a_moment_needs_a_date_and_one_kind_of_zone(column):
    with pytest.raises(InputError, match="has no date"):
        column("08:15").moments("x")
    with pytest.raises(InputError, match=r"line 3.*no offset"):
        column("2024-03-31 20:15+02:00", "2024-03-31 20:16").moments("x")


def test_a_workbook_s_dates_and_times_in_two_columns(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        day, time = (book.add_format({"num_format": shape}) for shape in ("m/d/yy", "h:mm"))
        sheet.write_row(0, 0, ["date", "time"])
        sheet.write_column(1, 0, [45293] * 4, day)
        sheet.write_column(1, 1, [0, 0.34375, 1], time)
        sheet.write(4, 1, 815)
    table = read_table(tmp_path / "t.xlsx", {"date": [], "time": []})
    start = datetime.datetime(2024, 1, 2)
    assert not table.has_dates("time")
    assert table.moments("time", "date").to_list() == [
        start + datetime.timedelta(hours=h) for h in (0, 8.25, 24, 8.25)
    ]


def test_dates_that_a_spreadsheet_half_converted_are_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        cells = ["date", datetime.date(2024, 12, 2), "13/02/2024"]
        book.add_worksheet().write_column(0, 0, cells, book.add_format({"num_format": "m/d/yy"}))
    with pytest.raises(InputError, match=r"line 2.*day and month swapped"):
        read_table(tmp_path / "t.xlsx", {"date": []}).dates("date")


def test_a_caller_s_conversion_reports_the_line(column):
    assert column("7", "-", "7").convert("x", int, pl.Int64).to_list() == [7, None, 7]
    with pytest.raises(InputError, match=r"line 3, column 'x': 'z' is wrong.*See also line 4"):
        column("7", "z", "z").convert("x", int, pl.Int64)


def test_a_table_without_rows_gives_empty_columns(column):
    table = column()
    assert [len(read("x")) for read in (table.numbers, table.dates, table.clock, table.moments)] == [0] * 4
