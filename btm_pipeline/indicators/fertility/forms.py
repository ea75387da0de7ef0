"""What the page asks for a round of TFR."""

from btm_pipeline.contract.forms import WOMEN, Column, Form, Forms
from btm_pipeline.language import Text

_SOURCES = {
    "Registration": Text("Birth registration"),
    "Estimate": Text("Official estimate"),
    "DHS": Text("DHS"),
    "MICS": "MICS",
    "Census": Text("Census"),
    "Survey": Text("Another survey"),
}
FORMS = Forms(
    about=Text("The number of children that a woman would have at a given year's birth rates."),
    values=Form(
        Text(
            "One row for each value. Give the years that it refers to, such as 2024 or 2022-2024, "
            "and not those of the fieldwork. The source decides how much it counts, unless you "
            "give its standard error."
        ),
        (
            Column("year", Text("Year or years"), "2024"),
            Column("source", Text("Source"), choices=_SOURCES, optional=True),
            Column("tfr", Text("Children per woman"), "3.2"),
            Column("se", Text("Standard error"), "0.1", optional=True),
        ),
    ),
    weights=Form(
        Text("Only for regions: the number of women aged 15 to 49 in each. One year is enough."),
        (Column("year", Text("Year"), "2020"), WOMEN),
    ),
    leaves_out=False,
)
