"""Read an update's files, and make of them all that it adds to its base."""

import dataclasses
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.own_weights import with_own_weights
from btm_pipeline.analysis.saved_update import NewValues
from btm_pipeline.analysis.update import new_rows, read_new, updater_of
from btm_pipeline.analysis.wording import statistics_file
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.by_hand import reasons_by_hand
from btm_pipeline.data.exclusions import as_exclusions
from btm_pipeline.data.options import DEFAULT_OPTIONS, Exclusion, ReadOptions
from btm_pipeline.data.questions import Question
from btm_pipeline.data.single_values import names_no_area
from btm_pipeline.data.source.locating import own_file
from btm_pipeline.data.tables import AREA_COLUMNS, Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice
from btm_pipeline.studies.weights import read_weights, weights_as_read

log = logging.getLogger(__name__)

#: The ``about`` of the notices that tell how the service statistics and the weights were read.
STATISTICS, WEIGHTS = "statistics", "weights"


class StatisticsError(InputError):
    """The file of service statistics cannot be used."""


class StatisticsQuestion(Question, StatisticsError):
    """A question about the service statistics, whose choices go into ``statistics_read``."""


class WeightsError(InputError):
    """The file of weights cannot be used."""


class WeightsQuestion(Question, WeightsError):
    """A question about the weights, whose choices go into ``weights_read``."""


class NewFiles(NamedTuple):
    """An update's files, how to read them, and what to leave out."""

    file: Path
    read: ReadOptions = DEFAULT_OPTIONS
    statistics: Path | None = None
    statistics_read: ReadOptions = DEFAULT_OPTIONS
    weights: Path | None = None
    weights_read: ReadOptions = DEFAULT_OPTIONS
    replace: bool = False
    exclude: Sequence[Exclusion] = ()


class Additions(NamedTuple):
    """What was made of an update's files."""

    given: NewValues
    datasets: list[Dataset]
    """The new values, and any service statistics, as they were read."""
    by_hand: pd.DataFrame
    """The ``row, area, year, reason`` of the files' and the base's rows that are excluded."""
    weights: Dataset | None = None
    """The update's own weights, as they were read."""


@contextmanager
def asked_of_its_file(first: Dataset, has_statistics: bool) -> Iterator[None]:
    """Raise an update's question as a ``StatisticsQuestion``, unless it is of ``first``."""
    try:
        yield
    except Question as question:
        if has_statistics and first.statement and question.file not in ("", first.statement.file):
            raise _as(StatisticsQuestion, question) from None
        raise


def additions(
    files: NewFiles,
    indicator: str,
    load_base: Callable[[], Fitted],
    base_weights: Callable[[], pd.DataFrame | None],
) -> Additions:
    """Read the files, log what was understood, and match their rows to the base.

    The base is loaded only once the files have been read, so that a bad one is refused at once.
    """
    _check(files, indicator)
    datasets = _read_values(files, indicator)
    own, counted = _read_weights(files, indicator, datasets[0]) if files.weights else (None, None)
    base = load_base()
    rows, countries = new_rows(base, datasets, files.read.country)
    earlier = base.training[base.training["area"].isin(rows["area"])]
    both = pd.concat([rows, earlier.assign(row=None)], keys=["file", "base"])
    both["reason"] = reasons_by_hand(both, files.exclude)
    by_hand = both[both["reason"].notna()]
    rows = rows[both["reason"][: len(rows)].isna().to_numpy()].reset_index(drop=True)
    if rows.empty:
        raise InputError(
            advice(
                f"`exclude` leaves no row of {files.file.name}.",
                Text("Every row of {file} is left out.", file=files.file.name),
            )
        )
    countries = {part: countries[part] for part in countries if part in set(rows["area"])}
    kept = by_hand[by_hand["area"].isin(rows["area"])].index
    given = NewValues(rows, countries, files.replace, [int(i) for of, i in kept if of == "base"])
    if own is not None:
        areas = pd.concat([base.areas, rows[AREA_COLUMNS]])
        try:
            weights, whole = with_own_weights(base_weights(), own, areas, countries, indicator)
        except InputError as error:
            name = files.weights and files.weights.name
            raise WeightsError(Text("{file}: {text}", file=name, text=str(error))) from None
        given = given._replace(weights=weights, whole=whole)
        for country in (each for each in whole if each not in set(rows["area"])):
            log.warning(
                Text(
                    "The parts are made to add up to {country} as the base has it, which their "
                    "data do not inform. Add the country's own values of the same years to the "
                    "file.",
                    country=shown_name(country),
                ),
            )
    survey = ["row", "area", "year", "source", "marital", "reason"]
    listed = as_exclusions(by_hand).drop_duplicates(survey, ignore_index=True)
    return Additions(given, datasets, listed, counted)


