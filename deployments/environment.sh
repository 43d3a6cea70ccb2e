# Shared by the scripts in this folder. Every value can be set from outside; see docs/services.md.
set -eu

export DO_NOT_TRACK=1
export PREFECT_SERVER_ANALYTICS_ENABLED=false
export PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT=false
export PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false

: "${PREVOYANCE_HOST:=127.0.0.1}"
: "${PREVOYANCE_PREFECT_PORT:=4200}"
: "${PREVOYANCE_DASK_PORT:=8786}"
export PREFECT_API_URL="${PREFECT_API_URL:-http://$PREVOYANCE_HOST:$PREVOYANCE_PREFECT_PORT/api}"

# Whoever reaches Prefect or Dask can run code, so neither leaves loopback unprotected.
require_off_loopback() {
    case "$PREVOYANCE_HOST" in
        127.* | localhost | ::1) ;;
        *) [ -n "$1" ] || { echo "To listen on $PREVOYANCE_HOST, set $2." >&2; exit 2; } ;;
    esac
}

# A folder with ca.pem, cert.pem and key.pem makes Dask require a certificate from every peer.
dask_protocol=tcp
if [ -n "${PREVOYANCE_TLS:-}" ]; then
    dask_protocol=tls
    export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True
    export DASK_DISTRIBUTED__COMM__TLS__CA_FILE="$PREVOYANCE_TLS/ca.pem"
    for role in SCHEDULER WORKER CLIENT; do
        export "DASK_DISTRIBUTED__COMM__TLS__${role}__CERT=$PREVOYANCE_TLS/cert.pem"
        export "DASK_DISTRIBUTED__COMM__TLS__${role}__KEY=$PREVOYANCE_TLS/key.pem"
    done
fi
