"""The published figures that a study is compared with: its edition's, and those that it names."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from btm_pipeline.analysis.comparing import SPAN, in_periods, over_spans
from btm_pipeline.analysis.lookup import area_meant, find_group
from btm_pipeline.config.schema import Published
from btm_pipeline.contract import axes_in, get_indicator, plugin_of
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.published import LEVELS, read_published
from btm_pipeline.data.questions import Question
from btm_pipeline.data.source.locating import EDITIONS, Source, is_cached, locate
from btm_pipeline.errors import BtmError
from btm_pipeline.keys import digest
from btm_pipeline.matching import LABEL_OFFSET, PERIOD
from btm_pipeline.store.records import StoredFit
from btm_pipeline.store.study import Study, as_source
from btm_pipeline.studies.ingest import asked_of_config
from btm_pipeline.studies.weights import weighting_of

AREA = "area"
#: A group that lacks more of its weight than this is not the publisher's group of that name.
MOST_MISSING = 0.02
OURS = ["q50", "q025", "q975"]


class Figures(NamedTuple):
    """All publishers' figures, as ``in_periods`` gives them, and why any file was not read.

    ``own`` lists the publishers whose figures are from the user's own files.
    """

    table: pd.DataFrame
    problems: list[str]
    own: list[str]


def named_by(study: Study) -> list[Published]:
    """What a study is compared with: its edition's figures, then its base's and its own."""
    config = study.config
    edition = get_indicator(config.indicator).published.get(config.of_base.source)
    named = [*config.of_base.published, *(config.published if config.base else ())]
    is_unasked = edition and all(each.file != edition for each in named)
    return [Published(file=edition), *named] if edition and is_unasked else named


def step_of(study: Study) -> int:
    """The years in a period of the study's estimates."""
    steps = get_indicator(study.config.indicator).steps
    return study.config.step if study.config.step in steps else steps[0]


def fetch_editions(study: Study) -> list[str]:
    """Find or download the editions of figures that a study lacks. Gives the causes of failure."""
    found = [_located(study, each, fetch=True) for each in named_by(study) if each.file in EDITIONS]
    return [problem for problem in found if isinstance(problem, str)]


def has_all_figures(study: Study) -> bool:
    """Whether every file of figures that a study is compared with is at hand."""
    return all(isinstance(_located(study, each), Source) for each in named_by(study))


def published_key(study: Study, *, editions: bool = True) -> str:
    """A key for the settings and files of the figures, with or without those of ``editions``."""
    named = [each for each in named_by(study) if editions or each.file not in EDITIONS]
    found = (_located(study, each) for each in named)
    files = [each.sha256 if isinstance(each, Source) else "" for each in found]
    return digest([each.model_dump(mode="json") for each in named_by(study)], files)


def figures_of(study: Study, result: StoredFit | None) -> Figures:
    """Read the figures, with no download. With no edition of them, that of the weights may do."""
    config, step, problems, from_files = study.config, step_of(study), [], []
    tables: dict[str, pd.DataFrame] = {}
    for each in named_by(study):
        source = _located(study, each)
        if isinstance(source, str):
            problems.append(source)
        elif source:
            try:
                label, table = _read(source, each, config.indicator, step)
            except Question as question:
                problems.append(str(asked_of_config(study, "published.read", question)))
            except BtmError as error:
                problems.append(str(error))
            else:
                label = f"{label} ({len(tables) + 1})" if label in tables else label
                tables[label] = table
                from_files += [] if source.edition else [label]
    made = result.data.round if result else None
    weighting = made.champion.weighting if made else weighting_of(study, result, fetch=False)
    usual = get_indicator(config.indicator).weights.values()
    if weighting and weighting.source.setting in usual and len(tables) == len(from_files):
        own = _of_edition(as_source(study, weighting.source), config.indicator)
        if own and own[0] not in tables:
            tables = {own[0]: in_periods(own[1], step), **tables}
    axes = get_indicator(config.indicator).axes
    empty = pd.DataFrame(columns=["publisher", "area_code", "area", *axes, *SPAN, *LEVELS])
    parts = [table.assign(publisher=label) for label, table in tables.items()]
    return Figures(pd.concat(parts, ignore_index=True) if parts else empty, problems, from_files)


def for_charts(study: Study, result: StoredFit | None, step: int) -> pd.DataFrame | None:
    """The figures that stand for whole steps, as ``charts/published.py`` takes them."""
    table = figures_of(study, result).table
    if table.empty:
        return None
    table = table[table["last"] - table["first"] + 1 >= step]
    ends = table[["lower", "upper"]].where(table["level"] == 0.8)
    table = table.assign(q50=table["published"], q10=ends["lower"], q90=ends["upper"])
    columns = ["area_code", "area", "year", *axes_in(table), "q50", "q10", "q90", "label"]
    return table.assign(label=table["publisher"])[columns].sort_values("year", kind="stable")


