"""Tests that hang, run by a pytest of their own with this project's settings."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PARALLEL = ["-p", "xdist.plugin", "--dist", "loadgroup", "-n"]
PREAMBLE = """
import ctypes, time
import pytest

def hang_in_python():
    time.sleep(1000)

def hang_in_c():
    libc, mutex = ctypes.PyDLL(None), ctypes.create_string_buffer(64)  # PyDLL keeps the GIL
    libc.pthread_mutex_lock(mutex)
    libc.pthread_mutex_lock(mutex)

@pytest.fixture
def stuck_at_first():
    hang_in_python()

@pytest.fixture
def stuck_at_last():
    yield
    hang_in_python()
"""


def run(folder, tests, *options):
    """What a failing run prints."""
    (folder / "test_hanging.py").write_text(PREAMBLE + tests)
    settings = ["-c", ROOT / "pyproject.toml", "--rootdir", folder, "-p", "time_limit"]
    ended = subprocess.run(
        [sys.executable, "-m", "pytest", *settings, "--timeout", "2", *options, folder],
        cwd=folder,
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONPATH": ROOT / "test"},
        capture_output=True,
        text=True,
    )
    assert ended.returncode != 0
    return ended.stdout + ended.stderr


def test_every_test_has_a_limit(request):
    assert float(request.config.getini("timeout")) > 0
    assert request.config.pluginmanager.has_plugin("time_limit")


@pytest.mark.parametrize("workers", ["0", "1"])
def test_a_hang_in_python_fails_with_its_stack_and_the_run_goes_on(tmp_path, workers):
    hanging = "def test_a(): hang_in_python()\ndef test_b(stuck_at_first): pass\n"
    options = *PARALLEL, workers
    printed = run(tmp_path, hanging + "@pytest.mark.timeout(0)\ndef test_c(): pass", *options)
    assert "1 failed, 1 passed, 1 error" in printed
    assert printed.count(">       time.sleep(1000)") == 2


@pytest.mark.parametrize(
    ("test", "place"),
    [("(): hang_in_c()", "hang_in_c"), ("(stuck_at_last): assert False", "stuck_at_last")],
    ids=["in C", "after a failure"],
)
def test_a_hang_that_no_signal_ends_fails_with_its_stack_and_is_not_run_again(
    tmp_path, test, place
):
    printed = run(tmp_path, f"def test_a{test}", *PARALLEL, "1", "-o", "timeout_grace=0.5")
    assert printed.count(f" in {place}\n") == 1
    assert "crashed while running 'test_hanging.py::test_a'" in printed
