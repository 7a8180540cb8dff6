"""What headers, workbooks and data frames mean, and tables too large to hold."""

import datetime
import gzip

import numpy as np
import pytest
import xlsxwriter

from dcpn.errors import InputError
from dcpn.tables import RowCount, delimited, memory, read_table
from tests.tables.saving import WAYS, save


def read(tmp_path, text, required, **more):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return read_table(tmp_path / "t.csv", required, **more)


@pytest.mark.parametrize("way", WAYS)
def test_numbers_keep_their_digits_and_moments_their_dates(tmp_path, way):
    rng = np.random.default_rng(1)
    numbers = [1.7e-9, 4e-10, 0.1 + 0.2, *(rng.normal(size=40) * 10.0 ** rng.integers(-30, 15, 40)).tolist()]
    start = datetime.datetime(2024, 2, 27)
    moments = [start + datetime.timedelta(seconds=int(s)) for s in np.sort(rng.integers(0, 5 * 86400, 43))]
    columns = {"x": numbers, "date": [m.date() for m in moments], "time": [m.time() for m in moments]}
    table = read_table(save(tmp_path / "t", columns, rng, way), {name: [] for name in columns})
    found = sorted(zip(table.moments("time", "date"), table.numbers("x"), strict=True))
    assert [moment for moment, _ in found] == moments
    assert [number for _, number in found] == pytest.approx(numbers, rel=1e-15, abs=0)


@pytest.mark.parametrize(("from_1904", "serial"), [(False, 45382.5), (True, 43920.5)])
def test_an_unformatted_serial_counts_from_the_workbook_s_own_year(tmp_path, from_1904, serial):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx", {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet()
        sheet.write_row("B2", ["time", "height"])
        sheet.write("B3", serial)
        sheet.write("C3", 100, book.add_format({"num_format": '0 "m"'}))
    table = read_table(tmp_path / "t.xlsx", {"time": [], "height": []})
    assert table.moments("time")[0] == datetime.datetime(2024, 3, 31, 12)
    assert table.quantities("height", "m", assumed="ft")[0] == 100


@pytest.mark.parametrize(
    ("date", "time"),
    [
        ("20240331.0", "815.0"),
        ("2024-03-31 00:00:00", "0 days 08:15:00"),
        ("2024-03-31", "1900-01-01 08:15:00"),
        ("NaT", "2024-03-31 10:15:00.000000000+02:00"),
        ("<NA>", "1711872900.0"),
        ("None", "1711872900000"),
        ("None", "1711872900000000000"),
    ],
)
def test_what_pandas_writes(tmp_path, date, time):
    table = read(tmp_path, f",date,time\n0,{date},{time}\n", {"date": [], "time": []})
    assert table.moments("time", "date").to_list() == [datetime.datetime(2024, 3, 31, 8, 15)]


@pytest.mark.parametrize(
    "text",
    [
        "id,height (mètres)\n1,30",
        "id,Height in metres\n1,30",
        "id,height_m\n1,30",
        "id,height (ft)\n1,30 metros",
        "id,height,unit\n1,30,m",
        "id,height\n,(m)\n1,30",
        "id;height [km]\n1;0,03",
        "id,heightM\n1,３０",
        "id,height (x10 m)\n1,3",
        "id,height (0.1 m)\n1,300",
    ],
)
def test_a_unit_is_honoured_wherever_it_stands(tmp_path, text):
    table = read(tmp_path, text, {"id": [], "height": []})
    assert table.quantities("height", "m", assumed="ft").to_list() == [30]


def test_lengths_of_time(tmp_path):
    table = read(
        tmp_path, "t (min)\n5.5\n00:05:30\n0 days 00:05:30\n5 min 30 s\n330 s\n5:30\nPT5M30S", {"t": []}
    )
    assert table.quantities("t", "s").to_list() == [330] * 7
    with pytest.raises(InputError, match="may be hours or minutes"):
        read(tmp_path, "t\n5:30\n", {"t": []}).quantities("t", "s", assumed="min")


def test_one_column_with_decimal_commas(tmp_path):
    assert read(tmp_path, "x\n0,5\n-12,25\n3\n", {"x": []}).numbers("x").to_list() == [0.5, -12.25, 3]


def test_headers_are_read_word_for_word_and_asked_about(tmp_path):
    wanted, glossary = {"entry_time": ["entry"], "entry_fix": ["entry"]}, {"entry": "entrée", "fix": "point"}
    table = read(tmp_path, "Point d'entrée,Heure d'entrée (UTC)\n", wanted, glossary=glossary)
    assert table.headers["entry_fix"] == "Point d'entrée"
    with pytest.raises(InputError, match="'Entry' could be the column 'entry_time' or 'entry_fix'"):
        read(tmp_path, "Entry,Other\n", wanted)


def test_rows_that_do_not_add_up_are_an_error():
    with pytest.raises(ValueError, match="do not add up"):
        RowCount("t.csv", read=3, used=2)


def test_a_table_is_read_in_parts_and_only_chosen_rows_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 2000)
    text = "key,x\n" + "".join(f"{'AB'[row % 500 == 7]},{row}\n" for row in range(2000))
    (tmp_path / "t.csv.gz").write_bytes(gzip.compress(text.encode()))
    table = read_table(tmp_path / "t.csv.gz", {"key": [], "x": []}, only=("key", lambda keys: keys == "B"))
    assert table.frame.rows() == [("B", str(row), row + 2) for row in range(7, 2000, 500)]
    assert "2,000 rows read, 4 used and 1,996 left out" in str(table.count(4))


def test_a_table_that_would_not_fit_is_refused_after_its_first_part(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 2000)
    monkeypatch.setattr(memory, "free_bytes", lambda: 1e6)
    with pytest.raises(InputError, match=r"rows to read.*more memory.*Give a part of it"):
        read(tmp_path, "key,x\n" + "A,1\n" * 200_000 + "a row, with, too many cells\n", {"key": [], "x": []})


def test_a_unit_that_may_be_a_column_s_is_asked_about(tmp_path):
    wanted = {"height": [], "id": []}
    with pytest.raises(InputError, match="'Unit' holds 'm', which may be the unit of 'height'"):
        read(tmp_path, "height,id,Unit\n30,a,m\n", wanted).quantities("height", "m", assumed="ft")
    assert (
        read(tmp_path, "height,id,Unit\n30,a,Tower\n", wanted).quantities("height", "ft", assumed="ft")[0]
        == 30
    )


@pytest.mark.parametrize(
    ("header", "month"), [("date (dd/mm/yyyy)", 2), ("Date MM/DD/YY", 1), ("Datum (TT.MM.JJJJ)", 2)]
)
def test_a_header_settles_the_order_of_a_date(tmp_path, header, month):
    assert read(tmp_path, f"{header}\n01/02/2024\n", {"date": []}).dates("date")[0].month == month


@pytest.mark.parametrize("header", ["Time\nof departure", "Time - planned", "Time / Height"])
def test_half_of_a_header_is_not_taken_for_the_whole(tmp_path, header):
    assert "time" not in read(
        tmp_path, f'id,"{header}"\n1,2\n', {"id": []}, optional={"time": [], "height": []}
    )


def test_a_merged_cell_counts_in_each_of_its_rows(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("C2:C3", "id")
        sheet.merge_range("D2:D3", "reason")
        sheet.write_column("C4", ["a", "b", "c"])
        sheet.merge_range("D4:D5", "Wind")
    table = read_table(tmp_path / "t.xlsx", {"id": [], "reason": []})
    assert table.frame.rows() == [("a", "Wind", 4), ("b", "Wind", 5), ("c", None, 6)]
