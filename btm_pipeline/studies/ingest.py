"""From a study's source to its dataset: ``keep_source``, ``read_source``, ``clean_source``.

Each step skips work that is already done. The last two read only the workspace's own copy, so a
result can be made again after the user's file has changed.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from btm_pipeline.contract import PLUGINS, SIMULATED, plugin_of
from btm_pipeline.data.cleaning import Dataset, clean
from btm_pipeline.data.observations.screening import today
from btm_pipeline.data.questions import Question
from btm_pipeline.data.reading import RawTable, read_raw
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.source.addresses import is_address
from btm_pipeline.data.source.locating import EDITIONS, Source, locate, own_file
from btm_pipeline.errors import InputError
from btm_pipeline.keys import checksum, cleaning_version, digest, text_key
from btm_pipeline.store.manifests import build_once, is_whole
from btm_pipeline.store.records import DataRecord, SourceRecord
from btm_pipeline.store.registry import Registry
from btm_pipeline.store.study import Study, as_record, as_source, kept_copy
from btm_pipeline.studies.downloads import follow

log = logging.getLogger(__name__)

_MOST_ANSWERS = 3
#: In a dataset's key, what comes before the decimal year until which it holds.
_UNTIL = "-until-"


def data_code(indicator: str | None = None) -> str:
    """A key for the code that reads and cleans an indicator's files, or else any file."""
    names = [indicator] if indicator else [*PLUGINS, "weights"]
    queries = {query for name in names for query in rules_of(name).queries}
    return cleaning_version(*sorted({"macros", "screen", *queries}))


def own_path(study: Study, setting: str) -> Path | None:
    """The file that a ``source`` or ``weights`` setting names, if it is the user's own."""
    if setting == SIMULATED or setting in EDITIONS or is_address(setting):
        return None
    return study.root / Path(setting).expanduser()


def keep_source(study: Study, role: str = "source") -> SourceRecord:
    """Find the study's ``source`` or ``weights``, and keep a copy of it in the workspace."""
    setting = study.setting(role)
    last, path = study.kept_as_set(role), own_path(study, setting)
    if study.config.base and path is None:
        raise InputError(f"{study.name} has a base, so its `{role}` must be a file, not {setting}.")
    if last and path and not path.exists():
        log.warning("%s: %s is missing, so the workspace's copy is used.", study.name, path)
        return last
    if is_address(setting):
        with answered_in_config(study, "read" if role == "source" else "weights_read"):
            record = follow(study, role)
    else:
        source = _simulate(study, role) if setting == SIMULATED else find_source(study, setting)
        record = as_record(study, setting, source)
    record.write(study.kept_file(role))
    return record


def find_source(study: Study, setting: str) -> Source:
    """An edition or a user's file, with its files inside ``sources/``."""
    cache = study.root / "sources"
    source = locate(setting, base=study.root, cache=cache, data_dirs=study.data_dirs)
    return source if source.edition else kept_copy(study, source)


def read_source(study: Study, source: SourceRecord | None = None) -> tuple[str, RawTable]:
    """Read a kept source, by default the latest, as a table of text. Give its key and the table."""
    record, config = source or kept_source(study), study.config

    def write(draft: Path) -> None:
        with answered_in_config(study, "read"):
            read_raw(as_source(study, record), config.indicator, config.read).save(draft)

    folder = build_once(study.raw_folder(data_key(study, record)), write)
    return folder.name, RawTable.load(folder)


@contextmanager
def answered_in_config(study: Study, table: str) -> Iterator[None]:
    """Make a question from the reader say where in ``btm.toml`` its answer goes.

    ``table`` is ``read`` or ``weights_read``. The question's own advice names flags, which ``btm
    run`` does not take.
    """
    try:
        yield
    except Question as question:
        raise asked_of_config(study, table, question) from None


