"""The ways in which a survey may differ from one of a whole country's women aged 15 to 49."""

import pandas as pd

from btm_pipeline.data.cells.parsing import CELL, Parser, text_of
from btm_pipeline.data.cells.text import key
from btm_pipeline.language import Text

#: The biases that may shift a survey, and widen its error.
SHIFTING = (
    *("all women", "sexually active women", "ever-married women", "positive bias"),
    *("ages of higher use", "ages of lower use", "more methods", "fewer methods"),
    *("folk methods", "no probing"),
)
#: The biases of no known direction, which only widen the error. The model itself sets the last.
WIDENING = ("other population", "part of the country", "other ages", "outlier", "split assumed")
BIASES = (*SHIFTING, *WIDENING)
#: The biases that bear on traditional use alone.
OF_TRADITIONAL = ("folk methods", "no probing")
SEPARATOR = "; "

#: By role of a column: the bias that each of the UN's codes stands for, and that of any other mark.
_CODES: dict[str, tuple[dict[str, str], str]] = {
    "population": (
        {"MW": "", "UW": "", "AL": "all women", "SA": "sexually active women"}
        | {"EM": "ever-married women"},
        "other population",
    ),
    "geographic_bias": ({}, "part of the country"),
    "positive_bias": ({}, "positive bias"),
    "age_bias": ({"+": "ages of higher use", "-": "ages of lower use"}, "other ages"),
    "method_bias": ({"-": "fewer methods"}, "more methods"),
    "folk_bias": ({}, "folk methods"),
    "probing_bias": ({}, "no probing"),
    "outlier": ({}, "outlier"),
}
ROLES = tuple(_CODES)
_NO = ("", "N", "NO", "FALSE", "F", "0", "0.0", "0,0")


def read_biases(parser: Parser, implied: pd.Series | None = None) -> pd.Series:
    """Each row's biases, joined as text, from the UN's flags or from a column ``biases``.

    ``implied`` has, for each row, a further bias that follows from its group of women, or NaN.
    """
    listed = text_of(parser.raw, "biases")
    known = {key(bias): bias for bias in BIASES}
    rows = [[known.get(key(name)) for name in cell.split(";") if name.strip()] for cell in listed]
    unknown = pd.Series([None in row for row in rows], index=listed.index, dtype=bool)
    parser.note(
        unknown,
        listed,
        Text(
            "{cell} is not a list of biases. Use: {biases}.",
            cell=CELL,
            biases=SEPARATOR.join(BIASES),
        ),
    )
    if implied is not None:
        for row, bias in zip(rows, implied, strict=True):
            row.append(bias)
    for role, (codes, other) in _CODES.items():
        sign = "-" if "-" in codes else None
        for row, cell in zip(rows, text_of(parser.raw, role, sign).str.upper(), strict=True):
            row.append(codes.get(cell, "" if cell in _NO else other))
    texts = [SEPARATOR.join(bias for bias in BIASES if bias in row) for row in rows]
    return pd.Series(texts, index=listed.index, dtype="str")


def flags(biases: pd.Series) -> pd.DataFrame:
    """From the text of ``read_biases`` to a column of 0 and 1 for each of ``BIASES``."""
    return biases.str.get_dummies(SEPARATOR).reindex(columns=BIASES, fill_value=0).astype(float)
