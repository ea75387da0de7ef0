"""The editions give the counts of the paper and of the UN."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from btm_pipeline.data import load
from btm_pipeline.data.cleaning import Dataset, clean
from btm_pipeline.data.reading import RawTable, read_raw
from btm_pipeline.data.source.locating import EDITIONS, locate
from btm_pipeline.data.weights import load_weights
from tests.data.helpers import rows, rows_accounted_for, said, values


@pytest.fixture
def source(shared, tmp_path):
    return lambda name: locate(name, base=tmp_path, cache=tmp_path, data_dirs=[shared / "data"])


@pytest.fixture
def edition(source, tmp_path):
    def edition(name):
        indicator = EDITIONS[name].indicator
        read_raw(source(name), indicator).save(tmp_path / "raw")
        clean(RawTable.load(tmp_path / "raw"), indicator).save(tmp_path / "clean")
        return Dataset.load(tmp_path / "clean")

    return edition


def test_wpp2019_has_the_reference_phases(edition, shared):
    dataset = edition("wpp2019")
    declining = dataset.observations.query("phase == 2")
    found = declining.groupby(["area_code", "region"], as_index=False)["year"].agg(["min", "max"])
    reference = pd.read_csv(shared / "reference" / "phases_wpp2019.csv").sort_values("area_code")
    assert rows(found, "area_code", "region", "min", "max") == rows(
        reference, "area_code", "region", "phase2_first", "phase2_last"
    )
    assert (len(declining), len(found), (found["max"] == 2018).sum()) == (2241, 201, 161)
    assert rows_accounted_for(dataset) == set(range(2, 251))


def test_un2021_has_the_papers_surveys(edition):
    dataset = edition("un2021")
    surveys = dataset.observations
    each = surveys["area"].value_counts()
    assert (len(surveys), len(each), each["Indonesia"], (each == 1).sum()) == (1020, 174, 34, 23)
    assert surveys[["region", "subregion", "source"]].nunique().tolist() == [5, 21, 5]
    assert sorted([*surveys["row"], *dataset.exclusions["row"]]) == list(range(2, 1957))
    why = dataset.exclusions["reason"].value_counts()
    assert why["not a country in the area table"] == 5
    assert why["geographical bias"] + why["modern-method bias"] == 96
    assert surveys.loc[surveys["se_imputed"], "se"].mode()[0] == pytest.approx(0.00973, abs=5e-6)
    assert dataset.areas["observed"].value_counts().to_dict() == {True: 174, False: 58}
    assert "Réunion" in set(dataset.areas["area"])


def test_un2024_reads_the_same_without_its_area_table(edition, shared):
    surveys = edition("un2024").observations
    assert (len(surveys), surveys["area"].nunique()) == (1101, 179)
    first = surveys.iloc[0]
    assert (first["area"], first["year"], first["value"]) == ("Afghanistan", 2003, 0.087)
    assert first["se"] == pytest.approx(0.006912, abs=1e-6)
    assert_frame_equal(load(shared / "data" / "un2024_surveys.csv", "mcpr").observations, surveys)


def test_wpp2024_is_averaged_into_periods(edition, shared):
    dataset = edition("wpp2024")
    assert dataset.observations["area"].nunique() == 236
    assert "last period is incomplete: it ends in 2023" in said(dataset)
    annual = pd.read_csv(shared / "data" / "wpp2024_tfr_annual.txt", sep="\t", index_col=0)
    latest = dataset.observations.query("year == 2018")
    means = annual.loc[latest["area_code"], "2015":"2019"].mean(axis="columns")
    assert latest["value"].tolist() == pytest.approx(means.tolist())
    published = load(shared / "data" / "wpp2024_tfr_5year.txt", "tfr").observations
    assert rows(dataset.observations, "area_code", "year") == rows(published, "area_code", "year")


def test_wpp2022_needs_no_download(tmp_path):
    raw = read_raw(locate("wpp2022", base=tmp_path, cache=tmp_path), "tfr")
    dataset = clean(raw, "tfr", step=1)
    annual = {(area, year): value for area, year, value in values(dataset)}
    assert len(annual) == 236 * 72
    assert annual["Kenya", 2021] == pytest.approx(3.338, abs=5e-4)
    assert ("China, Taiwan Province of China", 1950) in annual


def test_un2024_women_are_the_married_ones(source):
    weights = load_weights(source("un2024_women"))
    assert len(weights) == 225 * 131
    assert weights.iloc[0].tolist() == [4, "Afghanistan", 1970, 2035826.886]


def test_the_reference_surveys_are_read_as_they_are(shared):
    path = shared / "reference" / "small_mcpr_surveys.csv"
    typed = pd.read_csv(path).round(12)
    read = load(path, "mcpr").observations.sort_values("row", ignore_index=True)
    assert_frame_equal(read[typed.columns], typed)
