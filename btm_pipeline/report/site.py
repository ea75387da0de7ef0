"""Build a study's report: a folder that opens from disk, with no server and no network."""

import logging
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from itertools import chain
from pathlib import Path

from btm_pipeline import memory
from btm_pipeline.charts.layout import Page
from btm_pipeline.files import locked, remove_drafts, removing, replacing
from btm_pipeline.keys import digest, outputs_version
from btm_pipeline.report.downloads import write_download
from btm_pipeline.report.exports import write_files
from btm_pipeline.report.findings import Findings
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.pages.aggregates import aggregates_page
from btm_pipeline.report.pages.area import area_pages
from btm_pipeline.report.pages.data import data_page
from btm_pipeline.report.pages.diagnostics import diagnostics_page
from btm_pipeline.report.pages.group import group_pages
from btm_pipeline.report.pages.overview import overview_page
from btm_pipeline.report.pages.published import published_page
from btm_pipeline.report.pages.review import review_page
from btm_pipeline.report.pages.round import first_page, round_area_pages
from btm_pipeline.report.pages.specs import specs_page
from btm_pipeline.report.pages.transitions import transitions_page
from btm_pipeline.report.pages.validation import validation_page
from btm_pipeline.report.profiles import area_profile, group_profiles
from btm_pipeline.report.rendering import write_pages
from btm_pipeline.store.records import Record
from btm_pipeline.studies.tables import Query
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.warehouse import outputs_key

log = logging.getLogger(__name__)

CONTENTS, BRIEF = ".contents.json", "brief.pdf"
#: The PDF of more areas than this is slow to draw, and is made only on request.
FEW_AREAS = 50


class Contents(Record):
    """What a report was built from, and the files that make it whole."""

    key: str
    files: list[str]


def build_report(
    workspace: Workspace,
    study: str,
    spec: str | None = None,
    compare: str | None = None,
    *,
    pdf: bool = False,
) -> Path:
    """Bring the report up to date, and give the path of its first page.

    The old report stays until the new one is complete.

    Args:
        workspace: The workspace that holds the study, and the report's folder.
        study: The study's name in btm.toml.
        spec: The spec to show. By default the study's champion.
        compare: The spec to draw over it. By default the best other fit.
        pdf: Whether to add the PDF of all areas, even if they are more than ``FEW_AREAS``.
    """
    folder = workspace.report_folder(study)
    with locked(workspace.report_lock(study), "a report"):
        grid = workspace.grid(study)
        inputs = ReportInputs(grid, Query("estimates", spec), compare, workspace.config.studies)
        # Finding the totals may fetch the weights, which the key covers, so it comes first.
        shown = list(inputs.totals), spec, compare, inputs.shown.this_year, inputs.preferred_study
        key = digest(shown, outputs_key(grid), outputs_version())
        is_round = bool(inputs.result.data.round)
        pdf = not is_round and (pdf or grid.study.config.pdf or len(inputs.links) <= FEW_AREAS)
        if not _is_built(folder, key) or (pdf and not (folder / f"{study}.pdf").exists()):
            log.info("%s: building the report", study)
            remove_drafts(folder)
            with ExitStack() as after_swap, replacing(folder) as draft:
                draft.mkdir()
                (_write_round if is_round else partial(_write, pdf=pdf))(draft, inputs)
                files = [path.relative_to(draft).as_posix() for path in draft.rglob("*")]
                Contents(key=key, files=sorted(files)).write(draft / CONTENTS)
                after_swap.enter_context(removing(folder))
    return folder / "index.html"


def _is_built(folder: Path, key: str) -> bool:
    contents = Contents.find(folder / CONTENTS)
    if contents is None or contents.key != key:
        return False
    return all((folder / name).exists() for name in contents.files)


def _write(folder: Path, inputs: ReportInputs, *, pdf: bool) -> None:
    from btm_pipeline.report.supplement import write_supplement  # Matplotlib is slow to import

    files = write_files(folder, inputs)
    if len(inputs.links) > FEW_AREAS:
        memory.release()  # The workbook's cells refer to one another.
    if pdf:
        write_supplement(folder / (name := f"{inputs.study.name}.pdf"), inputs)
        files = {name: "The charts of every area, to print."} | files
    menu = {
        "Overview": overview_page(inputs, files),
        "Groups": aggregates_page(inputs),
        "Review": review_page(inputs),
        "Published": published_page(inputs),
        "Transitions": transitions_page(inputs),
        "Validation": validation_page(inputs),
        "Specs": specs_page(inputs),
        "Diagnostics": diagnostics_page(inputs),
        "Data": data_page(inputs),
    }
    _write_site(folder, inputs, menu, area_pages(inputs))


def _write_round(folder: Path, inputs: ReportInputs) -> None:
    """The report of a study with a base. Its model and its validation are in the base's."""
    from btm_pipeline.report.brief import write_brief  # Matplotlib is slow to import

    findings = Findings(inputs)
    write_brief(folder / BRIEF, findings)
    files = {BRIEF: "Two pages to print and hand over."} | write_files(folder, inputs)
    menu = {
        "Before and after": first_page(findings, files),
        "Groups": aggregates_page(inputs),
        "Review": review_page(inputs),
        "Published": published_page(inputs),
        "Diagnostics": diagnostics_page(inputs),
        "Data": data_page(inputs),
    }
    _write_site(folder, inputs, menu, round_area_pages(findings))


def _write_site(
    folder: Path, inputs: ReportInputs, menu: Mapping[str, Page | None], areas: Iterable[Page]
) -> None:
    """Write the pages of the menu, and each area's and group's page and file."""
    pages = {name: page for name, page in menu.items() if page}
    write_pages(folder, inputs, pages, chain(areas, group_pages(inputs)))
    of_areas = (area_profile(inputs, area) for area in inputs.links)
    for profile in chain(of_areas, group_profiles(inputs)):
        write_download(folder, inputs, profile)
