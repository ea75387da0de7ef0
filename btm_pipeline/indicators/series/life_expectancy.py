"""How files of life expectancy at birth are recognised and checked."""

import pandas as pd

from btm_pipeline.data.cells.parsing import CELL, Parser, text_of
from btm_pipeline.data.cells.text import listing
from btm_pipeline.data.rules import Names
from btm_pipeline.data.statement import Basis, Fact
from btm_pipeline.indicators.series.cleaning import COLUMNS, QUERIES, SeriesRules
from btm_pipeline.indicators.series.indicator import BOTH, FEMALE, MALE, SEXES
from btm_pipeline.indicators.series.sexes import one_sex_a_row, sex_within
from btm_pipeline.language import Text, advice

#: No value is above this, and no area's are all below that. Rwanda had 12 years in 1994.
HIGHEST, LOWEST_BEST = 100, 25
ONE_SEX = Text("the other sex has no value for this year")


class LifeExpectancyRules(SeriesRules):
    """Years of life, for women and men together or apart."""

    def are_one_series(self, names: list[str]) -> bool:
        return len(set(map(sex_within, names))) == len(names)

    def with_axes(self, records: pd.DataFrame, names: Names) -> pd.DataFrame:
        return one_sex_a_row(records, names)

    def checked(self, cells: pd.DataFrame, parser: Parser) -> tuple[pd.DataFrame, list[str]]:
        needed, sexes = cells["reason"].isna(), cells["sex"]
        best = cells["value"].where(needed).groupby(cells["area"]).transform("max")
        parser.note(
            (cells["value"] == 0) | (cells["value"] > HIGHEST) | (best < LOWEST_BEST),
            text_of(parser.raw, "value"),
            Text(
                "{cell} is not a life expectancy at birth in years, which is at most {most}, and "
                "under {least} only in a catastrophe.",
                cell=CELL,
                most=HIGHEST,
                least=LOWEST_BEST,
            ),
        )
        is_unsaid = (sexes[needed] == "").all()
        if not is_unsaid:
            cause = Text("{cell} is not a sex. Write female, male or both.", cell=CELL)
            parser.note(~sexes.isin(SEXES), sexes, cause)
        cells = cells.assign(sex=BOTH) if is_unsaid else cells
        named = {BOTH: Text("both sexes"), FEMALE: Text("women"), MALE: Text("men")}
        present = [words for sex, words in named.items() if sex in set(cells["sex"][needed])]
        basis: Basis = "assumed" if is_unsaid else "file"
        parser.facts += [Fact("who", words, basis) for words in present]
        parser.facts.append(Fact("unit", Text("years"), "file"))
        return super().checked(cells, parser)

    def usable(self, cells: pd.DataFrame, parser: Parser) -> tuple[pd.DataFrame, list[str]]:
        """Keep the years that have women and men or, in a file without both, its commonest sex."""
        kept = cells[cells["reason"].isna()]
        counts = kept["sex"].value_counts()
        if len(counts) == 1:
            return cells, []
        has = pd.get_dummies(kept["sex"]).groupby([kept["area"], kept["year"]]).transform("any")
        paired = has.reindex(columns=[FEMALE, MALE], fill_value=False).all(axis="columns")
        if paired.any():
            lost = kept[~paired]
        else:
            chief = BOTH if BOTH in counts else counts.index[0]
            lost = kept[kept["sex"] != chief]
        cells.loc[lost.index, "reason"] = str(ONE_SEX)
        notice = Text(
            "Women and men are modelled together, so values of {areas} that lack one of them are "
            "left out.",
            areas=listing(sorted(lost["area"].unique())),
        ) + advice(" To fit one series alone, choose its rows with --where.")
        return cells, [notice] if len(lost) else []


_NAME = (
    r".*(lifeexpectanc|esperancedevie|esperanzadevida|spdynle00).*"
    r"|(e0|lex)([fmb]|female|male|both|total)?|e[0x]|le|whosis000001"
)
#: Life expectancy at another age, in good health, or as a difference.
_UNLIKE = (
    r"age(?!0)\d|at\d\d|^le\d\d|healthy|hale|disab|school|adjusted|difference|gap$|ratio"
    r"|mortality|fertility|deaths"
)
_OBSERVED = rf"(?!.*(projec|variantmedium|lower|upper|{_UNLIKE}))"
_OF_WOMEN, _OF_MEN = "(females?|women|femmes|mujeres)", "((?<!fe)males?|(?<!wo)men|hommes|hombres)"


def _of_one_sex(sex: str, other: str, letter: str) -> list[str]:
    """The headings of one sex's values, in a table that has a column for each."""
    return [rf"{_OBSERVED}(?=.*{sex})(?!.*{other})({_NAME})", f"{sex}|e0{letter}"]


RULES = LifeExpectancyRules(
    {
        "value": [f"{_OBSERVED}({_NAME})", "both(sexes)?|total"],
        "sex": ["sexe?|sexo|gender|dim1|dimsex"],
        FEMALE: _of_one_sex(_OF_WOMEN, _OF_MEN, "f"),
        MALE: _of_one_sex(_OF_MEN, _OF_WOMEN, "m"),
    },
    series=_NAME,
    unlike=_UNLIKE,
    topic=".*(lifeexpectanc|spdynle00).*|e0[fmb]?",
    layouts=("wpp-sheet", "wpp-long", "wpp-r"),
    axes=("sex",),
    values=(FEMALE, MALE),
    positive=True,
    periods=True,
    queries=QUERIES,
    columns=COLUMNS,
    measure=Text("life expectancy at birth"),
    of_women=False,
)
