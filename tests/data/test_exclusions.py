"""A left-out survey can be named by its source, value and women, with a reason in plain words."""

import io
import re
from pathlib import Path

import pandas as pd

from btm_pipeline.data import load, reasons
from btm_pipeline.data.explanations import explained

SQL_FOLDER = Path(__file__).parents[2] / "sql"
DESCRIBED = ["area", "year", "source", "value", "marital", "measure"]


def left_out(text, indicator):
    frame = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    return load(frame, indicator).exclusions[DESCRIBED].fillna(-1).to_numpy().tolist()


def test_left_out_surveys_have_their_source_women_and_value_as_a_proportion():
    text = (
        "country,year,mcpr,source,in_union,population_type,"
        "pertaining_to_methods_used_since_last_pregnancy\n"
        "KEN,2014,53.2,DHS,Y,MW,N\nKEN,2014,14.1,DHS,N,UW,N\nKEN,2016,44,PMA,Y,AL,N\n"
        "KEN,2018,61,MICS,Y,MW,Y\nKEN,1965,oops,DHS,Y,MW,N\n"
    )
    assert left_out(text, "mcpr") == [
        ["Kenya", 2014, "DHS", 0.141, "unmarried", ""],
        ["Kenya", 2016, "PMA", 0.44, "all", ""],
        ["Kenya", 2018, "MICS", 0.61, "married", ""],
        ["Kenya", 1965, "DHS", -1, "married", ""],
    ]


def test_a_left_out_survey_of_several_measures_gives_its_first():
    text = (
        "country,year,marital,modern,any,source\nKenya,2014,married,53.2,58,DHS\n"
        "Kenya,1968,married,,7,DHS\nKenya,2014,all,39.1,42.6,DHS\n"
    )
    assert left_out(text, "family-planning") == [
        ["Kenya", 1968, "DHS", 0.07, "married", "any"],
        ["Kenya", 2014, "DHS", 0.391, "all", "modern"],
    ]


def test_every_reason_has_a_sentence_of_its_own():
    queries = "".join(file.read_text("utf-8") for file in (SQL_FOLDER / "clean").glob("*.sql"))
    of_queries = re.findall(r"THEN '([^']*[^' ])'", queries)
    varying = [
        *("after 2020", "of ages 15-19, and not of 15-49", "Sex is not 'F' and 2 more"),
        *("Note is not blank", "Type is 'Urban'", "Group is of a part of the population"),
        *("service statistics: no year", "no survey of married women gives modern use"),
    ]
    assert len(of_queries) > 15
    for reason in {*reasons._FIXED, *of_queries, *varying}:
        assert explained(reason).rstrip(".").lower() != reason.lower()
    assert explained("left out by hand: a pilot").endswith("leave it out: a pilot.")