def asked_of_config(study: Study, table: str, question: Question) -> Question:
    """A reader's question, reworded to say which keys of a study's ``table`` answer it."""
    if not (choices := question.about_reading().choices):
        return question
    answers = (f"{choice.toml} if {choice.label}" for choice in choices[:_MOST_ANSWERS])
    where = f"Answer under [studies.{study.name}.{table}] in btm.toml: {'; '.join(answers)}."
    return Question(f"{question.problem} {where}", choices, 0)


def clean_source(study: Study) -> tuple[DataRecord, Dataset]:
    """Clean the kept source, and make that the study's data."""
    return make_latest(study, dataset_from(study, kept_source(study)))


def make_latest(study: Study, record: DataRecord) -> tuple[DataRecord, Dataset]:
    """Make a stored dataset the study's data, and give it with its record."""
    if not study.data_file.exists():
        (Registry.find(study.registry_file) or Registry()).write(study.registry_file)
    record.write(study.data_file)
    return record, study.dataset_of(record)


def dataset_from(study: Study, source: SourceRecord, aloud: bool = True) -> DataRecord:
    """The record of a kept source's dataset, which is cleaned unless a stored one still holds.

    A stored one lapses when a row that it left out as future no longer is. With ``aloud``, the
    reader's notices are logged.
    """
    config, inputs = study.config, data_key(study, source)
    folder = cleaned_before(study, inputs)
    if folder is None:
        _, raw = read_source(study, source)
        with answered_in_config(study, "read"):
            cleaned = clean(
                raw, config.indicator, config.read, step=config.step, exclude=config.exclude
            )
        if aloud:
            for notice in cleaned.seen_by(study.is_uncut()).account():
                log.info("%s: %s", study.name, notice)
        folder = store_dataset(study, inputs, cleaned, cleaned.save)
    return record_of(study, source, folder)


def store_dataset(
    study: Study, inputs: str, dataset: Dataset, write: Callable[[Path], None]
) -> Path:
    """Have ``write`` store a dataset, under its inputs' ``data_key`` and the date it lapses."""
    key = inputs if dataset.due is None else f"{inputs}{_UNTIL}{dataset.due}"
    return build_once(study.data_folder(key), write)


def record_of(study: Study, source: SourceRecord, folder: Path) -> DataRecord:
    """The record of the dataset that is stored in ``folder``."""
    dataset = Dataset.load(folder)
    return DataRecord(
        key=folder.name,
        source=source,
        simulated=study.config.simulated,
        latest_year=int(dataset.observations["year"].max()),
        reading=reading_key(study, source.sha256),
        due=dataset.due,
    )


def cleaned_before(study: Study, inputs: str) -> Path | None:
    """The stored dataset of these inputs that holds today, if there is a whole one."""
    stored = {
        float(folder.name.partition(_UNTIL)[2] or "inf"): folder
        for folder in study.folder.glob(f"data/{inputs}*")
    }
    due = min((each for each in stored if each > today()), default=None)
    return stored[due] if due and is_whole(stored[due]) else None


def data_key(study: Study, source: SourceRecord | str) -> str:
    """A key for a reading's inputs: a kept source (or its checksum), the options and the code.

    A file's name counts, as it can tell which of the UN's revisions the file is.
    """
    if isinstance(source, str):
        base = [base_key(study)] if study.config.base else []
        return digest(reading_key(study, source), data_code(study.config.indicator), *base)
    edition = EDITIONS.get(source.setting)
    pinned = [file.sha256 for file in edition.files.values()] if edition else []
    return digest(data_key(study, source.sha256), source.name, pinned)


def base_key(study: Study) -> str:
    """A key for the present champion of a round's base, with its weights. Empty if it has none."""
    champion = study.base.registry().champion
    return digest(champion.version_key, bool(champion.weighting)) if champion else ""


def raw_key(data: DataRecord) -> str:
    """The ``data_key`` that a dataset was read under, which names its table of text."""
    return data.key.partition(_UNTIL)[0]


def is_due(data: DataRecord) -> bool:
    """Whether a row that was left out as dated in the future no longer is."""
    return data.due is not None and data.due <= today()


