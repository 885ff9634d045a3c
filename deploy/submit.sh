#!/usr/bin/env bash
# Run one stage with spark-submit, from the built artifacts:
#   submit.sh [SPARK-SUBMIT OPTIONS] -- STAGE [ARGUMENTS]
# EVCS_ARTIFACTS names their folder; by default it is this script's, or else the checkout's dist/cluster.
set -euo pipefail

refuse() {
    echo "$1" >&2
    exit 2
}

options=()
driver_is_here=true
while [[ $# -gt 0 && $1 != -- ]]; do
    case "$1 ${2-}" in
    "--deploy-mode cluster" | "--deploy-mode=cluster "* | *spark.submit.deployMode=cluster*) driver_is_here=false ;;
    esac
    options+=("$1")
    shift
done
[[ $# -ge 2 ]] || refuse "Usage: $0 [SPARK-SUBMIT OPTIONS] -- STAGE [ARGUMENTS]"
stage=$2
shift 2

here=$(cd "$(dirname "$0")" && pwd)
[[ -d $here/jobs ]] && default=$here || default=$here/../dist/cluster
artifacts=${EVCS_ARTIFACTS:-$default}
[[ -f $artifacts/environment.tar.gz ]] ||
    refuse "There is no environment.tar.gz in $artifacts. Run 'make cluster-artifacts', or set EVCS_ARTIFACTS."
artifacts=$(cd "$artifacts" && pwd)
archive=$artifacts/environment.tar.gz
[[ -f $artifacts/jobs/$stage.py ]] ||
    refuse "Unknown stage '$stage'. Choose from: $(cd "$artifacts/jobs" && echo *.py | sed 's/\.py//g')."
spark_submit=$(command -v "${SPARK_HOME:+$SPARK_HOME/bin/}spark-submit") ||
    refuse "There is no spark-submit. Put it on the PATH, or set SPARK_HOME."

# Spark unpacks the archive for executors, but a driver on this machine needs it before Spark starts.
driver_python=./environment/bin/python
if $driver_is_here; then
    unpacked=$(mktemp -d)
    trap 'rm -rf "$unpacked"' EXIT
    tar -xzf "$archive" -C "$unpacked"
    driver_python=$unpacked/bin/python
fi

# Later options win, so the caller's override these. In the background, so that a signal can be passed on.
"$spark_submit" \
    --name "evcs $stage" \
    --archives "$archive#environment" \
    --conf spark.pyspark.python=./environment/bin/python \
    --conf "spark.pyspark.driver.python=$driver_python" \
    --conf spark.sql.extensions=io.delta.sql.DeltaSparkSessionExtension \
    --conf spark.sql.catalog.spark_catalog=org.apache.spark.sql.delta.catalog.DeltaCatalog \
    ${options[@]+"${options[@]}"} "$artifacts/jobs/$stage.py" "$@" &
trap 'kill $! && wait $!' INT TERM
wait $!
