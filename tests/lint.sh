#!/bin/bash
# Runs every linter on the whole project, or on the named files and folders.
# Usage: tests/lint.sh [FILE_OR_FOLDER]...
# clang-tidy reads the compiler flags from build/. LINT_JOBS limits how many run at once.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

places=()
for place in "$@"; do
  places+=("$(realpath --canonicalize-existing --relative-to="$root" "$place")")
done
cd "$root"
((${#places[@]})) || places=(.)
jobs/packages.sh lint

cpp=() python=() typed=() shell=()
while IFS= read -r -d '' file; do
  file=${file#./}
  case $file in
    *.cpp | *.h) cpp+=("$file") ;;
    postprocess/*.py | benchmarks/*.py | inputs/*.py | postprocess/equipot-* | tests/tidy.py) python+=("$file") typed+=("$file") ;;
    *.py) python+=("$file") ;;
    *.sh | *.sbatch | .ci/run) shell+=("$file") ;;
  esac
done < <(find "${places[@]}" \( -path './build*' -o -path ./results -o -path ./.git \) -prune -o -type f -print0)

failed=()
# Usage: lint NAME COUNT_OF_FILES COMMAND...
lint() {
  if (($2 > 0)); then
    echo "== $1"
    "${@:3}" || failed+=("$1")
  fi
}

lint clang-format ${#cpp[@]} clang-format --dry-run --Werror "${cpp[@]}"
lint flake8 ${#python[@]} /usr/bin/python3 -m flake8 "${python[@]}"
lint mypy ${#typed[@]} env MYPYPATH=postprocess /usr/bin/python3 -m mypy --strict --ignore-missing-imports \
  --scripts-are-modules "${typed[@]}"
lint shellcheck ${#shell[@]} shellcheck --external-sources "${shell[@]}"
lint clang-tidy ${#cpp[@]} /usr/bin/python3 tests/tidy.py --jobs "${LINT_JOBS:-$(nproc)}" build "${cpp[@]}"

if ((${#failed[@]})); then
  echo "Failed: ${failed[*]}" >&2
  exit 1
fi
