"""The roles of columns in words. The command line keeps the names that ``--column`` takes."""

from btm_pipeline.language import Text, advice

_WORDS = {
    "area": Text("the area"),
    "year": Text("the year"),
    "start": Text("the start date"),
    "end": Text("the end date"),
    "value": Text("the value"),
    "se": Text("the standard error"),
    "lower": Text("the lower limit"),
    "upper": Text("the upper limit"),
    "weight": Text("the number of women"),
    "sample size": Text("the sample size"),
    "last observed year": Text("the last observed year"),
}


def called(role: str) -> Text:
    """A role with its article, as in "the value is negative".

    >>> called("se")
    'the se'
    """
    return advice(f"the {role}", _WORDS.get(role) or Text("the {role}", role=role))
