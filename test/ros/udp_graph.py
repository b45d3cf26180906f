"""A graph whose probe and stand-ins keep clear of shared memory, as the nodes do."""

import os
from pathlib import Path
from xml.dom import minidom

from ros.harness import PATIENT_DDS, Graph

from aorp_ros.ros.common.transport import PROFILE_VARIABLES, RANGE, udp_only


class UdpGraph(Graph):
    """The nodes leave a profile as it is, so the tests' own is joined to theirs here."""

    def __init__(self, folder, environment):
        profile = Path(folder, ".fastdds.xml")
        plain = os.environ | environment | dict.fromkeys(PROFILE_VARIABLES, "")
        changes = udp_only(plain, profile)
        if RANGE in changes:
            joined = minidom.parse(str(profile))
            patient = minidom.parse(PATIENT_DDS[PROFILE_VARIABLES[0]])
            (writer,) = patient.getElementsByTagName("data_writer")
            joined.getElementsByTagName("profiles")[0].appendChild(writer)
            profile.write_text(joined.toxml())
            changes = dict.fromkeys(PROFILE_VARIABLES, "") | changes
        super().__init__(folder, environment | changes)

    def run(self, command, *, name="process", env=None):
        """A process that is given a range of its own is not held to localhost by the profile."""
        if env and RANGE in env:
            env = PATIENT_DDS | env
        return super().run(command, name=name, env=env)
