"""The ways in which a survey may differ from one of a whole country's women aged 15 to 49."""

import pandas as pd

from btm_pipeline.data.cells.parsing import Parser, text_of
from btm_pipeline.data.cells.text import key

#: Those that may shift a survey, and widen its error.
SHIFTING = (
    *("all women", "sexually active women", "ever-married women", "positive bias"),
    *("ages of higher use", "ages of lower use", "more methods", "fewer methods"),
    *("folk methods", "no probing"),
)
#: Those of no known direction, which only widen it. The model gives the last to rows itself.
WIDENING = ("other population", "part of the country", "other ages", "outlier", "split assumed")
BIASES = (*SHIFTING, *WIDENING)
#: Those that bear on traditional use alone.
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

    ``implied`` has one more for each row, or none, that follows from its group of women.
    """
    listed = text_of(parser.raw, "biases")
    known = {key(bias): bias for bias in BIASES}
    found = [[known.get(key(name)) for name in cell.split(";") if name.strip()] for cell in listed]
    unknown = pd.Series([None in own for own in found], index=listed.index, dtype=bool)
    parser.note(unknown, listed, f"{{}} is not a list of biases. Use: {SEPARATOR.join(BIASES)}.")
    for own, bias in zip(found, [] if implied is None else implied, strict=False):
        own.append(bias)
    for role, (codes, other) in _CODES.items():
        sign = "-" if "-" in codes else None
        for own, cell in zip(found, text_of(parser.raw, role, sign).str.upper(), strict=True):
            own.append(codes.get(cell, "" if cell in _NO else other))
    joined = [SEPARATOR.join(bias for bias in BIASES if bias in own) for own in found]
    return pd.Series(joined, index=listed.index, dtype="str")


def flags(biases: pd.Series) -> pd.DataFrame:
    """A column of 0 and 1 for each of ``BIASES``."""
    return biases.str.get_dummies(SEPARATOR).reindex(columns=BIASES, fill_value=0).astype(float)
