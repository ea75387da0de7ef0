"""Find which sex a value is of: by a column, its heading, its series' name or the file's name."""

import re

import pandas as pd

from btm_pipeline.data.cells.columns import map_cells, unskipped
from btm_pipeline.data.cells.people import heading_words
from btm_pipeline.data.rules import Names
from btm_pipeline.indicators.series.indicator import BOTH, FEMALE, MALE

#: Each sex's patterns on lower-case words: in any name, and as a whole cell of a column of sexes.
_NAMES = {
    FEMALE: r"females?|wom[ae]n|girls|femmes?|feminin|mujeres|fmle|e0 ?f|le00 fe",
    MALE: r"males?|m[ae]n|boys|hommes?|masculin|hombres|mle|e0 ?m|le00 ma",
    BOTH: r"both|total|btsx|deux sexes|ambos sexos|ensemble|e0 ?b|le00 in|sex all",
}
_CELLS = {FEMALE: "f|w", MALE: "m|h", BOTH: "b|t|all( sexes)?|persons|mf"}


def sex_within(name: str) -> str | None:
    """The sex that a heading or a name speaks of, if any. One that names two is of both.

    >>> sex_within("Life expectancy at birth, female (years)"), sex_within("wpp2019_e0M.txt")
    ('female', 'male')
    """
    spaced = " ".join(heading_words(name))
    found = [sex for sex, pattern in _NAMES.items() if re.search(rf"\b({pattern})\d?\b", spaced)]
    sexes = [sex for sex in found if sex != BOTH]
    return sexes[0] if len(sexes) == 1 else BOTH if found else None


def sex_of_cell(cell: str) -> str:
    """The label for a cell of a column of sexes, or the cell itself if it names none."""
    spaced = " ".join(heading_words(cell))
    short = (sex for sex, pattern in _CELLS.items() if re.fullmatch(pattern, spaced))
    return next(short, None) or sex_within(cell) or cell


def one_sex_a_row(records: pd.DataFrame, names: Names) -> pd.DataFrame:
    """The records, each of one value, with the column ``sex``. It is blank where nothing tells."""
    own = {sex: records.pop(sex) for sex in (FEMALE, MALE) if sex in records}
    if own and not names.is_chosen:
        if names.columns["value"] not in [names.columns[sex] for sex in own]:
            own[BOTH] = records["value"]
        first, *others = (records.assign(value=cells, sex=sex) for sex, cells in own.items())
        stacked = pd.concat([first, *(each[unskipped(each)] for each in others)])
        return stacked.sort_index(kind="stable").reset_index(drop=True)
    if "sex" in records:
        return records.assign(sex=map_cells(records["sex"], sex_of_cell))
    sexes = pd.Series(
        next(filter(None, map(sex_within, names.titles)), ""), records.index, dtype="str"
    )
    for column in names.series:
        named = map_cells(records[column], lambda name: sex_within(name) or "")
        sexes = named.where(named != "", sexes)
    return records.assign(sex=sexes)
