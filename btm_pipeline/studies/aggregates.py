"""A fit's weighted totals for regions, the world and the user's groups, kept beside the fit."""

import logging
from contextlib import suppress
from pathlib import Path

from btm_pipeline import keys
from btm_pipeline.analysis.aggregates import totals_of
from btm_pipeline.analysis.pooling import Pool
from btm_pipeline.contract import get_indicator
from btm_pipeline.data.areas.un_groups import UnGroup, usual_groups, with_members
from btm_pipeline.data.source.area_table import read_memberships
from btm_pipeline.data.source.locating import EDITIONS
from btm_pipeline.errors import BtmError, InputError
from btm_pipeline.keys import checksum, digest
from btm_pipeline.store.manifests import Damaged, build_once
from btm_pipeline.store.records import Partition, SourceRecord, StoredFit, Weighting
from btm_pipeline.store.study import Study
from btm_pipeline.studies import weights
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.ingest import data_code
from btm_pipeline.studies.round_fits import world_of

log = logging.getLogger(__name__)

WEIGHTED_TABLES = ("aggregates", "unsurveyed", "members")


def aggregates_folder(study: Study, result: StoredFit, weighting: Weighting | None = None) -> Path:
    """The folder of a result's ``WEIGHTED_TABLES``, computed if need be.

    They are weighted as the result's version was published, unless a ``weighting`` is given.
    """
    indicator = get_indicator(study.config.indicator)
    chosen = weighting or weights.weighting_of(study, result)
    if chosen is None:
        usable = [
            name
            for name, edition in EDITIONS.items()
            if edition.indicator == "weights" and name not in indicator.unfit_weights
            if not edition.serves or indicator.name in edition.serves
        ]
        raise InputError(
            f"{study.name} has no aggregates. Set studies.{study.name}.weights in btm.toml to "
            f"an edition of weights ({', '.join(usable)}) or to a file of your own."
        )

    def write(draft: Path) -> None:
        if not result.data.round:
            weights.announce_weights(study, chosen)
        totals = totals_of(pool_of(study, result, chosen), result.horizon)
        tables = totals.table, totals.unsurveyed, totals.members
        for name, table in zip(WEIGHTED_TABLES, tables, strict=True):
            table.to_parquet(draft / f"{name}.parquet", index=False)
        if len(totals.unweighted):
            names = ", ".join(totals.unweighted)
            log.warning("%s: with no weight, these are in no aggregate: %s", study.name, names)

    return build_once(_folder(study, result, chosen), write)


def total_ahead(grid: Grid) -> None:
    """Make the aggregates that a study's new fit will be published with, if its weights are kept.

    Any failure is left for publishing to report.
    """
    study = grid.study
    with suppress(BtmError):
        _, state, result, _ = grid.cell(Partition(study.config.spec))
        weighting = weights.present_weighting(study, fetch=False)
        if state == "fitted" and result and weighting and not study.registry().of(result):
            aggregates_folder(study, result, weighting)


def pool_of(study: Study, result: StoredFit, weighting: Weighting) -> Pool:
    """The areas, weights and groups of a result's aggregates. A round's are in its base's world."""
    if made := result.data.round:
        fit, areas, table = world_of(study, result)
    else:
        table = weights.weights_table(study, weighting)
        fit, areas = study.load_fit(result), study.dataset_of(result.data, result.spec).areas
    source = (made.champion if made else result).data.source
    weighed_by = ((made and made.champion.weighting) or weighting).source
    return Pool(
        fit,
        areas,
        table,
        weighting.groups,
        # These weights are a default, and a few countries' surveys say little of the world.
        predict_others=not (weighed_by.setting in EDITIONS and get_indicator(fit.indicator).mixes),
        un_groups=_un_groups(study, source, weighed_by),
    )


def _un_groups(study: Study, *sources: SourceRecord) -> tuple[UnGroup, ...]:
    """The UN's groups, with the members that the first source with a list of areas gives them."""
    for source in sources:
        if edition := "areas" in source.files and EDITIONS.get(source.setting):
            file = study.root / source.files["areas"]
            if not (file.is_file() and checksum(file) == edition.files["areas"].sha256):
                raise Damaged(
                    f"{file}, the list of areas of {source.name}, is missing or altered. Restore "
                    "it from a backup."
                )
            return with_members(read_memberships(file))
    return usual_groups()


def has_aggregates(study: Study, result: StoredFit) -> bool:
    """Whether a result's aggregates have been computed."""
    weighting = weights.weighting_of(study, result, fetch=False)
    return weighting is not None and _folder(study, result, weighting).exists()


def is_totalled_unasked(study: Study, result: StoredFit) -> bool:
    """Whether a run makes a result's aggregates. A round of one country has them on request.

    They need the whole world simulated, which takes longer than all the rest of such a round.
    """
    if not result.data.round:
        return True
    areas = study.dataset_of(result.data).areas
    return areas["country"].fillna(areas["area"]).nunique() > 1


def aggregates_version() -> str:
    """The version of the code that reads weights and averages by them."""
    return digest(keys.AGGREGATES_REVISION, data_code("weights"))


def _folder(study: Study, result: StoredFit, weighting: Weighting) -> Path:
    groups = list(weighting.groups)  # whose order is that of the rows
    inputs = weights.weighting_key(weighting), groups, result.data.key, result.estimates_key
    return study.fit_folder(result) / f"aggregates-{digest(inputs, aggregates_version())}"
