"""The simulated battery, against the energy model worked by hand."""

import pytest
from sim.worlds import line, world_of

from aorp_ros import api
from aorp_ros.scenario.loading import build_scenario

ROBOT = {"robot.battery_wh": 10, "robot.dock": [0, 0], "robot.hover_power_w": 3, "robot.speed": 2}
CHARGER = ROBOT | {"robot.charge_power_w": 36}


def there_and_back(world, metres=1000):
    for path in (line((0, 0), (metres, 0)), line((metres, 0), (0, 0))):
        world.drive(path)
        world.advance(min(world.next_event_time(), world.time + 1e4))


@pytest.mark.parametrize("factor", [1.0, 1.25])
def test_driving_drains_it_and_the_dock_fills_it(factor):
    world = world_of(CHARGER | {"simulator.consumption_factor": factor, "robot.dock_time": 20})
    there_and_back(world)
    spent_wh = factor * (7.2 * 2000 + 0.29 * 1000 + 3 * 1020) / 3600
    assert world.battery.charge_wh == pytest.approx(10 - spent_wh)
    world.advance(world.time + 100)
    assert world.battery.charge_wh == pytest.approx(11 - spent_wh)
    world.advance(world.time + 900)
    summary = world.summary(0).battery
    assert (summary.charge_wh, summary.docked_s, summary.charges) == (10, 1000, 1)
    assert summary.lowest_charge_wh == pytest.approx(10 - spent_wh)


def test_a_robot_beside_the_dock_gets_nothing():
    world = world_of(CHARGER, start=(0.6, 0.0))
    world.advance(1200)
    assert (world.battery.charge_wh, world.battery.docked_s) == (pytest.approx(9), 0)


def test_a_swap_takes_its_time_and_gives_a_full_battery():
    world = world_of(ROBOT | {"robot.swap_time": 60})
    there_and_back(world)
    world.advance(world.time + 59)
    assert world.battery.charge_wh == world.battery.lowest_wh < 6
    world.advance(world.time + 2)
    assert world.battery.charge_wh == 10


def test_a_flat_battery_stops_the_robot_and_its_radio():
    world = world_of(CHARGER | {"simulator.start_charge": 0.001}, start=(1.0, 0.0))
    world.drive(line((1, 0), (12, 0)))
    for second in range(1, 10):
        world.advance(second)
    world.serve("a")
    world.drive(line(world.position, (0, 0)))
    world.advance(100)
    assert 4 < world.position[0] < 8
    assert world.queues["a"].served_bits == 0


def test_a_summary_has_no_battery_unless_the_scenario_does():
    assert "battery" not in world_of().summary(0).model_dump()


def test_a_mission_that_runs_flat_says_so(caplog):
    pairs = {"pairs.a": {"region": "POINT (50 0)", "rate_bps": 1e6}, "planner.policy": "aorpt"}
    scenario = build_scenario(CHARGER | pairs | {"simulator.consumption_factor": 1000})
    assert api.simulate(scenario, hours=0.01).battery.lowest_charge_wh == 0
    assert "ran flat" in caplog.text
