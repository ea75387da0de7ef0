"""What a page leads with: this year's and the target year's figures, in words and numbers."""

from collections.abc import Iterator

import pandas as pd

from btm_pipeline.charts.layout import Fact, Section, counted
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.contract import Headline
from btm_pipeline.data.source.locating import EDITIONS
from btm_pipeline.language import capitalised
from btm_pipeline.matching import PERIOD
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.phrases import amount, in_words
from btm_pipeline.report.profiles import Profile, Row, series_of

#: A page states no more of the indicator's headline series than this.
MOST_STATED = 5
LIKELY_RANGE = (
    "An estimate is the model's median: the true value is as likely to be above it as below. Its "
    "likely range holds the true value with a chance of 95%, if the model is right."
)


def extent(inputs: ReportInputs) -> str:
    """How many areas have estimates, and from which data. Every page that says so has this."""
    shown, span = inputs.shown, inputs.shown.span(inputs.shown.training)
    if shown.units.step == PERIOD and not inputs.result.data.round:
        last = inputs.study.last_year(inputs.result)
        if shown.label_of(last + 1) == shown.latest_year:
            span += f", known to {last}"
    data = f"{shown.count(shown.training)} ({span})"
    areas = f"Estimates for {counted(len(inputs.links), 'areas')}"
    if not inputs.unsurveyed:
        return f"{areas} from {data}."
    return (
        f"{areas}: {len(shown.areas):,} from {data}, and {len(inputs.unsurveyed):,} with no "
        "usable survey, which are predicted from their subregions."
    )


def key_facts(inputs: ReportInputs, profile: Profile, where: str = "") -> list[Fact]:
    """A place's chief series in the key years, then any figures that the indicator adds."""
    (_, view), *_ = series_of(inputs.shown, profile)
    units, whom = view.units, view.presentation.whom
    labels = list(view.view.values())
    name = view.presentation.names.get(labels[-1], units.short) if labels else units.short
    about = [where, f"Among {whom}" if whom else "", units.unit if units.factor == 1 else ""]
    note = "".join(f"{capitalised(part)}. " for part in about if part)
    facts = [
        Fact(
            f"{name} in {units.period(row['year'])}",
            units.level(row["q50"]),
            note + (f"Likely range: {span}." if (span := _range(view, row)) else "Observed."),
        )
        for row in profile.series(view)
    ]
    return [*facts, *inputs.shown.presentation.area_facts(profile.estimates)]


def findings(inputs: ReportInputs, profile: Profile, where: str = "") -> list[str]:
    """A paragraph on each headline series of a place. ``where`` starts the first, if given."""
    said: list[str] = []
    for headline, view in series_of(inputs.shown, profile)[:MOST_STATED]:
        if rows := profile.series(view):
            sentences = [
                _levels(headline, view, rows, "" if said else where),
                _numbers(inputs, headline, view, rows),
                *_published(view, profile),
            ]
            said.append(" ".join(filter(None, sentences)))
    return said


def spread(inputs: ReportInputs) -> list[str]:
    """The areas with the lowest and the highest level this year, among those that have data."""
    shown, units = inputs.shown, inputs.shown.units
    rows = shown.table("estimates")
    rows = rows[rows["year"] == shown.this_year].sort_values("q50")
    if len(rows) < 2:
        return []
    low, high = (
        f"{units.level(level)} in {area}"
        for level, area in rows[["q50", "area"]].to_numpy()[[0, -1]]
    )
    series = f"the estimate of {units.short}" if not shown.view else "the estimate"
    sentence = (
        f"Across the {counted(len(rows), 'areas')} with data, {series} in "
        f"{units.period(shown.this_year)} runs from {low} to {high}."
    )
    return [f"{units.short}: {sentence[0].lower()}{sentence[1:]}" if shown.view else sentence]


