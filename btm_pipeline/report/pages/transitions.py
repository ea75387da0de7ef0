"""The page of transition functions, from the world down to subregions."""

from btm_pipeline.charts.groups import (
    basis_chart,
    group_chart,
    groups,
    parts_of,
    path_chart,
    with_one_scale,
)
from btm_pipeline.charts.layout import Page, Section
from btm_pipeline.report.inputs import ReportInputs


def transitions_page(inputs: ReportInputs) -> Page:
    """Each region has its own chart, then one for each subregion with its areas' curves."""
    shown = inputs.shown
    world, *below = groups(shown)
    regions = parts_of(world, below)
    charts = [group_chart(shown, world, regions), path_chart(shown), basis_chart(shown)]
    sections = [Section("World", charts=charts)]
    for region in regions:
        parts = parts_of(region, below)
        detail = [group_chart(shown, part, []) for part in parts if len(parts) > 1]
        charts = [*with_one_scale([group_chart(shown, region, parts), *detail])]
        sections.append(Section(region.name, charts=charts))
    lead = (
        f"The change that {shown.spec} expects in one step, at each level. Bands and the dark line "
        "belong to the group that a chart names; the other lines are medians of what it contains."
        f"{shown.presentation.group_curves}"
    )
    return Page("transitions.html", "Transition functions", lead, sections=sections)