def compared(figures: pd.DataFrame, ours: pd.DataFrame, step: int) -> pd.DataFrame:
    """The figures of the places that ``ours`` has, under our names, each beside our estimate.

    ``ours`` has the estimates of areas and of groups, by ``scope`` and ``area``.
    """
    axes, places = axes_in(ours), ours[["scope", "area_code", "area"]].drop_duplicates()
    if figures.empty:
        return pd.DataFrame(columns=[*published_columns(axes), *SPAN])
    theirs = figures[["area_code", "area"]].drop_duplicates()
    meant = pd.DataFrame(_meant(theirs, places), columns=["scope", "ours"])
    named = pd.concat([theirs.reset_index(drop=True), meant], axis="columns").dropna(subset="scope")
    table = (
        figures.merge(named).drop(columns=["area", "area_code"]).rename(columns={"ours": "area"})
    )
    series = ["scope", "area", *axes]
    table = table.drop_duplicates(["publisher", *series, *SPAN]).merge(places)
    ours = ours.merge(table[series].drop_duplicates())
    table = table.merge(over_spans(ours, series, OURS, table, step))
    table["gap"] = table["q50"] - table["published"]
    table = table.sort_values(["publisher", *series, *SPAN], ignore_index=True)
    return table[[*published_columns(axes), *SPAN]]


def unmatched(figures: Figures, published: pd.DataFrame, areas: pd.DataFrame) -> Iterator[str]:
    """Say which of the user's files is not compared at all, and which names look misspelt."""
    for label in figures.own:
        theirs = figures.table[figures.table["publisher"] == label]
        matched = published.loc[published["publisher"] == label, "area"]
        if matched.empty:
            yield f"{label} has no figure of a place, series and year that the study estimates."
        lacking = set(areas["area_code"].dropna()) - set(theirs["area_code"].dropna())
        for name in theirs.loc[theirs["area_code"].isna(), "area"].unique():
            is_known = name in set(matched) or gazetteer.is_aggregate_name(name)
            country = None if is_known else gazetteer.nearest(name)
            if country and country.code in lacking:
                yield f"{label} has {name!r}. If that is {country.name}, say so in `read.areas`."


def published_columns(axes: list[str]) -> list[str]:
    """The columns of the table ``published``, for an indicator with these further axes."""
    place = ["publisher", "scope", "area_code", "area"]
    return [*place, *axes, "year", "period", *LEVELS, "level", *OURS, "gap"]


def _meant(theirs: pd.DataFrame, places: pd.DataFrame) -> list[tuple[str | None, str | None]]:
    """Our scope and name for each of a publisher's places. A country may be a total of parts."""
    areas = places[places["scope"] == AREA]
    coded = dict(areas[["area_code", "area"]].dropna().to_numpy())
    uncoded = areas[areas["area_code"].isna()]
    scopes = dict(places.loc[places["scope"] != AREA, ["area", "scope"]].to_numpy()[::-1])
    wholes = [name for name, scope in scopes.items() if scope == "country"]
    # A user's own group of a UN group's name may have other members, so it comes second.
    standard = [name for name, scope in scopes.items() if scope not in ("group", "country")]
    found: list[tuple[str | None, str | None]] = []
    for code, name in theirs.to_numpy():
        if not pd.isna(code):
            area, group = coded.get(code), wholes and find_group(int(code), wholes)
        else:
            area = area_meant(name, uncoded) if len(uncoded) else None
            group = find_group(name, standard) or find_group(name, scopes)
        found.append((AREA, area) if area else (scopes[group], group) if group else (None, None))
    return found


def _located(study: Study, named: Published, *, fetch: bool = False) -> Source | str | None:
    """The files of some figures, or why they cannot be had. None for an edition not yet fetched."""
    cache = study.root / "sources"
    if named.file in EDITIONS and not (fetch or is_cached(named.file, cache)):
        return None
    try:
        return locate(named.file, base=study.root, cache=cache, data_dirs=study.data_dirs)
    except BtmError as error:
        return str(error)


def _read(source: Source, named: Published, indicator: str, step: int) -> tuple[str, pd.DataFrame]:
    """A publisher's name, and its figures."""
    if edition := source.edition:
        if own := _of_edition(source, indicator):
            return named.label or own[0], in_periods(own[1], step)
        label = f"{edition.producer}, {edition.title}"
    else:
        label = Path(source.name).stem
    file = source.files["data"], source.name, source.sha256
    return named.label or label, in_periods(
        _of_file(*file, named.model_dump_json(), indicator), step
    )


@lru_cache(maxsize=8)
def _of_file(path: Path, name: str, sha256: str, settings: str, indicator: str) -> pd.DataFrame:
    """A file's figures, read once for the tables and the charts."""
    named, source = (
        Published.model_validate_json(settings),
        Source(name, {"data": path}, sha256, ""),
    )
    return read_published(source, indicator, named.read, named.series)


def _of_edition(source: Source, indicator: str) -> tuple[str, pd.DataFrame] | None:
    """The label and the figures of an edition, if the indicator has its own reader for it."""
    table = plugin_of(indicator).read_published(source, 1)
    if table is None:
        return None
    is_yearly = table["year"].drop_duplicates().sort_values().diff().min() != PERIOD
    first = table["year"] - (0 if is_yearly else LABEL_OFFSET)
    is_country = table["area_code"].isin([each.code for each in gazetteer.countries().values()])
    figures = table.assign(
        area_code=table["area_code"].astype("Int64").where(is_country),
        first=first,
        last=first + (0 if is_yearly else PERIOD - 1),
        level=pd.Series(0.8, table.index).where(table["q10"].notna()),
    ).rename(columns=dict(zip(["q50", "q10", "q90"], LEVELS, strict=True)))
    cell = ["area_code", "area", *axes_in(table), *SPAN]
    return table["label"].iloc[0], figures[[*cell, *LEVELS, "level"]].drop_duplicates(cell)
