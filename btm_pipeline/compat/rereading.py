"""Keep a study's fits current when a release changes the reader, but not what it makes of the file.

The kept source is read again. If that gives the observations that were fitted, they become the
study's data at once. If not, its rows were misread, and it is stale until the next run.
"""

import logging
from dataclasses import replace
from typing import Any

import tomlkit

from btm_pipeline.data.questions import Question
from btm_pipeline.errors import BtmError
from btm_pipeline.files import lock_file, locked, write_text
from btm_pipeline.store.records import DataRecord
from btm_pipeline.store.study import Study
from btm_pipeline.studies import ingest

log = logging.getLogger(__name__)


def read_again(study: Study) -> DataRecord | None:
    """The study's data as today's reader gives it, if that is what the fits were made from.

    A column that the reader now asks about was a note to the release, and is written down as one.
    """
    if not study.has_data or study.data.source.setting != study.config.source:
        return None
    reading, data = study, None
    while data is None:
        try:
            data = ingest.dataset_from(reading, study.data.source, aloud=False)
        except Question as question:
            answer = next((each for each in question.choices if "notes" in each.options), None)
            read = answer.applied(reading.config.read) if answer else reading.config.read
            if read == reading.config.read:
                return None
            reading = replace(study, config=study.config.model_copy(update={"read": read}))
        except (BtmError, FileNotFoundError):
            return None
    if study.scored_key(data) != study.scored_key(study.data):
        return None
    if reading is not study:
        _write_notes(reading)
    return data


def _write_notes(study: Study) -> None:
    file, notes = study.root / "btm.toml", list(study.config.read.notes)
    with locked(lock_file(study.root, "config")):
        document = tomlkit.parse(file.read_text(encoding="utf-8-sig"))
        studies: Any = document["studies"]
        studies[study.name].setdefault("read", tomlkit.inline_table())["notes"] = notes
        write_text(file, tomlkit.dumps(document))
    log.warning(
        "%s: its fits took no account of the column(s) %s, which btm.toml now lists under "
        "`read.notes`. If one of them narrows the places or people, take it out and run again.",
        *(study.name, ", ".join(map(repr, notes))),
    )
