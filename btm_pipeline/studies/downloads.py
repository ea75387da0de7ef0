"""Follow a source or weights given by an address: ask for a change, and keep each good edition.

Whatever goes wrong with a new edition, the last good one stays in use.
"""

import logging
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Self

import pandas as pd
from pydantic import Field

from btm_pipeline.data.cleaning import clean
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.source.addresses import is_address
from btm_pipeline.data.source.completeness import why_incomplete
from btm_pipeline.data.source.fetching import Fetched, fetched
from btm_pipeline.data.source.locating import Source, Unreachable
from btm_pipeline.data.weights import counted_women
from btm_pipeline.errors import InputError
from btm_pipeline.files import lock_file, locked
from btm_pipeline.store.manifests import is_whole
from btm_pipeline.store.records import Record, RecordWithSpare, SourceRecord
from btm_pipeline.store.study import Study, as_record, kept_copy

log = logging.getLogger(__name__)

ROLES = ("source", "weights")


class Download(Record):
    """One edition of an address's file, and when it was first seen."""

    date: datetime
    copy_kept: SourceRecord


class Downloads(RecordWithSpare):
    """``downloads/ROLE.json``: the editions, oldest first, and what came of the last request.

    ``conditions`` are the headers that ask whether the last edition has changed. ``doubted`` is the
    checksum of a file that looked cut short, and ``accepted`` of one that a person found right.
    """

    editions: list[Download] = Field(default_factory=list)
    conditions: dict[str, str] = Field(default_factory=dict)
    failure: str = ""
    doubted: str = ""
    accepted: str = ""

    @classmethod
    def of(cls, study: Study, role: str) -> Self:
        """The record of a study's ``source`` or ``weights``."""
        return cls.find(study.downloads_file(role)) or cls()

    def latest(self, address: str) -> Download | None:
        """The last good edition from an address."""
        editions = (each for each in reversed(self.editions) if each.copy_kept.setting == address)
        return next(editions, None)


def follow(study: Study, role: str) -> SourceRecord:
    """Ask a role's address for a new edition, and give the last good one.

    A failure is noted and logged, and is raised only if there is no good edition to fall back on.
    """
    address = study.config.address(role)
    with locked(lock_file(study.root, f"download-{study.name}")):
        downloads = Downloads.of(study, role)
        last = downloads.latest(address.written)
        if last and not is_whole((study.root / last.copy_kept.files["data"]).parent):
            last = None
        is_newest = last is not None and last is downloads.editions[-1]
        downloads.failure = downloads.doubted = ""
        try:
            with fetched(address, downloads.conditions if is_newest else None) as new:
                if new:
                    _take(study, role, downloads, new, last)
        except (Unreachable, InputError) as error:
            if last is None:
                raise
            problem = str(error)
            if isinstance(error, InputError):
                problem = f"What {address.written} returned cannot be used: {problem}"
            downloads.failure = f"{problem} The copy of {last.date:%Y-%m-%d} stays in use."
            log.warning("%s: %s", study.name, downloads.failure)
        downloads.write(study.downloads_file(role))
    latest = downloads.latest(address.written)
    assert latest  # Without one, the failure was raised.
    return latest.copy_kept


def last_failure(study: Study, role: str) -> str:
    """What went wrong when the address was last asked. Empty if nothing did, or it is a file."""
    return Downloads.of(study, role).failure if is_address(study.setting(role)) else ""


def accept_doubted(studies: list[Study]) -> None:
    """Let the next request accept the files that were refused as cut short, by their checksums."""
    records = {study.downloads_file(r): Downloads.of(study, r) for study in studies for r in ROLES}
    doubting = {file: downloads for file, downloads in records.items() if downloads.doubted}
    if not doubting:
        raise InputError("No download is waiting to be accepted.")
    for file, downloads in doubting.items():
        downloads.accepted = downloads.doubted
        downloads.write(file)


def _take(
    study: Study, role: str, downloads: Downloads, new: Fetched, last: Download | None
) -> None:
    """Add a fetched file to the editions, if it is new. It must be readable and look complete."""
    source, address = new.source, study.setting(role)
    if last is None or source.sha256 != last.copy_kept.sha256:
        rows, shortfall = _observations(study, role, source), None
        if last and source.sha256 != downloads.accepted:
            # Even a copy that has been edited since shows how long the file should be.
            old = last.copy_kept
            before = Source(old.name, {"data": study.root / old.files["data"]}, old.sha256, "")
            with suppress(InputError):  # The options may now be for a new layout.
                shortfall = why_incomplete(source, rows, before, _observations(study, role, before))
        if shortfall:
            downloads.doubted = source.sha256
            raise InputError(
                f"{source.name} looks cut short, as {shortfall}. If it is right, run "
                f"`btm run {study.name} --accept-download`."
            )
        now = datetime.now(UTC)
        source = replace(source, credit=f"{address}, downloaded {now:%Y-%m-%d}")
        kept = as_record(study, address, kept_copy(study, source, f"{now:%Y-%m-%d}-"))
        downloads.editions.append(Download(date=now, copy_kept=kept))
        log.info("%s: kept a new edition of its %s, %s.", study.name, role, source.name)
    if downloads.editions[-1].copy_kept.setting == address:
        downloads.conditions = new.conditions


def _observations(study: Study, role: str, source: Source) -> pd.DataFrame:
    """The cleaned rows of a download. Raises ``InputError`` if the study cannot read it."""
    config = study.config
    if role == "weights":
        raw = read_raw(source, "weights", config.weights_read)
        return counted_women(raw, config.weights_read).observations
    raw = read_raw(source, config.indicator, config.read)
    dataset = clean(raw, config.indicator, config.read, step=config.step)
    return dataset.seen_by(uncut=True).observations
