"""What the page asks for a round of life expectancy or of a rate."""

from btm_pipeline.contract.forms import YEAR, Column, Form, Forms
from btm_pipeline.indicators.series.indicator import BOTH, FEMALE, LIFE_EXPECTANCY, MALE, RATE
from btm_pipeline.language import Text

SEX_NAMES = {BOTH: Text("Both sexes"), FEMALE: Text("Women"), MALE: Text("Men")}
_ERROR = Column("se", Text("Standard error"), "0.5", optional=True)
_WEIGHTS = Text("Weights of regions")
_EXPLANATION = Text(
    "One row for each value, with the year that it refers to. A value with no standard error is "
    "taken as exact, so give one for a survey."
)

FORMS = {
    LIFE_EXPECTANCY.name: Forms(
        about=Text("The years that a newborn would live at a given year's death rates."),
        values=Form(
            _EXPLANATION,
            (
                YEAR,
                Column("sex", Text("Sex"), choices=SEX_NAMES, optional=True),
                Column("life expectancy", Text("Life expectancy"), "68.4"),
                _ERROR,
            ),
        ),
        weights=Form(
            Text("Only for regions: the number of people in each. One year is enough."),
            (YEAR, Column("weight", Text("Number of people"), "8500000")),
        ),
        axes={"sex": Text("Sex")},
        leaves_out=False,
        weights_title=_WEIGHTS,
    ),
    RATE.name: Forms(
        about=Text("A rate that falls or rises over the years, such as child mortality."),
        values=Form(
            _EXPLANATION,
            (YEAR, Column("value", Text("Value, in the study's unit"), "38.5"), _ERROR),
        ),
        weights=Form(
            Text(
                "Only for regions: what the rate is per, such as live births. One year is enough."
            ),
            (YEAR, Column("weight", Text("Number"), "250000")),
        ),
        leaves_out=False,
        weights_title=_WEIGHTS,
    ),
}
