"""Fit a round, summarise it beside its base, and put it in its base's world."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from btm_pipeline.analysis import before_after
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.in_place import InPlace
from btm_pipeline.analysis.new_areas import outsiders
from btm_pipeline.analysis.numbers import progress
from btm_pipeline.analysis.saved_update import NewValues, SavedUpdate
from btm_pipeline.analysis.update import sample_update
from btm_pipeline.analysis.wording import listed_areas
from btm_pipeline.data.tables import AREA_COLUMNS
from btm_pipeline.language import Text
from btm_pipeline.language.text import from_json, to_json
from btm_pipeline.matching import PERIOD
from btm_pipeline.notices import Notice, collect_notices
from btm_pipeline.sampling.settings import SamplerSettings
from btm_pipeline.store.manifests import whole
from btm_pipeline.store.recent import keep
from btm_pipeline.store.records import FitRecord, RoundRecord, StoredFit
from btm_pipeline.store.study import Study
from btm_pipeline.studies.new_files import asked_of_its_file
from btm_pipeline.studies.numbers import counter_of, usual_since
from btm_pipeline.studies.weights import result_weights

log = logging.getLogger(__name__)

_WARNINGS = "warnings.json"


def write_update(study: Study, result: StoredFit, sampler: SamplerSettings, draft: Path) -> None:
    """Update the base's champion with a round's dataset, and save it in the folder ``draft``."""
    made = _round(result)
    given = NewValues.load(whole(study.data_folder(result.data.key)))
    before_after.last_year(given, result.horizon, result.horizon)
    asking = asked_of_its_file(study.dataset_of(result.data), made.statistics is not None)
    with collect_notices() as notices, asking:
        updated, saved = sample_update(study.load_base(made.champion, made.base), given, sampler)
        saved.save_without_base(updated, draft, result.horizon + PERIOD)
    write_warnings(draft, notices)
    keep(study.posterior_folder(result), updated)
    parameters = {
        "base": made.base,
        "base_version": made.champion.version,
        "base_spec": made.champion.spec,
        "base_fit": made.champion.key,
        "data_hash": made.content,
        **({"statistics_sha256": made.statistics.sha256} if made.statistics else {}),
        **{f"sampler.{name}": value for name, value in sampler.model_dump().items()},
    }
    record = FitRecord(parameters=parameters, diagnostics=updated.diagnostics.as_dict())
    record.write(draft / "record.json")


def write_warnings(folder: Path, notices: Sequence[Notice]) -> None:
    """Keep the warnings among ``notices`` with the dataset or the fit that drew them."""
    warnings = [to_json(each.text) for each in notices if each.level == "warning"]
    (folder / _WARNINGS).write_text(json.dumps(warnings, indent=2), encoding="utf-8")


def round_warnings(study: Study, result: StoredFit) -> list[str]:
    """The warnings from reading and fitting a round, such as of an unbelievable value."""
    folders = study.data_folder(result.data.key), study.posterior_folder(result)
    stored = [json.loads((whole(each) / _WARNINGS).read_bytes()) for each in folders]
    return [from_json(warning) for warnings in stored for warning in warnings]


def round_tables(
    study: Study, result: StoredFit, updated: Fitted, estimates: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The tables that a round stores with its estimates, beyond those of every fit."""
    made, given = _round(result), NewValues.load(study.posterior_folder(result))
    base = study.load_base(made.champion, made.base)
    since = usual_since(study, result, estimates)
    published = study.named(made.base).summary(made.champion)
    saved = SavedUpdate(base, given, [])
    tables = before_after.tables(saved, updated, estimates, result.horizon, published)
    return tables | {
        "progress": progress(updated, since, result.horizon, counter_of(study, result))
    }


def world_of(study: Study, result: StoredFit) -> tuple[Fitted, pd.DataFrame, pd.DataFrame]:
    """The fit, areas and weights of a round's aggregates: its base's, with its own in place.

    Parts that do not make up their country are left out, or their mean would pass for it.
    """
    made, given = _round(result), NewValues.load(whole(study.posterior_folder(result)))
    own, weights = study.dataset_of(result.data).areas, result_weights(study, result)
    assert weights is not None  # The caller has found a weighting.
    strays = own.loc[own["country"].notna() & ~own["country"].isin(given.whole), "area"].tolist()
    base = study.load_base(made.champion, made.base)
    if unplaced := outsiders(own, base.areas, given.countries):
        log.warning(
            Text(
                "As they may lie within a country, no aggregate has {areas}.",
                areas=listed_areas(unplaced),
            )
        )
    own = own[~own["area"].isin(strays := [*strays, *unplaced])]
    fit = InPlace(base, study.load_fit(result), own[AREA_COLUMNS])
    areas = pd.concat(
        [study.named(made.base).dataset_of(made.champion.data, made.champion.spec).areas, own]
    )
    return fit, areas, weights[~weights["area"].isin(strays)]


def _round(result: StoredFit) -> RoundRecord:
    assert result.data.round
    return result.data.round
