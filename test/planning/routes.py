"""Sites with pure path loss, and a plain simulation that shares nothing with the planner."""

import math
from bisect import bisect_right
from itertools import pairwise

import numpy as np

from aorp_ros.pipeline import plan_site, study_site
from aorp_ros.scenario.loading import build_scenario

LEVELS_DBM = [-82.0, -79.0, -77.0, -74.0, -70.0, -66.0]
THROUGHPUTS_BPS = [4e6, 8e6, 12e6, 16e6, 24e6, 32e6]
CHANNEL = {
    "gain_dbm": -30,
    "exponent": 3.5,
    "decorrelation_m": 1,
    "shadowing_db": 0,
    "multipath_db": 0,
}
REACH_M = 10 ** (52 / 35)
# Each pair is (source, destination, rate_bps).
NEAR = [((10, 40), (37, 37), 3e5), ((65, 150), (73, 185), 6e5), ((89, 117), (117, 120), 1.5e6)]
FAR = [((0, 0), (150, 0), 8e5), ((60, 120), (150, 0), 4e5), ((120, 90), (140, 110), 5e5)]
STEP_S = 0.05


def site_of(pairs, changes=None):
    values = {
        "channel": CHANNEL,
        "link": {"levels_dbm": LEVELS_DBM, "throughputs_bps": THROUGHPUTS_BPS},
        "workspace": {"bounds": [-40, -40, 200, 220], "resolution": 2.0},
        "robot.speed": 1.5,
        "planner.time_budget_s": 0.1,
    }
    for number, (source, destination, rate_bps) in enumerate(pairs):
        names = [f"r{x}_{y}" for x, y in (source, destination)]
        values |= {
            f"radios.{names[0]}.position": source,
            f"radios.{names[1]}.position": destination,
        }
        values[f"pairs.p{number}"] = {
            "source": names[0],
            "destination": names[1],
            "rate_bps": rate_bps,
        }
    return study_site(build_scenario(values | (changes or {})))


def planned(pairs, changes=None):
    site = site_of(pairs, changes)
    return site, plan_site(site)


class Mission:
    """Follows a plan in short ticks. With `on_the_way` false, data moves only at rest."""

    def __init__(self, site, plan, *, on_the_way=True, laps=5):
        self.scenario, self.on_the_way = site.scenario, on_the_way
        self.rates = {name: pair.rate_bps for name, pair in site.scenario.pairs.items()}
        self.queued, self.aboard = dict.fromkeys(self.rates, 0.0), dict.fromkeys(self.rates, 0.0)
        self.clock = self.area = self.most_aboard = 0.0
        self.waits, self.has_moved, self.is_driving, self.sending_s = [], False, False, 0.0
        rows = [(plan.stops[row.stop], row) for row in plan.table]
        for _ in range(laps):
            began, self.area = self.clock, 0.0
            for (last, last_row), (stop, row) in zip([rows[-1], *rows], rows, strict=False):
                jobs = [(stop.pair, row.job), (last.pair, last_row.job)]
                self.drive(site.space.path(last.point, stop.point), jobs)
                self.halt(stop.point, jobs, row.dwell_s, row.leave_bits)
            self.period_s = self.clock - began
            self.waits.append(self.area / self.period_s / sum(self.rates.values()))

    def drive(self, path, jobs):
        self.is_driving = True
        for a, b in pairwise(path):
            seconds = math.dist(a, b) / self.scenario.robot.speed
            count = math.ceil(seconds / 0.25)
            for point in a + np.outer((np.arange(count) + 0.5) / max(count, 1), b - a):
                self.tick(point, jobs if self.on_the_way else None, seconds / count)
                self.has_moved = True
        self.is_driving = False

    def halt(self, point, jobs, dwell_s, leave_bits=0.0):
        pair, job = jobs[0]
        load, deliver = (self.hop_s(radio, point) for radio in self.scenario.pairs[pair].radios)
        bit_s = {"load": load, "deliver": deliver, "pass": 0}.get(job, load + deliver)
        if self.has_moved and (self.left(pair, job, leave_bits) * bit_s > 0.2 or dwell_s):
            self.tick(point, None, self.scenario.robot.stop_time)
            self.has_moved = False
        while self.left(pair, job, leave_bits) > 1:
            self.tick(point, jobs[:1], STEP_S, others=False)
        for _ in range(count := math.ceil(dwell_s / 0.25)):
            self.tick(point, jobs, dwell_s / count, others=self.on_the_way)

    def left(self, pair, job, leave_bits):
        room = self.scenario.robot.storage_bits - sum(self.aboard.values())
        queued, aboard = self.queued[pair], self.aboard[pair]
        left = {"relay": queued, "load": min(queued, room), "deliver": aboard, "pass": 0}
        return max(left[job] - leave_bits, 0) + aboard * (job == "relay")

    def hop_s(self, radio, point):
        metres = max(math.dist(point, self.scenario.radios[radio].position), 1)
        level = bisect_right(LEVELS_DBM, -30 - 35 * math.log10(metres) + 1e-6)
        return 1 / THROUGHPUTS_BPS[level - 1] if level else math.inf

    def tick(self, point, jobs, seconds, others=True):
        before = sum(self.queued.values()) + sum(self.aboard.values())
        for pair, rate in self.rates.items():
            self.queued[pair] += rate * seconds
        if jobs:
            self.share_airtime(point, jobs, seconds, others)
        self.most_aboard = max(self.most_aboard, sum(self.aboard.values()))
        self.area += seconds * (before + sum(self.queued.values()) + sum(self.aboard.values())) / 2
        self.clock += seconds

    def share_airtime(self, point, jobs, airtime, others):
        cost = {}
        for name, pair in self.scenario.pairs.items():
            load, deliver = (self.hop_s(radio, point) for radio in pair.radios)
            cost |= {
                (name, "load"): load,
                (name, "deliver"): deliver,
                (name, "relay"): load + deliver,
            }
        turns = []
        for pair, job in jobs:
            turns += {"pass": [], "relay": [(pair, "deliver"), (pair, job)]}.get(job, [(pair, job)])
        asked = len(turns)
        turns += sorted(cost, key=lambda turn: (turn[1] == "load", cost[turn])) if others else []
        for place, (pair, job) in enumerate(turns):
            if cost[pair, job] == math.inf:
                continue
            store = self.scenario.robot.storage_bits * (1 if place < asked else 0.5)
            bits = self.aboard[pair] if job == "deliver" else self.queued[pair]
            bits = min(bits, store - sum(self.aboard.values())) if job == "load" else bits
            bits = max(min(bits, airtime / cost[pair, job]), 0)
            airtime -= bits * cost[pair, job]
            self.sending_s += bits * cost[pair, job]
            self.queued[pair] -= bits * (job != "deliver")
            self.aboard[pair] += bits * {"load": 1, "deliver": -1, "relay": 0}[job]


