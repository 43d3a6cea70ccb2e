#!/bin/sh
# Registers prefect.yaml. Start the worker once before: it creates the work pool.
. "$(dirname "$0")/environment.sh"
: "${PREVOYANCE_CLOSING_FILE:?set it to the absolute path of the closing file, as the worker sees it}"
prefect --no-prompt deploy --all --prefect-file "$(dirname "$0")/prefect.yaml"
[ -z "${PREVOYANCE_NOTIFY:-}" ] || python3 -m prevoyance.flows.serving.notifications "$PREVOYANCE_NOTIFY"
