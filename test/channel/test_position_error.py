"""Laps of one line whose positions are logged with errors."""

import numpy as np

from aorp_ros.channel.channels import Channels
from aorp_ros.channel.generate import PAPER_CHANNEL
from aorp_ros.channel.parameters import Antenna
from aorp_ros.channel.truth import TrueChannel
from aorp_ros.scenario.loading import build_scenario
from aorp_ros.survey.readings import Readings, Survey

ANGLES = np.linspace(0, 2 * np.pi, 150, endpoint=False)
LAP = np.column_stack([8 + 25 * np.cos(ANGLES), 15 * np.sin(ANGLES)])


def coverage(said_m, seed):
    random, truth = np.random.default_rng(seed), TrueChannel(Antenna((0, 0)), PAPER_CHANNEL, seed)
    xy = random.normal(np.tile(LAP, (100, 1)), 0.5)
    readings = Readings(xy, random.normal(np.tile(truth.rssi(LAP), 100), 1))
    scenario = build_scenario({"radios.a.position": [0, 0], "robot.position_error": said_m})
    at = random.uniform(-40, 40, (400, 2))
    mean, deviation = Channels(scenario, Survey({"a": readings})).predict("a", at)
    return np.mean(np.abs(random.normal(truth.rssi(at), 1) - mean) < 1.96 * deviation)


def test_intervals_hold_once_the_error_is_given():
    assert np.mean([coverage(0.5, seed) for seed in range(10, 16)]) > 0.88


def test_an_error_as_large_as_the_site_still_leaves_a_fit():
    assert coverage(100, 10) > 0.5
