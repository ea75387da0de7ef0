"""Ways to write a table, and to look at what was read."""

import csv
import io
import socket
import zipfile

import openpyxl


def closed_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def as_csv(rows, separator=",", line_end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(rows)
    return text.getvalue()


def as_workbook(sheets, formats=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for address, number_format in (formats or {}).items():
            sheet[address].number_format = number_format
    return written(book.save)


def as_zip(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def written(write, **options):
    buffer = io.BytesIO()
    write(buffer, **options)
    return buffer.getvalue()


def periods(first=1950, **series):
    """A wide file of five-year TFR values."""
    count = max(map(len, series.values()))
    header = ["area", *(f"{first + 5 * i}-{first + 5 * i + 5}" for i in range(count))]
    return as_csv([header, *([area, *values] for area, values in series.items())])


def rows(frame, *columns):
    """Some columns as tuples, with None where a value is missing."""
    chosen = frame[list(columns)].astype(object)
    return list(chosen.where(chosen.notna(), None).itertuples(index=False, name=None))


def values(dataset):
    return rows(dataset.observations, "area", "year", "value")


def reasons(dataset):
    return rows(dataset.exclusions, "row", "reason")


def said(dataset):
    return " ".join(dataset.notices)


def rows_accounted_for(dataset):
    used = {int(row) for listed in dataset.observations["rows"] for row in listed.split()}
    return used | set(dataset.exclusions["row"])
