"""The page of transition functions, from the world down to subregions."""

from btm_pipeline.charts import groups
from btm_pipeline.charts.layout import Page, Section
from btm_pipeline.report.inputs import ReportInputs


def transitions_page(inputs: ReportInputs) -> Page:
    """The world's transition function, then each region's, with a chart for each subregion."""
    shown = inputs.shown
    world, *below = groups.groups(shown)
    regions = groups.parts_of(world, below)
    curve, path = groups.group_chart(shown, world, regions), groups.path_chart(shown)
    sections = [Section("World", charts=[curve, path, groups.basis_chart(shown)])]
    for region in regions:
        parts = groups.parts_of(region, below)
        detail = [groups.group_chart(shown, part, []) for part in parts if len(parts) > 1]
        charts = groups.with_one_scale([groups.group_chart(shown, region, parts), *detail])
        sections.append(Section(region.name, charts=charts))
    lead = (
        f"The change that {shown.spec} expects in one step, at each level. Bands and the dark line "
        "belong to the group that a chart names; the other lines are medians of what it contains."
        f"{shown.presentation.group_curves}"
    )
    return Page("transitions.html", "Transition functions", lead, sections=sections)
