"""Dagster's view of a workspace: assets, checks, jobs, the schedule and the sensor."""
