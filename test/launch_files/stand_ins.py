"""Programs in place of gz, ros_gz_bridge and rviz2, which note how they were started."""

SCRIPT = '#!/bin/sh\nprintf "%s\\n" "$@" > "$0.new"; mv "$0.new" "$0.started"; exec sleep 1000\n'
PROGRAMS = {
    "gz": "bin/gz",
    "ros_gz_bridge": "lib/ros_gz_bridge/parameter_bridge",
    "rviz2": "lib/rviz2/rviz2",
}


class StandIns:
    """An install prefix, to put in front of the real ones."""

    def __init__(self, prefix):
        self.prefix = prefix
        index = prefix / "share" / "ament_index" / "resource_index" / "packages"
        index.mkdir(parents=True)
        for package, program in PROGRAMS.items():
            (index / package).touch()
            (prefix / program).parent.mkdir(parents=True)
            (prefix / program).write_text(SCRIPT)
            (prefix / program).chmod(0o755)

    def arguments_of(self, package):
        note = self.prefix / f"{PROGRAMS[package]}.started"
        return note.read_text().splitlines() if note.exists() else None
