"""Show what an update's files would add to its base, before anything is fitted."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import pandas as pd

from btm_pipeline.analysis.before_after import last_year
from btm_pipeline.analysis.new_areas import outsiders, refuse_unplaced_regions
from btm_pipeline.analysis.update import updater_of
from btm_pipeline.analysis.wording import file_named
from btm_pipeline.charts.new_values import new_value_charts, series_given
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.observations.projections import FUTURE
from btm_pipeline.data.questions import Choice, NoAreas, Question
from btm_pipeline.data.reading import UNUSED, read_raw
from btm_pipeline.data.reasons import worded
from btm_pipeline.data.single_values import names_no_area
from btm_pipeline.data.source.locating import own_file
from btm_pipeline.data.statement import Statement
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text
from btm_pipeline.notices import Notice, collect_notices
from btm_pipeline.report.inputs import stored_tables
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.services.update import updatable
from btm_pipeline.studies.new_files import (
    WEIGHTS,
    Additions,
    NewFiles,
    StatisticsError,
    WeightsError,
    additions,
    asked_of_its_file,
)
from btm_pipeline.studies.round_data import current_champion
from btm_pipeline.studies.weights import result_weights
from btm_pipeline.workspace import Workspace

log = logging.getLogger(__name__)

#: The reasons for leaving a row out that most often come of a slip.
_SLIPS = ("no value", "no year", "ends before it starts", FUTURE)
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Preview(Answer):
    """The new values, each with whether it is ``unbelievable``, and what was understood."""

    statements: Sequence[Statement] = ()
    """What the reader understood of each file."""
    left_out: pd.DataFrame | None = None
    """The ``file, row, area, year, reason`` of each row that is not used."""
    only_area: Choice | None = None
    """If the file has other countries too, the choice that keeps the one asked about."""


@service
def preview(
    workspace: Workspace, study: str, files: NewFiles, area: str = "", horizon: int | None = None
) -> Preview:
    """Read an update's files, and draw their values over the base's estimates. Nothing is sampled.

    Questions are raised as by ``update``.

    Args:
        workspace: The open workspace.
        study: The base's name.
        files: The files, how to read them, and what to leave out.
        area: The area that the values are meant to be of, by the base's name for it.
        horizon: The update's last year, which must not be before its values.

    >>> from pathlib import Path
    >>> _ = Path("new.csv").write_text("area,year,tfr,source\\nLand A,2018,11.6,DHS\\n")
    >>> preview(workspace, "births", NewFiles(Path("new.csv"))).table["unbelievable"].tolist()
    [True]
    """
    base = updatable(workspace, study)
    champion, indicator = current_champion(base), base.config.indicator
    fit = cache(partial(base.load_base, champion, study))
    with collect_notices() as notices:
        added = additions(files, indicator, fit, partial(result_weights, base, champion))
        given, fitted = added.given, fit().areas
        refuse_unplaced_regions(
            outsiders(given.rows, fitted, given.countries), fitted, files.file.name
        )
        last_year(given, horizon, base.config.horizon)
        with asked_of_its_file(added.datasets[0], bool(files.statistics)):
            prepare = updater_of(indicator).prepare  # It makes every check, and fits nothing.
            prepare(fit(), given.rows, given.countries, given.replace, given.left_out)
    rows = _marked(given.rows, notices)
    rows = series_given(rows.assign(country=rows["area"].replace(given.countries)), indicator)
    countries = rows["country"].unique().tolist()
    if area and area not in countries:
        log.warning(Text("None of these values is of {area}.", area=shown_name(area)))
    _warn_of_losses(added, unused := _left_out(added))
    shown, left_out = stored_tables(base, champion), fit().training.loc[list(given.left_out)]
    return Preview(
        rows,
        make_charts=partial(new_value_charts, shown, rows, left_out, area),
        stamp=shown.stamp,
        statements=[
            each.statement for each in (*added.datasets, added.weights) if each and each.statement
        ],
        left_out=unused,
        only_area=only_area(files, indicator, area) if len(countries) > 1 else None,
    )


def preview_of_area(
    workspace: Workspace, study: str, files: NewFiles, area: str, horizon: int | None = None
) -> Preview:
    """``preview``, whose refusals offer the answers that knowing the ``area`` allows.

    Those are that a file is all of that area, or that only that area's rows are wanted.
    """
    try:
        return preview(workspace, study, files, area, horizon)
    except (StatisticsError, WeightsError):
        raise
    except NoAreas as question:
        label = Text("all its values are of this place: {area}", area=shown_name(area))
        choices = [Choice(label, {"area_name": area}), *question.choices]
        raise Question(question.problem, choices) from None
    except InputError as error:
        if (choice := only_area(files, workspace.study(study).config.indicator, area)) is None:
            raise
        try:
            preview(workspace, study, files._replace(read=choice.applied(files.read)), area)
        except InputError as still:
            if str(still).partition(":")[0] == str(error).partition(":")[0]:
                raise error from None  # The fault is in the area's own rows.
        asked = error if isinstance(error, Question) else Question(str(error))
        problem = Text("Your file has other countries too, and cannot be used whole. ")
        raise Question(problem + asked.problem, [choice, *asked.choices]) from None


def of_area(files: NewFiles, indicator: str, area: str) -> NewFiles:
    """``files``, with options that give ``area`` to any file that has no column of areas."""
    kinds = {
        "read": (files.file, indicator),
        "statistics_read": (files.statistics, indicator),
        "weights_read": (files.weights, WEIGHTS),
    }
    for key, (file, kind) in kinds.items():
        options = getattr(files, key)
        if file and not options.area_name and names_no_area(file, kind, options):
            named = Choice("", {"area_name": area}).applied(options)
            files = files._replace(**{key: named})  # type: ignore[arg-type]
    return files


def _marked(rows: pd.DataFrame, notices: Sequence[Notice]) -> pd.DataFrame:
    """The new rows, with whether a warning calls each ``unbelievable``."""
    doubted = {place for notice in notices for place in notice.rows}
    places = zip(rows["file"], rows["row"], rows["value"], strict=True)
    return rows.assign(unbelievable=[place in doubted for place in places])


def _left_out(added: Additions) -> pd.DataFrame:
    """What is not used, and why. A survey is listed once, however many series it has."""
    tables = [
        each.exclusions.assign(file=each.statement.file if each.statement else "")
        for each in added.datasets
    ]
    rows = pd.concat([each.astype(object) for each in (*tables, added.by_hand)])
    return rows[["area", "year", "file", "row", "reason"]].drop_duplicates(ignore_index=True)


def _warn_of_losses(added: Additions, left_out: pd.DataFrame) -> None:
    """Warn of what the files hold of the update's own areas, and that will not be used."""
    for dataset in added.datasets:
        for notice in (text for text in dataset.notices if text.startswith(UNUSED)):
            log.warning(notice)
    is_ours = left_out["area"].isin(added.given.rows["area"]) & left_out["file"].notna()
    lost = left_out[is_ours & left_out["reason"].isin(_SLIPS)]
    for file, row, reason in lost[["file", "row", "reason"]][:_MOST_NAMED].to_numpy():
        text = Text(
            "{file}, row {row} is not used: {reason}.",
            file=file_named(file),
            row=row,
            reason=worded(reason),
        )
        log.warning(text)


def only_area(files: NewFiles, indicator: str, area: str) -> Choice | None:
    """The choice that keeps the rows of ``area``, if the first file names other countries too."""
    try:
        raw = read_raw(own_file(files.file), indicator, files.read)
    except InputError:
        return None
    country = gazetteer.by_name(area)
    for role in (role for role in ("country", "area", "code") if role in raw.headings):
        cells = raw.frame.loc[raw.frame["skipped"] == "", role].unique()
        named = {cell: found for cell in cells if (found := gazetteer.by_label(cell))}
        own = [cell for cell in named if named[cell] == country]
        if own and len(own) < len(named):
            label = Text("Keep only this country: {area}", area=shown_name(area))
            return Choice(label, {"where": {raw.headings[role]: own}})
    return None
