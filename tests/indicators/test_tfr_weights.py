"""The UN's editions bring weights that give back the UN's own regions."""

import numpy as np
import pandas as pd
import pytest

from btm_pipeline.analysis.aggregates import aggregate
from btm_pipeline.analysis.lookup import find_group
from btm_pipeline.config import parse_config
from btm_pipeline.data.areas.un_groups import SCOPES
from btm_pipeline.data.cleaning import clean
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.source.locating import locate
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.fertility.weights import read_published, read_weights
from tests.analysis.known import Known


def past_aggregates(edition, folder, data_dirs=(), step=1):
    """The aggregates of an edition's own estimates, and the source of its weights."""
    source, weights = (
        locate(name, base=folder, cache=folder, data_dirs=data_dirs)
        for name in (edition, f"{edition}_weights")
    )
    dataset = clean(read_raw(source, "tfr"), "tfr", step=step)
    areas = dataset.areas[dataset.areas["observed"]]
    values = dataset.observations.pivot(index="area", columns="year", values="value")
    levels = {area: [values.loc[area]] for area in areas["area"]}
    found = aggregate(Known(areas, levels, values.columns, "tfr"), areas, read_weights(weights))
    return found, weights


def test_wpp2024_gives_the_uns_world_regions_and_subregions(shared, tmp_path):
    found, weights = past_aggregates("wpp2024", tmp_path, [shared / "data"])
    theirs = pd.read_csv(shared / "reference/un_wpp2024_tfr_regions.csv")
    both = found.table.merge(theirs, left_on=["name", "year"], right_on=["area", "year"])
    miss = (both["q50"] - both["median"]).abs().groupby(both["scope_x"])
    print(miss.agg(["size", "mean", "max"]))
    assert both["name"].nunique() == 28
    assert miss.max()[["world", "region"]].max() < 0.05
    assert miss.max()["subregion"] < 0.1
    assert found.unweighted == [] and found.table["missing_share"].max() < 1e-4
    print("years over 0.05:", (misses(found, weights, 1) > 0.05).sum())
    published = read_published(weights, 1).merge(theirs, on=["area_code", "year"])
    np.testing.assert_allclose(published["q50"], published["median"], atol=1e-3)


def misses(found, weights, step):
    """How far the world and each region are from the edition's own figures, by name and year."""
    theirs = read_published(weights, step)
    ours = found.table[found.table["scope"].isin(["world", "region"])]
    theirs = theirs.assign(name=theirs["area"].str.upper()).drop_duplicates(["name", "year"])
    both = ours.assign(name=ours["name"].str.upper()).merge(theirs, on=["name", "year"])
    assert len(both) == len(ours) and both["name"].nunique() == 7
    found = (both["q50_x"] - both["q50_y"]).abs().set_axis(both["year"])
    print(f"{weights.name}, steps of {step}: mean {found.mean():.3f}, largest {found.max():.3f}")
    return found


def test_wpp2024_is_within_005_of_the_un_in_every_past_period(shared, tmp_path):
    found, weights = past_aggregates("wpp2024", tmp_path, [shared / "data"], 5)
    assert misses(found, weights, 5).max() < 0.05

    ours, theirs = found.table[found.table["scope"].isin(SCOPES)], read_published(weights, 5)
    names = {code: find_group(code, ours["name"].unique()) for code in set(theirs["area_code"])}
    theirs = theirs[theirs["area_code"] >= 900].assign(name=theirs["area_code"].map(names))
    both = ours.merge(theirs, on=["name", "year"])
    miss = (both["q50_x"] - both["q50_y"]).abs().groupby(both["name"])
    print("The UN's groups:", miss.agg(["mean", "max"]))
    assert len(both) == len(ours) and miss.ngroups == 15
    assert miss.max().max() < 0.1  # as for subregions


def test_the_installed_edition_has_weights_with_no_network(tmp_path, caplog):
    found, weights = past_aggregates("wpp2022", tmp_path, step=5)
    miss = misses(found, weights, 5)
    assert miss[miss.index > 1970].max() < 0.05
    assert miss.max() < 0.08  # its populations are of both sexes together
    assert found.unweighted == [] and not caplog.text
    assert len(read_weights(weights)) == 236 * 151


def test_wpp2019_has_the_uns_intervals(shared, tmp_path):
    found, weights = past_aggregates("wpp2019", tmp_path, [shared / "data"], step=5)
    assert found.table.query("name == 'World'")["missing_share"].max() < 0.001
    world = read_published(weights, 5).query("area == 'World' and year == 2023").iloc[0]
    assert world["q10"] < world["q50"] < world["q90"] and world["label"] == "UN, WPP 2019"


@pytest.mark.parametrize(
    ("keys", "weights"),
    [
        ('source = "wpp2024"', "wpp2024_weights"),
        ('source = "wpp2024"\nweights = ""', ""),
        ('source = "own.csv"', None),
    ],
)
def test_an_edition_brings_its_weights_unless_told_otherwise(keys, weights):
    assert parse_config(f'[studies.a]\nindicator = "tfr"\n{keys}').studies["a"].weights == weights


def test_married_women_are_refused_as_weights():
    with pytest.raises(InputError, match="married women only"):
        parse_config('[studies.a]\nindicator = "tfr"\nsource = "wpp2024"\nweights = "un2024_women"')
