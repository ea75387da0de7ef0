# Dagster's settings. Every workspace gets a copy, as dagster/dagster.yaml.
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
# limit is set from the number of cores.
concurrency:
  pools:
    granularity: run

retention:
  sensor:
    purge_after_days: 30
