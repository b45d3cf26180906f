"""Which pair has the radio, and whether the job at a leg's end is finished."""

import math
from collections import Counter
from collections.abc import Mapping

from aorp_ros.executive.airtime import CRUMB_BITS, NEARLY_DB, Airtime, Turn
from aorp_ros.executive.dispatch import Leg
from aorp_ros.executive.events import TransferSeen
from aorp_ros.executive.hops import Hops, radios_for
from aorp_ros.executive.link_check import LinkCheck
from aorp_ros.executive.observations import Observations
from aorp_ros.executive.service import Ending, Service
from aorp_ros.executive.traffic import Queue, Sample
from aorp_ros.executive.visit_cap import overload_cap_s, usual_cap_s
from aorp_ros.planning.plan import PairFigures
from aorp_ros.scenario.schema import Scenario

# Seconds of airtime that are not worth a halt.
NEARLY_DONE_S = 0.2
SAME_RATE = 0.05


class Transfer:
    """`turn` has the radio, and `service` is the job at the stop where the robot stands.

    `carried_bits` is what each pair had on board when the mission was last saved.
    """

    def __init__(
        self,
        scenario: Scenario,
        observations: Observations,
        hops: Hops,
        carried_bits: Mapping[str, float],
    ) -> None:
        self.queues: dict[str, Queue] = {}
        self.visits: Counter[str] = Counter()
        self.capped: set[str] = set()
        """The pairs whose last visit ended before its job was done."""
        self.timed: set[str] = set()
        """The pairs whose status did not come even at their stop."""
        self.turn: Turn | None = None
        self.service: Service | None = None
        self._observations, self._hops, self._saved_bits = observations, hops, carried_bits
        self._rate_bps = self._rate_since = self._turn_began_at = self._moved_at = 0.0
        self._interval: tuple[float, float] | None = None
        """What the turn moved over what was expected, and in how many seconds."""
        self._is_believed = False
        """Whether data is taken to move at the turn's rate."""
        self._shunned: Turn | None = None
        self._shunned_until = -math.inf
        self._stop_rates_bps: dict[str, float] = {}
        self._cap_basis: tuple[PairFigures | None, float, float] = None, 0.0, math.inf
        self.retune(scenario)

    @property
    def load(self) -> float:
        """The total traffic ρ: the share of the time that the enabled pairs need the radio."""
        rates, pairs = self._stop_rates_bps, self.scenario.pairs
        return sum(self.queues[p].rate_bps / bps for p, bps in rates.items() if pairs[p].enabled)

    def retune(self, scenario: Scenario) -> None:
        """Go by this scenario's pairs, thresholds and rates from now on."""
        self.scenario, self._enabled = scenario, scenario.enabled_pairs
        used = {radio for pair in scenario.pairs.values() for radio in pair.radios}
        self._hops.steps = {radio: scenario.rate_steps(radio) for radio in used}
        self._hops.capacity_bps = scenario.link.capacity_bps

    def queue(self, pair: str, now: float) -> Queue:
        """The pair's queue, whose source counts as empty when it is first asked for."""
        if pair not in self.queues:
            rate_bps, settings = self.scenario.pairs[pair].rate_bps, self.scenario.mission
            self.queues[pair] = Queue(rate_bps, settings, now, self._saved_bits.get(pair, 0.0))
        return self.queues[pair]

    def carried_bits(self, now: float) -> dict[str, float]:
        """The bits on board, for each pair that has any."""
        known = {**self._saved_bits, **{p: q.carried_bits(now) for p, q in self.queues.items()}}
        return {pair: bits for pair, bits in known.items() if bits > CRUMB_BITS}

    def see_queue(self, pair: str, sample: Sample) -> None:
        """Take a status of the pair's source."""
        queue, service, now = self.queue(pair, sample.time), self.service, sample.time
        was_known = queue.is_fresh("load", now)
        queue.observe(sample)
        self.timed.discard(pair)
        if service and service.turn.pair == pair and service.turn.job != "deliver":
            # A source that outruns the link grows even when served, but more slowly.
            growth = (
                queue.rate_bps - self._rate_bps / 2 if queue.rate_bps >= self._rate_bps else 0.0
            )
            carries = service.turn.job == "relay" and queue.carried_bits(now) > CRUMB_BITS
            service.see_left(sample, growth if self.turn == service.turn else 0.0, more=carries)
            if not was_known:
                service.cap_s = max(service.cap_s, self._cap_s(service, now))

    def see_transfer(self, report: TransferSeen, now: float) -> None:
        """Take a transfer status. Data that moves proves the link, and shows its real rate."""
        queue, turn, service = self.queue(report.pair, now), self.turn, self.service
        since, bits = queue.reported_at, queue.see_transfer(report, now)
        if bits and turn and turn.pair == report.pair:
            # Only an interval at one rate, with data to spare, shows what a link can do.
            whole = self._rate_since <= since < now and self._moved_at >= since
            self._moved_at = now
            if whole and self._rate_bps and self._airtime(now).work_bits(turn) > bits:
                self._interval = bits / (now - since) / self._rate_bps, now - since
        if service and service.turn.pair == report.pair:
            if bits:
                service.link.confirm(now)
            if service.turn.job == "deliver":
                service.see_left(Sample(now, report.carried_bits), 0.0)

    def is_done(self, leg: Leg, now: float, within_s: float = 0.0) -> bool:
        """Whether the job at the leg's end needs no halt, if it is `within_s` seconds ahead."""
        airtime, ahead = self._airtime(now), self._airtime(now + within_s)

        def is_enough(turn: Turn) -> bool:
            rate_bps = airtime.rate_bps(turn)
            # Only a link that works here is trusted with the rest of the job on the way out.
            works = rate_bps > 0 and (turn != self.turn or self._is_believed)
            bits = ahead.work_bits(turn) - leg.leave_bits * (works and turn.job == leg.job)
            return bits <= max(airtime.trickle_bits(turn), NEARLY_DONE_S * rate_bps)

        return all(map(is_enough, airtime.steps_of(Turn(leg.pair, leg.job))))

    def begin(
        self, leg: Leg, planned: PairFigures | None, *, proven: bool, travelled_s: float, now: float
    ) -> Service:
        """Do the leg's job. The robot has driven for `travelled_s` seconds since it last did."""
        scenario, turn = self.scenario, Turn(leg.pair, leg.job)
        done = leg.on_route and self.is_done(leg, now)
        radios = () if done else radios_for(scenario.pairs[leg.pair], leg.job)
        link = LinkCheck({r: scenario.threshold_dbm(r) for r in radios}, proven=proven, now=now)
        startup_s = scenario.mission.transfer_startup_s if scenario.transfer.command else 0.0
        built_in = bool(scenario.pairs[leg.pair].outbox and not scenario.transfer.command)
        queue = self.queue(leg.pair, now)
        self.service = service = Service(
            scenario.mission,
            turn,
            queue,
            link,
            dwell_s=leg.dwell_s,
            leave_bits=leg.leave_bits * self._knows_reach,
            startup_s=startup_s,
            expects_status=built_in,
            now=now,
        )
        if done:
            service.finish_job(now)
        self._stop_rates_bps.pop(leg.pair, None)
        self._cap_basis = planned, travelled_s, leg.lap_s
        self.direct([turn] if leg.on_route else [], now)
        service.cap_s = self._cap_s(service, now)
        return service

    def finish(self, now: float) -> Ending | None:
        """End the service if it is over, and say why."""
        service = self.service
        assert service is not None
        pair, job = service.turn
        full_bits = service.leave_bits + NEARLY_DONE_S * self._rate_bps
        if job == "load" and self._airtime(now).room_bits <= full_bits:
            service.finish_job(now)
        if job in ("relay", "load") and service.is_timed(now) and self._expects_status(pair):
            self.timed.add(pair)
        if ending := service.ending(self._observations, now):
            self.service = None
        if ending is Ending.DEAD:
            self._take(None, 0.0, now)
            service.undo(now)
        elif ending:
            self.count_visit(service.turn, capped=ending is Ending.CAPPED)
        return ending

    def count_visit(self, turn: Turn, *, capped: bool = False) -> None:
        """A leg's job has been done, at its stop or on the way."""
        if turn.job != "pass":
            self.visits[turn.pair] += 1
            self.capped = self.capped | {turn.pair} if capped else self.capped - {turn.pair}

    def direct(self, planned: list[Turn], now: float) -> None:
        """Decide who has the radio. On a route, `planned` has the next leg's job and the last's."""
        service = self.service
        if not (service or planned):
            self._take(None, 0.0, now)
            return
        airtime = self._airtime(now)
        if service and not (planned and service.job_is_done):
            turn = airtime.steps_of(service.turn)[0]
            pair = self.scenario.pairs[turn.pair]
            rate_bps = self._hops.rate_at_stop_bps(pair, turn.job, airtime.in_reach)
            self._stop_rates_bps[turn.pair] = max(rate_bps, self._stop_rates_bps.get(turn.pair, 0))
            self._take(turn, rate_bps, now)
        elif self._knows_reach:
            shunned = self._stalled(airtime, now)
            chosen = airtime.choose(planned, self.turn, shunned)
            if chosen is None and not service:
                chosen = self._airtime(now, NEARLY_DB).choose(planned, self.turn, shunned)
            self._take(chosen, airtime.rate_bps(chosen) if chosen else 0.0, now)
        else:  # With no readings at all, nobody is known to be in reach, so the next job is tried.
            self._take(planned[0] if planned[0].job != "pass" else None, 0.0, now)

    def stop(self, now: float) -> None:
        """Give the radio to nobody."""
        self.service = None
        self._take(None, 0.0, now)

    @property
    def _knows_reach(self) -> bool:
        return self._observations.has_readings or all(p.region for p in self._enabled.values())

    def _airtime(self, now: float, margin_db: float = 0.0) -> Airtime:
        if len(self.queues) < len(self.scenario.pairs):
            for pair in self._enabled:
                self.queue(pair, now)
        storage_bits = self.scenario.robot.storage_bits
        return Airtime(self._enabled, self.queues, self._hops, storage_bits, now, margin_db)

    def _take(self, turn: Turn | None, rate_bps: float, now: float) -> None:
        if turn != self.turn or not math.isclose(rate_bps, self._rate_bps, rel_tol=SAME_RATE):
            self._rate_since = now
        elif turn and self._interval:
            self._hops.learn(radios_for(self.scenario.pairs[turn.pair], turn.job), *self._interval)
        self._interval = None
        if self.turn and turn != self.turn:
            self.queues[self.turn.pair].serve("pass", 0.0, now)
        if turn != self.turn or not self._rate_bps:
            self._turn_began_at = now
        if turn:
            queue = self.queues[turn.pair]
            # On the way, a good reading is not enough to reckon on where progress is reported.
            moving = self._moved_at > self._turn_began_at and self._moved_at >= queue.reported_at
            self._is_believed = bool(self.service or moving or not queue.is_fresh("deliver", now))
            queue.serve(turn.job, rate_bps * self._is_believed, now)
        self.turn, self._rate_bps = turn, rate_bps

    def _stalled(self, airtime: Airtime, now: float) -> Turn | None:
        """A turn that reads well but moves nothing, which must not keep the radio from others."""
        turn, timeout_s = self.turn, self.scenario.mission.link_timeout_s
        silent = now - max(self._turn_began_at, self._moved_at) >= timeout_s
        if turn and silent and self.queues[turn.pair].is_fresh("deliver", now):
            self._turn_began_at = now
            if airtime.work_bits(turn) > airtime.trickle_bits(turn):
                self._shunned, self._shunned_until = turn, now + 2 * timeout_s
        return self._shunned if now < self._shunned_until else None

    def _expects_status(self, pair: str) -> bool:
        """Timed service is a fault only where something was set up to tell the backlog."""
        scenario = self.scenario
        set_up = scenario.transfer.command or scenario.pairs[pair].outbox
        return bool(set_up) or any(queue.sample for queue in self.queues.values())

    def _cap_s(self, service: Service, now: float) -> float:
        if self.scenario.mission.max_visit_s is not None:
            return self.scenario.mission.max_visit_s
        (planned, travelled_s, lap_s), queue = self._cap_basis, service.queue
        rate_bps = self._stop_rates_bps.get(service.turn.pair, math.inf)
        traffic = queue.rate_bps / rate_bps
        if (load := self.load) >= 1:
            return overload_cap_s(max(traffic / load, 1 / len(self._enabled)), travelled_s)
        bits = queue.backlog_bits(now) + queue.carried_bits(now)
        return usual_cap_s(bits / rate_bps, traffic, planned, lap_s)
