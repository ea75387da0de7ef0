"""A study's grid as Dagster partitions. Both axes are dynamic, as they follow data and requests."""

from collections.abc import Iterable

import dagster as dg

from btm_pipeline.workspace.records import Partition


def identifier(study: str) -> str:
    """A study's name as Dagster accepts it for a group or job."""
    return study.replace("-", "_")


def grid_partitions(study: str) -> dg.MultiPartitionsDefinition:
    """Spec by cutoff."""
    return dg.MultiPartitionsDefinition(
        {
            axis: dg.DynamicPartitionsDefinition(name=_axis(study, axis))
            for axis in Partition._fields
        }
    )


def partition_key(partition: Partition) -> dg.MultiPartitionKey:
    """Dagster's key for a partition."""
    return dg.MultiPartitionKey(partition._asdict())


def partition_of(context: dg.AssetExecutionContext) -> Partition:
    """The partition that a step is working on."""
    return Partition(**context.multi_partition_key.keys_by_dimension)


def set_partitions(
    instance: dg.DagsterInstance, study: str, partitions: Iterable[Partition]
) -> None:
    """Make the axes hold the specs and cutoffs of these partitions, and no others."""
    rows = [partition._asdict() for partition in partitions]
    for axis in Partition._fields:
        name, keys = _axis(study, axis), list(dict.fromkeys(row[axis] for row in rows))
        present = instance.get_dynamic_partitions(name)
        for key in set(present) - set(keys):
            instance.delete_dynamic_partition(name, key)
        if new := [key for key in keys if key not in present]:
            instance.add_dynamic_partitions(name, new)


def _axis(study: str, axis: str) -> str:
    return f"{identifier(study)}_{axis}s"
