"""Every indicator goes through fit, update, stack, target, aggregate, chart, save and load."""

import logging
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import btm_pipeline
from btm_pipeline.analysis.aggregates import aggregate
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.stacking import Stack
from btm_pipeline.analysis.targets import Target, chance
from btm_pipeline.analysis.update import update
from btm_pipeline.charts.area import level_chart
from btm_pipeline.charts.figures import Figures, save
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.contract import PLUGINS, get_indicator
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning import simulator
from btm_pipeline.indicators.proportion.simulator import simulate_surveys
from btm_pipeline.sampling.settings import SamplerSettings
from tests.pipeline.workspaces import fertility
from tests.series import invented

pytestmark = pytest.mark.system

SHORT = {"warmup": 100, "draws": 100, "attempts": 1}
SHORT_UPDATE = {"sampler": SamplerSettings(**SHORT), "progress": False}
HORIZON = 2030
SIMULATED = "Simulated area 01"


class Case(NamedTuple):
    rows: pd.DataFrame
    specs: tuple[str, str]
    area: str
    year: int
    rise: float  # of the new value over what the fit expects
    columns: dict = {}  # noqa: RUF012 - of the new row
    labels: dict = {}  # noqa: RUF012


SURVEYS = Case(
    simulate_surveys(10), ("spline-d2-k3", "logistic"), SIMULATED, 2022, 0.04, {"se": 0.005}
)
SERIES = "spline-d2-k4", "spline-d2-k2"
MARRIED_MODERN = {"marital": "married", "measure": "modern"}
CASES = {
    "tfr": Case(
        fertility(),
        ("realtime", "spline-d2-k2"),
        "Land A",
        2018,
        0.3,
        {"se": 0.03, "source": "DHS"},
    ),
    "mcpr": SURVEYS,
    "proportion": SURVEYS,
    "family-planning": SURVEYS._replace(
        rows=simulator.simulate(6),
        columns={"se": 0.005, **MARRIED_MODERN},
        labels=MARRIED_MODERN,
    ),
    "life-expectancy": Case(
        invented.lives().query("year < 2015"),
        SERIES,
        "Land A",
        2018,
        2,
        {"se": 0.1},
        {"sex": "both"},
    ),
    "rate": Case(invented.rates().query("year < 2015"), SERIES, "Land A", 2018, 3, {"se": 0.2}),
}


def test_every_indicator_has_a_case():
    assert CASES.keys() == PLUGINS.keys()


def median(fit, case, area=None):
    levels = fit.trajectories(HORIZON, **case.labels).sel(area=area or case.area, year=case.year)
    return levels.median().item()


def weights_of(fit):
    """The first area has three times the women of each other one."""
    table = fit.areas[["area_code", "area"]].assign(year=2000, weight=1.0)
    table.loc[0, "weight"] = 3
    groups = pd.DataFrame({"marital": ["married", "unmarried"]})
    return table.merge(groups, how="cross") if get_indicator(fit.indicator).mixes else table


class Fits(NamedTuple):
    case: Case
    new: pd.DataFrame
    kinds: dict[str, Fitted]


@pytest.fixture(scope="module", params=CASES)
def fits(request):
    indicator, case = request.param, CASES[request.param]
    members = {
        spec: btm_pipeline.fit(case.rows, spec, indicator=indicator, progress=False, **SHORT)
        for spec in case.specs
    }
    fit, stack = members[case.specs[0]], Stack(members, dict.fromkeys(members, 0.5))
    if get_indicator(indicator).mixes:
        fit.populations = stack.populations = weights_of(fit)
    value = round(median(fit, case) + case.rise, 3)
    new = pd.DataFrame([{"area": case.area, "year": case.year, "value": value}])
    new = new.assign(**{"source": fit.training["source"].mode()[0], **case.columns})
    part = new.assign(area="Coast")
    if "marital" in part:
        part = pd.concat([part, part.assign(marital="unmarried", value=0.2)])
    kinds = {
        "fit": fit,
        "stack": stack,
        "update": update(fit, new, **SHORT_UPDATE),
        "update of a stack": update(stack, new, **SHORT_UPDATE),
        "update of a part": update(fit, part, country=case.area, **SHORT_UPDATE),
    }
    return Fits(case, new, kinds)


@pytest.fixture(params=["fit", "stack", "update", "update of a stack", "update of a part"])
def fit(request, fits):
    return fits.kinds[request.param]


@pytest.mark.parametrize(("kind", "base"), [("update", "fit"), ("update of a stack", "stack")])
def test_an_update_is_of_its_own_area_and_moves_towards_its_value(fits, kind, base):
    updated, value = fits.kinds[kind], fits.new["value"].item()
    assert isinstance(updated, Fitted)
    assert updated.areas["area"].tolist() == [fits.case.area]
    before = abs(median(fits.kinds[base], fits.case) - value)
    assert abs(median(updated, fits.case) - value) < before / 2
    with pytest.raises(InputError, match="cannot be updated"):
        update(updated, fits.new)


