#!/bin/bash
# Installs what is missing, builds everything and runs the tests.
# Usage: tests/run.sh [-DCMAKE_OPTION]... [CTEST_OPTION]...
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

options=(-DBUILD_TESTING=ON)
while [[ ${1:-} == -D?* ]]; do
  options+=("$1")
  shift
done

"$root/jobs/packages.sh" build test
"$root/jobs/build.sh" all "${options[@]}"
cd "$root/build"
exec ctest --output-on-failure --no-tests=error --parallel "${CTEST_PARALLEL_LEVEL:-$(nproc)}" "$@"
