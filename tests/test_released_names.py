"""What a release offered can still be imported from where it was."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

TEXT = Path(__file__).with_name("released_names.txt").read_text(encoding="utf-8")
LISTED = [entry.split() for entry in re.split(r"\n(?=\S)", TEXT)[1:]]


@pytest.mark.parametrize("entry", LISTED, ids=lambda entry: entry[0])
def test_a_modules_names_are_imported_by_their_old_path(entry):
    module, *names = entry
    found = {}
    exec(f"from {f'btm_pipeline.{module}'.rstrip('.')} import {', '.join(names)}", found)
    assert found.keys() >= set(names)


def test_an_old_path_gives_the_same_objects_in_a_new_process():
    script = """
import btm_pipeline.data.sources, btm_pipeline.models.tfr.spline
from btm_pipeline.data.source import locating
from btm_pipeline.indicators.fertility.models.spline import TfrSpline
assert btm_pipeline.data.sources is locating
assert btm_pipeline.models.tfr.spline.TfrSpline is TfrSpline
assert locating.__name__ == locating.__spec__.name == "btm_pipeline.data.source.locating"
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError, match="nothing"):
        exec("from btm_pipeline.data.areas import nothing")


def test_released_attributes_and_arguments_still_work():
    from btm_pipeline.data.layouts import LAYOUTS, SUBJECTS, Subject
    from btm_pipeline.report.results import Results
    from btm_pipeline.report.units import Units
    from btm_pipeline.workspace.files import code_version

    from btm_pipeline.keys import stored_as
    from btm_pipeline.models.split import Cutoff
    from btm_pipeline.sampling.leapfrog import Exact

    assert isinstance(SUBJECTS["tfr"], Subject) and re.fullmatch(SUBJECTS["tfr"].series, "tfr")
    assert (LAYOUTS["wpp-r"].indicators, LAYOUTS["plain"].indicators) == (
        ["tfr", "life-expectancy"],
        None,
    )
    assert stored_as(code_version("stan")) != code_version("sql/clean")
    assert [Units(name, 1).is_tfr for name in ("tfr", "mcpr")] == [True, False]

    rows = pd.DataFrame({"year": [2003, 2008], "value": [5.0, 4.0], "phase": 2, "area": "A"})
    rows = rows.assign(area_code=1, region="R", subregion="S")
    results = Results(
        "spline-d2-k4", "tfr", Cutoff.parse("full"), True, observations=rows, table=id
    )
    assert results.series.step == 5

    exact = Exact("parameters { real x; } model { target += -x * x / 2; }", {})
    one = np.ones(1)
    end, *_ = exact.follow(place=exact.place(one), momentum=one, stride=one, steps=1)
    assert end.point == 1.5


def test_a_layout_takes_its_released_arguments_in_their_order():
    from btm_pipeline.data.layouts import Layout

    made = Layout("own", "Own", ["x"], ["tfr"], "data", True, None, None, 2.0, {"area": ["place"]})
    assert (made.indicators, made.sheets, made.columns) == (["tfr"], "data", {"area": ["place"]})


def test_an_indicator_takes_its_released_arguments_in_their_order():
    from btm_pipeline.indicators.base import Indicator

    released = (
        "name wording families new omitted new_keys paper benchmark promotion starters axes steps "
        "ceiling predicts_unseen weights mixes unfit_weights exports "
    )
    assert " ".join(inspect.signature(Indicator).parameters).startswith(released)
