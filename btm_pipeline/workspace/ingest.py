"""From a study's source to its dataset, in three steps that each skip work already done."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from btm_pipeline import keys
from btm_pipeline.config import SIMULATED
from btm_pipeline.data.cleaning import Dataset, clean
from btm_pipeline.data.questions import Question
from btm_pipeline.data.reading import RawTable, read_raw
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.source.locating import EDITIONS, Source, locate, own_file
from btm_pipeline.errors import BtmError, InputError
from btm_pipeline.indicators import FOLDERS, has_part, part
from btm_pipeline.keys import checksum, cleaning_version, digest, text_key
from btm_pipeline.workspace.files import build_once
from btm_pipeline.workspace.records import DataRecord, SourceRecord
from btm_pipeline.workspace.study import Study

log = logging.getLogger(__name__)

_MOST_ANSWERS = 3


def data_code(indicator: str | None = None) -> str:
    """A key for the code that reads and cleans an indicator's files, or else any file."""
    names = [indicator] if indicator else [*FOLDERS, "weights"]
    queries = {query for name in names for query in rules_of(name).queries}
    return cleaning_version(*sorted({"macros", "screen", *queries}))


def own_path(study: Study, setting: str) -> Path | None:
    """The file that a ``source`` or ``weights`` setting names, unless it names an edition."""
    if setting == SIMULATED or setting in EDITIONS:
        return None
    return study.root / Path(setting).expanduser()


def keep_source(study: Study, role: str = "source") -> SourceRecord:
    """Find the study's ``source`` or ``weights``, and keep a copy of it in the workspace."""
    setting = getattr(study.config, role)
    last, path = study.kept(role), own_path(study, setting)
    if last and last.setting == setting and path and not path.exists():
        log.warning("%s: %s is missing, so the workspace's copy is used.", study.name, path)
        return last
    source = _simulate(study, role) if setting == SIMULATED else find_source(study, setting)
    record = SourceRecord(
        setting=setting,
        name=source.name,
        sha256=source.sha256,
        credit=source.credit,
        files={
            role: file.relative_to(study.root).as_posix() for role, file in source.files.items()
        },
    )
    record.write(study.kept_file(role))
    return record


def find_source(study: Study, setting: str) -> Source:
    """An edition or a user's file, with its files inside ``sources/``."""
    cache = study.root / "sources"
    source = locate(setting, base=study.root, cache=cache, data_dirs=study.data_dirs)
    if source.edition:
        return source

    def copy(folder: Path) -> None:
        if checksum(shutil.copyfile(source.files["data"], folder / source.name)) != source.sha256:
            raise BtmError(f"{setting} changed while it was being read. Run again.")

    kept = build_once(cache / digest(source.sha256, source.name), copy) / source.name
    return replace(source, files={"data": kept})


def as_source(study: Study, record: SourceRecord) -> Source:
    """The kept copy, ready to be read."""
    files = {role: study.root / file for role, file in record.files.items()}
    return Source(record.name, files, record.sha256, record.credit, EDITIONS.get(record.setting))


def read_source(study: Study, source: SourceRecord | None = None) -> tuple[str, RawTable]:
    """A kept source, by default the latest, as a table of text, with its key."""
    record, config = source or _kept(study), study.config

    def write(draft: Path) -> None:
        with answered_in_config(study, "read"):
            read_raw(as_source(study, record), config.indicator, config.read).save(draft)

    folder = build_once(study.raw_folder(data_key(study, record.sha256)), write)
    return folder.name, RawTable.load(folder)


@contextmanager
def answered_in_config(study: Study, table: str) -> Iterator[None]:
    """Add to any question of the reader where its answer goes, as `btm run` takes no options."""
    try:
        yield
    except Question as question:
        choices = question.about_reading().choices
        if not choices:
            raise
        answers = (f"{choice.toml} if {choice.label}" for choice in choices[:_MOST_ANSWERS])
        where = f"Answer under [studies.{study.name}.{table}] in btm.toml: {'; '.join(answers)}."
        raise Question(f"{question.problem} {where}", choices, 0) from None


def clean_source(study: Study) -> tuple[DataRecord, Dataset]:
    """Clean the kept source, and make that the study's data."""
    record = dataset_from(study, _kept(study))
    record.write(study.data_file)
    return record, study.dataset_of(record)


def dataset_from(study: Study, source: SourceRecord, aloud: bool = True) -> DataRecord:
    """Clean a kept source, unless that has been done."""
    config, key = study.config, data_key(study, source.sha256)

    def write(draft: Path) -> None:
        _, raw = read_source(study, source)
        with answered_in_config(study, "read"):
            dataset = clean(raw, config.indicator, config.read, step=config.step)
        for notice in dataset.seen_by(study.is_uncut()).account() if aloud else []:
            log.info("%s: %s", study.name, notice)
        dataset.save(draft)

    dataset = Dataset.load(build_once(study.data_folder(key), write))
    return DataRecord(
        key=key,
        source=source,
        simulated=config.simulated,
        latest_year=int(dataset.observations["year"].max()),
        reading=reading_key(study, source.sha256),
        revision=keys.CLEANING_REVISION,
    )


def data_key(study: Study, sha256: str) -> str:
    """What a dataset depends on: the file, how it is read, and the code that reads it."""
    return digest(reading_key(study, sha256), data_code(study.config.indicator))


def reading_key(study: Study, sha256: str) -> str:
    """A key for a file and the options that it is read with, the same in every release."""
    config = study.config
    read = config.read.model_dump(mode="json", exclude_defaults=True)
    return digest(sha256, config.indicator, config.simulated, read, config.step)


def why_stale(study: Study) -> str | None:
    """Why the study's data must be read again, if it must."""
    kept = study.data.source
    if kept.setting != study.config.source:
        return f"its source is now {study.config.source}"
    if file_changed(study, kept):
        return f"{kept.setting} has changed"
    if study.data.key != data_key(study, kept.sha256):
        return "its settings or the software have changed"
    return None


def file_changed(study: Study, kept: SourceRecord) -> bool:
    """Whether the user's file now differs from the copy that was kept."""
    path = own_path(study, kept.setting)
    return path is not None and path.is_file() and checksum(path) != kept.sha256


def _kept(study: Study) -> SourceRecord:
    record = study.kept("source")
    return record if record and record.setting == study.config.source else keep_source(study)


def _simulate(study: Study, role: str) -> Source:
    indicator = study.config.indicator
    function = "simulate" if role == "source" else f"simulate_{role}"
    if not (has_part(indicator, "simulator") and hasattr(part(indicator, "simulator"), function)):
        what = "data" if role == "source" else role
        raise InputError(f"{study.name}: there is no simulated {what} for {indicator}.")
    table = getattr(part(indicator, "simulator"), function)()
    content = table.to_csv(index=False, lineterminator="\n")
    folder = build_once(
        study.root / "sources" / digest(text_key(content, 64)),
        lambda draft: (draft / "simulated.csv").write_bytes(content.encode()),
    )
    credit = "Simulated surveys of invented areas, not real data"
    return replace(own_file(folder / "simulated.csv"), name=SIMULATED, credit=credit)
