"""Keeping DDS away from every network. Import the `graph` fixture into a conftest to use it."""

import ctypes
import fcntl
import os
import socket
import struct
from contextlib import contextmanager

import pytest

from aorp_ros.ros.processes import private_domain

CLONE_NEWNET = 0x40000000
SIOCSIFFLAGS, IFF_UP = 0x8914, 1


@contextmanager
def loopback_only():
    """`unshare -n` for this thread and all that it starts. Yields False without the right to."""
    libc = ctypes.CDLL(None)
    home = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
    isolated = libc.unshare(CLONE_NEWNET) == 0
    try:
        if isolated:
            with socket.socket() as control:
                fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
        yield isolated
    finally:
        if isolated:
            assert libc.setns(home, CLONE_NEWNET) == 0
        os.close(home)


@contextmanager
def isolated_graph(folder):
    """For fixtures of a wider scope than `graph`. Only one may be open at a time."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed: run `make test`")
    from ros.udp_graph import UdpGraph

    with loopback_only(), private_domain() as environment:
        graph = UdpGraph(folder, environment)
        try:
            yield graph
        finally:
            graph.close()


@pytest.fixture
def graph(tmp_path):
    with isolated_graph(tmp_path) as graph:
        yield graph
