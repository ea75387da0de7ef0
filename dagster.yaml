# Dagster's settings. Every workspace gets a copy, as dagster/dagster.yaml.

# Not in the copy: this points `dagster dev`, run in this folder, at the workspace's history.
instance_class:
  module: btm_pipeline.defs.instance
  class: WorkspaceInstance

telemetry:
  enabled: false

nux:
  enabled: false

# Fits run inside `btm run`. Capturing their output would hide the progress bars, and would start
# helper processes for every partition.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# The package's notices appear in each run's log instead.
python_logs:
  managed_python_loggers:
    - btm_pipeline
  python_log_level: INFO

# Runs launched from the UI wait in the queue while the machine's cores are taken. The pool's
# limit in the copy is set from the number of cores.
concurrency:
  pools:
    granularity: run
    default_limit: 1

retention:
  sensor:
    purge_after_days: 30
