#!/bin/sh
# Runs a command with the fastest of the image's precompiled kernels that this processor can run.
set -eu

# The C library's loader knows which level of x86-64 this is. Level 3 has AVX2 and FMA.
if /lib64/ld-linux-x86-64.so.2 --help 2>/dev/null | grep -q 'x86-64-v3 (supported'; then
    export NUMBA_CPU_NAME=x86-64-v3
fi
exec "$@"
