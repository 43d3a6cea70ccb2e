"""Health data stays on the user's machines: what the stack would send by default is turned off."""

import os

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


def turn_telemetry_off() -> None:
    """Must run before Prefect or Great Expectations is imported; child processes inherit it."""
    os.environ.update(NO_TELEMETRY)