def test_a_target_at_the_median_has_an_even_chance(fits, fit):
    area, case = fit.areas["area"][0], fits.case
    target = Target("above", median(fit, case, area))
    answer = chance(fit, target, [area], year=case.year, **case.labels)
    assert answer["probability"].item() == pytest.approx(0.5, abs=0.02)


def test_the_worlds_mean_is_the_weighted_mean_of_the_areas(fits, fit):
    weights, cell = weights_of(fit), {"year": fits.case.year, **fits.case.labels}

    def at_cell(table):
        return table[(table[list(cell)] == pd.Series(cell)).all(axis=1)]

    world = at_cell(aggregate(fit, fit.areas, weights, HORIZON).table.query("scope == 'world'"))
    means = at_cell(fit.estimates(HORIZON)).set_index("area")["mean"]
    shares = weights.groupby("area")["weight"].first()[means.index]
    assert world["mean"].item() == pytest.approx(np.average(means, weights=shares), abs=1e-5)


def test_a_chart_has_the_median_and_every_observation(fits, fit, tmp_path):
    area, tables = fit.areas["area"][0], FitTables.of_fit(fit, HORIZON)
    factor, marks = tables.units.factor, level_chart(tables, area).marks
    [line] = [mark for mark in marks if mark.label == "Median"]
    drawn = dict(zip(line.x, line.y, strict=True))[fits.case.year]
    in_view = fits.case._replace(labels=tables.view)
    assert drawn == pytest.approx(factor * median(fit, in_view, area), rel=1e-4)
    points = np.concatenate([mark.y for mark in marks if mark.kind == "points"])
    observed = tables.rows("observations", area)["value"]
    assert set(points.round(3)) == set((factor * observed).round(3))
    figures = Figures.of_fit(fit, fits.kinds["fit"], HORIZON)
    save(figures.area(area), tmp_path / "area.png")
    assert (tmp_path / "area.png").stat().st_size > 10_000


def test_what_is_saved_loads_with_the_same_draws_and_tables(fit, tmp_path, caplog, monkeypatch):
    fit.save(tmp_path)
    monkeypatch.delattr("btm_pipeline.analysis.update.sample")
    loaded = btm_pipeline.load_fit(tmp_path)
    xr.testing.assert_equal(loaded.trajectories(2040), fit.trajectories(2040))
    pd.testing.assert_frame_equal(loaded.estimates(), fit.estimates())
    pd.testing.assert_frame_equal(loaded.transitions(), fit.transitions())
    assert (type(loaded), loaded.diagnostics) == (type(fit), fit.diagnostics)
    assert "no longer gives" not in caplog.text


def test_an_update_that_no_longer_gives_its_numbers_says_so(fits, tmp_path, caplog):
    fits.kinds["update"].save(tmp_path)
    np.save(tmp_path / "means.npy", np.load(tmp_path / "means.npy") + 0.001)
    with caplog.at_level(logging.WARNING):
        btm_pipeline.load_fit(tmp_path)
    assert "no longer gives the numbers" in caplog.text


def test_a_folder_holds_only_the_fit_that_was_saved_last(fits, tmp_path):
    for kind in ("update", "stack", "fit"):
        fits.kinds[kind].save(tmp_path)
        assert btm_pipeline.load_fit(tmp_path).key == fits.kinds[kind].key


@pytest.mark.parametrize("fits", ["family-planning"], indirect=True)
def test_aggregates_name_an_area_that_lacks_a_group_of_women(fits, caplog):
    fit, coast = fits.kinds["fit"], fits.new.assign(area="Coast")
    alone = update(fit, coast, country=SIMULATED, **SHORT_UPDATE)
    with pytest.raises(InputError, match="no estimates in 'Coast', so there are no aggregates"):
        aggregate(alone, alone.areas, weights_of(alone))
    hills = [fits.new.assign(area="Hills", marital=group) for group in ("married", "unmarried")]
    both = update(fit, pd.concat([coast, *hills]), country=SIMULATED, **SHORT_UPDATE)
    aggregate(both, both.areas, weights_of(both))
    assert "no estimates in 'Coast', which the aggregates therefore leave out" in caplog.text


def test_aggregates_of_an_update_say_that_other_areas_are_not_the_bases(fits, caplog):
    base, updated = fits.kinds["fit"], fits.kinds["update"]
    aggregate(updated, updated.areas, weights_of(updated), HORIZON)
    assert "An update has only its own areas" not in caplog.text
    cannot_predict = base.indicator in ("mcpr", "proportion")
    with pytest.raises(InputError, match="cannot predict") if cannot_predict else nullcontext():
        aggregate(updated, base.areas, weights_of(base), HORIZON)
    assert "An update has only its own areas" in caplog.text
