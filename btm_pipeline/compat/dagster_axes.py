"""Dynamic partitions of spec by cutoff, for users' own assets."""

from collections.abc import Iterable

import dagster as dg

from btm_pipeline.config.schema import identifier
from btm_pipeline.store.records import Partition


def grid_partitions(study: str) -> dg.MultiPartitionsDefinition:
    """A study's partitions, with one dynamic axis of specs and one of cutoffs."""
    axes = {
        axis: dg.DynamicPartitionsDefinition(name=_name(study, axis)) for axis in Partition._fields
    }
    return dg.MultiPartitionsDefinition(axes)


def set_partitions(
    instance: dg.DagsterInstance, study: str, partitions: Iterable[Partition]
) -> None:
    """Make the axes hold the specs and cutoffs of these partitions, and no others."""
    rows = [partition._asdict() for partition in partitions]
    for axis in Partition._fields:
        name, keys = _name(study, axis), list(dict.fromkeys(row[axis] for row in rows))
        for key in set(instance.get_dynamic_partitions(name)) - set(keys):
            instance.delete_dynamic_partition(name, key)
        instance.add_dynamic_partitions(name, keys)


def _name(study: str, axis: str) -> str:
    return f"{identifier(study)}_{axis}s"
