"""Keeps Fast DDS off shared memory, whose locks a killed neighbour can leave held for ever."""

import os
import socket
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from rclpy.utilities import get_rmw_implementation_identifier

TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
# Jazzy knows only the first name of each pair, and later distributions warn of it.
PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
PROFILE_FILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
# Discovery as ROS sets it up for LOCALHOST: no multicast, and up to 32 processes on each peer.
LOCALHOST_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<dds xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"><profiles>
  <transport_descriptors><transport_descriptor>
    <transport_id>aorp_udp</transport_id>
    <type>UDPv4</type>
    <maxInitialPeersRange>32</maxInitialPeersRange>
  </transport_descriptor></transport_descriptors>
  <participant profile_name="aorp" is_default_profile="true"><rtps>
    <userTransports><transport_id>aorp_udp</transport_id></userTransports>
    <useBuiltinTransports>false</useBuiltinTransports>
    <builtin>
      <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
      <initialPeersList>{peers}</initialPeersList>
    </builtin>
  </rtps></participant>
</profiles></dds>
"""
PEER = "<locator><udpv4><address>{}</address></udpv4></locator>"


@contextmanager
def without_shared_memory() -> Iterator[None]:
    """Call `rclpy.init` and make the process's first node inside this.

    The environment is put back afterwards, so that child processes get the user's own.
    """
    with ExitStack() as stack:
        changes = {}
        with suppress(OSError):  # a node must start even with nowhere to write
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="aorp_ros-"))
            changes = udp_only(os.environ, Path(folder, "fastdds.xml"))
        for name, value in changes.items():
            stack.callback(_set_variable, name, os.environ.get(name))
            _set_variable(name, value)
        yield


def udp_only(environment: Mapping[str, str], profile: Path) -> dict[str, str]:
    """The variables to change in `environment`. They may name `profile`, which is then written."""
    if "fastrtps" not in get_rmw_implementation_identifier() or environment.get(TRANSPORTS):
        return {}
    changes = {TRANSPORTS: "UDPv4"}  # transports that a profile lists win over this
    # For LOCALHOST, ROS adds shared memory whatever Fast DDS is told. So a profile must take the
    # place of that setting, and Fast DDS reads only one.
    has_profile = any(map(environment.get, PROFILE_VARIABLES)) or any(
        map(os.path.exists, PROFILE_FILES)
    )
    distribution = environment.get("ROS_DISTRO", "")
    if distribution != "humble" and environment.get(RANGE) == "LOCALHOST" and not has_profile:
        peers = environment.get("ROS_STATIC_PEERS", "").split(";")
        with suppress(OSError, UnicodeError):  # ROS names a peer that cannot be found
            profile.write_text(_localhost_profile(filter(None, peers)))
            names = PROFILE_VARIABLES[1:] if distribution >= "kilted" else PROFILE_VARIABLES
            changes |= dict.fromkeys(names, str(profile))
            changes |= {RANGE: "SYSTEM_DEFAULT", "ROS_STATIC_PEERS": ""}
    return changes


def _localhost_profile(peers: Iterable[str]) -> str:
    addresses = dict.fromkeys(["127.0.0.1", *map(socket.gethostbyname, peers)])
    return LOCALHOST_PROFILE.format(peers="".join(map(PEER.format, addresses)))


def _set_variable(name: str, value: str | None) -> None:
    if value is None:
        del os.environ[name]
    else:
        os.environ[name] = value
