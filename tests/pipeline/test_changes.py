import pandas as pd

from btm_pipeline.studies.changes import area_changes, describe_changes, observation_changes


def surveys(*rows):
    columns = ["area_code", "area", "year", "source", "value", "se", "se_imputed"]
    return pd.DataFrame(rows, columns=columns).astype({"area_code": "Int64"})


def medians(*rows):
    table = pd.DataFrame(rows, columns=["area_code", "area", "year", "q50"])
    return table.astype({"area_code": "Int64"})


BEFORE = surveys(
    (792, "Turkey", 2010, "DHS", 0.45, 0.01, False),
    (404, "Kenya", 2015, "PMA", 0.55, 0.02, False),
    (404, "Kenya", 2015, "PMA", 0.60, 0.02, False),
    (404, "Kenya", 2003, "DHS", 0.30, 0.02, True),
    (None, "Old Land", 2000, "DHS", 0.10, 0.01, False),
)
AFTER = surveys(
    (792, "Türkiye", 2010, "DHS", 45 / 100, 0.01, False),
    (404, "Kenya", 2015, "PMA", 0.60, 0.02, False),
    (404, "Kenya", 2015, "PMA", 0.62, 0.02, False),
    (404, "Kenya", 2003, "DHS", 0.30, 0.03, True),
    (404, "Kenya", 2022, "DHS", 0.57, 0.01, False),
    (None, "New Land", 2020, "DHS", 0.20, 0.01, False),
)


def test_only_real_changes_of_observations_are_listed():
    changed = observation_changes(BEFORE, AFTER)
    assert changed[["area", "year", "change"]].to_numpy().tolist() == [
        ["Kenya", 2015, "revised"],
        ["Kenya", 2022, "added"],
        ["New Land", 2020, "added"],
        ["Old Land", 2000, "removed"],
    ]
    assert changed.loc[0, ["value_before", "value_after"]].tolist() == [0.55, 0.62]
    assert observation_changes(AFTER, AFTER.sample(frac=1, random_state=1)).empty


def test_a_large_move_is_unexplained_only_where_the_data_stood_still():
    before = medians(
        (792, "Turkey", 2020, 0.50),
        (792, "Turkey", 2100, 0.10),
        (404, "Kenya", 2020, 0.60),
        (None, "Old Land", 2020, 0.2),
    )
    after = medians(
        (792, "Türkiye", 2020, 0.42),
        (792, "Türkiye", 2100, 0.90),
        (404, "Kenya", 2020, 0.70),
        (None, "New Land", 2020, 0.2),
    )
    changed = observation_changes(BEFORE, AFTER)
    moves = area_changes(before, after, changed, last_year=2030, large=0.05)
    assert moves[["area", "status", "unexplained"]].to_numpy().tolist() == [
        ["Kenya", "kept", False],
        ["Türkiye", "kept", True],
        ["New Land", "new", False],
        ["Old Land", "dropped", False],
    ]
    assert moves["move"].round(2).tolist()[:2] == [0.10, -0.08]
    assert describe_changes(moves, changed) == (
        "Observations: 2 added, 1 removed, 1 revised. "
        "Areas: 1 new, 1 dropped, 1 with a large unexplained move."
    )
