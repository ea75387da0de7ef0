"""A round's brief: two pages of PDF for a reader who is no statistician."""

from pathlib import Path

from matplotlib.backends.backend_pdf import PdfPages

from btm_pipeline.charts.drawing import house_style
from btm_pipeline.charts.marks import GREY, VERMILION
from btm_pipeline.charts.sheet import Sheet
from btm_pipeline.data.by_hand import BY_HAND
from btm_pipeline.report.findings import Findings

HOW_TO_READ = (
    "Each estimate is the middle of many possible values, and the true value lies in its likely "
    "range, or 95% interval, with a chance of 19 in 20. “Before” is the estimate without the new "
    "data. A projection assumes that change goes on as it has here and in similar places: it is "
    "not a target, and knows nothing of new policies."
)
MOST_WARNINGS = 3
#: The height that the last section needs, in inches.
NOTES = 1.75


def write_brief(path: Path, findings: Findings) -> None:
    """Write the findings and chief charts on one page, and figures and sources on another."""
    inputs = findings.inputs
    footer = (
        f"{inputs.shown.stamp} · {inputs.provenance['Software']}, {inputs.provenance['Written']}"
    )
    text = "".join([*inputs.links, *inputs.shown.sources, *inputs.provenance.values()])
    with house_style(text), PdfPages(path, metadata={"Title": findings.title}) as pdf:
        for number, fill in enumerate((_findings, _details), start=1):
            fill(sheet := Sheet(footer, number), findings)
            pdf.savefig(sheet.figure)


def _findings(sheet: Sheet, findings: Findings) -> None:
    sheet.title(findings.title)
    sheet.text(findings.summary, 10.5, GREY)
    cautions = [
        text if title.lower() in text else f"{title}. {text}"
        for title, text in findings.inputs.cautions
    ]
    if len(findings.warnings) == 1:
        cautions.append(f"Check before use: {findings.warnings[0]}")
    elif findings.warnings:
        cautions.append(
            f"Check before use: the data drew {len(findings.warnings)} warnings. See page 2."
        )
    for caution in cautions:
        sheet.text(caution, 8, VERMILION, most_lines=3)
    if findings.lead:
        sheet.facts(findings.facts(findings.lead))
    sheet.heading("What the data show")
    for sentence in findings.sentences():
        sheet.text(sentence, 10.5, bullet=True)
    if findings.others:
        chart = findings.areas_chart()
        sheet.charts([chart], 1.6 + 0.25 * len(chart.y.names))
    elif findings.lead:
        charts = findings.charts(findings.lead)
        sheet.charts(charts[:2], sheet.room, columns=1)


def _details(sheet: Sheet, findings: Findings) -> None:
    if len(findings.warnings) > 1:
        sheet.heading("Check before use")
        for warning in findings.warnings[:MOST_WARNINGS]:
            sheet.text(warning, 8, VERMILION, most_lines=3)
        if more := len(findings.warnings[MOST_WARNINGS:]):
            sheet.text(f"The report lists {more} more.", 7.5, GREY)
    if findings.others:
        if len(findings.groups):
            sheet.charts([findings.world_chart()], 2.9)
        elif findings.lead and len(findings.others) < 25:
            sheet.charts(findings.charts(findings.lead)[:1], 2.9)
        sheet.heading(findings.areas_title)
        sheet.table(findings.areas_table(), sheet.room - NOTES)
    elif findings.lead:
        if charts := findings.charts(findings.lead)[2:4] or findings.long_run(findings.lead):
            sheet.charts(charts, 3)
        sheet.heading("Before and after, in figures")
        sheet.table(findings.table(findings.lead))
        if (new := findings.data_table()).rows:
            sheet.heading("The new data")
            sheet.table(new, sheet.room - NOTES)
    sheet.heading("How to read this")
    for text in (
        f"{HOW_TO_READ} Moves are in {findings.shown.units.change_unit}.",
        *_sources(findings),
    ):
        sheet.text(text, 8)


def _sources(findings: Findings) -> list[str]:
    """What the estimates rest on, and what was left out by hand, in sentences."""
    inputs, made = findings.inputs, findings.made
    facts, statistics = inputs.provenance, findings.shown.whole("service_statistics")
    text = f"The new data are from {facts['Source']}. They update {facts['Base']}."
    if len(statistics):
        file = facts.get("Service statistics", facts["Source"])
        text += (
            f" Service statistics, from {file}, count only for their change, with a weight of "
            f"{statistics['weight'].mean():.0%} on average."
        )
    if made.weighting:
        text += f" Numbers use {made.weighting.source.name}, taken as exact."
    excluded = inputs.dataset.exclusions
    by_hand = excluded.loc[excluded["reason"].str.startswith(BY_HAND), ["area", "year", "reason"]]
    left_out = [
        f"{a} {y} ({why.removeprefix(BY_HAND)})"
        for a, y, why in by_hand.drop_duplicates().to_numpy()
    ]
    return [text, *([f"Left out: {'; '.join(left_out)}."] if left_out else [])]
