"""One table saved in a way drawn at random, for the property tests of every reader."""

import csv
import datetime

import xlsxwriter

_EXCEL = {datetime.datetime: "yyyy-mm-dd hh:mm:ss", datetime.date: "dd/mm/yyyy", datetime.time: "hh:mm:ss"}
WAYS = ["csv", "european", "1900", "1904"]


def save(stem, columns, rng, way):
    """Write `columns`, a list of cells by header, with rows and columns shuffled. Return the path."""
    headers = [str(header) for header in rng.permutation(list(columns))]
    order = rng.permutation(len(columns[headers[0]]))
    rows = [[columns[header][row] for header in headers] for row in order]
    path = stem.with_suffix(".xlsx" if way.isdigit() else ".csv")
    if way.isdigit():
        with xlsxwriter.Workbook(path, {"date_1904": way == "1904"}) as book:
            formats = {kind: book.add_format({"num_format": code}) for kind, code in _EXCEL.items()}
            sheet = book.add_worksheet()
            for line, row in enumerate([headers, *rows]):
                for column, cell in enumerate(row):
                    sheet.write(line, column, cell, formats.get(type(cell)))
        return path
    european = way == "european"
    with open(path, "w", newline="", encoding="utf-16" if european else "utf-8") as file:
        texts = ([_european(cell) if european else cell for cell in row] for row in rows)
        csv.writer(file, delimiter=";" if european else ",").writerows([headers, *texts])
    return path


def _european(cell):
    if isinstance(cell, datetime.date):
        return f"{cell:%d %b %Y %H:%M:%S}" if isinstance(cell, datetime.datetime) else f"{cell:%d %b %Y}"
    return str(cell).replace(".", ",") if isinstance(cell, float) else cell