def reading_key(study: Study, sha256: str) -> str:
    """A key for a file and the options that it is read with, the same in every release."""
    config = study.config
    read = config.read.model_dump(mode="json", exclude_defaults=True)
    more: list[object] = [[each.model_dump() for each in config.exclude]] if config.exclude else []
    if config.base:
        keys = {"base", "statistics_read", "weights_read", "replace", "groups"}
        kept = [study.kept_as_set(role) for role in study.roles[1:]]
        more += [config.model_dump(mode="json", include=keys, exclude_defaults=True)]
        more += [(each.name, each.sha256) for each in kept if each]
    return digest(sha256, config.indicator, config.simulated, read, config.step, *more)


def why_stale(study: Study) -> str | None:
    """Why the study's data must be read again, if it must."""
    kept = study.data.source
    if kept.setting != study.config.source:
        return f"its source is now {study.config.source}"
    if file_changed(study, kept):
        return f"{kept.setting} has changed"
    if study.config.base and (why := _why_round_stale(study)):
        return why
    latest = study.kept("source")
    if latest and latest.sha256 != kept.sha256 and not own_path(study, kept.setting):
        return f"a new edition of {kept.setting} has been downloaded"
    if study.data.reading not in ("", reading_key(study, kept.sha256)):
        return "the settings by which it is read have changed"
    if raw_key(study.data) != data_key(study, kept):
        return "the software that reads it has changed"
    if is_due(study.data):
        return "rows that were left out as dated in the future are no longer so"
    return None


def _why_round_stale(study: Study) -> str | None:
    """What has changed, if anything, of a round's base and of its files other than the source."""
    made, base = study.data.round, study.base
    if made is None or made.base != base.name:
        return f"its base is now {base.name}"
    for role in study.roles[1:]:
        if (kept := study.kept_as_set(role)) is None:
            return f"its {role.replace('_', ' ')} are now {study.setting(role)}"
        if file_changed(study, kept):
            return f"{kept.setting} has changed"
    if (champion := base.registry().champion) is None:
        return f"its base {base.name} has no champion"
    if champion.version_key != made.champion.version_key:
        then = made.champion.version
        return f"the champion of its base {base.name} is now version {champion.version}, not {then}"
    if champion.weighting and not made.champion.weighting:
        return f"its base {base.name} now has weights"
    return None


def file_changed(study: Study, kept: SourceRecord) -> bool:
    """Whether the user's file now differs from the copy that was kept."""
    path = own_path(study, kept.setting)
    return path is not None and path.is_file() and checksum(path) != kept.sha256


def present_checksum(study: Study, role: str) -> str:
    """The SHA-256 of the ``source`` or ``weights`` as it is now, found with no download.

    Only the user's own file is read. For any other, and for a file that has gone, the kept copy
    answers. Empty if there is none.
    """
    if path := own_path(study, study.setting(role)):
        with suppress(OSError):
            return checksum(path)
    return kept.sha256 if (kept := study.kept_as_set(role)) else ""


def kept_source(study: Study, role: str = "source") -> SourceRecord:
    """The workspace's copy of one of the study's files, which is taken now if there is none."""
    return study.kept_as_set(role) or keep_source(study, role)


def _simulate(study: Study, role: str) -> Source:
    """Write the indicator's invented data or weights into ``sources/``."""
    indicator = study.config.indicator
    plugin = plugin_of(indicator)
    table = plugin.simulated_data() if role == "source" else plugin.simulated_weights()
    if table is None:
        what = "data" if role == "source" else role
        raise InputError(f"{study.name}: there is no simulated {what} for {indicator}.")
    content = table.to_csv(index=False, lineterminator="\n")
    folder = build_once(
        study.root / "sources" / digest(text_key(content, 64)),
        lambda draft: (draft / "simulated.csv").write_bytes(content.encode()),
    )
    credit = "Simulated surveys of invented areas, not real data"
    return replace(own_file(folder / "simulated.csv"), name=SIMULATED, credit=credit)
