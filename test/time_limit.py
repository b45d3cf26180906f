"""Ends the hangs that pytest-timeout cannot.

At its limit a test gets an exception, which shows its stack and lets its fixtures clean up. Python
cannot raise one inside C code, such as a DDS mutex, where even other threads may stand still. So a
little later `faulthandler`, which needs no interpreter, prints all stacks and ends the process.
Nodes end with the process that started them.
"""

import faulthandler
import os
import time

import pytest


class TimeLimit:
    def __init__(self, grace_s):
        self._grace_s = grace_s
        self._deadline = None
        self._terminal = os.dup(2)  # nothing is captured at this point

    @pytest.hookimpl(tryfirst=True)
    def pytest_timeout_set_timer(self, settings):
        self._deadline = time.monotonic() + settings.timeout
        self._arm()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_teardown(self):
        """Any failure stops both timers, for a debugger's sake, but a fixture can still hang."""
        if self._deadline:
            self._arm()

    def pytest_runtest_logfinish(self):
        self._disarm()

    def pytest_enter_pdb(self):
        self._disarm()

    def _arm(self):
        left_s = max(self._deadline - time.monotonic(), 0) + self._grace_s
        faulthandler.dump_traceback_later(left_s, exit=True, file=self._terminal)

    def _disarm(self):
        self._deadline = None
        faulthandler.cancel_dump_traceback_later()


def pytest_addoption(parser):
    parser.addini("timeout_grace", "seconds from a test's limit until it is killed", default="60")


def pytest_configure(config):
    # xdist would hand the test of a killed process to a new one, and no test is ever run again.
    config.option.maxworkerrestart = "0"
    config.pluginmanager.register(TimeLimit(float(config.getini("timeout_grace"))))
