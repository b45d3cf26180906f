"""What the executive tells the operator."""

from dataclasses import dataclass
from enum import Enum

from aorp_ros.executive.goals import Goals
from aorp_ros.executive.link_recovery import LinkRecovery
from aorp_ros.executive.observations import Observations
from aorp_ros.executive.saved_state import SavedBattery
from aorp_ros.executive.transfer import Transfer
from aorp_ros.planning.plan import Plan


class Phase(Enum):
    """What the robot is doing."""

    IDLE = "idle"  # not started
    PAUSED = "paused"
    HOLDING = "holding"  # the pose is stale
    WAITING = "waiting"  # for a plan, or for a pair to be due
    SURVEYING = "surveying"
    TRAVELLING = "travelling"
    SERVING = "serving"
    SEARCHING = "searching"  # for a spot in place of a dead stop
    RETURNING = "returning"  # to the dock
    DOCKED = "docked"  # charging, or waiting for a swap or for help


@dataclass(frozen=True)
class PairStatus:
    """One pair's visits so far, its rate in bit/s, and the bits at its source and on board."""

    enabled: bool
    visits: int
    rate_bps: float
    backlog_bits: float
    carried_bits: float


@dataclass(frozen=True)
class Status:
    """`problems` maps a subject (`navigation`, `pair east`, ...) to a sentence; empty is well."""

    phase: Phase
    pair: str | None
    pairs: dict[str, PairStatus]
    problems: dict[str, str]
    battery: SavedBattery | None = None


def pair_statuses(transfer: Transfer, now: float) -> dict[str, PairStatus]:
    """The status of every pair of the scenario at `now`, in seconds."""
    statuses, carried = {}, transfer.carried_bits(now)
    for name, pair in transfer.scenario.pairs.items():
        queue = transfer.queues.get(name)
        rate_bps, bits = (
            (queue.rate_bps, queue.backlog_bits(now)) if queue else (pair.rate_bps, 0.0)
        )
        statuses[name] = PairStatus(
            pair.enabled, transfer.visits[name], rate_bps, bits, carried.get(name, 0.0)
        )
    return statuses


def problems_of(
    plan: Plan | None,
    observations: Observations,
    goals: Goals,
    transfer: Transfer,
    recovery: LinkRecovery,
    now: float,
) -> dict[str, str]:
    """What is wrong with the mission at `now`, by subject, in the operator's words."""
    problems = {
        "navigation": goals.trouble if goals.navigator.ready else "the navigator is not available"
    }
    if observations.pose_is_stale(now):
        problems["pose"] = "the pose is stale, so the robot holds"
    # Between two pairs no radio need be audible.
    if observations.readings_are_stale(now) and not goals.busy:
        problems["readings"] = "readings are stale, so links are judged by the queues alone"
    never = {pair for pair in transfer.timed if transfer.queues[pair].sample is None}
    if stale := ", ".join(sorted(transfer.timed - never)):
        problems["queues"] = f"queue status of {stale} is stale, so service is timed"
    if never:
        problems["sources"] = (
            f"{', '.join(sorted(never))} was visited but its source has never been heard from, "
            "so service is timed and may move nothing. Check what publishes its queue status"
        )
    if (load := transfer.load) >= 1:
        problems["traffic"] = f"overload: traffic is {load:.2f} of capacity, so visits are capped"
    planned = {stop.pair for stop in plan.stops} if plan else set()
    if unknown := sorted(planned - set(transfer.scenario.pairs)):
        problems["plan"] = f"the plan has pairs that this scenario lacks: {', '.join(unknown)}"
    for pair in transfer.scenario.enabled_pairs:
        trouble = recovery.setbacks[pair].trouble
        if not trouble and pair in transfer.capped:
            trouble = "its queue did not empty, so the visit was capped"
        problems[f"pair {pair}"] = "not in the plan" if plan and pair not in planned else trouble
    return {subject: sentence for subject, sentence in problems.items() if sentence}
