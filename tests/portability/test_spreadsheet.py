"""Users' text stays text in a spreadsheet, and numbers stay numbers."""

import csv
import io

import pandas as pd
import pytest

from btm_pipeline.cli.common import print_table
from btm_pipeline.spreadsheet import write_csv

FORMULAS = ["=1+1", "+1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", "-1\n=2"]
HARMLESS = ["Hà Nội", "a=b", "'s-Hertogenbosch", "-1.5", "two\r=lines", 'a,"b"\r\n']


def cells(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("dtype", [object, "string", "string[pyarrow]", "category"])
def test_an_output_file_holds_no_formula(tmp_path, dtype):
    names = pd.Series([*FORMULAS, *HARMLESS, None], dtype=dtype)
    table = pd.DataFrame({"=area": names, "change": -0.25})
    print_table(table, tmp_path / "out.csv")
    assert cells((tmp_path / "out.csv").read_bytes().decode()) == [
        ["'=area", "change"],
        *([f"'{name}", "-0.25"] for name in FORMULAS),
        *([name, "-0.25"] for name in [*HARMLESS, ""]),
    ]
    assert table["=area"].equals(names)


def test_an_ordinary_table_is_written_as_pandas_writes_it():
    table = pd.DataFrame(
        {
            "code": pd.array([-4, None], dtype="Int64"),
            "mixed": [-1e-7, "text"],
            "whole": pd.Series([-1, None], dtype=object),
            "flag": [True, False],
        }
    )
    write_csv(table, stream := io.StringIO())
    assert stream.getvalue() == table.to_csv(index=False, lineterminator="\n")
