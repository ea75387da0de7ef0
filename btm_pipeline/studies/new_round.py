"""Fit a round that ``btm.toml`` does not have yet."""

from btm_pipeline.contract import UPDATE
from btm_pipeline.files import discard
from btm_pipeline.store.records import Partition
from btm_pipeline.store.study import Study
from btm_pipeline.studies import fitting, ingest
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.round_data import current_champion, round_dataset


def read_round(study: Study) -> None:
    """Keep a round's files, and make its dataset against its base's champion."""
    champion = current_champion(study.base)
    for role in study.roles:
        ingest.keep_source(study, role)
    ingest.make_latest(study, round_dataset(study, champion))


def fit_round(study: Study) -> None:
    """Read, fit and summarise a round. A failure removes the folder that this made."""
    is_new = not study.folder.exists()
    try:
        read_round(study)
        fitting.sample(grid := Grid(study), Partition(UPDATE), None, progress=False)
        fitting.completed(grid, Partition(UPDATE))
    except BaseException:
        if is_new and study.folder.exists():
            discard(study.folder)
        raise
