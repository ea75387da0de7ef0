"""Formats, encodings, and files that cannot be read."""

import gzip
import re

import pandas as pd
import pytest

from btm_pipeline.data import limits
from tests.data.helpers import as_csv, as_workbook, as_zip, rows, written

TABLE = "area,year,value\nCôte d'Ivoire,2012,0.125\n"
SMALL = [["area", "year", "value"], ["Peru", 2010, 0.5]]
FRAME = pd.DataFrame(SMALL[1:], columns=SMALL[0])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "mac_roman", "cp850", "utf-16", "utf-16-be"]
)
def test_cote_divoire_in_any_encoding(raw, encoding):
    assert raw(TABLE.encode(encoding)).frame["area"].tolist() == ["Côte d'Ivoire"]


def test_an_unknown_name_in_a_western_code_page(raw):
    table = raw("area,year,value\nThiès,2012,0.1\n".encode("cp1252"))
    assert table.frame["area"].tolist() == ["Thiès"]
    assert "read as cp1252" in table.notices[0]


def test_a_code_page_that_cannot_be_told_is_asked_for(raw, refusal):
    content = "area,year,value\nТверь,2012,0.1\n".encode("cp1251")
    assert "row 2: the text is not UTF-8" in refusal(content)
    assert "row 2: the text is not valid utf-8" in refusal(content, encoding="utf-8")
    assert raw(content, encoding="cp1251").frame["area"].tolist() == ["Тверь"]


def test_a_stray_byte_does_not_spoil_the_rest(raw):
    table = raw(TABLE.encode() + "Thiès,2012,0.1\n".encode("cp1252"))
    assert table.frame["area"].tolist() == ["Côte d'Ivoire", "Thiès"]


def test_rows_are_numbered_as_an_editor_shows_them(raw):
    table = raw(
        'My surveys\n\narea,year,value,note\nPeru,2010,0.5,"two\nlines"\n\n'
        "area,year,value,note\nPeru,2015,0.6\n* Provisional, see annex\nSource: DHS, 2010, 2015\n"
    )
    data = [(row, not skipped) for row, skipped in rows(table.frame, "row", "skipped")]
    assert data == [(4, True), (7, False), (8, True), (9, False), (10, False)]


def test_an_unquoted_comma_is_mended_only_in_a_known_name(raw, refusal):
    assert raw("area,year,value\nKorea, Rep.,2009,0.7\n").frame["area"].tolist() == ["Korea, Rep."]
    assert "row 2: 4 cells under 3 headings" in refusal("area,year,value\nPeru,2009,0,7\n")


def test_cells_shown_as_percentages(raw):
    table = raw(as_workbook({"Data": SMALL}, formats={"C2": "0.0%"}))
    assert table.frame["value"].tolist() == ["50%"]


def test_stata_labels_stand_for_numbers_and_years(raw):
    frame = pd.DataFrame({"area": pd.Categorical(["Peru"]), "v2": [0.1]}).astype({"v2": "float32"})
    table = raw(written(frame.to_stata, write_index=False, variable_labels={"v2": "2010"}))
    assert rows(table.frame, "area", "year", "value") == [("Peru", "2010", "0.1")]


def test_several_tables_need_a_choice(raw, refusal):
    book = as_workbook({"Old": SMALL, "New": [SMALL[0], ["Chad", 2019, 0.1]]})
    assert re.search(r"several tables: 'Old' .*, 'New' .*\. Choose with --sheet", refusal(book))
    assert "no sheet 'Newer'; it has 'Old', 'New'" in refusal(book, sheet="Newer")
    for sheet in ("new", 2):
        assert raw(book, sheet=sheet).frame["area"].tolist() == ["Chad"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "table.csv is empty"),
        (b"\xef\xbb\xbf\r\n", "table.csv is empty"),
        (b",,\n,,\n", "table.csv is empty"),
        (b"area,year,value\n", "a header and no rows"),
        (b"%PDF-1.7\n1 0 obj", "is a PDF document"),
        (b"<!DOCTYPE html><title>Not found</title>", "is a web page"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "old (.xls)"),
        (bytes(range(256)), "is binary"),
        (b'area,year,value\n"Peru,2010,0.5\nChad,2019,0.1\n', "row 2: a quotation mark"),
        (gzip.compress(TABLE.encode())[:-12], "damaged or incomplete"),
        (as_workbook({"Data": SMALL})[:-200], "damaged or incomplete"),
        (written(FRAME.to_parquet)[:-20], "damaged or incomplete Parquet"),
        (written(FRAME.to_stata)[:150], "damaged or incomplete Stata"),
        (as_zip({"report.pdf": "%PDF"}), "holds no CSV"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_unreadable_files(refusal, content, cause):
    assert cause in refusal(content)


MANY = [SMALL[0], *([f"Area {number}", 2010, 0.5] for number in range(300))]


@pytest.mark.parametrize(
    ("limit", "value", "content", "cause"),
    [
        ("MAX_BYTES", 10**6, b"\n" * 2 * 10**6, "1 MB after decompression"),
        ("MAX_BYTES", 10**6, gzip.compress(b"\n" * 2 * 10**6), "1 MB after decompression"),
        ("MAX_BYTES", 10**6, as_zip({"a.csv": b"\n" * 2 * 10**6}), "1 MB after decompression"),
        ("MAX_ROWS", 50, as_csv(MANY), "50 rows"),
        ("MAX_ROWS", 50, as_workbook({"Data": MANY}), "50 rows"),
        ("MAX_ROWS", 50, written(FRAME.loc[[0] * 60].to_parquet), "50 rows"),
        ("MAX_ROWS", 2, "area,2010,2011,2012\nPeru,1,2,3\n", "2 rows (or values"),
        ("MAX_AREAS", 299, as_csv(MANY), "299 areas"),
        ("MAX_COLUMNS", 2, TABLE, "2 columns"),
        ("MAX_LINE", 20, TABLE, "20 characters in a line"),
    ],
    ids=lambda given: given if isinstance(given, str) and len(given) < 30 else "",
)
def test_limits(refusal, monkeypatch, limit, value, content, cause):
    monkeypatch.setattr(limits, limit, value)
    assert f"over the limit of {cause}" in refusal(content)


def test_an_archive_cannot_nest_without_end(refusal):
    content = TABLE.encode()
    for _ in range(5):
        content = gzip.compress(content)
    assert "archives inside one another" in refusal(content)
