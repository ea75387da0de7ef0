"""From screened survey rows to observations that all have a standard error."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from btm_pipeline.contract import RISING
from btm_pipeline.data.cells.parsing import Parser
from btm_pipeline.data.cells.people import MARRIED
from btm_pipeline.data.cells.text import listing
from btm_pipeline.data.exclusions import women_asked
from btm_pipeline.data.observations import queries, units
from btm_pipeline.data.observations.directions import against, net_changes
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.rules import Cleaned, Objection, Rules
from btm_pipeline.data.statement import Basis, Fact
from btm_pipeline.data.tables import Dataset
from btm_pipeline.language import Text, advice

#: The paper uses no earlier contraceptive surveys.
FIRST_MCPR_YEAR = 1970
#: So many years in a row, each with a value, are taken for a model's output.
_MODELLED_YEARS = 15
#: An area's change is a clear one if it exceeds so many standard errors, and so many logits.
_CLEAR_ERRORS, _CLEAR_LOGITS = 4, 0.3


class SurveyRules(Rules):
    """Each survey is an observation between 0 and 1, with a standard error."""

    def observe(self, cells: pd.DataFrame, parser: Parser, step: int) -> Cleaned:
        needed = cells["reason"].isna()
        cells, on_units = units.to_proportions(cells, needed, parser)
        parser.refuse_faults(needed)
        options, unknown = parser.options, cells.loc[needed, "se"].isna()
        chosen = "default_se" in options.model_fields_set
        if self.adding and chosen:  # Otherwise the study's other surveys would lend theirs.
            cells = cells.fillna({"se": options.default_se})
        observations, notices = surveys(cells[cells["eligible"]], options, self.adding)
        if unknown.any():
            has_errors = (cells.loc[cells["eligible"], "se"] > 0).any()
            by_default = chosen if self.adding else not has_errors
            largest = Text("the area's largest in the study")
            taken = Text("{:g}", options.default_se) if by_default else largest
            text = Text(
                "no standard error for {n:,} of {all:,}, so {taken}",
                n=unknown.sum(),
                all=len(unknown),
                taken=taken,
            )
            basis: Basis = "option" if chosen and by_default else "assumed"
            parser.facts.append(Fact("exactness", text, basis))
        return observations, cells["reason"], [*on_units, *notices]

    def described(self, cells: pd.DataFrame, parser: Parser) -> pd.DataFrame:
        women = women_asked(parser.raw, self.women or "")
        return cells.assign(value=units.as_read(cells, parser), marital=women)

    def as_known(self, training: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
        return with_errors(training.assign(se=training["se"].mask(training["se_imputed"])), options)

    def plausible(self, observations: pd.DataFrame) -> pd.Series:
        return observations["value"].between(0, 1) & (observations["se"] > 0)

    def looks_modelled(self, kept: pd.DataFrame, this_year: int) -> str | None:
        years = kept.groupby("area")["year"].agg(["nunique", "min", "max"])
        unbroken = years["nunique"] > (years["max"] - years["min"]).clip(lower=_MODELLED_YEARS - 1)
        reason = Text(
            "Most areas have a value for every year, which suggests modelled estimates or "
            "projections and not surveys."
        )
        return reason if unbroken.mean() > 0.5 else None


class AnySurveyRules(SurveyRules):
    """Surveys of any share, which rises unless its study says that it falls."""

    def implied_settings(self, dataset: Dataset) -> dict[str, Any]:
        return {"direction": RISING}

    def objection(self, observations: pd.DataFrame, stated: Mapping[str, Any]) -> Objection | None:
        changes, shares = net_changes(observations), observations["value"].clip(0.005, 0.995)
        logits = net_changes(observations.assign(value=np.log(shares / (1 - shares))))
        errors = observations.groupby("area")["se"].median()[changes.index]
        is_clear = (changes.abs() > _CLEAR_ERRORS * errors) & (logits.abs() > _CLEAR_LOGITS)
        return against(changes, is_clear, stated)


#: The headings of the number of people asked, best first.
SAMPLE_SIZE = [
    "denominatorunweighted|unweighted(n|count|denominator|sample(size)?)|nunweighted",
    "samplesize|samplen|n(obs|women)?|(numberof)?respondents|taille(de)?l?echantillon|effectif",
    "denominator(weighted)?|weightedn|numberof(married)?women",
]
_ANY = SurveyRules(
    {"value": ["coverage|proportion|prevalence|percent(age)?|share"], "sample_size": SAMPLE_SIZE},
    layouts=("fpet2", "fpet", "fpemglobal", "wcu"),
    pooled_regions=("Europe", "Northern America"),
    married=True,
    queries=("survey_errors",),
)
_MODERN = ["mcpr|contraceptiveusemodern", ".*anymodernmethods?", "modern(methods?|use|cpr)?"]
#: The same in French, which family planning reads too.
MODERN_IN_FRENCH = "tpcm|(utilisation|methodes?|prevalence(contraceptive)?)modernes?"
#: The words that a name of mCPR may have beside "modern". Any other makes it another series.
_USE = (
    r"contracepti(ve|on)|anticonceptiv[oa]|prevalenc(e|ia)|cpr?|fp|familyplanning|method|metodo"
    r"|us(e|ing|age|o)|utilisation|current(ly)?|any|all|only|married|wom[ae]n|femme|mwra?|union"
    r"|reproductive|aged?|year|rate|taux|percent(age)?|pct|prop(ortion)?|share|total|national"
    r"|survey|observed|estimate|value|who|among|the|of|in|to|de|[aesor]|\d"
)
_NOT_MODERN_USE = [
    "anymethod|allmethods|traditional|folk|othermodern|spdynconu|^(any|cpr)$",
    "^contraceptiveprevalence(rate)?(percent)?$|unmet|demand|satisf|discontinu|nonuse|notusing",
    "knowledge|whoknow|everuse|intend|unmarried|sexuallyactive|marriedmen|sourceof",
    r"antenatal|postnatal|^anc\d*$|vaccin|immuni|births|deliver|mortality|energy|fuel",
    "stunt|wasting|underweight|literacy|poverty|tubercul|sanitation|drinkingwater|electricity",
]
RULES = {
    "proportion": AnySurveyRules(**vars(_ANY)),
    "mcpr": replace(
        _ANY,
        headings=_ANY.headings
        | {"value": [*_MODERN, MODERN_IN_FRENCH, "prevalence|proportion|percent"]},
        series=f"(?:{_USE})*+modern(?:{_USE})*+|.*(spdynconmzs|mcpr|tpcm).*|fpcus[ma]wmod|cpmod?(p|who)?",
        unlike="|".join(_NOT_MODERN_USE),
        topic="mcpr|.*contracepti.*|spdyncon[mu]zs",
        first_year=FIRST_MCPR_YEAR,
        measure=Text("use of modern contraception"),
        women=MARRIED,
        reproductive_ages=True,
    ),
}


def surveys(
    eligible: pd.DataFrame, options: ReadOptions, adding: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """The surveys that are kept, each with a standard error, and notices for the user.

    As in the paper, the ``eligible`` rows that have a reason to be left out (a bias, say)
    still lend their standard errors to the others. Rows that are ``adding`` to a study get
    theirs from it later.
    """
    imputed = with_errors(eligible, options)
    kept = imputed[imputed["reason"].isna()]
    notices: list[str] = []
    if adding:
        if kept["se_imputed"].any():
            notices.append(
                advice(
                    "To set the missing standard errors yourself, give --default-se.",
                    Text("You can give the missing standard errors, or sample sizes, yourself."),
                )
            )
    elif not (eligible["se"] > 0).any():
        notices.append(
            Text(
                "The file has no standard errors, so each is taken as {se:g}.",
                se=options.default_se,
            )
            + advice(" Change that with --default-se.")
        )
    elif count := kept["se_imputed"].sum():
        notices.append(
            Text(
                "{n:,} of {all:,} standard errors are missing or zero. Each is taken as its area's "
                "largest, or else as the median of all areas' largest.",
                n=count,
                all=len(kept),
            )
        )
    if len(backwards := kept.loc[kept["end"] < kept["start"], "row"]):
        notices.append(
            Text(
                "Kept, as both dates are in one year, though the end is before the start: row "
                "{rows}.",
                rows=listing(backwards),
            )
        )
    alike = kept.duplicated(["area", "start", "end", "source", "value"], keep=False)
    if alike.any():
        notices.append(
            Text(
                "Rows {rows} repeat an area, date, value and source, but differ elsewhere. All are "
                "kept: remove any that is the same survey twice.",
                rows=listing(kept.loc[alike, "row"]),
            )
        )
    return kept.assign(phase=None, rows=kept["row"].astype("str")), notices


def with_errors(rows: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """``rows`` with each missing ``se`` imputed from the others, and marked in ``se_imputed``."""
    numbered = rows[["area", "se"]].assign(id=range(len(rows)))
    errors = queries.run("survey_errors", {"surveys": numbered}, default_se=options.default_se)
    imputed = errors["se_imputed"].to_numpy() | rows["se_imputed"].to_numpy()
    return rows.assign(se=errors["se"].to_numpy(), se_imputed=imputed)
