"""The UN's usual groups, places with no people, and targets asked of a group."""

import numpy as np
import pandas as pd
import pytest

from btm_pipeline.analysis import targets
from btm_pipeline.analysis.aggregates import aggregate
from btm_pipeline.analysis.lookup import find_areas, find_group, find_groups
from btm_pipeline.analysis.numbers import Counted, Counter
from btm_pipeline.analysis.pooling import Pool
from btm_pipeline.analysis.totals import Totals
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.names import other_names
from btm_pipeline.data.areas.un_groups import SCOPES, usual_groups, with_members
from btm_pipeline.data.source.area_table import read_area_table, read_memberships
from btm_pipeline.errors import InputError
from tests.analysis.known import Known, area_table

YEARS = [2020, 2021, 2022]
LATIN = "Latin America and the Caribbean"
AREAS = area_table(
    (404, "Kenya", "Africa", "Eastern Africa"),
    (800, "Uganda", "Africa", "Eastern Africa"),
    (729, "Sudan", "Africa", "Northern Africa"),
    (604, "Peru", LATIN, "South America"),
    (170, "Colombia", LATIN, "South America"),
    (74, "Bouvet Island", LATIN, "South America"),
    (20, "Andorra", "Europe", "Southern Europe"),
)
FIRST_DRAWS = dict(zip(AREAS["area"], [0.6, 0.2, 0.1, 0.5, 0.7, 0.3, 0.4], strict=True))
LEVELS = {area: [[level] * 3, [level + 0.1] * 3] for area, level in FIRST_DRAWS.items()}
WOMEN = AREAS[["area_code", "area"]][:5].assign(year=2020, weight=[300, 100, 100, 50, 50])


class Drawn(Known):
    """Draws the areas with no survey from one stream of random numbers, as the models do."""

    def unsurveyed(self, areas, horizon):
        levels = super().unsurveyed(areas, horizon)
        return levels + np.random.default_rng(0).random(levels.shape[1])[:, None] / 10

    def simulate(self, horizon):
        return super().unsurveyed(self.areas, horizon)


def fit(surveyed=5):
    return Drawn(AREAS[:surveyed], LEVELS, YEARS)


def means(found, scopes=SCOPES):
    rows = found.table[found.table["scope"].isin(scopes) & (found.table["year"] == 2020)]
    return dict(zip(rows["name"], rows["mean"], strict=True))


def test_the_uns_groups_come_unasked_after_the_other_aggregates():
    found, plain = (aggregate(fit(), AREAS, WOMEN, 2022, un_groups=x) for x in (None, ()))
    assert means(found) == pytest.approx(
        {
            "Sub-Saharan Africa": 0.55,
            f"{LATIN} (SDG region)": 0.65,
            "Least developed countries": 0.2,
            "Low-income countries": 0.2,
            "Upper-middle-income countries": 0.65,
        }
    )
    pd.testing.assert_frame_equal(found.table[: len(plain.table)], plain.table)
    members = found.members.query("name == 'World'")
    assert members.loc[~members["counted"], "area"].tolist() == ["Andorra"]


def test_a_users_group_keeps_its_name_and_the_uns_is_still_found():
    found = aggregate(fit(), AREAS, WOMEN, 2022, {"sub-Saharan Africa": ["Kenya", "Sudan"]})
    names = found.table["name"].unique()
    assert means(found, ["group"]) == pytest.approx({"sub-Saharan Africa": 0.525})
    assert find_group("Sub-Saharan Africa", names) == "sub-Saharan Africa"
    assert find_groups(["SSA", 202, "ldcs"], names, "") == [
        "Sub-Saharan Africa (SDG region)",
        "Least developed countries",
    ]
    with pytest.raises(InputError, match="'Sahel' is not among the totals"):
        find_groups(["Sahel"], names, "the totals")


def test_parts_count_in_their_countrys_groups_but_one_country_makes_no_group():
    parts = AREAS[:2].assign(area=["Coast", "North"], area_code=pd.NA, country=["Kenya", "Uganda"])
    levels = {"Coast": LEVELS["Kenya"], "North": LEVELS["Uganda"]}
    women = parts[["area_code", "area"]].assign(year=2020, weight=[300, 100])
    two = aggregate(Known(parts, levels, YEARS), parts, women, 2022)
    assert means(two) == pytest.approx({"Sub-Saharan Africa": 0.55})
    parts["country"] = "Kenya"
    assert not means(aggregate(Known(parts, levels, YEARS), parts, women, 2022))


def test_a_place_with_neither_data_nor_people_has_no_estimate():
    found = aggregate(fit(), AREAS, WOMEN, 2022, {"South": ["Peru", "Bouvet Island"]})
    assert found.unsurveyed["area"].unique().tolist() == found.unweighted == ["Andorra"]
    assert "Bouvet Island" not in set(found.members["area"])
    assert found.table.query("name == 'World'")["n_unweighted"].max() == 1
    with pytest.raises(InputError, match="has no estimate: it has no data, and no families"):
        find_areas(["BVT"], AREAS[:5], "")

    settled = pd.concat([WOMEN, AREAS[["area_code", "area"]][5:6].assign(year=2020, weight=1)])
    kept = aggregate(fit(), AREAS, settled, 2022).unsurveyed.set_index("area")
    assert "Bouvet Island" in kept.index
    assert kept.loc["Andorra", "q50"].tolist() == found.unsurveyed["q50"].tolist()
    assert "Bouvet Island" in aggregate(fit(6), AREAS, WOMEN, 2022).unweighted  # It has a survey.


def test_a_target_of_a_group_is_met_in_the_draws_of_its_total():
    known = fit()
    pool = Pool(known, AREAS, WOMEN)
    (africa,) = (group for group in pool.memberships if group.name == "Sub-Saharan Africa")
    totals = Totals(pool, [africa], ["Kenya"], 2022)
    chances = targets.chance(totals, targets.Target("above", 0.55), year=2021)
    assert chances[["area", "probability"]].to_numpy().tolist() == [
        ["Sub-Saharan Africa", 0.5],
        ["Kenya", 1.0],
    ]
    users = Counted(totals, Counter("mcpr", totals.weights, "women"))
    reached = targets.level_reached(users, 0.5, year=2021)
    assert reached["at_least"].tolist() == pytest.approx([0.55 * 400, 0.65 * 300])


def test_every_name_offered_for_a_search_is_one_that_the_reader_knows():
    assert {"South Korea", "Corée, République de", "KOR", "KR", "410"} <= set(other_names("", 410))
    for country in gazetteer.countries().values():
        known = {gazetteer.by_label(name) for name in other_names(country.name, country.code)}
        assert country in known
    assert "SSA" in other_names("Sub-Saharan Africa (SDG region)")


def test_our_lists_of_members_agree_with_wpp_2024(shared):
    file = shared / "data" / "wpp2024_locations.txt"
    countries = set(read_area_table(file)["area_code"])
    for ours, theirs in zip(usual_groups(), with_members(read_memberships(file)), strict=True):
        assert theirs.members is not ours.members, ours.name
        assert ours.members & countries == theirs.members & countries, ours.name


@pytest.mark.parametrize(
    ("file", "least_developed", "low_income"),
    [("wpp2019_locations.txt", 47, 34), ("un2021_areas.csv", 48, 26), ("un2024_areas.csv", 47, 26)],
)
def test_an_editions_own_members_take_the_place_of_ours(shared, file, least_developed, low_income):
    groups = with_members(read_memberships(shared / "data" / file))
    sizes = {group.name: len(group.members) for group in groups}
    assert sizes["Least developed countries"] == least_developed
    assert sizes["Low-income countries"] == low_income
