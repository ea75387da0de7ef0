"""A fit's weighted totals for regions, the world and the user's groups, kept beside the fit."""

import logging
from pathlib import Path

import pandas as pd

from btm_pipeline.analysis.aggregates import aggregate
from btm_pipeline.data.source.locating import EDITIONS
from btm_pipeline.errors import InputError
from btm_pipeline.indicators import get_indicator, part
from btm_pipeline.keys import AGGREGATES_REVISION, digest
from btm_pipeline.workspace.files import build_once
from btm_pipeline.workspace.ingest import as_source, data_code
from btm_pipeline.workspace.records import Result
from btm_pipeline.workspace.study import Study
from btm_pipeline.workspace.weights import (
    announce_weights,
    current_weights,
    study_weights,
    weights_key,
)

log = logging.getLogger(__name__)

WEIGHTED_TABLES = ("aggregates", "unsurveyed")


def aggregates_folder(study: Study, result: Result) -> Path:
    """The folder of ``aggregates.parquet`` and ``unsurveyed.parquet``, computed if need be."""
    config = study.config
    if not config.weights:
        unfit = get_indicator(config.indicator).unfit_weights
        fitting = [n for n, e in EDITIONS.items() if e.indicator == "weights" and n not in unfit]
        raise InputError(
            f"{study.name} has no aggregates. Set studies.{study.name}.weights in btm.toml to "
            f"an edition of weights ({', '.join(fitting)}) or to a file of your own."
        )
    source = current_weights(study)

    def write(draft: Path) -> None:
        weights = study_weights(study, source)
        announce_weights(study, source)
        found = aggregate(
            study.load_fit(result),
            study.dataset_of(result.data, result.spec).areas,
            weights,
            result.horizon,
            {name: list(areas) for name, areas in config.groups.items()},
            # Such weights come unasked, and a few countries' surveys say little of the world.
            predict_others=not (source.edition and get_indicator(config.indicator).mixes),
        )
        found.table.to_parquet(draft / "aggregates.parquet", index=False)
        found.unsurveyed.to_parquet(draft / "unsurveyed.parquet", index=False)
        if len(found.unweighted):
            names = ", ".join(found.unweighted)
            log.warning("%s: with no weight, these are in no aggregate: %s", study.name, names)

    key = digest(
        weights_key(study, source.sha256),
        config.groups,
        result.data.key,
        result.estimates_key,
        AGGREGATES_REVISION,
        data_code(),
    )
    return build_once(study.fit_folder(result) / f"aggregates-{key}", write)


def published_projection(study: Study, step: int) -> pd.DataFrame | None:
    """The publisher's own projection, if it came with the weights that the study has kept.

    The columns are ``area_code, area, year, q50, q10, q90, label``.
    """
    kept, indicator = study.kept("weights"), study.config.indicator
    if not kept or kept.setting != study.config.weights:
        return None
    if kept.setting not in get_indicator(indicator).weights.values():
        return None
    read = getattr(part(indicator, "weights"), "read_published", None)
    return read(as_source(study, kept), step) if read else None
