"""Missions on a battery, judged by what the simulated one truly holds."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from executive.rig import Rig, plan_of
from executive.test_routes import FERRY, Drive, field, route

from aorp_ros.executive import commands, events
from aorp_ros.executive.estimates import Powers
from aorp_ros.executive.gauge import Gauge
from aorp_ros.executive.saved_state import read_state, write_state
from aorp_ros.executive.status import Phase
from aorp_ros.planning.plan import Charging
from aorp_ros.scenario.battery import Battery

DOCK = (100.0, 40.0)
# A lap of the ferry is 440 m, and takes 0.9 Wh to drive and 0.4 Wh in all for the computer.
ROBOT = {"robot__battery_wh": 5, "robot__dock": list(DOCK), "robot__hover_power_w": 5}
CHARGER, SWAP = ROBOT | {"robot__charge_power_w": 100}, ROBOT | {"robot__swap_time": 60}
RESERVE_WH = 1.0


def topped_up(until_wh=4.0, below_wh=3.5):
    levels = {"below_wh": below_wh, "until_wh": until_wh, "lowest_wh": until_wh - 1.4}
    charging = Charging(before_rows=(0,), interval_s=300, duration_s=50, **levels)
    return route().model_copy(update={"charging": charging})


def drive(keys, plan=None, misreport=None, **real):
    run = Drive(field(**keys), plan, **(keys | real))
    handle = run.executive.handle

    def told(event, now):
        if misreport and isinstance(event, events.BatterySeen):
            event = misreport(event)
        if event:
            handle(event, now)

    run.executive.handle = told
    return run


def docking_goals(run):
    return [time for time, goal in run.sent(commands.Navigate) if goal.docks]


@pytest.mark.parametrize("keys", [CHARGER, SWAP])
@pytest.mark.parametrize("policy", ["route", "best", "aorp"])
def test_a_plan_that_knows_no_battery_does_not_strand_the_robot(keys, policy):
    stops = {"near": (100.0, 80.0), "far": (0.0, 0.0)}
    halting = plan_of(["near", "far"], stops=stops, frequencies=(1, 1) * (policy == "aorp") or None)
    keys = keys | {"pairs__far__region": "POINT (0 0)"} if policy != "route" else keys
    run = drive(keys, route() if policy == "route" else halting)
    run.simulation.run_until(2400)
    battery = run.world.battery
    assert battery.charges >= 2
    assert RESERVE_WH <= battery.lowest_wh < 2 * RESERVE_WH
    assert min(map(run.share_delivered, ("far", "near"))) > 0.7


def test_the_way_home_is_measured_round_a_keep_out():
    wall = "POLYGON ((20 20, 400 20, 400 25, 20 25, 20 20))"
    keys = CHARGER | {"workspace__keep_out": [wall], "robot__battery_wh": 4}
    run = drive(keys, route([("near", "relay", 100, 80), ("far", "pass", 195, 0), *FERRY[:2]]))
    run.simulation.run_until(2400)
    assert run.world.battery.charges >= 2
    assert run.world.battery.lowest_wh >= 0.8


def test_the_plan_is_followed_and_the_status_agrees_with_the_battery():
    run = drive(CHARGER, topped_up())
    run.simulation.run_until(2400)
    battery, status = run.world.battery, run.executive.status()
    assert 6 <= len(docking_goals(run)) <= 8
    assert battery.lowest_wh == pytest.approx(2.7, abs=0.2)
    assert status.battery.charge_wh == pytest.approx(battery.charge_wh, abs=0.05)
    assert status.battery.lowest_wh == pytest.approx(battery.lowest_wh, abs=0.05)
    assert status.battery.docked_s == pytest.approx(battery.docked_s, rel=0.05)
    assert not status.problems
    goals = [goal for _, goal in run.sent(commands.Navigate)]
    assert [goal.undocks for goal in goals[1:]] == [goal.docks for goal in goals[:-1]]


def test_a_pair_in_reach_of_the_dock_is_served_from_it():
    run = drive(CHARGER | {"robot__dock": [100, 75], "robot__charge_power_w": 10})
    while run.executive.phase is not Phase.DOCKED:
        run.simulation.run_until(run.world.time + 10)
    run.simulation.run_until(run.world.time + 300)
    assert run.executive.phase is Phase.DOCKED
    assert run.world.queues["near"].bits < 2e5 * 3


@pytest.mark.parametrize("step", [0.0, 0.01])
def test_the_real_powers_are_learnt_and_reported(step):
    real = {"robot__hover_power_w": 12, "robot__motion_force_n": 9, "robot__charge_power_w": 70}
    run = drive(CHARGER, topped_up(), simulator__battery_step=step, **real)
    run.simulation.run_until(3600)
    powers = run.sent(commands.Report)[-1][1].estimates.powers
    assert powers.driving_w == pytest.approx(12 + 18.3, rel=0.1)
    assert powers.charge_w == pytest.approx(70, rel=0.1)
    assert run.world.battery.lowest_wh >= RESERVE_WH


NOISE = random.Random(0)
MISREPORTS = {
    "silent": (lambda seen: None, "no charge is reported"),
    "no level": (lambda seen: events.BatterySeen(None), "no charge is reported"),
    "frozen": (lambda seen: replace(seen, share=1.0), "does not fall"),
    "no status": (lambda seen: replace(seen, charging=None), ""),
    "always charging": (lambda seen: replace(seen, charging=True), None),
    "in quarters": (lambda seen: replace(seen, share=round(4 * seen.share) / 4), None),
    "noisy": (lambda seen: replace(seen, share=seen.share + NOISE.gauss(0, 0.01)), ""),
    "glitches": (lambda seen: replace(seen, share=1.0) if NOISE.random() < 0.01 else seen, ""),
}


@pytest.mark.parametrize("fault", MISREPORTS)
def test_a_battery_that_misreports_and_drains_faster_still_comes_home(fault):
    NOISE.seed(0)
    misreport, warning = MISREPORTS[fault]
    run = drive(CHARGER, topped_up(), misreport, simulator__consumption_factor=1.25)
    warnings = set()
    for minute in range(1, 60):
        run.simulation.run_until(60 * minute)
        warnings.add(run.executive.status().problems.get("battery", ""))
    assert run.world.battery.lowest_wh >= RESERVE_WH
    assert run.share_delivered("far") > 0.8
    if warning:
        assert any(warning in sentence for sentence in warnings)
    elif warning == "":
        assert warnings == {""}


def test_a_battery_that_gives_only_its_current_is_counted():
    battery = Battery(100, 20, DOCK, 50)
    gauge = Gauge(battery, 100, Powers(10, 0, 50), timeout_s=10)
    for now in range(3601):
        gauge.run(float(now > 0), now, moving=False, other_w=0)
        gauge.see(events.BatterySeen(None, power_w=30), now, learn=True)
    assert gauge.charge_wh == pytest.approx(70, abs=0.5)
    assert gauge.powers.hover_w == pytest.approx(30, rel=0.05)
    assert "counted from its current" in gauge.trouble(3600)


@pytest.mark.parametrize("says", [False, None, True])
def test_a_dead_dock_is_tried_again_and_reported_and_the_robot_stays(says):
    run = drive(CHARGER, topped_up(), lambda seen: replace(seen, charging=seen.charging or says))
    battery = run.world.battery
    working, battery.battery = battery.battery, replace(battery.battery, dock=(-50.0, -50.0))
    run.simulation.run_until(900)
    assert "gives no charge" in run.executive.status().problems["dock"]
    assert run.executive.phase is Phase.DOCKED
    assert math.dist(run.world.position, DOCK) <= 1.5 + 1e-6
    gaps_s = np.diff(docking_goals(run))[2:]
    assert 30 < gaps_s.min() <= gaps_s.max() < 70  # 1% lasts 36 s, and a try takes 25 s
    battery.battery = working
    run.simulation.run_until(2400)
    assert "dock" not in run.executive.status().problems
    assert run.share_delivered("far") > 0.8


def test_a_charger_that_stops_short_of_full_does_not_hold_the_robot():
    run = drive(CHARGER, None, lambda seen: replace(seen, share=min(seen.share, 0.93)))
    run.simulation.run_until(2400)
    assert run.world.battery.charges == len(docking_goals(run)) >= 2
    assert run.share_delivered("far") > 0.8


def test_a_stop_beyond_a_full_battery_is_left_out_by_name():
    run = drive(CHARGER | {"robot__dock": [100, 80], "robot__battery_wh": 0.6})
    run.world.place((100, 80))
    run.simulation.run_until(900)
    assert "even a full battery" in run.executive.status().problems["pair far"]
    assert run.share_delivered("near") > 0.9
    assert run.world.battery.lowest_wh >= 0.12


def test_a_job_that_outlasts_the_battery_is_broken_off():
    keys = CHARGER | {"robot__hover_power_w": 50, "mission__max_visit_s": 1e6}
    run = drive(keys, route(FERRY[::-1]), pairs__near__rate_bps=2e7)
    run.simulation.run_until(2400)
    assert run.world.battery.lowest_wh >= RESERVE_WH
    assert run.world.queues["far"].served_bits > 0


UAV = {"robot__battery_wh": 100, "robot__dock": [10, 10], "robot__swap_time": 120}


class Flight(Rig):
    """A UAV whose battery has run low, and which has come to hold above its dock."""

    def __init__(self, state=None):
        super().__init__(state=state, robot__hover_power_w=200, **UAV)
        self.tell(events.NavigatorSeen(ready=True, flies=True))
        if state is None:
            self.wait(2, events.PoseSeen((0.0, 0.0)), events.BatterySeen(0.205))
            self.end_goal(events.GoalResult.REFUSED)
            assert self.goal.docks
            self.tell(events.PoseSeen((10.0, 10.0)))
            self.end_goal()

    def hold(self, seconds, *news):
        self.wait(seconds, events.PoseSeen((10.0, 10.0)), *news)


def test_a_uav_holds_and_asks_for_a_swap_until_the_battery_is_fresh():
    flight = Flight()
    flight.hold(60, events.BatterySeen(0.2))
    assert (flight.executive.phase, flight.goal.docks) == (Phase.DOCKED, True)
    assert len([goal for goal in flight.sent(commands.Navigate) if goal.docks]) == 1
    flight.tell(events.Pause("the pilot took over"))
    flight.hold(600, events.BatterySeen(0.2))
    assert "swap its battery" in flight.problems["dock"]
    flight.tell(events.Run())
    flight.hold(2, events.BatterySeen(0.2))
    assert "still too low" in flight.problems["dock"]
    flight.hold(2, events.BatterySeen(0.9))
    assert (flight.executive.phase, flight.goal.undocks) == (Phase.TRAVELLING, True)
    assert flight.executive.saved_state().experience.powers is None


def test_without_a_battery_topic_a_start_after_a_reboot_means_swapped(tmp_path):
    flight = Flight()
    saves = len(flight.sent(commands.Save))
    flight.hold(1)
    assert len(flight.sent(commands.Save)) > saves
    write_state(flight.executive.saved_state(), tmp_path / "mission.json")
    rebooted = Flight(read_state(tmp_path / "mission.json", flight.scenario))
    rebooted.hold(15)
    assert not rebooted.sent(commands.Navigate)
    assert "reckoned from the model" in rebooted.problems["battery"]
    rebooted.tell(events.Run())
    status = rebooted.executive.status()
    assert (status.phase, status.battery.charge_wh) == (Phase.TRAVELLING, 100)
    assert status.battery.lowest_wh < 21


def test_a_paused_robot_stays_and_says_that_it_runs_low():
    rig = Rig(**UAV)
    rig.tell(events.Pause())
    rig.wait(3, events.PoseSeen((0.0, 0.0)), events.BatterySeen(0.2))
    assert not any(goal.docks for goal in rig.sent(commands.Navigate))
    assert "cannot return while it is held" in rig.problems["charge"]


def test_a_uav_on_the_ground_is_not_taken_to_hover():
    rig = Rig(robot__hover_power_w=200, mission__autostart=False, **UAV)
    rig.wait(600, events.NavigatorSeen(ready=True, flies=True, grounded=True))
    assert rig.executive.status().battery.lowest_wh == 100


def test_a_clock_that_is_set_spends_nothing():
    rig = Rig(robot__hover_power_w=200, **UAV)
    rig.now += 1.7e9
    rig.wait(1)
    assert rig.executive.status().battery.lowest_wh == 100


def test_a_start_on_the_old_battery_after_a_reboot_blames_no_pair():
    rebooted = Flight(Flight().executive.saved_state().model_copy(update={"row": 2}))
    rebooted.hold(2, events.BatterySeen(0.22))
    rebooted.tell(events.Run())
    assert rebooted.executive.phase is Phase.RETURNING
    assert not any(subject.startswith("pair") for subject in rebooted.problems)


def test_reports_that_are_far_apart_are_believed():
    gauge = Gauge(Battery(100, 20, DOCK, 50), 100, Powers(0, 0, 50), timeout_s=10)
    for now, share in enumerate((0.9, 0.8, 0.7, 0.6, 0.5)):
        gauge.see(events.BatterySeen(share), now, learn=True)
    assert gauge.charge_wh == 50


def test_a_robot_that_is_faster_than_it_was_said_to_be_keeps_its_range():
    keys = CHARGER | {"robot__battery_wh": 1.2, "robot__speed": 1, "robot__hover_power_w": 0}
    run = drive(keys, route([*FERRY[1:], FERRY[0]]), robot__speed=3)
    run.world.place(DOCK)
    run.simulation.run_until(900)
    assert not run.executive.status().problems
    assert run.share_delivered("far") > 0.5


def test_a_robot_that_charges_a_little_off_its_dock_leaves_no_deadline_behind():
    keys = {"robot__battery_wh": 100, "robot__dock": [10, 10], "robot__charge_power_w": 100}
    rig = Rig(robot__arrival_tolerance=0.1, mission__arrival_slack_m=0.1, **keys)
    rig.wait(2, events.PoseSeen((0.0, 0.0)), events.BatterySeen(0.2))
    rig.end_goal(events.GoalResult.REFUSED)
    assert rig.goal.docks
    beside = events.PoseSeen((10.0, 10.4))
    rig.tell(beside)
    rig.end_goal()
    rig.wait(10, beside, events.BatterySeen(0.2, True))
    assert rig.executive.phase is Phase.DOCKED
    assert rig.executive.wakeup > rig.now
