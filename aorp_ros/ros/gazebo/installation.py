"""Finds Gazebo, and gives its programs an environment that the Python of ROS has not touched."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from aorp_ros.errors import AorpError

GZ_SIDE = Path(__file__).with_name("gz_side.py")
SEARCH_PATHS = ("PATH", "PYTHONPATH", "LD_LIBRARY_PATH")
HARMONIC = 8  # the version of gz-sim
REMEDY = (
    "Install gz-harmonic and python3-gz-transport13, or run `make gazebo` in the checkout, which "
    "fetches Gazebo."
)


class GazeboError(AorpError):
    """Gazebo is missing, or has ended."""


def gz_command(*arguments: str) -> list[str]:
    """The command line for `gz`, which is the one that AORP_GZ names or else on the path."""
    gz = _find_gz()
    return [*_launcher(gz), str(gz), *arguments]


def gz_side_command() -> list[str]:
    """The command line for `gz_side.py`, in a Python that has Gazebo's bindings."""
    gz = _find_gz()
    for python in (str(gz.with_name("python3")), "python3", "/usr/bin/python3"):
        command = [*_launcher(gz), python, str(GZ_SIDE)]
        if subprocess.run([*command, "--check"], capture_output=True).returncode == 0:
            return command
    raise GazeboError(f"The Gazebo at {gz} has no Python bindings. {REMEDY}")


def require_gazebo() -> None:
    """Raise a `GazeboError` that says what to install, unless `gz` can run a mission."""
    answer = subprocess.run(gz_command("sim", "--versions"), capture_output=True, text=True)
    newest = answer.stdout.partition(".")[0]
    if not newest.isdigit() or int(newest) < HARMONIC:
        raise GazeboError(f"The program {_find_gz()} is not Gazebo Harmonic or later. {REMEDY}")
    gz_side_command()


def _find_gz() -> Path:
    name = os.environ.get("AORP_GZ") or "gz"
    if not (found := shutil.which(name)):
        raise GazeboError(f"There is no program {name}. {REMEDY}")
    return Path(found).absolute()


def _launcher(gz: Path) -> list[str]:
    """Gazebo embeds the first python3 on the path, and aborts if that is the one with ROS in it."""
    prefix = gz.parents[1]
    ours = (sys.prefix + os.sep,) if sys.prefix != sys.base_prefix else ()
    settings = {
        name: os.pathsep.join(
            entry
            for entry in os.environ.get(name, "").split(os.pathsep)
            if not entry.startswith(ours)
        )
        for name in SEARCH_PATHS
    }
    if (prefix / "conda-meta").is_dir():  # it brings all its libraries, and need not be activated
        settings = {
            "PATH": os.pathsep.join([str(gz.parent), settings["PATH"]]),
            "OGRE_RESOURCE_PATH": str(prefix / "lib" / "OGRE"),
            "OGRE2_RESOURCE_PATH": str(prefix / "lib" / "OGRE-Next"),
        }
    return [
        "env",
        *(f"--unset={name}" for name in SEARCH_PATHS),
        *(f"{name}={value}" for name, value in settings.items() if value),
    ]


if __name__ == "__main__":  # for scripts/gazebo.sh
    try:
        require_gazebo()
    except GazeboError as error:
        sys.exit(str(error))
