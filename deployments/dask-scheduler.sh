#!/bin/sh
# The Dask scheduler. Its status pages stay on loopback whatever the host.
. "$(dirname "$0")/environment.sh"
require_off_loopback "${PREVOYANCE_TLS:-}" "PREVOYANCE_TLS to a folder of certificates"
exec dask scheduler --host "$PREVOYANCE_HOST" --port "$PREVOYANCE_DASK_PORT" --protocol "$dask_protocol" \
    --no-dashboard --dashboard-address 127.0.0.1:0 "$@"
