"""What a run did, in brief: new data, a new champion or why not, and the largest moves."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

from btm_pipeline.contract import axes_in
from btm_pipeline.errors import BtmError
from btm_pipeline.store.records import Champion, DataRecord, Record, SourceRecord
from btm_pipeline.store.registry import REGISTRY_LOST
from btm_pipeline.store.study import Study
from btm_pipeline.studies.changes import compare_versions, count_changes, dataset_changes
from btm_pipeline.studies.downloads import ROLES, last_failure
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.ingest import why_stale

LARGEST_MOVES = 5


class Before(NamedTuple):
    """A study's data, weights and champion as a run begins."""

    data: DataRecord | None
    weights: SourceRecord | None
    champion: Champion | None

    @classmethod
    def of(cls, study: Study) -> "Before":
        """Note a study's data, weights and champion as they are now."""
        champion = study.registry().champion
        return cls(DataRecord.find(study.data_file), study.kept("weights"), champion)


class Move(Record):
    """The largest change in one area's median. ``series`` names any further labels."""

    area: str
    series: str
    year: int
    before: float
    after: float
    unexplained: bool


class StudyNews(Record):
    """What happened to one study. ``data`` and ``champion`` are sentences."""

    study: str
    new_data: bool
    data: list[str]
    new_champion: bool
    version: int | None
    champion: list[str]
    moves: list[Move]


class News(Record):
    """What happened in one run."""

    date: datetime
    headline: str
    studies: list[StudyNews]
    failures: list[str]
    warnings: list[str]


def news_of(studies: list[StudyNews], failures: Sequence[str], warnings: Sequence[str]) -> News:
    """The account of a run. Warnings that a study's own sentences give are not repeated."""
    said = [line for study in studies for line in (*study.data, *study.champion)]
    others = [text for text in dict.fromkeys(warnings) if not any(line in text for line in said)]
    parts = {
        "New data": [each.study for each in studies if each.new_data],
        "New champion": [each.study for each in studies if each.new_champion],
    }
    headline = [f"{what}: {', '.join(names)}." for what, names in parts.items() if names]
    headline = headline or ["No new data and no new champion."]
    troubles = {"failure": failures, "warning": dict.fromkeys(warnings)}
    headline += [f"{len(each)} {what}(s)." for what, each in troubles.items() if each]
    return News(
        date=datetime.now(UTC),
        headline=" ".join(headline),
        studies=studies,
        failures=list(failures),
        warnings=others,
    )


def study_news(grid: Grid, before: Before) -> StudyNews:
    """What has happened to a study since ``before``."""
    study, now = grid.study, Before.of(grid.study)
    new_data = now.data is not None and (before.data is None or before.data.key != now.data.key)
    old, new = before.champion, now.champion
    moves = []
    if old and new and _is_new(old, new):
        with suppress(BtmError):  # The run has warned of a damaged version.
            moves = _moves(study, old, new)
    return StudyNews(
        study=study.name,
        new_data=new_data,
        data=_about_data(study, before, now, new_data),
        new_champion=_is_new(old, new),
        version=new.version if new else None,
        champion=_about_champion(grid, old, new, new_data),
        moves=moves,
    )


def _is_new(old: Champion | None, new: Champion | None) -> bool:
    return new is not None and (old is None or old.version_key != new.version_key)


def _about_data(study: Study, before: Before, now: Before, is_new: bool) -> list[str]:
    """Sentences on what became of a study's source and weights in a run."""
    lines = [failure for role in ROLES if (failure := last_failure(study, role))]
    if now.data is None or not study.has_data:
        return ["The data could not be read.", *lines]
    source = now.data.source
    if unread := why_stale(study):
        first = f"The data could not be brought up to date: {unread}."
    elif not is_new:
        first = f"No new data. The study is still of {source.name}."
    elif before.data is None:
        observations = study.dataset_of(now.data).observations
        first = f"{source.name} was read for the first time: {len(observations):,} observations."
    else:
        is_same = before.data.source.sha256 == source.sha256
        first = f"{source.name} was read again." if is_same else f"New data: {source.credit}."
        with suppress(BtmError):
            first += f" {count_changes(dataset_changes(study, before.data, now.data))}"
    if before.weights and now.weights and before.weights.sha256 != now.weights.sha256:
        lines.append(f"New weights: {now.weights.credit}.")
    if now.data.simulated:
        lines.append("The data is SIMULATED.")
    return [first, *lines]


def _about_champion(
    grid: Grid, old: Champion | None, champion: Champion | None, new_data: bool
) -> list[str]:
    """Sentences on the new champion, or on why there is no new one."""
    study, registry = grid.study, grid.study.registry()
    if champion and _is_new(old, champion):
        why = champion.reason
        if old and old.key == champion.key:
            why = "It is the same fit, with other weights or groups."
        return [f"New champion: version {champion.version}, {champion.spec}. {why}"]
    if champion is None:
        lines = ["There is no champion."]
    else:
        lines = [f"No new champion: version {champion.version}, {champion.spec}, stays."]
        outdated = grid.why_outdated(champion) if study.has_data else None
        if not outdated:
            if registry.promotions[-1].by_hand:
                return [f"{lines[0]} It was chosen by hand."]
            unchanged = " The rows that it learns from have not changed." if new_data else ""
            return [f"{lines[0]}{unchanged} It is still the rule's choice."]
        lines[0] += f" It {outdated}."
    if registry.lost:
        lines.append(REGISTRY_LOST.format(study.name))
    return lines + [
        f"{verdict.spec} was not promoted. {verdict.reason}"
        for verdict in registry.verdicts
        if verdict.status != "champion"
    ]


def _moves(study: Study, old: Champion, new: Champion) -> list[Move]:
    moves, _ = compare_versions(study, old, new)
    largest = moves[moves["move"].abs() > 0].head(LARGEST_MOVES).to_dict("records")
    return [
        Move.model_validate(row | {"series": ", ".join(row[axis] for axis in axes_in(moves))})
        for row in largest
    ]
