"""The assets of a round, a study with a base, from its files to its observations."""

from collections.abc import Iterator

import dagster as dg

from btm_pipeline.config import StudyConfig
from btm_pipeline.config.schema import identifier
from btm_pipeline.defs.cleaning_metadata import described, reasons_left_out
from btm_pipeline.defs.common import Options, Scope, table_result
from btm_pipeline.defs.data_assets import CLEANED, cleaned_specs, kept_file
from btm_pipeline.defs.staleness import DATA_INPUTS, observe_fit_inputs
from btm_pipeline.studies import ingest
from btm_pipeline.studies.round_data import clean_round

FILES = {
    "source": "The workspace's copy of the file of new values.",
    "service_statistics": "The workspace's copy of the file of service statistics.",
    "weights": "The workspace's copy of the numbers of women that replace the base's.",
}


def round_assets(scope: Scope, config: StudyConfig) -> list[dg.AssetsDefinition]:
    """A round's files, and the tables that are cleaned from them against its base's champion."""
    roles = [role for role in FILES if getattr(config, role)]

    @dg.multi_asset(
        name=f"{identifier(scope.name)}__source",
        specs=[
            dg.AssetSpec(
                **scope.declare(role, DATA_INPUTS), description=FILES[role], kinds={"file"}
            )
            for role in roles
        ],
    )
    def files(options: Options) -> Iterator[dg.MaterializeResult]:
        study = scope.study(options)
        for role in roles:
            record = ingest.keep_source(study, role)
            yield kept_file(study, record, "data", asset_key=scope.key(role))

    @dg.multi_asset(
        name=f"{identifier(scope.name)}__clean",
        specs=cleaned_specs(scope, ingest.data_code(), *roles, *base_champion(scope, config)),
    )
    def clean(
        context: dg.AssetExecutionContext, options: Options
    ) -> Iterator[dg.MaterializeResult]:
        study = scope.study(options)
        record, dataset = clean_round(study)
        observe_fit_inputs(context.instance, scope.grid())
        tables = dataset.observations, dataset.exclusions, dataset.areas
        for name, table in zip(CLEANED, tables, strict=True):
            key = study.content_key(record) if name == "observations" else ""
            metadata = (
                described(table) | reasons_left_out(dataset) | {"simulated": record.simulated}
            )
            yield table_result(table, metadata, key, asset_key=scope.key(name))

    return [files, clean]


def base_champion(scope: Scope, config: StudyConfig) -> list[dg.AssetDep]:
    """The dependency of a round on its base's ``champion``. Other studies have none."""
    return [dg.AssetDep(Scope(scope.root, config.base).key("champion"))] if config.base else []
