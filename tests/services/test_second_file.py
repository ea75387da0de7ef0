"""Whatever an update says of its two files tells which is meant. Reading them needs no fit."""

import shlex

import pytest

from btm_pipeline.data import ReadOptions
from btm_pipeline.data.questions import Question
from btm_pipeline.errors import InputError
from btm_pipeline.notices import collect_notices
from btm_pipeline.services.update import update
from btm_pipeline.studies.new_files import STATISTICS, StatisticsError, StatisticsQuestion
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import btm

SURVEYS = "country,year,source,modern\nGhana,2021,DHS,40\n"


def records(heading, *labels):
    rows = (f"Ghana,{year},clients,MW,0.3,{x}\n" for x in labels for year in (2021, 2022))
    return f"country,year,ss_type,pop_type,emu,{heading}\n" + "".join(rows)


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "btm.toml").write_text(
        '[studies.fp]\nindicator = "family-planning"\nsource = "simulated"\n'
    )
    (tmp_path / "new.csv").write_text(SURVEYS)
    return tmp_path


def both(root, **options):
    return update(Workspace.open(root), "fp", "new.csv", statistics="emu.csv", **options)


def test_a_question_about_the_second_file_is_whole_and_its_choice_settles_it(root):
    (root / "emu.csv").write_text(records("x", "Elm", "Oak"))
    with pytest.raises(StatisticsQuestion) as asked:
        both(root)
    assert asked.value.file == "emu.csv" and "--emu-" not in str(asked.value)
    chosen = asked.value.choices[0].applied(ReadOptions())
    with collect_notices() as notices, pytest.raises(InputError, match="btm run"):
        both(root, statistics_read=chosen)
    statements = [(notice.text.split()[0], notice.about) for notice in notices[:2]]
    assert statements == [("new.csv", ""), ("emu.csv", STATISTICS)]


def test_a_question_about_the_first_file_names_it(root):
    (root / "new.csv").write_text("country,year,x,modern\nGhana,2021,A,40\nGhana,2021,B,30\n")
    with pytest.raises(Question) as asked:
        both(root)
    assert asked.value.file == "new.csv" and not isinstance(asked.value, StatisticsError)


def test_the_command_prefixes_a_choices_flag_and_leaves_its_value_alone(root):
    heading = "a --where b"
    (root / "emu.csv").write_text(records(heading, "Elm", "Oak"))
    said = btm(root, "update", "fp", "new.csv", "--emu", "emu.csv", code=2).stderr
    assert f"--emu-note {shlex.quote(heading)}" in said


def test_the_command_prefixes_the_flags_in_a_notice_about_the_second_file(root):
    (root / "emu.csv").write_bytes(records("comment", "é").encode("cp1252"))
    said = btm(root, "update", "fp", "new.csv", "--emu", "emu.csv", code=2).stderr
    assert "give --emu-encoding" in said


def test_a_missing_second_file_is_bad_input_even_if_the_output_exists(root):
    (root / "out.csv").touch()
    said = btm(root, "update", "fp", "new.csv", "--emu", "emu.csv", "-o", "out.csv", code=2).stderr
    assert "emu.csv does not exist" in said
    with pytest.raises(StatisticsError):
        both(root)
