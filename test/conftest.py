import os
from dataclasses import dataclass
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from aorp_ros.cli.main import main

pytest_plugins = ["time_limit"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws the literals of whichever modules are imported so far, so its examples would
# depend on which tests ran before. It has no public switch for that.
providers._get_local_constants = lambda: providers._local_constants

LONGEST = (
    "test/packaging",
    "test/radio/test_sftp",
    "test/radio/test_transfer_demo",
    "test/ros/test_demo",
    "test/ros/test_restarts",
    "test/ros/test_two_machines",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """For a parallel run: start the long tests first, and keep together those that share work."""
    if not hasattr(config, "workerinput"):
        return
    for item in items:
        module = item.nodeid.partition("::")[0]
        if item.cls:
            item.add_marker(pytest.mark.xdist_group(item.cls.__name__))
        elif "graph" not in item.fixturenames and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(module))
    has_nodes = {item.path for item in items if "graph" in item.fixturenames}
    items.sort(key=lambda item: (not item.nodeid.startswith(LONGEST), item.path not in has_nodes))


@pytest.fixture(scope="session")
def shared():
    """The folder of real surveys and benchmark cases, which are not part of this repository."""
    if not os.environ.get("AORP_SHARED"):
        pytest.skip("AORP_SHARED does not name the folder of real surveys and benchmark cases")
    return Path(os.environ["AORP_SHARED"]).resolve()


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def aorp(capsys, caplog):
    """Run the command line in this process. Warnings are added to `err`."""

    def run(*arguments):
        caplog.clear()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return Outcome(ended.value.code, printed.out, printed.err + caplog.text)

    return run
