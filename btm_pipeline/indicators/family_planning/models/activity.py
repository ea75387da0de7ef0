"""Group areas by sexual activity among unmarried women, the top tier of their hierarchy."""

import pandas as pd

from btm_pipeline.data.areas import gazetteer

LOW_ACTIVITY = frozenset(
    {4, 12, 31, 48, 50, 51, 64, 96, 104, 116, 144, 175, 262, 275, 356, 360, 364, 368, 400, 414}
    | {418, 422, 434, 458, 462, 478, 504, 512, 524, 562, 586, 626, 634, 682, 704, 706, 728, 729}
    | {732, 760, 762, 784, 788, 792, 795, 818, 860, 887}
)
"""The M49 codes that the UN's classification for World Contraceptive Use 2024 puts in the group of
low "sexual activity among unmarried" women, without uninhabited places and small dependencies."""


def by_activity(areas: pd.DataFrame) -> pd.DataFrame:
    """``areas`` with ``region`` replaced by the level of sexual activity among unmarried women.

    A subnational area has its country as its subregion, and shares that country's level.
    """
    countries = {name: gazetteer.by_name(name) for name in areas["subregion"].unique()}
    rare = [name for name, country in countries.items() if country and country.code in LOW_ACTIVITY]
    low = areas["area_code"].isin(LOW_ACTIVITY) | areas["subregion"].isin(rare)
    return areas.assign(region=low.map({True: "Low activity", False: "Higher activity"}))