def meanings(inputs: ReportInputs, profile: Profile | None = None) -> Section:
    """The definitions of the series that the ``findings`` state, and of a likely range."""
    shown = inputs.shown
    series = series_of(shown, profile) if profile else shown.headlines
    terms = [term for _, view in series[:MOST_STATED] for term in view.presentation.definitions()]
    if inputs.result.data.round:  # Its findings name the people more briefly.
        whom = dict.fromkeys(filter(None, (view.presentation.whom for _, view in series)))
        terms = [f"The figures cover {', or '.join(whom)}.", *terms] if whom else terms
    text = " ".join(filter(None, [*dict.fromkeys(terms), LIKELY_RANGE, _unit_of_numbers(inputs)]))
    return Section("What the words mean", text)


def which_to_publish(inputs: ReportInputs) -> Section | None:
    """A pointer to the indicator whose figures are to be published in place of this one's."""
    presentation, other = inputs.shown.presentation, inputs.preferred_study
    if not presentation.gives_way_to:
        return None
    name = f"`{other}`" if other else f"a study of `{presentation.gives_way_to}`"
    text = presentation.why_it_gives_way.format(f"The study {name}" if other else capitalised(name))
    text += f" Where both rest on the same surveys, publish the figures of {name}."
    note = f"Its folder lies beside this one's, once {other} has been run."
    links = [Fact(f"The report of {other}", note, link=f"../{other}/index.html")] if other else []
    return Section("Which figures to publish", text, links=links)


def _unit_of_numbers(inputs: ReportInputs) -> str:
    """A sentence on the unit of numbers, if the weights are the user's and so of any unit."""
    if not (inputs.totals and inputs.counter and inputs.weighting):
        return ""
    is_own = inputs.weighting.source.setting not in EDITIONS
    return f"Numbers are in the unit of {inputs.weights_name}." if is_own else ""


def _range(view: FitTables, row: Row) -> str:
    return view.units.interval(row["q025"], row["q975"]) if row["q025"] < row["q975"] else ""


def _levels(headline: Headline, view: FitTables, rows: list[Row], where: str) -> str:
    units, (now, *later) = view.units, rows
    likely = f" (likely range {span})" if (span := _range(view, now)) else ""
    start = f"{where} in" if where else "In"
    stated = view.presentation.finding(headline, now["q50"])
    said = f"{start} {units.period(now['year'])}, {stated}{likely}."
    ahead = ", and for ".join(
        f"{units.period(row['year'])} is {units.estimate(row['q50'], row['q025'], row['q975'])}"
        for row in later
    )
    return f"{said} The projection for {ahead}." if later else said


def _numbers(inputs: ReportInputs, headline: Headline, view: FitTables, rows: list[Row]) -> str:
    """The numbers of people or births that a series gives, if they are worth a sentence."""
    rows = [row for row in rows if pd.notna(row.get("number_q50"))]
    if not (rows and headline.counted and inputs.counter and inputs.counter.is_standard):
        return ""
    said: list[str] = []
    for row in rows:
        median, low, high = (row[f"number_{name}"] for name in ("q50", "q025", "q975"))
        span = f" ({in_words(low)} to {in_words(high)})" if low < high else ""
        number = in_words(median) if said else amount(headline, median)
        said.append(f"{number} in {view.units.period(row['year'])}{span}")
    return f"In numbers, there are about {', and '.join(said)}."


def _published(view: FitTables, profile: Profile) -> Iterator[str]:
    """Each publisher's figure for the year nearest to this one, beside the study's own."""
    if profile.published.empty:
        return
    units, ours = view.units, view.in_view(profile.estimates).set_index("year")["q50"]
    theirs = view.in_view(profile.published)
    for label, rows in theirs[theirs["year"].isin(ours.index)].groupby("label", sort=False):
        row = rows.iloc[(rows["year"] - view.this_year).abs().argmin()]
        yield (
            f"The published figure for {units.period(row['year'])} is {units.level(row['q50'])} "
            f"({label}), against {units.level(ours[row['year']])} here."
        )
