#!/bin/sh
# Makes TEMPORAL_NAMESPACE, or gives the one that exists this RETENTION.
set -eu

# The port opens before the server serves, and a new namespace takes some seconds to become usable.
patiently() {
  for _ in $(seq 30); do
    "$@" >/dev/null 2>&1 && return
    sleep 2
  done
  "$@"
}

patiently temporal operator cluster health
verb=create
if temporal operator namespace describe --namespace "$TEMPORAL_NAMESPACE" >/dev/null 2>&1; then verb=update; fi
temporal operator namespace "$verb" --namespace "$TEMPORAL_NAMESPACE" --retention "$RETENTION"
patiently temporal workflow count --namespace "$TEMPORAL_NAMESPACE"
