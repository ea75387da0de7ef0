"""From a file of surveys to one observation for each survey, group of women and measure."""

from dataclasses import replace

import pandas as pd

from btm_pipeline.data.cells.parsing import Parser, text_of
from btm_pipeline.data.cells.text import listing
from btm_pipeline.data.groups import women as women_of
from btm_pipeline.data.observations import units
from btm_pipeline.data.options import DEFAULT_OPTIONS
from btm_pipeline.data.rules import Cleaned, Rules
from btm_pipeline.data.statement import Fact
from btm_pipeline.data.tables import AREA_COLUMNS, TEXT, RawTable
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning import (
    biases,
    doubtful,
    labels,
    measures,
    surveys,
    wording,
)
from btm_pipeline.indicators.family_planning.measures import ALL, GROUPS, MARRIED, MEASURES, MODERN
from btm_pipeline.indicators.family_planning.values import (
    columns_of_measures,
    first_measures,
    groups_of_rows,
    series_names,
    values_of,
    women_of_rows,
)
from btm_pipeline.indicators.proportion import cleaning as proportion
from btm_pipeline.language import Text, advice, joined

#: Published shares are rounded, so their sums and differences may be out by this much.
ROUNDING = 0.0101
#: Columns by which screening would leave rows out. Here they give a row's group or biases instead.
_DESCRIBING = ("in_union", "population", "geographic_bias", "method_bias")
_EMU_SOURCE, _EMU_REASON = "Service statistic", "service statistics, which `btm update` takes"
_MCPR = proportion.RULES["mcpr"]


