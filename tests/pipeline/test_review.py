"""Published figures are read, matched and compared fairly, and the review finds what it should."""

import duckdb
import pandas as pd
import pytest

from btm_pipeline.analysis.comparing import REST, in_periods, split_by_regions, split_gaps
from btm_pipeline.charts.units import Units
from btm_pipeline.config import Config
from btm_pipeline.contract import get_indicator
from btm_pipeline.data.published import read_published
from btm_pipeline.data.source.locating import own_file
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.fertility.models.base import FLOOR
from btm_pipeline.studies.review_checks import Checks
from tests.pipeline.workspaces import AREAS, btm, copy_with_links, edit_config, table


def read(tmp_path, text, indicator="tfr", **more):
    (tmp_path / "theirs.csv").write_text(text, encoding="utf-8")
    return read_published(own_file(tmp_path / "theirs.csv"), indicator, **more)


def test_projections_groups_and_bounds_are_kept(tmp_path):
    text = "area,year,median,lower80,upper80\nKenya,2050,2.2,1.6,2.8\nWorld,2045-2050,2.1,2,2.2\n"
    kenya, world = read(tmp_path, text).to_numpy().tolist()
    assert kenya == [404, "Kenya", 2050, 2050, 2.2, 1.6, 2.8, 0.8]
    assert world[1:5] == ["World", 2045, 2049, 2.1]


def test_figures_of_unnamed_women_are_refused(tmp_path):
    text = "country,year,modern\nKenya,2020,56.5\n"
    with pytest.raises(InputError, match=r"row 2.*series\.marital"):
        read(tmp_path, text, "family-planning")
    row = read(tmp_path, text, "family-planning", series={"marital": "all"}).iloc[0]
    assert (row["marital"], row["measure"], row["published"]) == ("all", "modern", 0.565)


def test_two_figures_for_one_year_are_refused(tmp_path):
    with pytest.raises(InputError, match="rows 2 and 3: Kenya has two figures for 2020"):
        read(tmp_path, "country,year,tfr\nKenya,2020,3.4\nKenya,2020,3.9\n")


def test_only_whole_periods_are_averaged(tmp_path):
    text = "country,2019,2020,2021,2022,2023,2024\nKenya,6.5,5.5,4.5,3.5,2.5,1.5\n"
    periods = in_periods(read(tmp_path, text), 5)[["period", "year", "published"]]
    assert periods.to_numpy().tolist() == [["2019", 2019, 6.5], ["2020-2025", 2023, 3.5]]


def test_a_ratios_gap_is_split_by_its_denominator():
    when = {"publisher": "P", "year": 2020, "period": "2020", "first": 2020, "last": 2020}
    compared = pd.DataFrame(
        {"scope": ["world", "area"], "area": ["World", "A"], "published": [0.5, 0.4]}
    ).assign(area_code=None, measure="satisfied", q50=0.6, gap=[0.1, 0.2], **when)
    members = pd.DataFrame({"scope": "world", "name": "World", "area": ["A", "B"]})
    levels = pd.DataFrame(
        {"area": ["A", "B"] * 2, "measure": ["satisfied"] * 2 + ["demand"] * 2}
    ).assign(year=2020, women=1.0, q50=[0.6, 0.6, 0.2, 0.6])
    gaps = split_gaps(compared, members, levels, {"satisfied": "demand"}, 1).set_index("area")
    assert gaps["share"].to_dict() == pytest.approx({"A": 0.25, REST: 0.75})
    assert gaps["contribution"].to_dict() == pytest.approx({"A": 0.05, REST: 0.05})


def test_the_worlds_gap_is_split_among_regions_in_years_with_no_areas():
    compared = pd.DataFrame(
        [
            ("world", "World", 2020, 2.0),
            ("area", "A", 2020, 2.5),
            ("sdg_region", "North", 2020, 2.0),
            ("world", "World", 2021, 2.0),
            ("sdg_region", "North", 2021, 1.0),
            ("region", "South", 2021, 2.5),
        ],
        columns=["scope", "area", "year", "published"],
    ).assign(publisher="P", area_code=None, q50=3.0, gap=1.0)
    compared = compared.assign(**dict.fromkeys(["first", "last", "period"], compared["year"]))
    years = pd.DataFrame({"year": [2020, 2021], "q50": 3.0})
    areas = pd.DataFrame({"area": ["A"], "women": 4.0}).merge(years, how="cross")
    regions = pd.DataFrame({"area": ["North", "South"], "women": [1.0, 3.0]})
    gaps = split_gaps(
        compared, areas[:1][["area"]].assign(scope="world", name="World"), areas, {}, 1
    )
    gaps = split_by_regions(gaps, compared, regions.merge(years, how="cross"), {}, 1)
    parts = gaps[gaps["scope"] == "world"].set_index(["year", "area"])["contribution"]
    assert parts[2020].to_dict() == pytest.approx({"A": 0.5, REST: 0.5})
    assert parts[2021].to_dict() == pytest.approx({"North": 0.5, "South": 0.375, REST: 0.125})


