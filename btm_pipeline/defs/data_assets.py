"""A study's assets from its source file to its observations."""

import logging
from collections.abc import Iterator
from typing import Any

import dagster as dg
import pandas as pd

from btm_pipeline.config import StudyConfig
from btm_pipeline.config.schema import identifier
from btm_pipeline.data.cleaning import Dataset
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.source.addresses import is_address
from btm_pipeline.data.source.locating import EDITIONS, Unreachable
from btm_pipeline.defs.cleaning_metadata import described, reasons_left_out, row_flow
from btm_pipeline.defs.common import Options, Scope, check_no_rows, table_result
from btm_pipeline.defs.staleness import DATA_INPUTS, PUBLISH_INPUTS, observe_fit_inputs
from btm_pipeline.keys import checksum
from btm_pipeline.store.records import SourceRecord, Weighting
from btm_pipeline.store.study import Study
from btm_pipeline.studies import ingest
from btm_pipeline.studies.downloads import last_failure
from btm_pipeline.studies.weights import weights_table

log = logging.getLogger(__name__)

FILES = {
    "data": ("source", "The workspace's copy of the edition, the file, or what an address holds."),
    "areas": ("area_table", "The edition's list of areas, with their codes and regions."),
}
CLEANED = {
    "observations": "The rows that are modelled, with their regions and standard errors.",
    "exclusions": "Every other row of the source, with the reason that it was left out.",
    "areas": "The areas, with their codes and regions.",
}


def data_assets(scope: Scope, config: StudyConfig | None = None) -> list[dg.AssetsDefinition]:
    """``source``, an edition's ``area_table``, ``raw_table``, and the tables cleaned from it."""
    config = config or scope.study().config
    code, observations = ingest.data_code(), scope.key("observations")
    pinned = EDITIONS[config.source].files if config.source in EDITIONS else ["data"]
    roles = [role for role in FILES if role in pinned]  # Further files of data go with `source`.
    files = {FILES[role][0]: role for role in roles}
    downloaded = _download_checks(scope, "source", config.source)

    @dg.multi_asset(
        name=f"{identifier(scope.name)}__source",
        specs=[
            dg.AssetSpec(**scope.declare(name, DATA_INPUTS), description=text, kinds={"file"})
            for name, text in map(FILES.__getitem__, roles)
        ],
        check_specs=downloaded,
    )
    def source(options: Options) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        study = scope.study(options)
        record = _keep(study, "source", options)
        for name, role in files.items():
            yield kept_file(study, record, role, asset_key=scope.key(name))
        yield from (_download_result(study, "source", spec) for spec in downloaded)

    @dg.asset(
        **scope.declare("raw_table", DATA_INPUTS, *files), kinds={"parquet"}, code_version=code
    )
    def raw_table(options: Options) -> dg.MaterializeResult:
        """The source as a table of text, after its format and layout have been recognised."""
        key, raw = ingest.read_source(scope.study(options))
        metadata = {"layout": raw.layout} | described(raw.frame, raw.headings)
        return table_result(raw.frame, metadata, key)

    @dg.multi_asset(
        name=f"{identifier(scope.name)}__clean",
        specs=cleaned_specs(scope, code, "raw_table"),
        check_specs=[
            dg.AssetCheckSpec(name, asset=observations, description=description, blocking=True)
            for name, (description, _) in CHECKS.items()
        ],
    )
    def clean(
        context: dg.AssetExecutionContext, options: Options
    ) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        study = scope.study(options)
        record, dataset = ingest.clean_source(study)
        observe_fit_inputs(context.instance, scope.grid())
        _, raw = ingest.read_source(study)
        counts = {"observations": row_flow(raw, dataset), "exclusions": reasons_left_out(dataset)}
        tables = dataset.observations, dataset.exclusions, dataset.areas
        for name, table in zip(CLEANED, tables, strict=True):
            key = study.content_key(record) if name == "observations" else ""
            metadata = counts.get(name, {}) | described(table) | {"simulated": record.simulated}
            yield table_result(table, metadata, key, asset_key=scope.key(name))
        for name, (_, offending) in CHECKS.items():
            rows = offending(raw.frame, dataset, study.config.indicator)
            yield check_no_rows(name, observations, rows)

    weights = [weights_asset(scope, config)] if config.is_mixed else []
    return [source, raw_table, clean, *weights]


