#!/bin/sh
# The self-hosted Prefect server. Its history is in PREFECT_HOME (by default ~/.prefect).
. "$(dirname "$0")/environment.sh"
require_off_loopback "${PREFECT_SERVER_API_AUTH_STRING:-}" "PREFECT_SERVER_API_AUTH_STRING=user:password"
export PREFECT_SERVER_CORS_ALLOWED_ORIGINS="${PREFECT_SERVER_CORS_ALLOWED_ORIGINS:-${PREFECT_API_URL%/api}}"
exec prefect server start --host "$PREVOYANCE_HOST" --port "$PREVOYANCE_PREFECT_PORT" "$@"
