"""A new indicator brings its own setting, unit and axis, and edits nothing that is shared."""

import itertools

import numpy as np
import pandas as pd
import pytest

import btm_pipeline
from btm_pipeline import contract
from btm_pipeline.analysis.update import update
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.config import parse_config
from btm_pipeline.contract import Family, Indicator, Plan, Wording
from btm_pipeline.data.rules import Rules
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.base import IndicatorPlugin
from btm_pipeline.models.settings import IndicatorSettings
from tests.indicators.schooling.model import Line

PLAN = Plan("line", ("line",), (), 2030)
AXES = {"shift": ("day", "night"), "ward": ("east", "west")}
VISITS = Indicator(
    name="visits",
    wording=Wording(
        name="Visits to a clinic",
        short="Visits",
        unit="per 1,000 people",
        change_unit="per 1,000 people",
        model_unit="visits a person",
        table_unit="Visits a person.",
        example="in visits a person, such as 8",
        factor=1000,
        decimals=0,
    ),
    families={"line": Family()},
    new=PLAN,
    omitted=PLAN,
    axes=AXES,
    columns={"shift": "The time of day", "ward": "The part of the clinic"},
)


class VisitSettings(IndicatorSettings):
    ceiling: float = 100


class CappedLine(Line):
    def trajectories(self, draws, horizon, rng):
        return super().trajectories(draws, horizon, rng).clip(max=self.settings.ceiling)


class VisitsPlugin(IndicatorPlugin):
    def rules(self):
        return Rules({"value": ["visits"], **{axis: [axis] for axis in AXES}}, axes=tuple(AXES))

    def models(self):
        return {"line": CappedLine}

    def settings(self):
        return VisitSettings


@pytest.fixture(scope="module", autouse=True)
def registered():
    contract.register(VisitsPlugin(VISITS))
    yield
    del contract.PLUGINS["visits"]


@pytest.fixture(scope="module")
def fit(registered):
    cells = itertools.product(["Kenya"], *AXES.values(), range(2000, 2017, 2))
    rows = pd.DataFrame(cells, columns=["area", *AXES, "year"])
    noise = np.random.default_rng(0).normal(0, 0.05, len(rows))
    rows["visits"] = 7 + 0.1 * (rows["year"] - 2000) + noise
    return btm_pipeline.fit(rows, indicator="visits", model={"ceiling": 9}, progress=False)


def test_btm_toml_takes_its_keys_and_names_them_on_a_slip():
    study = '[studies.v]\nindicator = "visits"\nsource = "v.csv"\nmodel = {{ {} = 9 }}'
    assert parse_config(study.format("ceiling")).studies["v"].model == VisitSettings(ceiling=9)
    with pytest.raises(InputError, match=r"studies.v.model.cieling. Did you mean ceiling"):
        parse_config(study.format("cieling"))


def test_its_setting_reaches_its_model_and_is_saved(fit, tmp_path):
    fit.save(tmp_path)
    estimates = btm_pipeline.load_fit(tmp_path).estimates(2030)
    assert estimates.query("year == 2030")["q50"].tolist() == [9] * 4


def test_levels_are_written_in_its_unit(fit):
    units = FitTables.of_fit(fit).units
    assert units.level_title == "Visits, day, east (per 1,000 people)"
    assert (units.level(7.25), units.change(0.25)) == ("7250", "+250")


def test_it_says_that_it_takes_no_updates(fit):
    with pytest.raises(InputError, match="takes new values only by `btm run`"):
        update(fit, fit.training)
