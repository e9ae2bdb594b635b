#!/bin/sh
# Makes Temporal's two databases, or brings them up to this version. Each step leaves alone what is already there.
set -eu

for pair in temporal:temporal temporal_visibility:visibility; do
  set -- --plugin postgres12 --endpoint postgres --port 5432 --user temporal --database "${pair%:*}"
  temporal-sql-tool "$@" create
  temporal-sql-tool "$@" setup-schema -v 0.0
  temporal-sql-tool "$@" update-schema -d "/etc/temporal/schema/postgresql/v12/${pair#*:}/versioned"
done
