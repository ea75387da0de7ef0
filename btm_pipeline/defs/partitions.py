"""A study's grid as Dagster partitions.

A key has its cutoff as ``btm.toml`` writes it, as in ``spline-d2-k4@latest-5``. So the partitions
are known before any data is read, and a backfill that reads new data fits the new cutoffs.
It holds no ``|``, at which Dagster's UI would split it.
"""

from collections.abc import Iterable, Mapping

import dagster as dg

from btm_pipeline.store.records import Partition


def partition_key(partition: Partition) -> str:
    """Dagster's key for a partition."""
    return f"{partition.spec}@{partition.cutoff}"


def partition_of(context: dg.AssetExecutionContext) -> Partition:
    """The partition that a step is working on. Its cutoff may be relative."""
    return Partition(*_respelt(context.partition_key).split("@"))


class GridPartitions(dg.StaticPartitionsDefinition):
    """Partitions that a program may also name ``CUTOFF|SPEC``, as earlier releases did."""

    def has_partition_key(self, partition_key: str) -> bool:
        return super().has_partition_key(_respelt(partition_key))

    def get_tags_for_partition_key(self, partition_key: str) -> Mapping[str, str]:
        return super().get_tags_for_partition_key(_respelt(partition_key))


def partitions_def(partitions: Iterable[Partition]) -> dg.StaticPartitionsDefinition:
    """Dagster's definition of these partitions, which need not be every spec at every cutoff."""
    return GridPartitions([partition_key(each) for each in partitions])


def _respelt(key: str) -> str:
    """A key as ``SPEC@CUTOFF``, even if it came as ``CUTOFF|SPEC``."""
    return "@".join(reversed(key.split("|")))
