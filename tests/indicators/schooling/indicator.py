"""A toy: mean years of schooling, by sex and residence."""

from btm_pipeline.indicators.base import Family, Indicator, Plan, Wording

PLAN = Plan("line", ("line",), ("latest-3",), 2030)
SCHOOLING = Indicator(
    name="schooling",
    wording=Wording(
        name="Mean years of schooling",
        short="Schooling",
        unit="years",
        change_unit="years",
        model_unit="years",
        table_unit="Years.",
        example="in years, such as 9",
    ),
    families={"line": Family("model:Line")},
    new=PLAN,
    omitted=PLAN,
    promotion={"coverage": (0.5, 1), "large_move": 1},
    axes={"sex": ("girls", "boys"), "residence": ("town", "village")},
)
INDICATORS = (SCHOOLING,)