class FamilyPlanningRules(Rules):
    """Reads a file with a column for each measure, or a column ``measure`` beside one of values."""

    def to_screen(self, raw: RawTable) -> RawTable:
        """``raw`` as the shared screening needs it: with one column ``value``, and no biases."""
        if labels.EMU in raw.frame:
            raise InputError(
                Text("{file} holds service statistics.", file=raw.file)
                + advice(
                    " Give them to `btm update`, in a file of their own.",
                    Text(" Give them under “Service statistics”, in a file of their own."),
                )
            )
        frame = raw.frame.drop(columns=list(_DESCRIBING), errors="ignore")
        if columns := columns_of_measures(raw):
            texts = pd.concat([text_of(raw, name) for name in columns], axis="columns")
            first = texts.mask(texts == "").bfill(axis="columns").iloc[:, 0]
            return replace(raw, frame=frame.assign(value=first.fillna("")))
        if (frame["skipped"] != "").all():  # The reasons say more than a question would.
            return replace(raw, frame=frame)
        names = series_names(raw)
        unknown = (frame["skipped"] == "") & (names != "") & names.map(labels.measure_named).isna()
        frame.loc[unknown, "skipped"] = "not a measure of family planning"
        return replace(raw, frame=frame)

    def observe(self, cells: pd.DataFrame, parser: Parser, step: int) -> Cleaned:
        """Gather each survey's values, and fill in the measures and errors that follow from them.

        ``reported``, ``filled`` and ``errors`` have a row for each survey and a column for each
        measure. ``about`` has the surveys' other columns.
        """
        marital, notices = groups_of_rows(parser)
        women = women_of_rows(parser)
        implied = women.map({name: bias for name, (_, bias) in labels.NEARLY.items()})
        cells = cells.assign(marital=marital, biases=biases.read_biases(parser, implied))
        parser.refuse_faults(cells["reason"].isna())
        others = {ALL: "of all women, whose estimates are mixed from the two groups'"}
        others[""] = "of neither married nor unmarried women as a whole"
        reason = cells["reason"].fillna(marital.map(others))
        reason = reason.mask(reason.isna() & (cells["source"] == _EMU_SOURCE), _EMU_REASON)
        reason = reason.fillna(doubtful.not_of_current_use(parser.raw))
        if reason.notna().all():
            return cells, reason, notices

        values, on_units = values_of(cells[reason.isna()], parser)
        about = values.groupby("survey").first()
        about["rows"] = values.groupby("survey")["row"].agg(_joined)
        survey_of_cell = values.groupby("id")["survey"].first()
        values, on_splits = doubtful.without_repeated_totals(values, self.adding)
        reported = values.pivot(index="survey", columns="measure", values="value")
        filled = surveys.completed(reported)
        _refuse_impossible(filled, about["rows"], parser.raw.file)
        filled = surveys.completed(filled.clip(0, 1)).clip(0, 1).round(12)
        by_itself = not self.adding and filled[MODERN].notna().any()
        if not by_itself:  # A ratio alone gives no share, but it is shown as it was read.
            filled = filled.fillna(reported.filter(list(measures.OF_DEMAND)))
        unused = _why_unused(filled, about["marital"] if by_itself else None)
        reason = reason.fillna(survey_of_cell.map(unused))

        errors = values.pivot(index="survey", columns="measure", values="se")
        filled, errors = filled[unused.isna()], errors.reindex(columns=MEASURES)[unused.isna()]
        parser.facts += _facts(women[reason.isna()], values)
        sizes, on_sizes = self._with_default(surveys.sample_sizes(filled, errors), parser)
        about["sample_size"] = sizes
        notices += [*on_units, *on_splits, *on_sizes]
        notices += _disagreements(reported, filled, about["rows"])
        if not self.adding:
            notices += _what_a_study_lacks(filled, about)
        return _observations(filled, errors, about.loc[filled.index]), reason, notices

    def described(self, cells: pd.DataFrame, parser: Parser) -> pd.DataFrame:
        cells = cells.assign(marital=women_of_rows(parser).fillna(MARRIED))
        measure = first_measures(parser.raw)
        value = units.as_read(cells, parser).where(measure.notna())
        return cells.assign(value=value, measure=measure)

    def _with_default(self, sizes: pd.Series, parser: Parser) -> tuple[pd.Series, list[str]]:
        """Sample sizes with a default in place of the missing ones, and a notice of that."""
        if not sizes.hasnans:
            return sizes.round(), []
        se, is_set = parser.options.default_se, "default_se" in parser.options.model_fields_set
        chosen = se != DEFAULT_OPTIONS.default_se or (self.adding and is_set)
        size = round(0.25 / se**2) if chosen else surveys.USUAL_SAMPLE
        numbers = {"n": sizes.isna().sum(), "all": len(sizes), "size": size}
        text = Text("no standard error for {n:,} of {all:,}, so {size:,} women each", **numbers)
        parser.facts.append(Fact("exactness", text, "option" if chosen else "assumed"))
        return sizes.fillna(size).round(), [
            Text(
                "{n:,} of {all:,} samples have no standard error, and count as {size:,} women "
                "each. A survey's married and unmarried women are two samples.",
                **numbers,
            )
            + advice(" Change that with --default-se, the error at 50%.")
        ]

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
            "ss_type": ["sstype|recordsof|typededonnees"],
            "pop_type": ["poptype"],
            "sd_emu_roc": ["sdemuroc|erroroftheyearlychange|erreurdelavariationannuelle"],
            "biases": ["biases"],
            "positive_bias": ["(has)?nonpregnantandotherpositivebiases"],
            "age_bias": ["age(group|cat)bias"],
            "folk_bias": ["hastraditionalmethodbias|folkmethodpositivebias"],
            "probing_bias": ["(has)?absenceofprobingquestionsbias1?"],
            "method_note": ["notes?on(the)?methods?|methods?notes?|notesondata.*usemethods"],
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
    """Row numbers as text, such as ``3, 4``."""
    return ", ".join(map(str, sorted(set(rows))))


