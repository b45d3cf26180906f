"""The robot, the queues and the radios, for `aorp simulate` and for the simulator node."""

import math
from random import Random

import numpy as np

from aorp_ros.arrays import Point
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.maps.path import Path
from aorp_ros.planning.plan import Job
from aorp_ros.scenario.schema import Scenario
from aorp_ros.sim.battery import SimulatedBattery
from aorp_ros.sim.changes import Changes
from aorp_ros.sim.effects import effects_of
from aorp_ros.sim.hops import Hops
from aorp_ros.sim.queues import FluidQueue
from aorp_ros.sim.radios import Radios, Truth
from aorp_ros.sim.summary import Summary, ratio, summarise_battery, summarise_pair
from aorp_ros.sim.trace import Row, Trace
from aorp_ros.sim.vehicle import Vehicle

# The length that an endless run is taken to have, for timing the radios' faults.
USUAL_HOURS = 8.0
# An outside robot is at rest once it has kept under this share of its speed for this long.
REST_SHARE, REST_S = 0.1, 1.0
NO_FLOW = 0.0, 0.0, math.inf


class World:
    """Data flows only for the pair being served, at the rates that its hops truly have.

    Times are in seconds from the start, and places in metres. The conditions are those of
    `scenario.simulator`. `steady` is false if they change anything as time passes. A pair that the
    scenario disables produces no data; set its queue's `rate_bps` to change that.
    """

    def __init__(
        self,
        scenario: Scenario,
        space: FreeSpace,
        truth: Truth | None,
        start: Point,
        *,
        hours: float | None = None,
        seed: int = 0,
        trace: Trace | None = None,
    ) -> None:
        """`hours` is how long the run will be, and `trace` gets a row for all that happens."""
        self.time = 0.0
        self.space = space
        self.radios = Radios(scenario, truth)
        self.queues = {name: FluidQueue() for name in scenario.pairs}
        self.path: Path | None = None
        self.serving: str | None = None
        self.job: Job = "relay"
        self._effects, self._trace = effects_of(scenario.simulator), trace
        self._vehicle = Vehicle(start, self._effects.acceleration)
        self._hops = Hops(self.radios, self._vehicle, self._effects)
        self._random = Random(f"{seed} arrivals")
        self._source_bps = self._destination_bps = self._rates_until = 0.0
        self._sending_s = self._carried_bits = self._peak_carried_bits = 0.0
        self._joules, self._docking = 0.0, False
        battery, share = scenario.robot.battery, scenario.simulator.start_charge
        self.battery = SimulatedBattery(battery, share) if battery else None
        self._dead_visits, self._visit_counted = 0, False
        self._placed: tuple[float, Point] | None = None
        self._is_moved = self._has_set_off = False
        self.retune(scenario)
        used = {radio for pair in scenario.enabled_pairs.values() for radio in pair.radios}
        self._changes = Changes(
            self._effects,
            self.queues,
            self._hops,
            [radio for radio in self.radios.names if radio in used],
            duration_s=3600 * (hours or scenario.simulator.hours or USUAL_HOURS),
            seed=seed,
        )
        self.steady = self._changes.next_s == math.inf

    @property
    def position(self) -> Point:
        """Where the robot truly is."""
        return self._vehicle.position

    @property
    def velocity(self) -> Point:
        """The robot's velocity east and north, in m/s."""
        return self._vehicle.stretch.velocity

    @property
    def is_flat(self) -> bool:
        """Whether the battery is empty, which ends all driving and sending."""
        return self.battery is not None and self.battery.charge_wh <= 0

    @property
    def reported_share(self) -> float:
        """The share of a full charge that the battery reports, in whole steps if it has them."""
        assert self.battery
        step = self._effects.battery_step
        return math.floor(self.battery.share / step + 1e-9) * step if step else self.battery.share

    def retune(self, scenario: Scenario) -> None:
        """Take on the scenario's present speed, stop time, thresholds and traffic."""
        self._scenario, self.speed = scenario, scenario.robot.speed
        self.radios.retune(scenario)
        self._ends = {
            name: pair.radios
            for name, pair in scenario.pairs.items()
            if pair.region is None and self.radios.names
        }
        for name, pair in scenario.pairs.items():
            self.queues[name].rate_bps = pair.rate_bps * pair.enabled
        self._rates_until = self.time

    def drive(self, path: Path) -> None:
        """Follow `path`, which starts at the robot, without first halting if it is on its way.

        `self.path` turns None once the robot has arrived and its stop time is over.
        """
        if self.is_flat:
            return
        robot = self._scenario.robot
        self._docking = robot.dock is not None and math.dist(path.end, robot.dock) < 1e-3
        stop_time = robot.stop_time + self._docking * robot.dock_time
        corners = [(x, y) for x, y in path.points[1:].tolist()] or [path.end]
        end = self._halting_place(corners[-1]) if path.length else self.position
        self._vehicle.drive(self.time, corners, end, self.speed, stop_time)
        self.path, self._rates_until = path, self.time
        self._placed, self._is_moved = None, False

    def halt(self) -> None:
        """Stop at once, wherever the robot is."""
        if self.path:
            self._vehicle.halt(self.time, self.position)
            self.path, self._rates_until, self._docking = None, self.time, False

    def place(self, point: Point) -> None:
        """Take the position from outside, as from Gazebo. Successive ones show if it is moving."""
        since_s, earlier = self._placed = self._placed or (self.time, point)
        has_left = math.dist(earlier, point) > REST_SHARE * self.speed * REST_S
        if has_left or self.time >= since_s + REST_S:
            self._placed, self._is_moved = (self.time, point), has_left
        self._has_set_off |= has_left
        metres = math.dist(self.position, point)
        self._vehicle.distance_m += metres
        self._vehicle.moving_s += metres / self.speed
        self._vehicle.halt(self.time, point)
        self.path, self._rates_until, self._docking = None, self.time, True

    def serve(self, pair: str | None, job: Job = "relay") -> None:
        """Give the radio to `pair` for `job`, or to nobody."""
        if (pair, job) == (self.serving, self.job):
            return
        is_new = pair != self.serving
        # An outside robot's goal is not known, so its visit is judged by how it ends.
        if is_new and self._placed and self._has_set_off and not self._is_moved:
            self._judge_visit()
        self.serving, self.job = pair, job
        self._visit_counted &= not is_new
        self._read_rates()
        if is_new and not (self._placed or self.path):
            self._judge_visit()

    def readings(self, radios: tuple[str, ...] | None = None) -> dict[str, float]:
        """The power in dBm that is received now from each audible radio, of `radios` or of all."""
        faintest = self.radios.faintest_dbm
        if radios is None:
            levels = list(zip(faintest, self._hops.levels(self.time), strict=True))
        else:
            levels = [(r, self._hops.level(r, self.time)) for r in radios if r in faintest]
        return {radio: level for radio, level in levels if level >= faintest[radio]}

    def backlogs(self) -> dict[str, float]:
        """The bits that wait at each source, for the sources that the robot can ask now."""
        if not self._effects.backlog_needs_link:
            return {name: queue.bits for name, queue in self.queues.items()}
        linked, ends = self._hops.linked(self.time), self._ends
        return {p: q.bits for p, q in self.queues.items() if p not in ends or ends[p][0] in linked}

    def transfers(self) -> dict[str, tuple[float, float, float]]:
        """Each pair's bits loaded and delivered so far, and those on board now."""
        return {
            name: (queue.served_bits + queue.carried_bits, queue.served_bits, queue.carried_bits)
            for name, queue in self.queues.items()
        }

    def next_event_time(self) -> float:
        """When the robot arrives, or at the present rates the job runs dry or fills the storage."""
        return min(self._vehicle.arrival_s, self._after(self._flows()[2]))

    def advance(self, until: float) -> None:
        """Move the robot and the data on to the time `until`. A long step is as exact as many."""
        vehicle, changes = self._vehicle, self._changes
        while True:
            load_bps, deliver_bps, lasts_s = self._flows()
            stretch, start = vehicle.stretch, vehicle.position
            end = min(until, stretch.end_s, changes.next_s, self._rates_until, self._after(lasts_s))
            if self.battery:
                at_rest = vehicle.arrival_s == math.inf and not self._is_moved
                self.battery.rest_at(start if at_rest else None, for_swap=self._docking)
            vehicle.advance(self.time, end)
            moved = self._move_data(end - self.time, load_bps, deliver_bps)
            if self._trace and end > self.time:
                pair = (self.serving or "") if load_bps or deliver_bps else ""
                row = Row(self.time, end, start, vehicle.position, pair, *moved)
                self._trace.add(row, (stretch.velocity, pair, load_bps, deliver_bps))
            self.time, seconds = end, end - self.time
            if self.battery:
                self._drain(self.battery, seconds)
            if end >= changes.next_s or vehicle.stretch is not stretch:
                changes.make(end)
                self._rates_until = end
            if end >= until:
                break
        if vehicle.arrival_s == math.inf:
            self.path = None

    def totals(self) -> tuple[float, float]:
        """Bit-seconds waited, and bits arrived. Their ratio is the mean wait (Little's law)."""
        queues = self.queues.values()
        return sum(q.waited_bit_s for q in queues), sum(q.arrived_bits for q in queues)

    def summary(self, planned_wait_s: float) -> Summary:
        """What has been measured so far, beside the planned wait in seconds."""
        vehicle = self._vehicle
        return Summary(
            wait_s=ratio(*self.totals()),
            planned_wait_s=planned_wait_s,
            power_w=ratio(self._joules_so_far(), self.time),
            service_rate_bps=ratio(sum(q.served_bits for q in self.queues.values()), self.time),
            duration_s=self.time,
            distance_m=vehicle.distance_m,
            dead_visits=self._dead_visits,
            pairs={name: summarise_pair(q) for name, q in self.queues.items() if q.rate_bps},
            conditions=self._scenario.simulator.conditions,
            peak_carried_bits=self._peak_carried_bits,
            battery=summarise_battery(self.battery) if self.battery else None,
        )

    def _judge_visit(self) -> None:
        if self.serving is not None and not (self._visit_counted or self.job == "pass"):
            self._dead_visits += 1

    def _joules_so_far(self) -> float:
        scenario, robot, vehicle = self._scenario, self._scenario.robot, self._vehicle
        joules = vehicle.distance_m * robot.motion_force_n + vehicle.moving_s * robot.motion_power_w
        joules += self._sending_s * scenario.link.transmit_power_w + self.time * robot.hover_power_w
        return joules * scenario.simulator.consumption_factor

    def _drain(self, battery: SimulatedBattery, seconds: float) -> None:
        before, self._joules = self._joules, self._joules_so_far()
        battery.run(seconds, self._joules - before)
        if self.is_flat:
            self.halt()

    def _halting_place(self, goal: Point) -> Point:
        if not (spread := self._effects.arrival_error_m):
            return goal
        place = self._random.gauss(goal[0], spread), self._random.gauss(goal[1], spread)
        return place if self.space.is_open or self.space.contains(np.array([place]))[0] else goal

    def _after(self, seconds: float) -> float:
        """Never the present instant, which rounding would otherwise give for a last few bits."""
        time = self.time + seconds
        return time if time > self.time else math.nextafter(time, math.inf)

    def _flows(self) -> tuple[float, float, float]:
        if self.time >= self._rates_until:
            self._read_rates()
        if self.serving is None or self.is_flat:
            return NO_FLOW
        room_bits = self._scenario.robot.storage_bits - self._carried_bits
        queue = self.queues[self.serving]
        return queue.flows(self.job, self._source_bps, self._destination_bps, room_bits)

    def _read_rates(self) -> None:
        """Find the rates of the hops that the job uses. A visit counts once they all work."""
        self._rates_until = math.inf
        if self.serving is None or self.job == "pass":
            return
        # Relaying takes two hops in turn, so each is twice as fast as the pair's link.
        source = destination = 2 * self._scenario.link.capacity_bps * self._effects.throughput_share
        if ends := self._ends.get(self.serving):
            unused = 1.0, math.inf
            source, first = unused if self.job == "deliver" else self._hops.rate(ends[0], self.time)
            destination, last = (
                unused if self.job == "load" else self._hops.rate(ends[1], self.time)
            )
            self._rates_until = max(min(first, last), self._after(0.0))
        self._source_bps, self._destination_bps = source, destination
        if source and destination and not self._visit_counted:
            self._visit_counted = True
            self.queues[self.serving].visits += 1

    def _move_data(
        self, seconds: float, load_bps: float, deliver_bps: float
    ) -> tuple[float, float]:
        served = self.serving if load_bps or deliver_bps else None
        for name, queue in self.queues.items():
            if name != served:
                queue.wait(seconds)
        if served is None:
            return 0.0, 0.0
        loaded, delivered = self.queues[served].move(seconds, load_bps, deliver_bps)
        self._sending_s += ratio(loaded, self._source_bps) + ratio(delivered, self._destination_bps)
        if loaded != delivered:
            self._carried_bits += loaded - delivered
            self._peak_carried_bits = max(self._peak_carried_bits, self._carried_bits)
        return loaded, delivered
