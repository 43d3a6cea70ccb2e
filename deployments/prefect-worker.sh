#!/bin/sh
# The worker that runs the deployments, on the machine that sees the extracts and the warehouse.
. "$(dirname "$0")/environment.sh"
exec prefect worker start --pool prevoyance --type process --limit 1 --install-policy never "$@"
