"""A page for the world, and for each region and group."""

from collections.abc import Iterator

import pandas as pd

from btm_pipeline.charts.area import estimates_chart
from btm_pipeline.charts.layout import Columns, Page, Section, counted, table_of
from btm_pipeline.charts.marks import Chart
from btm_pipeline.charts.names import alphabetical
from btm_pipeline.data.source.locating import EDITIONS
from btm_pipeline.report import key_findings
from btm_pipeline.report.downloads import download_section
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.pages.estimates import every_year, published_section
from btm_pipeline.report.pages.published import gap_sections
from btm_pipeline.report.pages.review import review_section
from btm_pipeline.report.profiles import AREA, MOST_MISSING, Profile, group_profiles


def group_pages(inputs: ReportInputs) -> Iterator[Page]:
    """The groups' pages, the world's first."""
    for profile in group_profiles(inputs):
        shown, where = inputs.shown, whereabouts(inputs, profile)
        said = [*key_findings.findings(inputs, profile, where), *caveats(inputs, profile)]
        charts = group_charts(inputs, profile)
        sections = [
            Section("Findings", notes=said),
            key_findings.meanings(inputs, profile),
            key_findings.which_to_publish(inputs),
            review_section(inputs, profile),
            Section(
                "",
                "Lines are estimates, and bands likely ranges." * bool(shown.view),
                charts=charts,
            ),
            download_section(profile),
            *shown.presentation.area_tables(profile.estimates, shown.all_observations[:0]),
            published_section(inputs, profile),
            *gap_sections(inputs, profile),
            *every_year(inputs, profile),
            _members(inputs, profile),
        ]
        title, lead = inputs.group_titles[profile.scope, profile.name], how_made(inputs, profile)
        yield Page(profile.path, title, lead, key_findings.key_facts(inputs, profile), sections)


def whereabouts(inputs: ReportInputs, profile: Profile) -> str:
    """The start of a sentence on the scope ``world``, which may be only the study's areas."""
    if profile.scope != "world":
        return ""
    has_all = inputs.weighting and inputs.weighting.source.setting in EDITIONS
    if has_all and not inputs.shown.simulated and profile.share("missing_share") <= MOST_MISSING:
        return "Worldwide"
    return f"Across the study's {_areas(profile)}"


def how_made(inputs: ReportInputs, profile: Profile) -> str:
    """How a group's estimates follow from its areas', and why it may have more areas than those."""
    text = f"The mean of {_areas(profile)}, each weighted by its size in {inputs.weights_name}."
    if unweighted := profile.estimates["n_unweighted"].max():
        text += f" That gives no size for {unweighted:,} more, which cannot be counted."
    return text


def caveats(inputs: ReportInputs, profile: Profile) -> list[str]:
    """What limits a group's estimates: areas that are missing or predicted, and the spec."""
    if profile.scope == AREA:
        return []
    rows, said = inputs.shown.in_view(profile.estimates), [left_out(profile)]
    now = rows[rows["year"] == inputs.shown.this_year].reindex(columns=["unsurveyed_share"])
    if (share := now["unsurveyed_share"].max()) > MOST_MISSING:
        whom = inputs.shown.presentation.whom or "people"
        said.append(
            f"{share:.0%} of its {whom} live in areas of which no survey is used. Their level is "
            "predicted from their subregions."
        )
    return list(filter(None, [*said, inputs.shown.aggregates_caution]))


def left_out(profile: Profile) -> str:
    """A sentence on the areas that a group's estimates lack, if they matter."""
    missing = profile.share("missing_share")
    text = f"Up to {missing:.0%} of its weight is in areas with no data, which are left out."
    return text if missing > MOST_MISSING else ""


def group_charts(inputs: ReportInputs, profile: Profile) -> list[Chart]:
    """A group's charts: the indicator's panels, or else one of its levels."""
    shown = inputs.shown
    panels = shown.presentation.panels(profile.estimates, shown.all_observations[:0])
    return shown.presentation.with_published(panels, profile.published) or [
        level_chart_of(inputs, profile)
    ]


def level_chart_of(inputs: ReportInputs, profile: Profile) -> Chart:
    """The chart of a group's series shown, under the group's name."""
    shown = inputs.shown
    rows, published = shown.in_view(profile.estimates), shown.in_view(profile.published)
    return estimates_chart(profile.name, rows, shown.units, left_out(profile), published)


def _areas(profile: Profile) -> str:
    return counted(profile.estimates["n_areas"].max(), "areas")


def _members(inputs: ReportInputs, profile: Profile) -> Section | None:
    """A group's areas, each with its estimates of the series shown."""
    if (members := inputs.totals.get("members")) is None:
        return None
    shown, units = inputs.shown, inputs.shown.units
    rows = members[(members["scope"] == profile.scope) & (members["name"] == profile.name)]
    rows = rows.sort_values("area", key=lambda names: names.map(alphabetical))
    years = dict.fromkeys([shown.this_year, shown.target_year])
    levels = inputs.area_levels.pivot(index="area", columns="year", values="q50")
    rows = rows.join(levels.reindex(columns=list(years)).add_prefix("in "), on="area")
    rows["remark"] = (
        pd.Series("No survey used", rows.index)
        .where(rows["area"].isin(list(inputs.unsurveyed)))
        .where(rows["counted"], "Not counted: it has no weight or no estimate")
    )
    columns: Columns = {
        "area": "Area",
        **{f"in {year}": (f"In {units.period(year)}", units.level) for year in years},
        **({"remark": "Remark"} if rows["remark"].notna().any() else {}),
    }
    table = table_of(rows, columns, inputs.links)
    return Section("Its areas", f"{shown.series_title} ({units.unit}).", table=table)