def _refuse_impossible(filled: pd.DataFrame, rows: pd.Series, file: str) -> None:
    """Refuse a survey whose shares add up to more than all women, or leave one below zero."""
    sums = filled[list(measures.SUMS)]
    total = sums.max(axis="columns").combine(sums[[MODERN, "unmet"]].sum(axis="columns"), max)
    if (too_large := total > 1 + ROUNDING).any():
        survey = total.index[too_large][0]
        raise InputError(
            Text(
                "{file}, row {row}: use and unmet need add up to {total:.1%} of women. Check that "
                "each is a share of all the group's women, and that unmet need leaves out those "
                "who use a traditional method (or else call it unmet_modern).",
                file=file,
                row=rows[survey],
                total=total[survey],
            )
        )
    if len(negative := sums[(sums < -ROUNDING).any(axis="columns")]):
        shares = negative.iloc[0]
        raise InputError(
            Text(
                "{file}, row {row}: a part is larger than its total, which leaves {share:.1%} of "
                "women for {measure}.",
                file=file,
                row=rows[negative.index[0]],
                share=shares.min(),
                measure=wording.measure(str(shares.idxmin())),
            )
        )


def _facts(women: pd.Series, values: pd.DataFrame) -> list[Fact]:
    """The lines of the file's statement that say which measures it gives, and of which women."""
    names = [name for name in MEASURES if (values["measure"] == name).any()]
    facts = [Fact("measure", joined(", ", map(wording.measure, names)), "file")]
    for name in women.dropna().unique():
        text = women_of(name)
        if name in labels.NEARLY:
            text += Text(", as {women} with a bias", women=women_of(labels.NEARLY[name][0]))
        facts.append(Fact("who", text, "file"))
    if women.isna().any():
        where = Text(" where no group is named") if women.notna().any() else ""
        facts.append(Fact("who", women_of(MARRIED) + where, "assumed"))
    return facts


def _why_unused(filled: pd.DataFrame, marital: pd.Series | None) -> pd.Series:
    """For each survey that tells the model nothing, the reason.

    With no ``marital``, the surveys are not to be fitted by themselves, so that any may serve.
    """
    reason = pd.Series(None, index=filled.index, dtype=TEXT)
    if marital is None:
        return reason
    for group in GROUPS:
        rows = filled[marital == group]
        telling = measures.informative(rows.columns[rows.notna().any()].tolist())
        why = "its measures give no share of women that is estimated"
        if not telling:
            why = f"no survey of {group} women gives modern use"
        reason[rows.index[rows[telling].isna().all(axis="columns")]] = why
    return reason


def _disagreements(reported: pd.DataFrame, filled: pd.DataFrame, rows: pd.Series) -> list[str]:
    """A notice of the surveys whose reported measures contradict one another, if any do."""
    apart = ((reported - filled).abs() > ROUNDING).any(axis="columns")
    notice = Text(
        "A total or ratio differs from its parts by over a point, and the parts are used: row "
        "{rows}.",
        rows=listing(rows[apart].tolist()),
    )
    return [notice] if apart.any() else []


def _what_a_study_lacks(filled: pd.DataFrame, about: pd.DataFrame) -> list[str]:
    """A notice for each group of women of whom the surveys cannot give every measure."""
    notices = []
    for group in GROUPS:
        rows = filled[about.loc[filled.index, "marital"] == group]
        modelled = measures.estimable(rows.columns[rows.notna().any()].tolist())
        if not modelled:
            giving = " that gives modern use" if len(rows) else ""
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


def _observations(filled: pd.DataFrame, stated: pd.DataFrame, about: pd.DataFrame) -> pd.DataFrame:
    """A row for each survey and measure, with its ``value`` and ``se``.

    Surveys that share an area, group, year and source are numbered in order of value, so that the
    order of the file changes nothing.
    """
    kept = [*AREA_COLUMNS, "country", *surveys.SURVEY[1:-1], "biases", "sample_size", "row", "rows"]
    rows = about[kept].join(filled).sort_values([*MEASURES, "biases", "sample_size"])
    rows = rows[kept].assign(survey=rows.groupby(surveys.SURVEY[:-1]).cumcount() + 1)
    errors = stated.fillna(surveys.standard_errors(filled, about["sample_size"])).round(12)
    imputed = stated.isna()
    tables = [
        rows.assign(measure=name, value=filled[name], se=errors[name], se_imputed=imputed[name])
        for name in MEASURES
    ]
    return pd.concat(tables, ignore_index=True).dropna(subset="value")
