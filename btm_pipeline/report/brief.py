"""A round's brief: two pages of PDF for a reader who is no statistician."""

from pathlib import Path

from matplotlib.backends.backend_pdf import PdfPages

from btm_pipeline.charts.drawing import house_style
from btm_pipeline.charts.marks import GREY, NAVY, VERMILION
from btm_pipeline.charts.sheet import Sheet
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.by_hand import BY_HAND
from btm_pipeline.language import Text, joined, languages
from btm_pipeline.report.findings import Findings
from btm_pipeline.report.phrases import has_new_data

HOW_TO_READ = Text(
    "Each estimate is the middle of many possible values, and the true value lies in its likely "
    "range, or 95% interval, with a chance of 19 in 20. “Before” is the estimate without the new "
    "data. A projection assumes that change goes on as it has here and in similar places: it is "
    "not a target, and knows nothing of new policies."
)
MOST_WARNINGS = 3
#: The last section's size in points, and the inches that it needs besides its paragraphs.
NOTES_SIZE, ABOVE_NOTES = 8, 0.6


def write_brief(path: Path, findings: Findings, language: languages.Language | None = None) -> None:
    """Write the findings and chief charts on one page, and figures and sources on another.

    It is in English unless a ``language`` is given.
    """
    inputs, language = findings.inputs, language or languages.language()
    facts = inputs.provenance
    footer = inputs.shown.stamp + f" · {facts['Software']}, {facts['Written']}"
    areas = (language.say(shown_name(area)) for area in inputs.links)
    own = findings.own_title, findings.note
    text = "".join([*areas, *own, *inputs.shown.sources, *facts.values()])
    with house_style(text), PdfPages(path, metadata={"Title": language.say(findings.title)}) as pdf:
        for number, fill in enumerate((_findings, _details), start=1):
            fill(sheet := Sheet(footer, number, language), findings)
            pdf.savefig(sheet.figure)


def _cautions(findings: Findings) -> list[str]:
    """What the reader must know first: the cautions, and the one warning or a count of them."""
    cautions: list[str] = [Text("{}. {}", title, text) for title, text in findings.inputs.cautions]
    if len(warnings := findings.warnings) == 1:
        cautions.append(Text("Check before use: {warning}", warning=warnings[0]))
    elif warnings:
        cautions.append(
            Text(
                "Check before use: the data drew {count} warnings. See page 2.", count=len(warnings)
            )
        )
    return cautions


def _findings(sheet: Sheet, findings: Findings) -> None:
    sheet.title(findings.title)
    if findings.own_title:
        sheet.text(findings.own_title, 11.5, NAVY, most_lines=2)
    if findings.note:
        sheet.text(findings.note, most_lines=4)
    sheet.text(findings.summary, 10.5, GREY)
    for caution in _cautions(findings):
        sheet.text(caution, 8, VERMILION, most_lines=4)
    if findings.lead:
        sheet.facts(findings.facts(findings.lead))
    sheet.heading(Text("What the data show"))
    for sentence in findings.sentences():
        sheet.text(sentence, 10.5, bullet=True)
    if findings.others:
        chart = findings.areas_chart()
        sheet.charts([chart], 1.6 + 0.25 * len(chart.y.names))
    elif findings.lead:
        charts = findings.charts(findings.lead)
        sheet.charts(charts[:2], sheet.room, columns=1)


def _details(sheet: Sheet, findings: Findings) -> None:
    notes = [HOW_TO_READ + " " + findings.unit_of_moves, *_sources(findings)]
    kept = ABOVE_NOTES + sum(sheet.height_of(text, NOTES_SIZE) for text in notes)
    if len(findings.warnings) > 1:
        sheet.heading(Text("Check before use"))
        for warning in findings.warnings[:MOST_WARNINGS]:
            sheet.text(warning, 8, VERMILION, most_lines=4)
        sheet.omitted(len(findings.warnings[MOST_WARNINGS:]))
    if findings.others:
        if len(findings.groups):
            sheet.charts([findings.world_chart()], 2.9)
        elif findings.lead and len(findings.others) < 25:
            sheet.charts(findings.charts(findings.lead)[:1], 2.9)
        sheet.heading(findings.areas_title)
        sheet.table(findings.areas_table(), sheet.room - kept)
    elif findings.lead:
        if charts := findings.charts(findings.lead)[2:4] or findings.long_run(findings.lead):
            sheet.charts(charts, 3)
        sheet.heading(Text("Before and after, in figures"))
        sheet.table(findings.table(findings.lead))
        if (new := findings.data_table()).rows:
            sheet.heading(Text("The new data"))
            sheet.table(new, sheet.room - kept)
    sheet.heading(Text("How to read this"))
    for text in notes:
        sheet.text(text, NOTES_SIZE)


def _sources(findings: Findings) -> list[str]:
    """What the estimates rest on, and what was left out by hand, in sentences."""
    inputs, made = findings.inputs, findings.made
    facts, statistics = inputs.provenance, findings.shown.whole("service_statistics")
    text = Text(
        "The new data are from {file}. They update {base}.",
        file=facts["Source"],
        base=findings.base,
    )
    if not has_new_data(findings.shown):
        text = Text("No new value is added to {base}.", base=findings.base)
    if len(statistics):
        text += Text(
            " Service statistics, from {file}, count only for their change, with a weight of "
            "{weight:.0%} on average.",
            file=facts.get("Service statistics", facts["Source"]),
            weight=statistics["weight"].mean(),
        )
    if made.weighting:
        text += Text(" Numbers use {weights}, taken as exact.", weights=made.weighting.source.name)
    excluded = inputs.dataset.exclusions
    by_hand = excluded.loc[excluded["reason"].str.startswith(BY_HAND), ["area", "year", "reason"]]
    left_out = [
        Text("{} {} ({})", shown_name(area), year, why.removeprefix(BY_HAND))
        for area, year, why in by_hand.drop_duplicates().to_numpy()
    ]
    listed = Text("Left out: {surveys}.", surveys=joined(Text("; "), left_out))
    return [text, listed] if left_out else [text]
