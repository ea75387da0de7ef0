"""From a file of surveys to one observation for each survey, group of women and measure."""

from dataclasses import replace

import pandas as pd

from btm_pipeline.data.cells.parsing import Parser, text_of
from btm_pipeline.data.cells.text import listing
from btm_pipeline.data.options import DEFAULT_OPTIONS
from btm_pipeline.data.rules import Cleaned, Rules
from btm_pipeline.data.statement import Fact
from btm_pipeline.data.tables import AREA_COLUMNS, TEXT, RawTable
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning import biases, labels, surveys
from btm_pipeline.indicators.family_planning.measures import (
    ALL,
    GROUPS,
    MARRIED,
    MEASURES,
    MODERN,
    OF_DEMAND,
    SUMS,
    UNMET,
    estimable,
    informative,
)
from btm_pipeline.indicators.family_planning.values import (
    columns_of_measures,
    groups_of_rows,
    series_names,
    values_of,
    women_of_rows,
)
from btm_pipeline.indicators.proportion import cleaning as proportion

#: Published shares are rounded, so their sums and differences may be out by this much.
ROUNDING = 0.0101
#: The roles by which other indicators leave rows out. Here they describe them, under other names.
_DESCRIBING = ("in_union", "population", "geographic_bias", "method_bias")
_EMU_SOURCE, _EMU_REASON = "Service statistic", "service statistics, which `btm update` takes"
_MCPR = proportion.RULES["mcpr"]


class FamilyPlanningRules(Rules):
    """A file has a column for each measure, or a column ``measure`` beside one of values."""

    def to_screen(self, raw: RawTable) -> RawTable:
        if labels.EMU in raw.frame:
            raise InputError(
                f"{raw.file} holds service statistics. Give them to `btm update`, in a file of "
                "their own."
            )
        frame = raw.frame.drop(columns=list(_DESCRIBING), errors="ignore")
        if given := columns_of_measures(raw):
            texts = pd.concat([text_of(raw, name) for name in given], axis="columns")
            first = texts.mask(texts == "").bfill(axis="columns").iloc[:, 0]
            return replace(raw, frame=frame.assign(value=first.fillna("")))
        if (frame["skipped"] != "").all():  # The reasons say more than a question would.
            return replace(raw, frame=frame)
        names = series_names(raw)
        unknown = (frame["skipped"] == "") & (names != "") & names.map(labels.measure_named).isna()
        frame.loc[unknown, "skipped"] = "not a measure of family planning"
        return replace(raw, frame=frame)

    def observe(self, cells: pd.DataFrame, parser: Parser, step: int) -> Cleaned:
        marital, notices = groups_of_rows(parser)
        women = women_of_rows(parser)
        implied = women.map({name: bias for name, (_, bias) in labels.NEARLY.items()})
        cells = cells.assign(marital=marital, biases=biases.read_biases(parser, implied))
        parser.refuse_faults(cells["reason"].isna())
        others = {ALL: "of all women, whose estimates are mixed from the two groups'"}
        others[""] = "of neither married nor unmarried women as a whole"
        reason = cells["reason"].fillna(marital.map(others))
        reason = reason.mask(reason.isna() & (cells["source"] == _EMU_SOURCE), _EMU_REASON)
        if reason.notna().all():
            return cells, reason, notices

        values, on_units = values_of(cells[reason.isna()], parser)
        given = values.pivot(index="survey", columns="measure", values="value")
        whole = surveys.completed(given)
        described = values.groupby("survey").first()
        described["rows"] = values.groupby("survey")["row"].agg(_joined)
        _refuse_impossible(whole, described["rows"], parser.raw.file)
        whole = surveys.completed(whole.clip(0, 1)).clip(0, 1).round(12)
        by_itself = not self.adding and whole[MODERN].notna().any()
        if not by_itself:  # A ratio alone gives no share, but it is shown as it was read.
            whole = whole.fillna(given.filter(list(OF_DEMAND)))
        unused = _why_unused(whole, described["marital"] if by_itself else None)
        reason = reason.fillna(values["survey"].map(unused).groupby(values["id"]).first())

        stated = values.pivot(index="survey", columns="measure", values="se")
        whole, stated = whole[unused.isna()], stated.reindex(columns=MEASURES)[unused.isna()]
        sizes = surveys.sample_sizes(whole, stated)
        usual = surveys.USUAL_SAMPLE
        chosen = parser.options.default_se != DEFAULT_OPTIONS.default_se
        if chosen := chosen or (self.adding and "default_se" in parser.options.model_fields_set):
            usual = round(0.25 / parser.options.default_se**2)
        described["sample_size"] = sizes.fillna(usual).round()
        notices += [*on_units, *_remarks(given, whole, described, sizes.isna().sum(), usual)]
        notices += [] if self.adding else _what_a_study_lacks(whole, described)
        parser.facts += _facts(women[reason.isna()], values)
        if unsized := sizes.isna().sum():
            text = f"no standard error for {unsized:,} of {len(whole):,}, so {usual:,} women each"
            parser.facts.append(Fact("exactness", text, "option" if chosen else "assumed"))
        return _observations(whole, stated, described.loc[whole.index]), reason, notices

    def plausible(self, observations: pd.DataFrame) -> pd.Series:
        return _MCPR.plausible(observations)

    def looks_modelled(self, kept: pd.DataFrame, this_year: int) -> str | None:
        return _MCPR.looks_modelled(kept, this_year)


