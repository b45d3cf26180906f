import json
from dataclasses import replace

import numpy as np
import pytest

from aorp_ros.channel.channels import Channels
from aorp_ros.channel.generate import PAPER_CHANNEL, generate_world
from aorp_ros.channel.parameters import Antenna
from aorp_ros.channel.truth import TrueChannel, load_true_channels
from aorp_ros.errors import ChannelError
from aorp_ros.scenario.loading import load_scenario, with_changes
from aorp_ros.survey.loading import read_survey


@pytest.fixture(scope="module")
def world():
    return generate_world(2, seed=5)


@pytest.mark.parametrize("lag_m", [0.0, 0.5, 2.09, 6.0])
def test_the_true_channel_has_the_papers_covariance(lag_m):
    xy = np.random.default_rng(0).uniform(0, 500, (400, 2))
    flat = replace(PAPER_CHANNEL, gain_dbm=0, exponent=0)
    channels = [TrueChannel(Antenna((0, 0)), flat, seed) for seed in range(20)]
    products = [each.rssi(xy) * each.rssi(xy + np.array([lag_m, 0])) for each in channels]
    expected = 16 * np.exp(-lag_m / 2.09) + 1.96 * (lag_m == 0)
    assert np.mean(products) == pytest.approx(expected, abs=0.7)


def test_altitude_enters_the_link_distance(world, tmp_path):
    scenario = load_scenario(world.save(tmp_path))
    flying = with_changes(scenario, {"robot.altitude": 14, "radios.s1.height": 2})
    point = np.add(scenario.radios["s1"].position, [5, 0])
    ground, air = (load_true_channels(each).rssi("s1", point) for each in (scenario, flying))
    assert ground - air == pytest.approx(52 * np.log10(13 / 5))


def test_a_saved_world_reads_back_the_same(world, tmp_path):
    scenario = load_scenario(world.save(tmp_path))
    survey, truth = read_survey(scenario), load_true_channels(scenario)
    xmin, ymin, xmax, ymax = scenario.workspace.bounds
    assert not survey.left_out
    for radio, readings in world.survey.readings.items():
        assert len(readings) == pytest.approx(0.01 * (xmax - xmin) * (ymax - ymin) * 16, rel=0.03)
        assert np.array_equal(survey.readings[radio].rssi_dbm, readings.rssi_dbm)
        assert truth.rssi(radio, survey.readings[radio].xy) == pytest.approx(
            readings.rssi_dbm, abs=0.01
        )


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda stored: stored.update(format=2), "Upgrade"),
        (lambda stored: stored["radios"].pop("d2"), "no true channel for 'd2'"),
        (lambda stored: stored["radios"]["s1"].update(exponent="x"), "not a file of true"),
    ],
)
def test_damaged_true_channels_are_refused(world, tmp_path, damage, cause):
    scenario = load_scenario(world.save(tmp_path))
    path = scenario.resolve(scenario.true_channels)
    damage(stored := json.loads(path.read_text()))
    path.write_text(json.dumps(stored))
    with pytest.raises(ChannelError, match=cause):
        load_true_channels(scenario)


def test_pair_probability_is_honest_and_skips_only_the_hopeless(world):
    channels, pair = Channels(world.scenario, world.survey), world.scenario.pairs["p1"]
    middle = np.mean([world.scenario.radios[radio].position for radio in pair.radios], axis=0)
    xy = middle + np.random.default_rng(0).normal(0, 15, (4000, 2))
    chance = channels.pair_probability("p1", xy)
    exact = np.prod([channels.link_probability(radio, xy) for radio in pair.radios], axis=0)
    assert chance == pytest.approx(exact, abs=0.02)
    assert chance[exact > 0.05] == pytest.approx(exact[exact > 0.05])
    works = np.all([world.truth.rssi(radio, xy) >= -52 for radio in pair.radios], axis=0)
    assert works[chance > 0.5].mean() == pytest.approx(chance[chance > 0.5].mean(), abs=0.1)
