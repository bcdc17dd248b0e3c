#!/bin/sh
# Prometheus takes a bearer key from a file, not from a variable. Of several keys, this is the first.
set -eu
(umask 077 && printf %s "${PROMETHEUS_KEY%%,*}" > /tmp/iqaserve-key)
exec prometheus "$@"
