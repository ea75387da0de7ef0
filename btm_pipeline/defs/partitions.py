"""A study's grid as Dagster partitions.

A key has its cutoff as ``btm.toml`` writes it, as in ``latest-5|spline-d2-k4``. So the partitions
are known before any data is read, and a backfill that reads new data fits the new cutoffs.
"""

from collections.abc import Iterable

import dagster as dg

from btm_pipeline.workspace.records import Partition


def identifier(study: str) -> str:
    """A study's name as Dagster accepts it for a group or job."""
    return study.replace("-", "_")


def partition_key(partition: Partition) -> str:
    """Dagster's key for a partition."""
    return f"{partition.cutoff}|{partition.spec}"


def partition_of(context: dg.AssetExecutionContext) -> Partition:
    """The partition that a step is working on. Its cutoff may be relative."""
    cutoff, spec = context.partition_key.split("|")
    return Partition(spec, cutoff)


def partitions_def(partitions: Iterable[Partition]) -> dg.StaticPartitionsDefinition:
    """These partitions and no others, which a product of specs and cutoffs could not say."""
    return dg.StaticPartitionsDefinition([partition_key(each) for each in partitions])
