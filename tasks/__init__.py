"""Prefect tasks: read the run's tables, call the library or fan out on Dask, write tables."""

from prevoyance.base.privacy import turn_telemetry_off

turn_telemetry_off()
