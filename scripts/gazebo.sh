#!/usr/bin/env bash
# Print the path of a `gz` that can run a mission. If there is none, install Gazebo Harmonic from
# conda-forge into PREFIX. Needs no root.
# usage: gazebo.sh PYTHON PREFIX, where PYTHON has this package
set -euo pipefail
python=$1 prefix=$(realpath -m "$2")

refuse() { echo "error: $*" >&2; exit 2; }

if [[ -n ${AORP_GZ:-} ]]; then
  echo "$AORP_GZ"
  exit
fi
if gz=$(command -v gz); then
  if problem=$("$python" -m aorp_ros.ros.gazebo.installation 2>&1); then
    echo "$gz"
    exit
  fi
  echo "${problem%%. *}, so it is not used." >&2
fi

if [[ ! -f $prefix/installed.stamp ]]; then
  conda=$(command -v micromamba || command -v mamba || command -v conda) ||
    refuse "Gazebo Harmonic is not installed. Install gz-harmonic and python3-gz-transport13" \
      "(https://gazebosim.org/docs/harmonic/install), or install micromamba, mamba or conda," \
      "with which this command fetches it."
  echo "Installing Gazebo Harmonic into $prefix. It downloads 0.8 GB and takes 3 GB." >&2
  # What an interrupted install left is in the way.
  [[ ! -d $prefix/conda-meta ]] || rm -rf "$prefix"
  # The bindings of the next release talk to Harmonic too.
  "$conda" create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge \
    python=3.11 gz-sim8=8.10.0 gz-transport14-python=14.1.0 gz-msgs11-python=11.1.0 >&2 ||
    refuse "$conda could not install Gazebo. Its reason is above."
  touch "$prefix/installed.stamp"
fi
echo "$prefix/bin/gz"
