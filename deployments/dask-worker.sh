#!/bin/sh
# Dask workers: one single-threaded process a core. They need the same prevoyance, and no shared folder.
. "$(dirname "$0")/environment.sh"
require_off_loopback "${PREVOYANCE_TLS:-}" "PREVOYANCE_TLS to a folder of certificates"
# Dask's own setting hands back each freed 64 kB at once, which makes NumPy several times slower.
export MALLOC_TRIM_THRESHOLD_="${MALLOC_TRIM_THRESHOLD_:-67108864}"
export MALLOC_MMAP_THRESHOLD_="${MALLOC_MMAP_THRESHOLD_:-33554432}"
exec dask worker "${PREVOYANCE_SCHEDULER:-$dask_protocol://127.0.0.1:$PREVOYANCE_DASK_PORT}" \
    --host "$PREVOYANCE_HOST" --protocol "$dask_protocol" --nthreads 1 \
    --nworkers "${PREVOYANCE_WORKERS:-$(getconf _NPROCESSORS_ONLN)}" \
    --no-dashboard --dashboard-address 127.0.0.1:0 "$@"
