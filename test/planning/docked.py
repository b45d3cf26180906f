"""A robot with a battery that follows a halting plan's rule, and knows nothing of its figures."""

import itertools
import math
import random
from types import SimpleNamespace

import numpy as np
import shapely

DOCK_STEPS = 50


class Robot:
    """Work is in seconds of airtime, and the battery's level in watt-hours."""

    def __init__(self, problem, plan):
        self.problem, self.battery, self.power = problem, problem.battery, problem.power
        self.loads = problem.rates_bps / problem.capacity_bps
        self.near = np.flatnonzero(shapely.intersects_xy(problem.shapes, *self.battery.dock))
        self.place, self.level = self.battery.dock, plan.charging.until_wh
        self.work = np.zeros(len(self.loads))
        self.reset()

    def reset(self):
        self.area, self.peak = np.zeros((2, len(self.loads)))
        self.seconds = self.joules = self.docked = 0.0
        self.lowest = self.least_slack = math.inf

    def spend(self, seconds, served=0.0, moving_w=0.0, draws=True):
        after = np.maximum(self.work + self.loads * seconds - served, 0)
        self.area += (self.work + after) / 2 * seconds
        self.work, self.peak = after, np.maximum(self.peak, after)
        joules = (self.power.hover_w + moving_w) * seconds + self.power.relaying_w * np.sum(served)
        self.seconds, self.joules = self.seconds + seconds, self.joules + joules
        self.level -= draws * joules / 3600
        self.lowest = min(self.lowest, self.level)

    def drive(self, place):
        problem, power = self.problem, self.power
        moving_w = power.motion_force_n * problem.speed + power.motion_w
        metres, home = problem.space.distances(place, [self.place, self.battery.dock])[0]
        if metres > 1e-3:
            self.spend(metres / problem.speed, moving_w=moving_w)
            self.spend(problem.stop_time)
        self.place = place
        home_wh = (moving_w + power.hover_w) * home / problem.speed / 3600
        self.least_slack = min(self.least_slack, self.level - 1.1 * home_wh)

    def visit(self, pair, dwell):
        only = np.eye(len(self.loads))[pair]
        seconds = self.work[pair] / (1 - self.loads[pair])
        self.spend(seconds, only * seconds)
        self.spend(dwell, only * self.loads * dwell)

    def stay_on_dock(self, seconds, draws):
        for step in [seconds / DOCK_STEPS] * DOCK_STEPS if len(self.near) else [seconds]:
            served = np.zeros(len(self.loads))
            for pair in self.near:
                served[pair] = min(self.work[pair] + self.loads[pair] * step, step - served.sum())
            self.spend(step, served, draws=draws)

    def charge(self, until_wh):
        battery = self.battery
        self.drive(battery.dock)
        self.stay_on_dock(battery.dock_s, draws=True)
        seconds = battery.swap_s
        if seconds is None:
            seconds = 3600 * (until_wh - self.level) / battery.charge_w
        self.stay_on_dock(seconds, draws=False)
        self.level, self.docked = until_wh, self.docked + seconds


def visits_of(plan):
    """Without end: the stop, the dwell, and whether the robot may go to the dock first."""
    if plan.table:
        least_s = 0.0 if plan.period_s else 0.5
        for row, visit in itertools.cycle(enumerate(plan.table)):
            yield plan.stops[visit.stop], visit.dwell_s or least_s, row in plan.charging.before_rows
    draws, last = random.Random(1), None
    while True:
        weights = np.where([stop is last for stop in plan.stops], 0, plan.frequencies).tolist()
        (last,) = draws.choices(plan.stops, weights)
        yield last, 0.0 if plan.stage_s else 0.5, True


def simulated(problem, plan, rounds=6, skip=25):
    """The figures of so many `rounds` of the plan's charges, after `skip` to settle."""
    robot, charging, charges = Robot(problem, plan), plan.charging, 0
    each = max(len(charging.before_rows), 1)
    for stop, dwell, may_charge in visits_of(plan):
        if may_charge and robot.level < charging.below_wh:
            robot.charge(charging.until_wh)
            charges += 1
            if charges == skip * each:
                robot.reset()
            if charges == (skip + rounds) * each:
                break
        robot.drive(stop.point)
        robot.visit(problem.pairs.index(stop.pair), dwell)
    waits = robot.area / robot.loads / robot.seconds
    return SimpleNamespace(
        wait_s=np.average(waits, weights=problem.rates_bps),
        waits_s=waits,
        peaks_bits=robot.peak * problem.capacity_bps,
        power_w=robot.joules / robot.seconds,
        interval_s=robot.seconds / (rounds * each),
        duration_s=robot.docked / (rounds * each),
        lowest_wh=robot.lowest,
        least_slack_wh=robot.least_slack,
    )