def _check(files: NewFiles, indicator: str) -> None:
    """Refuse options that do not go together."""
    if files.statistics and not updater_of(indicator).takes_service_statistics:
        raise InputError(
            advice(
                f"A study of {indicator} takes no service statistics.",
                Text("This study takes no service statistics."),
            )
        )
    if files.statistics_read.model_dump(exclude_defaults=True) and not files.statistics:
        raise InputError("The options --emu-... are for a file after --service-statistics.")
    if files.weights_read.model_dump(exclude_defaults=True) and not files.weights:
        raise InputError("The options --weights-... are for a file after --weights.")
    if files.read.country and files.statistics_read.country not in (None, files.read.country):
        raise InputError("--country is for both files. Leave out --emu-country.")


def _read_values(files: NewFiles, indicator: str) -> list[Dataset]:
    """Read one file or both. Log each one's statement, and after those their further notices."""
    new = [_read(files.file, indicator, files.read)]
    messages = [(text, "") for text in new[0].account()]
    if files.statistics:
        country = files.statistics_read.country or files.read.country
        options = files.statistics_read.model_copy(update={"country": country})
        new.append(_read_statistics(files.statistics, indicator, options, new[0]))
        surveys, records = (dataset.statement for dataset in new)
        if surveys and records and surveys.file == records.file:  # Questions name their file.
            records = dataclasses.replace(records, file=statistics_file(records.file))
            new[1] = dataclasses.replace(new[1], statement=records)
        statement, *notices = new[1].account()
        messages.insert(1, (statement, STATISTICS))
        for notice in notices:
            messages.append(
                (Text("{file}: {text}", file=files.statistics.name, text=notice), STATISTICS)
            )
    for text, about in messages:
        log.info("%s", text, extra={"about": about})
    return new


def _read(file: Path, indicator: str, options: ReadOptions) -> Dataset:
    """Read new values in silence. Any question names the file."""
    try:
        return read_new(file, indicator, options, say=lambda _message: None)
    except Question as question:
        question.file = question.file or file.name
        raise


def _read_statistics(file: Path, indicator: str, options: ReadOptions, surveys: Dataset) -> Dataset:
    """Read the second file. If it names no area and ``surveys`` have only one, it is of that."""
    try:
        return _read(file, indicator, _of_the_one_area(file, indicator, options, surveys))
    except Question as question:
        raise _as(StatisticsQuestion, question) from None
    except InputError as error:
        raise StatisticsError(str(error)) from None


def _of_the_one_area(file: Path, kind: str, options: ReadOptions, surveys: Dataset) -> ReadOptions:
    """Options that give a file with no column of areas the only area of the ``surveys``."""
    areas = surveys.areas[surveys.areas["observed"]]
    if len(areas) == 1 and names_no_area(file, kind, options):
        country = next(iter(areas["country"].dropna()), None)
        return options.model_copy(update={"area_name": areas["area"].item(), "country": country})
    return options


def _read_weights(
    files: NewFiles, indicator: str, surveys: Dataset
) -> tuple[pd.DataFrame, Dataset]:
    """Read the update's own weights as a table and as a dataset, and log what was understood."""
    assert files.weights
    country = files.weights_read.country or files.read.country
    options = files.weights_read.model_copy(update={"country": country})
    try:
        options = _of_the_one_area(files.weights, WEIGHTS, options, surveys)
        source = own_file(files.weights)
        for text in (counted := weights_as_read(source, indicator, options)).account():
            log.info("%s", text, extra={"about": WEIGHTS})
        return read_weights(source, indicator, options), counted
    except Question as question:
        question.file = question.file or files.weights.name
        raise _as(WeightsQuestion, question.about_reading()) from None
    except InputError as error:
        raise WeightsError(str(error)) from None


def _as(kind: type[Question], question: Question) -> Question:
    """A question, whole, under another type."""
    return kind(question.problem, question.choices, question.spelt, question.file)
