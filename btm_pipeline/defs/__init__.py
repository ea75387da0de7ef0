"""Dagster's view of a workspace: assets, checks, jobs, the schedule and the sensor."""

import warnings

from dagster import PreviewWarning

# Checks on partitioned assets are a preview feature. The pinned version is tested with them.
warnings.filterwarnings("ignore", category=PreviewWarning)
