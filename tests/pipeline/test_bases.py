"""What btm.toml may say of a study's base, and rows that are left out by hand."""

import duckdb
import pandas as pd
import pytest

from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.source.locating import own_file
from btm_pipeline.errors import InputError
from btm_pipeline.store.memo import MEMO, remembered
from btm_pipeline.studies import ingest
from btm_pipeline.studies.weights import weights_as_read
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.warehouse_file import replace_studies, write_whole
from tests.pipeline.workspaces import STUDY, btm, table, write_workspace


def rounds(**keys):
    return STUDY + "".join(
        f'\n[studies.{name}]\nsource = "births.csv"\n{text}\n' for name, text in keys.items()
    )


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (rounds(a='base = "birth"'), "there is no such study. Did you mean births"),
        (rounds(a='base = "births"\nindicator = "mcpr"'), "its base births is of tfr"),
        (rounds(a='base = "a"'), "circle: a -> a"),
        (rounds(a='base = "b"', b='base = "c"', c='base = "b"'), "circle: b -> c -> b"),
        (rounds(a='base = "births"', b='base = "a"'), "a is itself an update of births"),
        (rounds(a='base = "births"\nspec = "realtime"'), "Remove `spec`"),
        (rounds(a='indicator = "tfr"\nreplace = true'), "`replace`, which needs a `base`"),
    ],
    ids=["missing", "indicator", "itself", "circle", "round", "spec", "no base"],
)
def test_a_base_that_cannot_be_one_is_refused(tmp_path, config, cause):
    said = btm(write_workspace(tmp_path, config), "status", code=2).stderr
    assert cause in said
    assert "btm.toml" in said
    assert (tmp_path / "btm.toml").read_text() == config


def cleaned(root, exclusion):
    write_workspace(root, f'{STUDY}exclude = [{{ {exclusion}, reason = "A partial census" }}]')
    study = Workspace.open(root).study("births")
    ingest.keep_source(study, "source")
    ingest.clean_source(study)


def test_a_row_that_is_left_out_by_hand_is_listed_with_its_reason(tmp_path):
    cleaned(tmp_path, 'area = "land b", year = 2013')
    left_out = table(tmp_path, "export", "births", "exclusions")
    assert left_out.loc[:, :"value"].to_numpy().tolist() == [
        [23, "Land B", 2013, "left out by hand: A partial census", "Unspecified", 3.356]
    ]
    last = table(tmp_path, "export", "births", "observations").groupby("area")["year"].max()
    assert (last["Land A"], last["Land B"]) == (2013, 2008)


@pytest.mark.parametrize(
    ("exclusion", "cause"),
    [
        ('area = "Land B", year = 2012', "The nearest are '2013"),
        ('area = "Lund B", year = 2013', "No row is of that area"),
        ('area = "Land B", year = 2013, source = "DHS"', "2013 DHS, and there is no such row"),
    ],
)
def test_an_exclusion_that_names_no_row_is_refused(tmp_path, exclusion, cause):
    with pytest.raises(InputError, match=cause):
        cleaned(tmp_path, exclusion)


@pytest.mark.parametrize(("indicator", "who"), [("tfr", "all women"), ("mcpr", "married women")])
def test_numbers_of_women_are_taken_to_be_of_the_indicators_group(tmp_path, indicator, who):
    (file := tmp_path / "women.csv").write_text("country,year,women\nKenya,2020,13300000\n")
    assert (
        f"{who} (assumed)" in weights_as_read(own_file(file), indicator, ReadOptions()).account()[0]
    )


def test_replacing_a_study_gives_the_warehouse_that_writing_it_whole_does(tmp_path):
    world = pd.DataFrame({"study": "world", "area": ["A", "B"], "year": [1, 2], "note": None})
    old = world.assign(study="round")
    new = old[:1].assign(year=2.5, note="text", moved=0.1)
    whole, patched = str(tmp_path / "whole.duckdb"), str(tmp_path / "patched.duckdb")
    write_whole(whole, {"estimates": pd.concat([world, new]), "old": old[:0], "added": new})
    write_whole(patched, {"estimates": pd.concat([world, old]), "old": old})
    counts = replace_studies(patched, ["round"], {"estimates": new, "added": new})
    assert counts == {"estimates": 3, "old": 0, "added": 1}
    for name in counts:
        found = []
        for file in (whole, patched):
            with duckdb.connect(file) as database:
                found.append(database.table(name).fetchall())
        assert found[0] == found[1]


def test_a_memo_holds_for_its_inputs_and_a_damaged_one_is_made_again(tmp_path):
    assert remembered(tmp_path, 1, lambda: ["first"]) == ["first"]
    assert remembered(tmp_path, 1, lambda: ["second"]) == ["first"]
    next((tmp_path / MEMO).iterdir()).write_text('["fir')
    assert remembered(tmp_path, 1, lambda: ["third"]) == ["third"]
    assert remembered(tmp_path, 2, lambda: ["other"]) == ["other"]
