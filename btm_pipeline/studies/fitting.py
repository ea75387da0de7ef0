"""Fill one partition in three steps: ``sample``, ``summarise`` and ``predict``.

Each step writes one folder, and does nothing if that folder is already there and whole.
"""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from btm_pipeline import keys, memory
from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.stacking import Stack, load_sampled, stack_held_out, stack_weights
from btm_pipeline.analysis.validation import (
    HeldOut,
    calibration_table,
    predict_held_out,
    validation_table,
)
from btm_pipeline.contract import STACK
from btm_pipeline.errors import BtmError, InputError
from btm_pipeline.files import lock_file, locked
from btm_pipeline.models.blocks import are_many
from btm_pipeline.models.settings import objection_to
from btm_pipeline.models.split import scored_rows
from btm_pipeline.store.manifests import Damage, build_once, damage_in, is_whole, whole
from btm_pipeline.store.records import FULL, Attempt, FitRecord, Partition, StoredFit
from btm_pipeline.store.study import BY_AREA, Study
from btm_pipeline.studies import round_fits
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.sharing import stored_elsewhere
from btm_pipeline.studies.tables import SUMMARIES
from btm_pipeline.studies.weights import stored_mixing_key, weighting_of, weights_table

log = logging.getLogger(__name__)


def sample(grid: Grid, partition: Partition, engine: str | None, *, progress: bool) -> StoredFit:
    """Fit a partition, unless this study or another has the same fit on disk."""
    with _noting_failure(grid, partition):
        result = grid.result(partition, engine)
        store_posterior(grid, result, engine, progress=progress)
    Attempt(fit=result.key, engine=engine).write(grid.study.attempt_file(partition))
    return result


def store_posterior(
    grid: Grid, result: StoredFit, engine: str | None, *, progress: bool = False
) -> None:
    """Make a result's posterior folder whole: by sampling, by mixing, or from another study."""
    study, partition = grid.study, result.partition

    def write(draft: Path) -> None:
        if partition.spec == STACK:
            _write_stack(grid, partition.cutoff, draft)
        elif stored := stored_elsewhere(study, result.key):
            log.info("%s: %s is the same fit as %s's", study.name, partition, stored.parts[-4])
            shutil.copytree(stored, draft, dirs_exist_ok=True)
        elif result.data.round:
            round_fits.write_update(study, result, grid.sampler(engine), draft)
        else:
            _refuse_objection(study)
            log.info("%s: sampling %s", study.name, partition)
            task = grid.task(partition, engine)
            parameters = {
                "data_hash": task.data_hash,
                "code_version": task.code_version,
                **{f"sampler.{k}": value for k, value in task.sampler.model_dump().items()},
                **{f"model.{k}": value for k, value in task.model.model_dump(mode="json").items()},
            }
            _save(task.run(progress=progress), parameters, draft)

    folder = study.posterior_folder(result)
    if is_whole(folder):
        return
    faults = _announce(study, folder)
    new_draws = not faults or any(fault.path.suffix == ".nc" for fault in faults)
    with locked(lock_file(study.root, result.key), "the same fit"):
        build_once(folder, write, anew=new_draws)
    memory.trim()
    if new_draws:
        _compare_with_stored(study, result)


def _refuse_objection(study: Study) -> None:
    """Refuse data that the study's settings do not suit, unless it has results and no such setting.

    Those stand, as a release may have made them. The review and the report warn of them.
    """
    objection = objection_to(study.config.indicator, study.config.model, study.dataset)
    if objection and (objection.is_stated or not study.registry().champion):
        raise InputError(f"{study.name}: {objection.problem}")


def summarise(grid: Grid, partition: Partition) -> StoredFit:
    """Write the estimates and the other summaries of a partition's fit."""
    with _noting_failure(grid, partition):
        result = _sampled(grid, partition)
        store_estimates(grid.study, result)
    return result


def store_estimates(study: Study, result: StoredFit) -> None:
    """Make a result's estimates folder whole, from its posterior."""

    def write(draft: Path) -> None:
        if result.summaries_revision != keys.SUMMARIES_REVISION:
            raise BtmError(f"The summaries of {result.partition} were made by earlier code.")
        folder = whole(study.posterior_folder(result))
        fit = study.load_fit(result) if result.data.round else load_sampled(folder)
        if result.populations:
            fit.populations = _populations(study, result)
            fit.populations.to_parquet(draft / study.populations_file(result).name)
        is_spared = result.cutoff != FULL and are_many(len(fit.areas))
        tables = {} if is_spared else {"estimates": fit.estimates(result.horizon)}
        wanted = (name for name in SUMMARIES if not (is_spared and name in BY_AREA))
        tables |= {name: getattr(fit, name)() for name in wanted}
        if result.data.round:
            tables |= round_fits.round_tables(study, result, fit, tables["estimates"])
        for name, table in tables.items():
            table.to_parquet(draft / f"{name}.parquet", index=False)

    _announce(study, study.estimates_folder(result))
    build_once(study.estimates_folder(result), write)


def predict(grid: Grid, partition: Partition) -> StoredFit:
    """Predict and score what a partition's fit did not see. At ``full`` that is nothing."""
    study = grid.study

    def write(draft: Path) -> None:
        if partition.cutoff == FULL:
            return
        if partition.spec == STACK:
            looks_back = grid.stack_looks_back(partition.cutoff)
            weights = study.fit_record(result).weights if looks_back else None
            held_out = stack_held_out(_held_out(grid, partition.cutoff), weights)
        else:
            held_out = predict_held_out(
                SampledFit.load(study.posterior_folder(result)),
                study.dataset.observations,
                study.config.read,
                study.config.scored,
            )
        held_out.save(draft / "draws")
        predictions = held_out.table()
        predictions.to_parquet(draft / "predictions.parquet", index=False)
        validation_table(predictions).to_parquet(draft / "validation.parquet", index=False)
        calibration_table(predictions).to_parquet(draft / "calibration.parquet", index=False)

    with _noting_failure(grid, partition):
        result = _sampled(grid, partition)
        _announce(study, study.predictions_folder(result))
        build_once(study.predictions_folder(result), write)
    return result


