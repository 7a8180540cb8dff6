"""One small table, saved in many ways, always gives the same rows."""

import csv
import datetime
import io

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from dcpn.errors import InputError
from dcpn.tables import TableFile, delimited, read_table

WANTED = {"time": ["hora"], "reason": ["razón"], "height": ["altura"]}
ROWS = [
    ["2024-03-31 23:59", "Ráfaga; fuerte, súbita", "120.5"],
    ["2024-04-01 00:01", "Total electrical failure", "-"],
    ["2024-04-13 08:15", 'Pilot said "no"', "1200"],
]
EXPECTED = [
    (datetime.datetime(2024, 3, 31, 23, 59), ROWS[0][1], 120.5),
    (datetime.datetime(2024, 4, 1, 0, 1), ROWS[1][1], None),
    (datetime.datetime(2024, 4, 13, 8, 15), ROWS[2][1], 1200.0),
]


def as_csv(rows=ROWS, header=("time", "reason", "height"), **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows([header, *rows])
    return text.getvalue()


def read(tmp_path, content, wanted=WANTED, **options):
    path = tmp_path / "log.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(TableFile(file=path, **options), wanted)


def values(table):
    return list(zip(table.moments("time"), table.text("reason"), table.numbers("height"), strict=True))


SAVED = {
    "clean": as_csv(),
    "byte-order mark": as_csv().encode("utf-8-sig"),
    "UTF-16": as_csv(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 unmarked": as_csv().encode("utf-16-be"),
    "code page": as_csv(header=("Hora", "Razón", "Altura")).encode("cp1252"),
    "separate accents": as_csv().replace("á", "a\u0301"),
    "old Mac": as_csv(lineterminator="\r"),
    "semicolons": as_csv(delimiter=";").replace("120.5", "120,5"),
    "declared separator": "sep=;\n" + as_csv(delimiter=";"),
    "all quoted": as_csv(quoting=csv.QUOTE_ALL),
    "titles": 'Tower log "2024\n,,\nTime,zone UTC\n\n' + as_csv(),
    "empty rows": as_csv().replace("\n", "\n\n,,\n"),
    "total": as_csv() + "Total,,1320.5\n",
    "footnote": as_csv() + "\nSource: tower\n",
    "no last line end": as_csv().rstrip(),
    "trailing delimiters": as_csv().replace("\n", ",,\n").replace("height,,", "height"),
    "padded": as_csv(header=(" TIME (UTC) ", "RAZON", "Height\n[ft]")).replace(",-", ", -\u00a0"),
    "spaces before quotes": as_csv().replace(',"', ', "'),
    "two files joined": as_csv(ROWS[:1]) + "\ufeff" + as_csv(ROWS[1:]),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_rows(tmp_path, way):
    assert values(read(tmp_path, SAVED[way])) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", "Pista ocupada por avião, razão técnica"),
        ("cp1252", "Böe über Piste, Außentemperatur 3°"),
        ("cp1252", "Noël, fâché, reçu, île"),
        ("cp932", "滑走路が使用中のため着陸をやり直しました"),
        ("cp1250", "Zajęta droga, błąd załogi, część"),
        ("cp1251", "Полоса занята, сдвиг ветра"),
    ],
)
def test_code_pages_are_recognised_and_noted(tmp_path, encoding, words):
    table = read(tmp_path, as_csv([["", words, "1"]]).encode(encoding))
    assert table.text("reason").to_list() == [words]
    assert encoding in table.notes[0]


def test_rows_that_are_left_out_are_listed(tmp_path):
    notes = " ".join(read(tmp_path, "Log\n" + as_csv() + "TOTAL:,,3\nSource: tower\n").notes)
    assert "header is on line 2" in notes
    assert "line 6 is a total" in notes
    assert "line 7 is a footnote" in notes


def test_a_lone_cell_among_the_data_is_not_a_footnote(tmp_path):
    table = read(tmp_path, as_csv([ROWS[0], ["", "Wind shear", ""], ROWS[1]]))
    with pytest.raises(InputError, match="line 3, column 'time': the cell is empty"):
        table.moments("time", required=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x89PNG\0\0\xff\x01", "neither text nor a workbook"),
        (b"PK\x03\x04broken", "not a readable workbook"),
        ("time,reason\n1,2\n", r"no column for 'height'.*columns\.height"),
        ("time (UTC),time (local),reason,height\n", "could be the column 'time'"),
        (as_csv() + "2024-05-01 10:00,Gear, left,300\n", "line 5, column 4: the row has 4 cells"),
        ('time,reason,height\n1,"Gear,2\n3,Flaps,4\n5,Wind,6\n', "line 2: a quote"),
        ('time,reason,height\n1,Gear,2\n3,",4\n5,",6\n', "line 3: a quote"),
        (as_csv().encode() + "x,é,1\n".encode("cp1252"), "line 5: the text is not utf-8"),
    ],
)
def test_bad_files_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_study_maps_its_own_headers(tmp_path):
    content = as_csv(header=("Wann", "height", "Höhe"))
    table = read(tmp_path, content, columns={"time": "wann", "reason": "height", "height": "HOHE"})
    assert values(table) == EXPECTED
    with pytest.raises(InputError, match="Did you mean 'height'"):
        read(tmp_path, content, columns={"hieght": "Höhe"})


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.lists(st.text('ab;"\n é', max_size=4), min_size=2, max_size=2), max_size=8),
    st.integers(1, 40),
)
def test_cells_and_lines_equal_what_was_written(tmp_path_factory, cells, block_bytes):
    rows = [[str(index), *row] for index, row in enumerate(cells)]
    lines = [as_csv(rows[:index]).count("\n") + 1 for index in range(len(rows))]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_BLOCK_BYTES", block_bytes)
        table = read(tmp_path_factory.mktemp("table"), as_csv(rows))
    assert table.frame.rows() == [
        (*(cell.strip() or None for cell in row), line) for row, line in zip(rows, lines, strict=True)
    ]


def workbook(path, sheets=("Log",), last_height=1200):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Read me").write(0, 0, "Notes")
        stamp = book.add_format({"num_format": "d/m/yy h:mm"})
        for name in sheets:
            sheet = book.add_worksheet(name)
            sheet.write(1, 1, "Tower log")
            sheet.write_row(3, 1, ["Time", "Reason", "Height"])
            for row, (time, reason, height) in enumerate(EXPECTED, 4):
                sheet.write_datetime(row, 1, time, stamp)
                sheet.write_row(row, 2, [reason, height])
            sheet.write(6, 3, last_height)
    return path


def test_a_workbook_gives_the_same_rows(tmp_path):
    assert values(read_table(workbook(tmp_path / "log.xlsx"), WANTED)) == EXPECTED


def test_a_workbook_names_the_sheet_and_row_of_a_bad_cell(tmp_path):
    table = read_table(workbook(tmp_path / "log.xlsx", last_height="low"), WANTED)
    with pytest.raises(InputError, match="sheet 'Log', line 7, column 'Height': 'low' is not a number"):
        table.numbers("height")


def test_two_fitting_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "log.xlsx", sheets=("2023", "2024"))
    with pytest.raises(InputError, match="Choose one"):
        read_table(path, WANTED)
    assert values(read_table(TableFile(file=path, sheet=2024), WANTED)) == EXPECTED


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "time")
        sheet.write("ZZ100000", "x")
    with pytest.raises(InputError, match="reaches cell ZZ100000"):
        read_table(tmp_path / "far.xlsx", WANTED)