def checks(seen, projected, width=0.1):
    """The checks of one area's TFR, whose last observed period is 1975-1980."""
    years = range(1983 - 5 * len(seen), 1983 + 5 * len(projected), 5)
    rows = pd.DataFrame({"area": "A", "year": years, "q50": [*seen, *projected]})
    rows = rows.assign(q025=(rows["q50"] - width).clip(FLOOR), q975=rows["q50"] + width)
    observed = rows[: len(seen)].assign(value=seen, se=float("nan"), source="census")
    return Checks(get_indicator("tfr"), Units("tfr", 5), 0.3, rows, observed)


@pytest.mark.parametrize(
    ("check", "doubtful", "words"),
    [
        ("crashes", ([6.5, 6.2, 3.8], [3]), "from 6.20 in 1970-1975 to 3.80 in 1975-1980"),
        ("against_record", ([5, 4, 3], [3.2, 3.6]), "rises from 3.00 in 1975-1980 to 3.60"),
        ("on_floor", ([2, 1.5, 1], [0.8], 0.4), "floor of 0.50 in 1980-1985"),
        ("above_all_seen", ([6, 6, 6], [6], 1), "is 7.00 in 1980-1985, above"),
    ],
)
def test_a_check_finds_its_fault_and_passes_a_steady_decline(check, doubtful, words):
    (entry,) = getattr(checks(*doubtful), check)().itertuples()
    assert words in entry.reason
    assert entry.size >= 1
    assert getattr(checks([6, 5, 4], [3.2, 2.6]), check)().empty


def test_a_yearly_crash_is_found_after_its_recovery_has_begun():
    values = [6.2, 6.2, 6.1, 6.1, 6.0, 5.9, 5.6, 4.8, 4.1, 3.4, 2.7, 3.3, 4.6]
    seen = pd.DataFrame({"area": "A", "year": range(1967, 1980), "value": values})
    (reason,) = Checks(get_indicator("tfr"), Units("tfr", 1), 0.3, seen, seen).crashes()["reason"]
    assert "from 5.90 in 1972 to 2.70 in 1977" in reason


def test_an_outlying_value_and_another_study_are_found():
    steady = checks([6.0, 5, 4], [3.2])
    assert steady.surveys_outside().empty
    steady.observations.loc[2, "value"] = 5.2
    assert steady.surveys_outside()["size"].item() == pytest.approx(2)
    (reason,) = steady.disagreeing(steady.estimates.assign(q50=4.6), "older")["reason"]
    assert reason == "This study has 4.00 in 1975-1980, and the study older has 4.60."


def test_the_later_of_two_alike_studies_compares_them():
    indicators = {"tfr": "tfr", "mcpr": "mcpr", "fp": "family-planning"}
    studies = {name: {"indicator": each, "source": "a.csv"} for name, each in indicators.items()}
    config = Config.model_validate({"studies": studies})
    assert [list(config.peers(name)) for name in studies] == [[], [], ["mcpr"]]


def test_a_run_compares_splits_and_warns(weighted_year, tmp_path):
    root = copy_with_links(weighted_year, tmp_path / "workspace")
    ours = table(root, "export", "births", "estimates").query("year == 2008").set_index("area")
    theirs = ours["q50"] + [1.0 if area == "Land A" else 0 for area in ours.index]
    weights = pd.read_csv(root / "women.csv", index_col="area")["weight"]
    share = weights["Land A"] / weights.sum()
    theirs["World"] = (theirs * weights).sum() / weights.sum()
    theirs.rename("tfr").reset_index().assign(year="2005-2010").to_csv(root / "o.csv", index=False)
    pd.read_csv(root / "o.csv")[:-1].to_csv(root / "parts.csv", index=False)
    (root / "far.csv").write_text("country,year,tfr\nKenya,2007,4.8\n", encoding="utf-8")
    named = 'published = ["o.csv", "parts.csv", "lost.csv", "far.csv"]'
    edit_config(root, "horizon = 2040", f"horizon = 2040\n{named}")
    said = btm(root, "run").stderr
    assert "are not compared" in said
    assert "Its review has" in said

    gaps = table(root, "export", "births", "gaps", "--area", "World")
    implied = gaps.query("publisher == 'parts (its areas, by our weights)'")
    gaps = gaps.query("publisher == 'o'").set_index("area")
    assert implied["gap"].iloc[0] == pytest.approx(gaps["gap"].iloc[0], abs=1e-3)
    assert len(gaps) == len(AREAS) + 1
    assert gaps.loc["Land A", "contribution"] == pytest.approx(-share, abs=1e-3)
    assert gaps.loc[REST, "contribution"] == pytest.approx(0, abs=1e-3)
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as database:
        review = database.sql("FROM review ORDER BY rank").df()
    assert "lost.csv" in review["reason"][0]
    assert "far has no figure" in review["reason"][1]
    assert review.query("check == 'published'")["area"].tolist() == ["World", "Land A"]
