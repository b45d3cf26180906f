"""The world when somebody else moves the robot, as Gazebo does."""

import numpy as np
import pytest

from aorp_ros.maps.free_space import load_free_space
from aorp_ros.scenario.loading import build_scenario
from aorp_ros.sim.world import World

STEP_S, REACH_M = 0.1, 5.0
SITE = {
    "radios": {"s": {"position": [20, 1]}, "d": {"position": [20, -1]}},
    "pairs.p": {"source": "s", "destination": "d", "rate_bps": 1e5},
    "link.threshold_dbm": -70,
}
BATTERY = {"battery_wh": 10.0, "dock": [5.0, 0.0], "charge_power_w": 3600.0}


class EastEnd:
    def rssi(self, radio, xy):
        return np.where(abs(xy[:, 0] - 20) < REACH_M, -50.0, -90.0)


def world_of(**changes):
    scenario = build_scenario(SITE | changes)
    return World(scenario, load_free_space(scenario), EastEnd(), (0.0, 0.0))


def move(world, speed, seconds):
    for _ in range(round(seconds / STEP_S)):
        world.place((world.position[0] + speed * STEP_S, 0.0))
        world.advance(world.time + STEP_S)


@pytest.mark.parametrize("turning_s", [0, 3])
def test_a_pair_that_gets_the_radio_on_the_way_is_no_arrival_without_a_link(turning_s):
    world = world_of()
    move(world, 1.0, 3)
    world.serve("p")
    move(world, 0.0, turning_s)  # on the spot, before it sets off
    move(world, 1.0, 15)
    move(world, 0.0, 5)
    world.serve(None)
    summary = world.summary(0.0)
    assert (summary.dead_visits, summary.pairs["p"].visits) == (0, 1)


@pytest.mark.parametrize("braking_s", [0, 3])
def test_coming_to_rest_out_of_reach_counts_once(braking_s):
    world = world_of()
    move(world, 1.0, 3)
    move(world, 0.0, braking_s)
    world.serve("p")
    move(world, 0.01, 20)  # a hovering robot is never quite still
    world.serve(None)
    assert world.summary(0.0).dead_visits == 1


def test_a_robot_that_has_not_set_off_has_arrived_nowhere():
    world = world_of()
    move(world, 0.0, 1)
    world.serve("p")
    move(world, 0.0, 1)
    world.serve(None)
    assert world.summary(0.0).dead_visits == 0


def test_driving_over_the_dock_charges_nothing():
    world = world_of(robot=BATTERY, simulator={"start_charge": 0.5})
    move(world, 1.0, 10)
    assert world.battery.docked_s == 0
    move(world, -1.0, 5)
    move(world, 0.0, 5)
    assert world.battery.docked_s > 3
