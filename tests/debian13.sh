#!/bin/bash
# Proves the README's commands in a Debian 13 system of its own, on a copy of the files that git tracks.
# Usage, as root: tests/debian13.sh [--mirror URL] ROOT [COMMAND...]
# A new ROOT is made with debootstrap, from the mirror that this machine's apt uses. One that this script made before
# keeps its packages and its ccache. A COMMAND, such as bash, runs in the copy in place of the proof.
set -euo pipefail
script=$(realpath "${BASH_SOURCE[0]}")
checkout=$(dirname "$(dirname "$script")")
copy=/root/equipot

refuse() {
  echo "$0: $*" >&2
  exit 2
}

# Runs inside the root, in the order in which a newcomer would.
prove() {
  set -x
  rm -rf build results /root/prefix /root/example
  jobs/local.sh inputs/four_shell_head.toml
  jobs/local.sh inputs/surface_head.toml

  cmake --install build --prefix /root/prefix >/dev/null
  cmake -S /root/prefix/share/doc/equipot/docs/library_example -B /root/example -DCMAKE_PREFIX_PATH=/root/prefix
  cmake --build /root/example
  OPENBLAS_NUM_THREADS=1 /root/example/skull_sweep inputs/four_shell_head.toml 0.01

  jobs/packages.sh test
  postprocess/equipot-post head results/four_shell_head
  test -s head.png
  tests/run.sh
  build/equipot --version
  set +x
  echo "All passed on Debian $(</etc/debian_version)."
}

make_root() {
  [[ ! -d $root || -z $(ls -A "$root") ]] || refuse "$root is not empty, and is no root that this script finished"
  command -v debootstrap >/dev/null || refuse "debootstrap is not installed"
  # shellcheck disable=SC2016  # These are apt's fields.
  [[ -n $mirror ]] || mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  [[ -n $mirror ]] || refuse "apt knows no Debian mirror; run apt-get update, or give --mirror"
  unshare --mount debootstrap --variant=minbase trixie "$root" "$mirror"
  # No package may start its daemon, which would share this machine's network.
  printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
  chmod +x "$root/usr/sbin/policy-rc.d"
  mkdir "$root$copy"
}

# Only a file that differs gets a new time, so that a COMMAND rebuilds no more than it must.
copy_checkout() {
  local file
  local -A tracked
  while IFS= read -r -d '' file; do
    [[ -f $checkout/$file ]] || continue
    tracked[$file]=1
    cmp --silent "$checkout/$file" "$root$copy/$file" || install -D -m "$(stat -c %a "$checkout/$file")" \
      "$checkout/$file" "$root$copy/$file"
  done < <(git -C "$checkout" ls-files -z)
  while IFS= read -r -d '' file; do
    [[ -v tracked[$file] ]] || rm "$root$copy/$file"
  done < <(find "$root$copy" \( -path "$root$copy/build*" -o -path "$root$copy/results" \) -prune -o -type f -printf '%P\0')
}

# Runs in namespaces of its own, so that its mounts and processes end with it.
enter() {
  mount -t proc proc "$root/proc"
  mount --rbind /sys "$root/sys"
  mount --rbind /dev "$root/dev"
  mount -t tmpfs tmpfs "$root/dev/shm"
  cp /etc/hosts /etc/resolv.conf "$root/etc"
  local kept=(HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin) name
  for name in TERM http_proxy https_proxy no_proxy CMAKE_BUILD_PARALLEL_LEVEL CTEST_PARALLEL_LEVEL EQUIPOT_RANKS; do
    [[ ! -v $name ]] || kept+=("$name=${!name}")
  done
  chroot "$root" /usr/bin/env -i --chdir="$copy" "${kept[@]}" "$@"
}

mirror=
case ${1:-} in
  --prove) prove; exit ;;
  --enter) root=$2; enter "${@:3}"; exit ;;
  --mirror) mirror=${2:-}; shift 2 || refuse "--mirror needs a URL" ;;
esac
[[ ${1:--} != -* ]] || refuse "usage: $0 [--mirror URL] ROOT [COMMAND...]"
((EUID == 0)) || refuse "only root can make and enter another system"
root=$(realpath --canonicalize-missing "$1")
shift
[[ $root != / ]] || refuse "ROOT must be a folder of its own"
(($#)) || set -- tests/debian13.sh --prove

[[ -d $root$copy && -x $root/usr/sbin/policy-rc.d ]] || make_root
copy_checkout
exec unshare --mount --pid --fork --kill-child "$script" --enter "$root" "$@"
