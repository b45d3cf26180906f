"""A radio's map is kept between replans only while the readings have little to add."""

import numpy as np

from aorp_ros.channel.channels import Channels
from aorp_ros.channel.generate import generate_world
from aorp_ros.planning.links import Links
from aorp_ros.planning.route.reach import SIDE_POINTS, hop_over_reach, lattice


def test_the_signal_is_predicted_anew_for_many_readings_or_a_dead_stop():
    world = generate_world(1, 0, stepped=True)
    scenario, channels = world.scenario, Channels(world.scenario, world.survey)
    steps, beside = {"s1": scenario.rate_steps("s1")}, np.add(scenario.radios["s1"].position, 5)

    def is_current(**more):
        links = Links(1.0, channels, {"p1": ("s1", "d1")}, steps, **more)
        bounds, hop = hop_over_reach(links, "s1", scenario.workspace.bounds)
        return np.allclose(hop.mean_dbm, channels.predict("s1", lattice(bounds, SIDE_POINTS))[0])

    assert is_current()
    channels.add("s1", [beside], [-70])
    assert not is_current()
    assert is_current(dead={"p1": [tuple(beside)]})
    channels.add("s1", beside + np.arange(40).reshape(20, 2) / 2, [-70] * 20)
    assert is_current(dead={"p1": [tuple(beside)]})