def completed(grid: Grid, partition: Partition) -> StoredFit:
    """Make any summaries that a sampled partition lacks, and give its result."""
    summarise(grid, partition)
    return predict(grid, partition)


def _populations(study: Study, result: StoredFit) -> pd.DataFrame:
    """The weights that mix a result's estimates: the stored ones, if those are being mended."""
    file = study.populations_file(result)
    if file.exists() and file not in {fault.path for fault in damage_in(file.parent)}:
        return pd.read_parquet(file)
    weighting = weighting_of(study, result)
    if weighting is None or (
        stored_mixing_key(study, weighting.source.sha256, weighting.read_options)
        != result.populations
    ):
        raise BtmError(f"The weights that {result.partition} is mixed by have changed. Run again.")
    return weights_table(study, weighting)


def _sampled(grid: Grid, partition: Partition) -> StoredFit:
    """The result of a partition, whose current posterior must be on disk and whole."""
    result = grid.latest(partition)
    if not grid.study.posterior_folder(result).exists():
        raise BtmError(f"{partition} has not been fitted to the current data.")
    whole(grid.study.posterior_folder(result))
    return result


def _announce(study: Study, folder: Path) -> list[Damage]:
    """Name the damage that is about to be mended."""
    faults = damage_in(folder)
    for fault in faults:
        log.warning("%s. It is being made again.", fault.within(study.root))
    return faults


def _compare_with_stored(study: Study, result: StoredFit) -> None:
    """Warn if draws that were sampled again are not those that the stored estimates came from."""
    if is_whole(study.estimates_folder(result)) and study.stores_estimates(result):
        then, now = study.summary(result), study.load_fit(result).estimates(result.horizon)
        if then.shape != now.shape or not np.allclose(then["q50"], now["q50"], equal_nan=True):
            log.warning(
                "%s: the first draws of %s are lost, and this machine gives others. Its stored "
                "tables are unchanged. Targets, updates and later years now differ from them by "
                "Monte Carlo error, unless you restore %s from a backup.",
                *(study.name, result.partition, study.posterior_folder(result)),
            )


def _write_stack(grid: Grid, cutoff: str, draft: Path) -> None:
    """Learn a stack's weights from its members' held-out predictions, and save it in ``draft``."""
    study, members = grid.study, grid.members(cutoff)
    if missing := [spec for spec, result in members.items() if not study.is_complete(result)]:
        raise BtmError(f"{STACK} at {cutoff} needs fits of {', '.join(missing)} at {cutoff}.")
    weight_cutoffs = grid.weight_cutoffs(cutoff)
    if cutoff == FULL and not weight_cutoffs:
        raise BtmError(f"{STACK} needs all its specs to be fitted at one of the study's cutoffs.")
    fits = {
        spec: SampledFit.load(study.posterior_folder(result)) for spec, result in members.items()
    }
    if cutoff != FULL and grid.stack_looks_back(cutoff):
        known = min(fits.values(), key=lambda fit: fit.model.spec.uncut).training
        predictions = [each for c in weight_cutoffs if (each := _predicted(grid, c, known))]
    else:
        predictions = [_held_out(grid, label) for label in weight_cutoffs]
    weights = stack_weights(predictions) if predictions else dict.fromkeys(fits, 1 / len(fits))
    parameters = {
        "data_hash": study.fit_record(next(iter(members.values()))).parameters["data_hash"],
        "code_version": keys.summaries_version(),
        "weight_cutoffs": ", ".join(weight_cutoffs),
        **{f"weight.{spec}": float(weight) for spec, weight in weights.items()},
    }
    _save(Stack(fits, weights), parameters, draft)


def _save(fit: SampledFit | Stack, parameters: dict, draft: Path) -> None:
    fit.save(draft)
    record = FitRecord(parameters=parameters, diagnostics=fit.diagnostics.as_dict())
    record.write(draft / "record.json")


def _held_out(grid: Grid, cutoff: str) -> dict[str, HeldOut]:
    """The stored held-out predictions of a stack's members at a cutoff, by spec."""
    return {
        spec: HeldOut.load(whole(grid.study.predictions_folder(result)) / "draws")
        for spec, result in grid.members(cutoff).items()
    }


def _predicted(grid: Grid, cutoff: str, known: pd.DataFrame) -> dict[str, HeldOut]:
    """The members' predictions, from an earlier cutoff, of what was ``known`` at a later one."""
    study, predicted = grid.study, {}
    for spec, result in grid.members(cutoff).items():
        fit = SampledFit.load(study.posterior_folder(result))
        if len(scored_rows(known, fit.training, fit.indicator, fit.cutoff, study.config.scored)):
            predicted[spec] = predict_held_out(fit, known, study.config.read, study.config.scored)
    return predicted


@contextmanager
def _noting_failure(grid: Grid, partition: Partition) -> Iterator[None]:
    """Leave a failure's message for ``btm status``, if the disk has room for it."""
    try:
        yield
    except Exception as error:
        failed = grid.attempt(partition).model_copy(update={"error": str(error) or repr(error)})
        with suppress(OSError):
            failed.write(grid.study.attempt_file(partition))
        raise
