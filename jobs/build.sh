#!/bin/bash
# Configures build/ and builds one target, with as many compilers as the cores and the memory allow.
# Usage: jobs/build.sh TARGET [CMAKE_OPTION]...
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
target=${1:?usage: jobs/build.sh TARGET [CMAKE_OPTION]...}
shift

# A folder that is already configured keeps its generator.
if [[ ! -f $root/build/CMakeCache.txt ]] && command -v ninja >/dev/null; then
  set -- -G Ninja "$@"
fi
mkdir -p "$root/build"
if ! cmake -S "$root" -B "$root/build" "$@" >"$root/build/configure.log" 2>&1; then
  cat "$root/build/configure.log" >&2
  exit 1
fi

# Compiling a file that includes deal.II takes up to 2 GiB.
jobs=$(awk -v cores="$(nproc)" '/^MemAvailable:/ { n = int($2 / 2^21); print (n < 1 ? 1 : n < cores ? n : cores) }' \
  /proc/meminfo)
cmake --build "$root/build" --target "$target" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$jobs}"
