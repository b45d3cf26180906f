#!/usr/bin/env bash
# Put Gazebo Classic 11 in a Debian 11 chroot of its own. Needs root and 1 GB; done only once.
set -euo pipefail
root=${AORP_GAZEBO_ROOT:-/var/tmp/aorp-gazebo-classic}

if ((EUID != 0)); then
  echo "Gazebo Classic runs in a chroot, which needs root: run 'sudo make test-gazebo'." >&2
  exit 2
fi
if [[ -e $root && ! -O $root ]]; then
  echo "$root belongs to another user. Set AORP_GAZEBO_ROOT to another folder." >&2
  exit 2
fi
[[ -e $root/installed ]] && exit 0

export DEBIAN_FRONTEND=noninteractive
apt-get update -qq
command -v debootstrap >/dev/null || apt-get install -qq --no-install-recommends debootstrap
# This machine's own Debian mirror, or else debootstrap's default.
mapfile -t mirrors < <(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian')
echo "Installing Gazebo Classic 11 in $root. This takes a few minutes." >&2
debootstrap --variant=minbase bullseye "$root" "${mirrors[@]:0:1}" >/dev/null
chroot "$root" apt-get install -qq --no-install-recommends gazebo gazebo-plugin-base >/dev/null
touch "$root/installed"
