"""The indicators that come with the package: one folder each, with all that is particular to it.

Start with a folder's ``indicator.py``, which has its plain facts, and then its ``plugin.py``, which
leads to its code. Shared code imports none of this, and finds it through ``contract``.
"""

from btm_pipeline.indicators.family_planning.indicator import FAMILY_PLANNING
from btm_pipeline.indicators.family_planning.plugin import FamilyPlanningPlugin
from btm_pipeline.indicators.fertility.indicator import TFR
from btm_pipeline.indicators.fertility.plugin import FertilityPlugin
from btm_pipeline.indicators.proportion.indicator import MCPR, PROPORTION
from btm_pipeline.indicators.proportion.plugin import ProportionPlugin
from btm_pipeline.indicators.series.indicator import LIFE_EXPECTANCY, RATE
from btm_pipeline.indicators.series.plugin import LifeExpectancyPlugin, RatePlugin

BUILT_IN = (
    FertilityPlugin(TFR),
    ProportionPlugin(MCPR),
    ProportionPlugin(PROPORTION),
    FamilyPlanningPlugin(FAMILY_PLANNING),
    LifeExpectancyPlugin(LIFE_EXPECTANCY),
    RatePlugin(RATE),
)
