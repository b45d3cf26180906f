"""Seeing one leg to its end, which is the only place where motion and transfer meet."""

from dataclasses import dataclass, field

from aorp_ros.executive.airtime import Turn
from aorp_ros.executive.dispatch import Leg
from aorp_ros.executive.events import GoalResult
from aorp_ros.executive.link_check import LinkCheck
from aorp_ros.executive.link_recovery import LinkRecovery
from aorp_ros.executive.motion import Motion
from aorp_ros.executive.observations import Observations
from aorp_ros.executive.service import Ending
from aorp_ros.executive.transfer import Transfer
from aorp_ros.planning.plan import PairFigures


@dataclass
class LegRunner:
    """Drives to a leg's stop, does its job, and turns to `recovery` if either fails."""

    observations: Observations
    motion: Motion
    transfer: Transfer
    recovery: LinkRecovery
    _travelled_at_visit_s: dict[str, float] = field(default_factory=dict)
    _passes_at: list[float] = field(default_factory=list)

    def passes_ahead(self, now: float) -> list[float]:
        """When, in seconds, the robot will pass the stops of the legs that it has ended early."""
        self._passes_at = [time for time in self._passes_at if time > now]
        return self._passes_at

    def advance(self, leg: Leg, planned: PairFigures | None, now: float) -> bool:
        """Move the leg on, and say whether it has ended. `planned` has its pair's figures."""
        motion, transfer, recovery = self.motion, self.transfer, self.recovery
        if recovery.searching and not recovery.take_spot(now):
            return not recovery.searching
        position = self.observations.position
        result = motion.go(recovery.target, position, now, keep_shape=leg.on_route)
        at_stop = result is GoalResult.ARRIVED
        to_go_s = None
        if leg.on_route and not (leg.dwell_s or transfer.service):
            to_go_s = 0.0 if at_stop else motion.seconds_to_go(position, now)
        if to_go_s is not None and transfer.is_done(leg, now, within_s=to_go_s):
            self._passes_at.append(now + to_go_s)
            transfer.count_visit(Turn(leg.pair, leg.job))
            self._served(leg, confirmed=False)
            return True
        if at_stop:
            return not leg.pair or self._serve(leg, planned, now)
        transfer.service = None  # the robot may have been moved off its stop
        if result is None or leg.job == "pass":
            return result is not None
        recovery.not_reached(motion.arrivals, now)
        return not recovery.searching

    def _serve(self, leg: Leg, planned: PairFigures | None, now: float) -> bool:
        travelled_s = self.motion.travelled_s - self._travelled_at_visit_s.get(leg.pair, 0.0)
        service = self.transfer.service or self.transfer.begin(
            leg, planned, proven=self.recovery.is_proven, travelled_s=travelled_s, now=now
        )
        ending = self.transfer.finish(now)
        if ending is Ending.DEAD:
            self._recover(leg, service.link, now)
        elif ending:
            self._served(leg, confirmed=service.link.confirmed)
        return ending is not None and not self.recovery.searching

    def _recover(self, leg: Leg, link: LinkCheck, now: float) -> None:
        setback = self.recovery.setbacks[leg.pair]
        if link.confirmed:  # data has moved, so the pair must not be put off for ever longer
            setback.retry_s = 0.0
        passed_before = leg.on_route and self.transfer.visits[leg.pair]
        silent = any(self.observations.has_fallen_silent(radio, now) for radio in link.radios)
        if silent and (link.proven or passed_before or setback.silent_at):
            self.recovery.not_heard(now)
        else:
            self.recovery.abandon(
                "no link was found", by_readings=link.weak or link.falters, now=now
            )

    def _served(self, leg: Leg, *, confirmed: bool) -> None:
        if leg.job != "pass":
            self.recovery.served(confirmed=confirmed)
            self._travelled_at_visit_s[leg.pair] = self.motion.travelled_s
