"""What Dagster's daemon and UI would make of a workspace, with no process of theirs."""

import dagster as dg
from dagster._utils.test.data_versions import get_stale_status_resolver

from btm_pipeline.defs.definitions import build_definitions
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import btm, dagster_instance, states

FITTED = {"spline-d2-k2@latest-5", "spline-d2-k2@full"}


class Daemon:
    """The definitions as they were loaded, and their sensor."""

    def __init__(self, root):
        self.root, self.definitions = root, build_definitions(Workspace.open(root))

    def tick(self):
        """Evaluate the sensor, carry out its runs, and count them."""
        with dagster_instance(self.root) as instance:
            sensor = self.definitions.resolve_sensor_def("staleness")
            requests = list(sensor(dg.build_sensor_context(instance=instance)))
            for request in requests:
                job = self.definitions.resolve_job_def(sensor.job_name)
                job.execute_in_process(instance=instance, tags=request.tags)
        return len(requests)

    def fresh(self):
        """The partitions, and the assets that have none, that Dagster's UI shows as in sync."""
        graph = self.definitions.resolve_asset_graph()
        found = {}
        with dagster_instance(self.root) as instance:
            resolver = get_stale_status_resolver(instance, graph.assets_defs)
            for key in graph.materializable_asset_keys:
                partitions = graph.get(key).partitions_def
                for label in partitions.get_partition_keys() if partitions else [None]:
                    status = resolver.get_status(key, label).value
                    found.setdefault(label or key.path[-1], set()).add(status)
        return {name for name, statuses in found.items() if statuses == {"FRESH"}}

    def agreed(self):
        """What is fresh, having checked it against `btm status`."""
        self.tick()
        fresh, grid = self.fresh(), Workspace.open(self.root).grid("births")
        labels = (name.split("@") for name in fresh if "@" in name)
        current = {
            cell for cell, s in states(self.root).items() if s in ("fitted", "not converged")
        }
        assert {(spec, grid.resolve(cutoff)) for spec, cutoff in labels} == current
        assert ("observations" in fresh) == ("Out of date" not in btm(self.root, "status").stderr)
        return fresh
