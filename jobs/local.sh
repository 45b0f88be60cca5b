#!/bin/bash
# Solves a case on this machine, after installing and building what is missing.
# Usage: jobs/local.sh CASE.toml [ARGUMENT OF equipot run]...
# It takes one rank for each physical core, or EQUIPOT_RANKS.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

usage="usage: $0 CASE.toml [--output DIR] [--set KEY=VALUE]... [-- PETSC_OPTIONS]"
if [[ ${1:-} == -h || ${1:-} == --help ]]; then
  echo "$usage"
  exit 0
elif [[ ! -f ${1:-} ]]; then
  echo "${1:+there is no case file $1; }$usage" >&2
  exit 2
fi

# The cores that this process may use: without hyperthreads, and within a container's quota.
physical_cores() {
  local cores allowed quota period
  cores=$(lscpu --parse=SOCKET,CORE | grep -v '^#' | sort -u | wc -l)
  allowed=$(env -u OMP_NUM_THREADS nproc)
  if { read -r quota period </sys/fs/cgroup/cpu.max; } 2>/dev/null && [[ $quota != max ]]; then
    quota=$(((quota + period - 1) / period))
    allowed=$((quota < allowed ? quota : allowed))
  fi
  echo $((cores < allowed ? cores : allowed))
}

"$root/jobs/packages.sh" build
# The tests need packages of their own, so a fresh build goes without them.
options=()
[[ -f $root/build/CMakeCache.txt ]] || options=(-DBUILD_TESTING=OFF)
"$root/jobs/build.sh" equipot "${options[@]}"

export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OPENBLAS_NUM_THREADS=1
# Shared memory only, in a way that containers allow. Unbound, two runs can share the machine.
launcher=(mpirun --oversubscribe --bind-to none)
if [[ $(mpirun --version) =~ \)\ [1-4]\. ]]; then
  export OMPI_MCA_btl=self,vader OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_oob_tcp_if_include=lo
  export OMPI_MCA_plm=isolated # It then needs no ssh.
  launcher+=(--quiet)          # Its own notice of a status would bury equipot's message.
else
  # Open MPI 5 has no --quiet, and does not start if it is held to the loopback interface.
  export OMPI_MCA_btl=self,sm OMPI_MCA_smsc=^cma
fi

status=0
"${launcher[@]}" -n "${EQUIPOT_RANKS:-$(physical_cores)}" \
  "$root/build/equipot" run "$@" || status=$?
if ((status > 128)); then
  echo "equipot was ended by signal $((status - 128)); signal 9 usually means that memory ran out." >&2
fi
exit "$status"
