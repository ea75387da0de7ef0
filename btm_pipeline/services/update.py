"""Refit a few areas with their new values, and leave the workspace as it is."""

import dataclasses
import logging
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from btm_pipeline.analysis import update as updating
from btm_pipeline.contract import check_labels, no_estimates
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.questions import Question
from btm_pipeline.data.single_values import names_no_area
from btm_pipeline.data.source.locating import own_file
from btm_pipeline.data.tables import Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.services.answer import Answer, service
from btm_pipeline.services.levels import level_charts
from btm_pipeline.studies.changes import narrowed
from btm_pipeline.workspace import Workspace

log = logging.getLogger(__name__)

#: The ``about`` of the notices that tell how the service statistics were read.
STATISTICS = "statistics"


class StatisticsError(InputError):
    """The file of service statistics cannot be used."""


class StatisticsQuestion(Question, StatisticsError):
    """A question about the service statistics, whose choices go into ``statistics_read``."""

    @classmethod
    def of(cls, question: Question) -> "StatisticsQuestion":
        """The reader's question, whole, under the type that says which file it is about."""
        return cls(question.problem, question.choices, question.spelt, question.file)


@service
def update(
    workspace: Workspace,
    study: str,
    file: Path | str,
    read: ReadOptions = DEFAULT_OPTIONS,
    *,
    statistics: Path | str | None = None,
    statistics_read: ReadOptions = DEFAULT_OPTIONS,
    replace: bool = False,
    spec: str | None = None,
    labels: Mapping[str, str] | None = None,
    progress: bool = False,
) -> Answer:
    """The estimates of the areas in a file, refitted with its values, and a chart of each.

    What areas share is held at the study's values, so this takes seconds.

    Args:
        workspace: The open workspace.
        study: The study's name.
        file: The new values. A survey replaces one of the same area, year and source type.
        read: How to read ``file``. Its ``country`` holds for both files.
        statistics: A second file, of modern use as estimated from service statistics (EMU).
        statistics_read: How to read ``statistics``.
        replace: Use only the new values for their areas, and none of the study's.
        spec: Start from this spec's fit, in place of the champion.
        labels: One label for any further axis, such as ``{"measure": "modern"}``.
        progress: Show the sampler's progress on standard error.

    Raises:
        Question: A file can be read in several ways, and the question's ``file`` names it. Call
            again with ``choice.applied(read)`` for one of its ``choices`` or, if it is a
            ``StatisticsQuestion``, with ``choice.applied(statistics_read)``.

    >>> _ = Path("new.csv").write_text("area,year,tfr,source\\nLand A,2018,2.6,DHS\\n")
    >>> answer = update(workspace, "births", "new.csv")
    >>> [chart.title for chart in answer.charts]
    ['Land A']
    >>> answer.notices[0].text.splitlines()[0]
    'new.csv was read as:'
    """
    source, config = own_file(Path(file)), workspace.study(study).config
    labels = check_labels(config.indicator, labels)
    if statistics and not updating.updater_of(config.indicator).takes_service_statistics:
        raise InputError(f"A study of {config.indicator} takes no service statistics.")
    if statistics_read.model_dump(exclude_defaults=True) and not statistics:
        raise InputError("The options --emu-... are for a file after --service-statistics.")
    if read.country and statistics_read.country not in (None, read.country):
        raise InputError("--country is for both files. Leave out --emu-country.")

    new = _read_files(config.indicator, Path(file), read, statistics, statistics_read)
    fit = workspace.fit(study, spec)
    sampler = config.sampler.model_copy(update={"warmup": None, "draws": None})
    try:
        updated = updating.update(
            fit, *new, country=read.country, replace=replace, sampler=sampler, progress=progress
        )
    except Question as question:
        if statistics and new[1].statement and question.file == new[1].statement.file:
            raise StatisticsQuestion.of(question) from None
        raise
    if not updated.diagnostics.converged:
        log.warning("The update has not converged: %s", updated.diagnostics)
    horizon = max(config.horizon, *(int(dataset.observations["year"].max()) for dataset in new))
    if (table := narrowed(updated.estimates(horizon), labels)).empty:
        raise InputError(no_estimates(labels))
    if workspace.study(study).data.simulated:
        table = table.assign(simulated=True)
    provenance = {"study": study, "spec": fit.spec, "fit": fit.key, "updated with": source.name}
    if statistics:
        provenance["service statistics"] = Path(statistics).name
    return Answer(table, provenance, partial(level_charts, updated, horizon, table["area"], labels))


def _read_files(
    indicator: str,
    file: Path,
    read: ReadOptions,
    statistics: Path | str | None,
    statistics_read: ReadOptions,
) -> list[Dataset]:
    """Read one file or both. Log each one's statement, and after those their further notices."""
    new = [_read(file, indicator, read)]
    messages = [(text, "") for text in new[0].account()]
    if statistics:
        country = statistics_read.country or read.country
        options = statistics_read.model_copy(update={"country": country})
        new.append(_read_statistics(Path(statistics), indicator, options, new[0]))
        surveys, records = (dataset.statement for dataset in new)
        if surveys and records and surveys.file == records.file:  # Questions name their file.
            records = dataclasses.replace(records, file=f"{records.file} (service statistics)")
            new[1] = dataclasses.replace(new[1], statement=records)
        statement, *notices = new[1].account()
        messages.insert(1, (statement, STATISTICS))
        messages += [(f"{Path(statistics).name}: {text}", STATISTICS) for text in notices]
    for text, about in messages:
        log.info("%s", text, extra={"about": about})
    return new


def _read(file: Path, indicator: str, options: ReadOptions) -> Dataset:
    """Read new values in silence. Any question names the file."""
    try:
        return updating.read_new(file, indicator, options, say=lambda _message: None)
    except Question as question:
        question.file = question.file or file.name
        raise


def _read_statistics(file: Path, indicator: str, options: ReadOptions, surveys: Dataset) -> Dataset:
    """Read the second file. If it names no area and ``surveys`` have only one, it is of that."""
    areas = surveys.areas[surveys.areas["observed"]]
    if len(areas) == 1 and names_no_area(file, indicator, options):
        country = next(iter(areas["country"].dropna()), None)
        options = options.model_copy(update={"area_name": areas["area"].item(), "country": country})
    try:
        return _read(file, indicator, options)
    except Question as question:
        raise StatisticsQuestion.of(question) from None
    except InputError as error:
        raise StatisticsError(str(error)) from None
