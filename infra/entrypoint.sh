#!/bin/sh
# numba passes over a cache that it cannot write to, and the image's files are read-only.
set -eu
mkdir -p "$NUMBA_CACHE_DIR"
cp -R "$FFA_HOME/kernels/." "$NUMBA_CACHE_DIR"
exec "$@"
