"""Routes written by hand, driven by the executive in the simulated world."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import pytest

from aorp_ros.channel.channels import Channels
from aorp_ros.executive import commands, events
from aorp_ros.executive.estimates import Estimates
from aorp_ros.executive.executive import Executive
from aorp_ros.executive.replanning import revise_plan
from aorp_ros.executive.saved_state import read_state, write_state
from aorp_ros.executive.status import Phase
from aorp_ros.executive.survey_pattern import needs_survey
from aorp_ros.maps.free_space import load_free_space
from aorp_ros.pipeline import study_site
from aorp_ros.planning.evaluation import evaluate
from aorp_ros.planning.plan import Plan, Stop, Visit
from aorp_ros.scenario.loading import build_scenario
from aorp_ros.sim.radios import truth_of
from aorp_ros.sim.simulation import Simulation
from aorp_ros.sim.world import World
from aorp_ros.survey.readings import Survey

# Each radio reaches 30 m at 4 Mb/s, and 10.7 m at 32 Mb/s.
PLACES = {"far1": (0, 0), "far2": (200, 0), "near1": (100, 70), "near2": (100, 90)}
FERRY = [("far", "load", 5, 0), ("far", "deliver", 195, 0), ("near", "relay", 100, 80)]


def field(**changes):
    channel = {"gain_dbm": -30, "exponent": 3.5, "shadowing_db": 0, "multipath_db": 0}
    values = {
        "channel": channel | {"decorrelation_m": 1},
        "link": {"levels_dbm": [-82, -74, -66], "throughputs_bps": [4e6, 16e6, 32e6]},
        "robot": {"speed": 2, "storage_bits": 1e10, "stop_time": 5},
        "radios": {name: {"position": list(xy)} for name, xy in PLACES.items()},
        "pairs": {
            name: {"source": f"{name}1", "destination": f"{name}2", "rate_bps": 2e5}
            for name in ("far", "near")
        },
        "mission.survey_first": False,
    }
    return build_scenario(values | {key.replace("__", "."): v for key, v in changes.items()})


def route(rows=FERRY):
    return Plan(
        policy="route",
        wait_s=100,
        lower_bound_s=0,
        stops=[Stop(pair=pair, x=x, y=y) for pair, _, x, y in rows],
        table=[Visit(stop=index, job=row[1]) for index, row in enumerate(rows)],
    )


class Drive:
    """Keeps every command, with the time at which it was given."""

    def __init__(self, scenario, plan=None, **world_changes):
        plan, real = plan or route(), field(**world_changes) if world_changes else scenario
        truth = truth_of(real, Channels(real, Survey()))
        self.world = World(real, load_free_space(real), truth, plan.stops[0].point)
        self.simulation = Simulation(scenario, self.world, plan, None, 0)
        self.executive, self.log = self.simulation.executive, []
        tick = self.executive.tick

        def watched(now):
            given = tick(now)
            self.log += [(now, command) for command in given]
            return given

        self.executive.tick = watched

    def sent(self, kind):
        return [(time, command) for time, command in self.log if isinstance(command, kind)]

    def share_delivered(self, pair):
        queue = self.world.queues[pair]
        return queue.served_bits / queue.arrived_bits


def test_jobs_that_are_done_on_the_way_cost_no_halt():
    drive = Drive(field())
    drive.simulation.run_until(2400)
    assert drive.world.summary(0).distance_m == pytest.approx(2 * 2400, rel=0.005)
    assert min(map(drive.share_delivered, ("far", "near"))) > 0.85
    assert not drive.sent(commands.Cancel)
    goals = [goal for _, goal in drive.sent(commands.Navigate)]
    assert all(goal.keep_shape for goal in goals)
    # A goal that replaces another still leads through the stop that the other led to.
    assert all(list(a.path.end) in b.path.points.tolist() for a, b in pairwise(goals[1:]))
    assert not drive.executive.status().problems


def test_the_robot_halts_for_as_long_as_a_job_is_unfinished():
    drive = Drive(field(pairs__far__rate_bps=4e6))
    drive.simulation.run_until(3000)
    assert drive.world.summary(0).distance_m < 0.9 * 2 * 3000
    far = drive.world.queues["far"]
    assert far.peak_bits < 4e6 * 300
    assert drive.share_delivered("far") > 0.85


def test_a_pair_that_is_passed_on_the_way_is_served_though_no_leg_is_for_it():
    rows = [*FERRY[:2], ("far", "pass", 100, 80)]
    drive = Drive(field(), route(rows))
    drive.simulation.run_until(2400)
    assert drive.share_delivered("near") > 0.85


def test_a_full_storage_ends_a_load_and_is_never_exceeded():
    drive = Drive(field(robot__storage_bits=2e7))
    drive.simulation.run_until(2400)
    assert drive.world.summary(0).peak_carried_bits == pytest.approx(2e7)
    laps = 2400 * 2 / (190 + 2 * math.hypot(95, 80))
    assert drive.world.queues["far"].served_bits > 0.85 * laps * 2e7
    assert not drive.executive.status().problems


def test_the_real_throughput_is_learned_from_what_gets_through():
    rates = {"pairs__far__rate_bps": 2e6, "pairs__near__rate_bps": 1e6}
    drive = Drive(field(**rates), **rates, link__throughputs_bps=[2.4e6, 9.6e6, 19.2e6])
    drive.simulation.run_until(2400)
    shares = drive.sent(commands.Report)[-1][1].estimates.throughput_shares
    assert shares.keys() >= {"far1", "far2"}
    assert shares == pytest.approx(dict.fromkeys(shares, 0.6), rel=0.03)

    honest = Drive(field(**rates))
    honest.simulation.run_until(2400)
    assert not honest.sent(commands.Report)[-1][1].estimates.throughput_shares


def test_a_delivery_with_no_link_asks_for_another_spot_for_that_job():
    drive = Drive(field(), radios__far2__position=[240, 0])
    drive.simulation.run_until(400)
    request = drive.sent(commands.FindSpot)[0][1]
    assert (request.leg.job, request.origin) == ("deliver", (195, 0))


def test_what_is_on_board_outlives_a_restart(tmp_path):
    drive = Drive(field())
    drive.simulation.run_until(270)
    on_board = drive.world.queues["far"].carried_bits
    assert on_board > 1e7
    write_state(drive.executive.saved_state(), tmp_path / "mission.json")
    state = read_state(tmp_path / "mission.json", field())
    again = Executive(field(), drive.world.space, state=state)
    again.handle(events.PoseSeen(drive.world.position), 0.0)
    assert [c.path.end for c in again.tick(0.0) if isinstance(c, commands.Navigate)] == [(195, 0)]
    assert again.status().pairs["far"].carried_bits == pytest.approx(on_board)


def test_with_no_status_and_no_readings_a_route_is_driven_by_reckoning():
    executive, now, given = Executive(field(), load_free_space(field())), 0.0, []
    executive.handle(events.PlanOffered(route()), now)
    for _ in range(1000):
        for command in executive.tick(now):
            given.append(command)
            if isinstance(command, commands.Navigate):
                now += 100
                executive.handle(events.GoalEnded(command.goal_id, events.GoalResult.ARRIVED), now)
        now += 1
    turns = [(c.pair, c.job) for c in given if isinstance(c, commands.Serve) and c.pair]
    assert turns[:6] == [row[:2] for row in FERRY] * 2
    assert executive.status().pairs["far"].carried_bits < 2e5 * 500


def test_a_dwell_with_no_job_is_not_taken_for_a_dead_stop():
    plan = route([*FERRY, ("far", "pass", 50, 40)])
    table = (*plan.table[:3], plan.table[3].model_copy(update={"dwell_s": 20.0}))
    drive = Drive(field(), plan.model_copy(update={"table": table}))
    drive.simulation.run_until(1000)
    assert not drive.sent(commands.FindSpot)
    assert drive.share_delivered("near") > 0.7


def test_a_channel_that_is_fully_given_needs_no_survey_drive():
    assert not needs_survey(field(mission__survey_first=True))
    assert needs_survey(field(mission__survey_first=True, channel__exponent=None))


def test_bursts_are_measured_and_steady_traffic_has_none():
    bursty = Drive(field(), simulator__burst_s=300)
    steady = Drive(field())
    for drive in (bursty, steady):
        drive.simulation.run_until(3600)
    assert bursty.sent(commands.Report)[-1][1].estimates.burst_factor > 1.4
    assert steady.sent(commands.Report)[-1][1].estimates.burst_factor == 1


def test_a_route_for_bursts_waits_less_in_a_burst_and_states_its_wait_for_the_mean():
    def planned(rate_bps, **estimates):
        scenario = field(
            pairs__far__rate_bps=rate_bps,
            pairs__near__rate_bps=rate_bps,
            planner__time_budget_s=0.1,
        )
        site = study_site(scenario)
        inputs = scenario, site.regions, site.space, site.channels
        return site.problem, revise_plan(*inputs, estimates=Estimates(**estimates), current=None)

    mean, for_the_mean = planned(5e5)
    _, for_bursts = planned(5e5, burst_factor=2.5)
    burst = replace(mean, rates_bps=2.5 * mean.rates_bps)
    assert evaluate(burst, for_bursts).wait_s < evaluate(burst, for_the_mean).wait_s
    assert for_bursts.wait_s == pytest.approx(evaluate(mean, for_bursts).wait_s)


def test_a_link_that_reads_well_but_has_moved_nothing_does_not_finish_a_job():
    """A login takes a moment, and a route may be in reach for little longer."""
    executive = Executive(field(), load_free_space(field()))
    executive.handle(events.PlanOffered(route()), 0.0)
    executive.handle(events.QueueSeen("far", 1e7), 0.0)
    for step in range(40):
        now = step / 10
        executive.handle(events.PoseSeen((14 - 2 * now, 0.0)), now)
        executive.handle(events.ReadingSeen("far1", -60.0), now)
        if step % 10 == 0:
            executive.handle(events.TransferSeen("far", 0.0, 0.0, 0.0), now)
        executive.tick(now)
    status = executive.status().pairs["far"]
    assert (status.visits, status.carried_bits) == (0, 0)
    assert status.backlog_bits > 1e7


def leaving(bits):
    plan = route()
    table = [row.model_copy(update={"leave_bits": bits}) for row in plan.table]
    return plan.model_copy(update={"table": tuple(table)})


def test_a_halt_ends_with_the_planned_bits_left_and_the_way_out_moves_them():
    busy = field(pairs__far__rate_bps=3e6)
    plain, early = Drive(busy), Drive(busy, leaving(4e7))
    for drive in (plain, early):
        drive.simulation.run_until(1500)
    assert early.world.summary(0).wait_s < plain.world.summary(0).wait_s
    far = early.world.queues["far"]
    for loading in (False, True, False):
        while (early.executive.phase is Phase.SERVING and early.world.job == "load") != loading:
            early.simulation.run_until(early.world.time + 0.05)
    assert far.bits == pytest.approx(4e7, rel=0.05)
    early.simulation.run_until(early.world.time + 12)
    assert far.bits < 1e6


def test_nothing_is_left_to_a_link_that_does_not_work():
    drive = Drive(field(), leaving(1e12), radios__far2__position=[240, 0])
    drive.simulation.run_until(400)
    assert drive.sent(commands.FindSpot)[0][1].leg.job == "deliver"


def test_an_idle_radio_tries_a_link_just_before_it_is_in_reach():
    executive = Executive(field(), load_free_space(field()))
    executive.handle(events.PlanOffered(route()), 0.0)
    executive.handle(events.QueueSeen("far", 1e7), 0.0)
    offered = []
    for now, level_dbm in enumerate([-90.0, -83.0, -83.0]):
        executive.handle(events.PoseSeen((40.0 - 2 * now, 0.0)), now)
        executive.handle(events.ReadingSeen("far1", level_dbm), now)
        offered.append([c.pair for c in executive.tick(now) if isinstance(c, commands.Serve)])
    assert offered == [[], ["far"], []]
    assert executive.status().pairs["far"].backlog_bits > 1e7


def test_a_trickle_in_reach_of_both_radios_is_relayed_and_the_job_does_not_flutter():
    rows = [("near", "load", 100, 75), ("near", "deliver", 100, 85), *FERRY[:2]]
    drive = Drive(field(), route(rows))
    drive.simulation.run_until(600)
    seconds = Counter(int(time) for time, _ in drive.sent(commands.Serve))
    assert max(seconds.values()) <= 5


def test_a_halt_where_the_link_is_slower_than_planned_never_outlasts_a_lap():
    rows = [("far", "load", 29, 0), *FERRY[1:]]
    drive = Drive(field(pairs__far__rate_bps=3e6), route(rows).model_copy(update={"period_s": 200}))
    drive.simulation.run_until(1500)
    times = [time for time, _ in drive.sent(commands.Navigate)]
    # The longest leg takes a further 85 s, and the stop time 5 s.
    assert 200 < max(after - before for before, after in pairwise(times)) < 295
