"""The files of R, SPSS and older spreadsheets. R 4.2 and LibreOffice wrote those in ``saved``."""

import zipfile
from pathlib import Path

import pytest

from btm_pipeline.data import limits
from tests.data.helpers import as_zip, reasons, rows, values

SAVED = Path(__file__).with_name("saved")
#: By suffix, the number of the last row.
FORMATS = {"rds": 3, "rda": 3, "sav": 3, "xls": 6, "ods": 6}


def content(name):
    return (SAVED / name).read_bytes()


@pytest.mark.parametrize("suffix", FORMATS)
def test_accents_dates_labels_and_gaps(read, suffix):
    saved = content(f"surveys.{suffix}")
    for dataset in (read(saved), read(as_zip({f"surveys.{suffix}": saved}))):
        assert rows(dataset.observations, "area", "year", "value", "source") == [
            ("Côte d'Ivoire", 2012, 0.125, "DHS"),
            ("Ghana", 2014, 0.222, "MICS"),
        ]
        assert reasons(dataset) == [(FORMATS[suffix], "no value")]


def test_an_r_matrix_has_its_areas_as_names_of_rows(read):
    assert values(read(content("matrix.rds"), "tfr"))[1] == ("Ghana", 2018, 3.9)


@pytest.mark.parametrize("suffix", FORMATS)
def test_half_a_file_is_refused(refusal, suffix):
    saved = content(f"surveys.{suffix}")
    assert "damaged or incomplete" in refusal(saved[: len(saved) // 2])


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_limit_of_rows_holds(refusal, monkeypatch, suffix):
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    assert "over the limit of 2 rows" in refusal(content(f"surveys.{suffix}"))


def test_a_small_file_that_stands_for_a_huge_table_is_refused(refusal):
    assert "over the limit of 1,000,000 rows" in refusal(content("sequence.rds"))
    with zipfile.ZipFile(SAVED / "surveys.ods") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    repeated = b'<table:table-row table:number-rows-repeated="900000000"'
    members["content.xml"] = members["content.xml"].replace(b"<table:table-row", repeated, 1)
    assert "over the limit of 1,000,000 rows" in refusal(as_zip(members))