class ChargedMission(Mission):
    """Obeys only a plan's rows and levels. Its figures are those of the last round of charges."""

    def __init__(self, site, plan, rounds=3):
        super().__init__(site, plan, laps=0)
        charging, robot = plan.charging, site.scenario.robot
        rows = [(plan.stops[row.stop], row) for row in plan.table]
        self.charge_wh, self.left_at = charging.below_wh - 1e-9, {}
        self.start_round()
        index, charges = charging.before_rows[0], 0
        here, last_job = rows[index - 1][0].point, ("p0", "pass")
        while True:
            stop, row = rows[index]
            if index in charging.before_rows and self.charge_wh < charging.below_wh:
                self.charge(site.space.path(here, robot.dock), last_job, charging.until_wh)
                here, last_job = robot.dock, ("p0", "pass")
                if charges == rounds * len(charging.before_rows):
                    break
                if charges % len(charging.before_rows) == 0:
                    self.start_round()
                charges += 1
            jobs = [(stop.pair, row.job), last_job]
            self.drive(site.space.path(here, stop.point), jobs)
            if visits := row.job in ("relay", "load"):
                gap_s = self.clock - self.left_at.get(stop.pair, self.clock)
                self.longest_gap_s = max(self.longest_gap_s, gap_s)
            self.halt(stop.point, jobs, row.dwell_s, row.leave_bits)
            if visits:
                self.left_at[stop.pair] = self.clock
            here, last_job, index = stop.point, jobs[0], (index + 1) % len(rows)
        self.round_s = self.clock - self.began_at
        self.wait_s = self.area / self.round_s / sum(self.rates.values())
        self.power_w = self.joules / self.round_s

    def start_round(self):
        self.began_at, self.lowest_wh = self.clock, math.inf
        self.area = self.joules = self.longest_gap_s = self.docked_s = 0.0
        self.peaks = dict.fromkeys(self.rates, 0.0)

    def charge(self, path, last_job, until_wh):
        robot, jobs = self.scenario.robot, [("p0", "pass")]
        self.drive(path, [*jobs, last_job])
        self.halt(robot.dock, jobs, robot.dock_time + 1e-6)
        self.lowest_wh = min(self.lowest_wh, self.charge_wh)
        seconds = robot.swap_time or 3600 * (until_wh - self.charge_wh) / robot.charge_power_w
        self.halt(robot.dock, jobs, seconds)
        self.charge_wh, self.docked_s = until_wh, self.docked_s + seconds

    def tick(self, point, jobs, seconds, others=True):
        robot, sent_s = self.scenario.robot, self.sending_s
        super().tick(point, jobs, seconds, others)
        moving_w = self.is_driving * (robot.motion_force_n * robot.speed + robot.motion_power_w)
        joules = (robot.hover_power_w + moving_w) * seconds
        joules += self.scenario.link.transmit_power_w * (self.sending_s - sent_s)
        self.joules, self.charge_wh = self.joules + joules, self.charge_wh - joules / 3600
        self.peaks = {pair: max(bits, self.queued[pair]) for pair, bits in self.peaks.items()}
