"""What `realtime` reads that the other specs leave out, and what they say of it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from btm_pipeline import data
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.errors import InputError
from btm_pipeline.models.split import Cutoff
from tests.realtime.invented import annual_file
from tests.tfr.invented import SPECS, declines, table, task


def task_of(frame, spec, cutoff="full", step=5):
    dataset = data.load(frame, "tfr", step=step)
    cutoff, uncut = Cutoff.parse(cutoff), dataset.uncut.observations
    return FitTask(dataset.observations, "tfr", spec, cutoff, uncut=uncut)


@pytest.mark.parametrize("step", [5, 1])
def test_every_year_with_a_value_is_used(step):
    frame = annual_file()
    frame = frame[~((frame["area"] == "Land 0") & frame["year"].isin([1980, *range(2004, 2011)]))]
    dataset = data.load(frame, "tfr", step=step)
    assert "before a gap" in set(dataset.exclusions["reason"])
    assert "after the last gap are used for 'Land 0'" in " ".join(dataset.notices)
    assert dataset.uncut.exclusions.empty
    assert dataset.uncut.observations["rows"].str.split().str.len().sum() == len(frame)
    assert "both sides of a gap are used for 'Land 0'" in " ".join(dataset.uncut.notices)


@pytest.mark.parametrize("first", ["realtime", "spline-d2-k4"])
@pytest.mark.parametrize("second", ["realtime", "double-logistic"])
def test_a_task_made_from_anothers_sees_its_own_specs_rows(first, second):
    frame = annual_file()
    made, fresh = task_of(frame, first).for_spec(second), task_of(frame, second)
    pd.testing.assert_frame_equal(made.training, fresh.training)
    assert made.key == fresh.key


def test_one_missing_year_near_the_end_costs_no_other():
    frame = annual_file().query("not (area == 'Land 1' and year == 2017)")
    model = task_of(frame, "realtime", step=1).build()
    assert len(model.training) == len(frame)
    assert model.series.decline.period[model.series.decline.area == 1].min() < 10


def test_an_incomplete_period_is_the_mean_of_its_years_with_their_date():
    frame = annual_file()
    last = data.load(frame, "tfr").uncut.observations.query("year == 2018").set_index("area")
    known = frame.query("year >= 2015").groupby("area")["value"].mean()
    assert last["value"].to_dict() == pytest.approx(known.to_dict())
    assert set(last["offset"]) == {-0.5}


@pytest.mark.parametrize("step", [5, 1])
def test_survey_dates_are_sent_to_update(step):
    years = [1988, 1992, 1997, 2003, 2009, 2014]
    frame = pd.DataFrame({"area": "Peru", "year": years, "tfr": [4.1, 3.6, 3.4, 2.8, 2.6, 2.5]})
    with pytest.raises(InputError, match=r"'Peru' has .*survey dates.*`btm update") as refusal:
        data.load(frame, "tfr", step=step)
    assert "--step" not in str(refusal.value)


def test_the_years_of_an_incomplete_period_are_in_the_key_of_realtime_alone():
    frame = annual_file()
    changed = frame.assign(value=frame["value"].mask(frame["year"] == 2018, 2.5))
    for spec, same in {"realtime": False, "robust-d2-k4": True}.items():
        first, second = task_of(frame, spec), task_of(changed, spec)
        assert (first.data_hash == second.data_hash) is same
        assert (first.key == second.key) is same
    released = task_of(frame, "robust-d2-k4")
    assert released.key == replace(released, uncut=None).key


@pytest.mark.parametrize("step", [5, 1])
@pytest.mark.parametrize("cutoff", ["2003", "rolling-2003"])
def test_nothing_after_a_cutoff_reaches_the_fit(step, cutoff):
    frame = annual_file().query("not (area == 'Land 1' and year in (2002, 2003, 2004))")
    later = frame["year"] > (2004 if step == 5 else 2003)
    other = frame.assign(value=frame["value"].mask(later, 1.2 + (frame["year"] - 2003) / 20))
    other = other.query("not (area == 'Land 2' and 2005 <= year < 2010) and year < 2018")
    first, second = (task_of(each, "realtime", cutoff, step) for each in (frame, other))
    rows = ["row", "rows"]
    pd.testing.assert_frame_equal(*(each.training.drop(columns=rows) for each in (first, second)))
    assert first.key == second.key


@pytest.mark.parametrize("spec", [*SPECS, "realtime"])
def test_released_specs_name_the_areas_that_start_late(spec):
    rows = table(declines(8) | {"Long": np.linspace(5, 2, 25)})
    assert not [said for said in task(rows, spec).build().cautions() if "start late" in said]
    rows = rows[~(rows["area"].isin(["Land 1", "Land 4"]) & (rows["year"] < 2000))]
    cautions = " ".join(task(rows, spec).build().cautions())
    assert ("The series of 'Land 1', 'Land 4' start late" in cautions) == (spec != "realtime")
