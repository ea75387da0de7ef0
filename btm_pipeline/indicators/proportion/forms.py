"""What the page asks for a round of a proportion, such as mCPR."""

from btm_pipeline.contract.forms import IN_PERCENT, WOMEN, YEAR, Column, Form, Forms
from btm_pipeline.language import Text

SOURCES = {
    "DHS": Text("DHS"),
    "MICS": "MICS",
    "PMA": "PMA",
    "National survey": Text("National survey"),
    "Other": Text("Other"),
}
SOURCE = Column("source", Text("Source"), choices=SOURCES, optional=True)
ERRORS = (
    Column("sample size", Text("Sample size"), "9000", optional=True),
    Column("se (%)", Text("Standard error (points)"), "0.8", optional=True),
)
_SURVEYS = Text(
    "One row for each survey, with its result in percent. The sample size or the standard error "
    "says how precise it is: give either, if you have it."
)

PROPORTION = Forms(
    about=Text("A share of people, as surveys measure it."),
    values=Form(
        _SURVEYS,
        (YEAR, SOURCE, Column("value (%)", Text("Value (%)"), "58.2"), *ERRORS),
        IN_PERCENT,
    ),
    weights=Form(
        Text("The number of people that the share is of. One census year is enough."),
        (YEAR, Column("weight", Text("Number of people"), "8500000")),
    ),
)
_MODERN = Column("mcpr (%)", Text("Modern use (%)"), "58.2")
MCPR = Forms(
    about=Text(
        "The share of women who use a modern method of contraception. The UN's surveys are of "
        "married women aged 15 to 49."
    ),
    values=Form(_SURVEYS, (YEAR, SOURCE, _MODERN, *ERRORS), IN_PERCENT),
    weights=Form(
        Text("The number of married women aged 15 to 49. One census year is enough."), (YEAR, WOMEN)
    ),
)
FORMS = {"proportion": PROPORTION, "mcpr": MCPR}
