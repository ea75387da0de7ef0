"""A study's assets from its source file to its observations."""

from collections.abc import Iterator

import dagster as dg
import pandas as pd

from btm_pipeline.data.cleaning import Dataset
from btm_pipeline.data.rules import rules_of
from btm_pipeline.defs.common import Options, Scope, check_no_rows, table_metadata
from btm_pipeline.defs.partitions import identifier, set_partitions
from btm_pipeline.workspace import ingest

CLEANED = {
    "observations": "The rows that are modelled, with their regions and standard errors.",
    "exclusions": "Every other row of the source, with the reason that it was left out.",
    "areas": "The areas, with their codes and regions.",
}


def data_assets(scope: Scope) -> list[dg.AssetsDefinition]:
    """``source``, ``raw_table``, and the three tables cleaned from it."""
    code, observations = ingest.data_code(), scope.key("observations")

    @dg.asset(**scope.declare("source"), kinds={"file"}, code_version=code)
    def source(options: Options) -> dg.MaterializeResult:
        """The pinned edition or the user's file, kept in the workspace under its checksum."""
        study = scope.study(options)
        record = ingest.keep_source(study)
        metadata = record.model_dump(include={"name", "sha256", "credit"})
        return dg.MaterializeResult(
            metadata=metadata | {"simulated": study.config.simulated},
            data_version=dg.DataVersion(record.sha256),
        )

    @dg.asset(**scope.declare("raw_table", "source"), kinds={"parquet"}, code_version=code)
    def raw_table(options: Options) -> dg.MaterializeResult:
        """The source as a table of text, after its format and layout have been recognised."""
        key, raw = ingest.read_source(scope.study(options))
        return dg.MaterializeResult(
            metadata=table_metadata(raw.frame) | {"layout": raw.layout},
            data_version=dg.DataVersion(key),
        )

    @dg.multi_asset(
        name=f"{identifier(scope.name)}__clean",
        specs=[
            dg.AssetSpec(
                **scope.declare(name, "raw_table"),
                description=description,
                kinds={"duckdb"},
                code_version=code,
            )
            for name, description in CLEANED.items()
        ],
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
        cells = scope.grid().cells()
        set_partitions(context.instance, scope.name, [cell.partition for cell in cells])
        for name in CLEANED:
            yield dg.MaterializeResult(
                asset_key=scope.key(name),
                metadata=table_metadata(getattr(dataset, name)) | {"simulated": record.simulated},
                data_version=dg.DataVersion(record.key),
            )
        _, raw = ingest.read_source(study)
        for name, (_, offending) in CHECKS.items():
            rows = offending(raw.frame, dataset, study.config.indicator)
            yield check_no_rows(name, observations, rows)

    return [source, raw_table, clean]


def unaccounted_rows(raw: pd.DataFrame, dataset: Dataset, indicator: str) -> pd.DataFrame:
    """Rows of the source that are in neither table."""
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
        "A TFR is positive and has a phase; a proportion is within 0 to 1 and has an error.",
        implausible_rows,
    ),
}