RULES = {
    "family-planning": FamilyPlanningRules(
        {
            "marital": [labels.HEADING],
            "measure": [
                "measure",
                "(indicator|series)(name|description)",
                "indicator|series|variable",
            ],
            **labels.NAMES,
            "se_traditional": ["setrad(itional)?|trad(itional)?se"],
            "se_unmet": ["seunmet(need)?|unmet(need)?se"],
            "sample_size": proportion.SAMPLE_SIZE,
            labels.EMU: ["emu"],
            "sd_emu": ["(sd|se)emu|emu(sd|se)"],
            **{role: [role.replace("_", "")] for role in ("ss_type", "pop_type", "sd_emu_roc")},
            "biases": ["biases"],
            "positive_bias": ["(has)?nonpregnantandotherpositivebiases"],
            "age_bias": ["age(group|cat)bias"],
            "folk_bias": ["hastraditionalmethodbias|folkmethodpositivebias"],
            "probing_bias": ["(has)?absenceofprobingquestionsbias1?"],
            "outlier": ["possibleoutlieruserinput"],
        },
        topic=_MCPR.topic,
        layouts=_MCPR.layouts,
        axes=("marital", "measure"),
        values=(*MEASURES, labels.EMU),
        columns={"biases": TEXT, "survey": "int64", "sample_size": "float64"},
        first_year=_MCPR.first_year,
        pooled_regions=_MCPR.pooled_regions,
        by_marital=True,
        reproductive_ages=True,
    )
}


def _joined(rows: pd.Series) -> str:
    return ", ".join(map(str, sorted(set(rows))))


def _refuse_impossible(whole: pd.DataFrame, rows: pd.Series, file: str) -> None:
    sums = whole[list(SUMS)]
    total = sums.max(axis="columns").combine(sums[[MODERN, UNMET]].sum(axis="columns"), max)
    for survey in total.index[total > 1 + ROUNDING][:1]:
        raise InputError(
            f"{file}, row {rows[survey]}: use and unmet need add up to {total[survey]:.1%} of "
            "women. Check that each is a share of all the group's women, and that unmet need "
            "leaves out those who use a traditional method (or else call it unmet_modern)."
        )
    for survey in sums.index[(sums < -ROUNDING).any(axis="columns")][:1]:
        name = sums.loc[survey].idxmin()
        raise InputError(
            f"{file}, row {rows[survey]}: a part is larger than its total, which leaves "
            f"{sums.loc[survey].min():.1%} of women for {name}."
        )


def _facts(women: pd.Series, values: pd.DataFrame) -> list[Fact]:
    """Of the women of the rows in use, and of the measures of their ``values``."""
    measures = [name for name in MEASURES if (values["measure"] == name).any()]
    facts = [Fact("measure", ", ".join(measures), "file")]
    for name in women.dropna().unique():
        nearly = f", as {labels.NEARLY[name][0]} women with a bias" if name in labels.NEARLY else ""
        facts.append(Fact("who", f"{name} women{nearly}", "file"))
    if women.isna().any():
        where = " where no group is named" * bool(women.notna().any())
        facts.append(Fact("who", f"{MARRIED} women{where}", "assumed"))
    return facts


def _why_unused(whole: pd.DataFrame, marital: pd.Series | None) -> pd.Series:
    """For each survey that tells the model nothing, the reason.

    With no ``marital``, the surveys are not to be fitted by themselves, so that any may serve.
    """
    reason = pd.Series(None, index=whole.index, dtype=TEXT)
    if marital is None:
        return reason
    for group in GROUPS:
        own = whole[marital == group]
        telling = informative(own.columns[own.notna().any()].tolist())
        why = "its measures give no share of women that is estimated"
        if not telling:
            why = f"no survey of {group} women gives modern use"
        reason[own.index[own[telling].isna().all(axis="columns")]] = why
    return reason


def _remarks(
    given: pd.DataFrame, whole: pd.DataFrame, described: pd.DataFrame, unsized: int, usual: int
) -> list[str]:
    notices = []
    if unsized:
        notices.append(
            f"{unsized:,} of {len(whole):,} surveys have no standard error, and count as samples "
            f"of {usual:,} women. Change that with --default-se, the error at 50%."
        )
    apart = ((given - whole).abs() > ROUNDING).any(axis="columns")
    if apart.any():
        notices.append(
            "A total or ratio differs from its parts by over a point, and the parts are used: row "
            f"{listing(described.loc[apart, 'rows'].tolist())}."
        )
    return notices


def _what_a_study_lacks(whole: pd.DataFrame, described: pd.DataFrame) -> list[str]:
    notices = []
    for group in GROUPS:
        own = whole[described.loc[whole.index, "marital"] == group]
        modelled = estimable(own.columns[own.notna().any()].tolist())
        if not modelled:
            giving = " that gives modern use" if len(own) else ""
            notices.append(
                f"The file has no survey of {group} women{giving}. "
                "A study needs some, to estimate them and all women."
            )
        elif modelled != MEASURES:
            notices.append(
                f"By themselves, its surveys of {group} women allow estimates only of "
                f"{', '.join(modelled)}."
            )
    return notices


def _observations(whole: pd.DataFrame, stated: pd.DataFrame, about: pd.DataFrame) -> pd.DataFrame:
    """Surveys that share an area, group, year and source are numbered in order of value."""
    kept = [*AREA_COLUMNS, "country", *surveys.SURVEY[1:-1], "biases", "sample_size", "row", "rows"]
    rows = about[kept].join(whole).sort_values([*MEASURES, "biases", "sample_size"])
    rows = rows[kept].assign(survey=rows.groupby(surveys.SURVEY[:-1]).cumcount() + 1)
    errors = stated.fillna(surveys.standard_errors(whole, about["sample_size"])).round(12)
    each = [
        rows.assign(
            measure=name, value=whole[name], se=errors[name], se_imputed=stated[name].isna()
        )
        for name in MEASURES
    ]
    return pd.concat(each, ignore_index=True).dropna(subset="value")