def cleaned_specs(scope: Scope, code: str, *parents: str | dg.AssetDep) -> list[dg.AssetSpec]:
    """The tables that cleaning makes from ``parents``. ``code`` is the version of its code."""
    return [
        dg.AssetSpec(
            **scope.declare(name, DATA_INPUTS, *parents),
            description=description,
            kinds={"duckdb"},
            code_version=code,
        )
        for name, description in CLEANED.items()
    ]


def weights_asset(scope: Scope, config: StudyConfig | None = None) -> dg.AssetsDefinition:
    """The asset ``weights``: the study's numbers of women. It is skipped if none can be had."""
    downloaded = _download_checks(scope, "weights", (config or scope.study().config).weights)

    @dg.asset(**scope.declare("weights", PUBLISH_INPUTS), kinds={"file"}, check_specs=downloaded)
    def weights(context: dg.AssetExecutionContext, options: Options) -> dg.MaterializeResult:
        """The numbers of women by which areas are weighted: an edition, a file or an address."""
        study = scope.study(options)
        try:
            kept = _keep(study, "weights", options)
        except Unreachable as error:
            if study.config.is_mixed:
                log.warning("%s has no estimates that need weights yet. %s", scope.name, error)
            checks = [_download_result(study, "weights", spec, str(error)) for spec in downloaded]
            return dg.MaterializeResult(metadata={"skipped": str(error)}, check_results=checks)
        if study.config.is_mixed:
            # Weights that cannot be read fail here, and not after the sampling.
            weights_table(study, Weighting(source=kept, read_options=study.config.weights_read))
            if study.has_data:
                observe_fit_inputs(context.instance, scope.grid())
        checks = [_download_result(study, "weights", spec) for spec in downloaded]
        return kept_file(study, kept, "data", check_results=checks)

    return weights


def _keep(study: Study, role: str, options: Options) -> SourceRecord:
    """Keep a copy of the ``source`` or ``weights``. An address is asked only if the run may."""
    kept = study.kept_as_set(role)
    if kept and is_address(kept.setting) and not options.download:
        return kept
    return ingest.keep_source(study, role)


def _download_checks(scope: Scope, role: str, setting: str | None) -> list[dg.AssetCheckSpec]:
    """The check of a ``source`` or ``weights`` that is an address. Others have none."""
    description = "The address answered, with a whole file that can be read or with no change."
    spec = dg.AssetCheckSpec("downloaded", asset=scope.key(role), description=description)
    return [spec] if is_address(setting) else []


def _download_result(
    study: Study, role: str, spec: dg.AssetCheckSpec, failure: str = ""
) -> dg.AssetCheckResult:
    failure = failure or last_failure(study, role)
    return dg.AssetCheckResult(
        asset_key=spec.asset_key,
        check_name=spec.name,
        passed=not failure,
        metadata={"failure": dg.MetadataValue.text(failure)} if failure else {},
    )


def kept_file(study: Study, record: SourceRecord, role: str, **more: Any) -> dg.MaterializeResult:
    """The materialisation of a file that the workspace has a copy of."""
    path = study.root / record.files[role]
    sha256 = checksum(path)
    facts: dict[str, Any] = {"sha256": sha256, "path": path, "simulated": study.config.simulated}
    metadata = record.model_dump(include={"name", "credit"}) | facts
    return dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(sha256), **more)


def unaccounted_rows(raw: pd.DataFrame, dataset: Dataset, indicator: str) -> pd.DataFrame:
    """The rows of the source that are neither in an observation nor among the exclusions."""
    observed = dataset.observations["rows"].str.findall(r"\d+").explode().dropna().astype(int)
    kept = pd.concat([observed, dataset.observations["row"], dataset.exclusions["row"]])
    return raw[~raw["row"].isin(kept)]


def implausible_rows(raw: pd.DataFrame, dataset: Dataset, indicator: str) -> pd.DataFrame:
    """Observations that a model could not take."""
    rows = dataset.observations
    return rows[~rules_of(indicator).plausible(rows)]


CHECKS = {
    "every_row_accounted_for": (
        "Each row of the source is an observation or an exclusion.",
        unaccounted_rows,
    ),
    "values_in_range": (
        "Each observation is one that the indicator's models can take.",
        implausible_rows,
    ),
}
