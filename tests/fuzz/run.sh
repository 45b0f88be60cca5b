#!/bin/bash
# Fuzzes the named parsers, or all. What it learns stays in build-fuzz/corpus, and faults go to build-fuzz/faults.
# Usage: tests/fuzz/run.sh SECONDS_FOR_EACH [PARSER]...
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
seconds=${1:?usage: tests/fuzz/run.sh SECONDS_FOR_EACH [PARSER]...}
parsers=("${@:2}")
((${#parsers[@]})) || parsers=(tests/fuzz/inputs/*)

jobs/packages.sh build test fuzz
[[ -f build-fuzz/build.ninja ]] || cmake --preset fuzz
cmake --build --preset fuzz

status=0
for parser in "${parsers[@]##*/}"; do
  mkdir -p "build-fuzz/corpus/$parser" build-fuzz/faults
  log=build-fuzz/$parser.log
  if EQUIPOT_PARSER=$parser build-fuzz/tests/fuzz/fuzz_parser "build-fuzz/corpus/$parser" "tests/fuzz/inputs/$parser" \
    -max_total_time="$seconds" -max_len=4096 -timeout=10 -malloc_limit_mb=512 \
    -artifact_prefix="build-fuzz/faults/$parser-" >"$log" 2>&1; then
    echo "$parser: $(tail -n 1 "$log")"
  else
    echo "$parser: FAILED; see $log"
    status=1
  fi
done
exit $status
