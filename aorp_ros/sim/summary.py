"""What a simulated mission measured, as `summary.json` stores it."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from aorp_ros.files import write_atomically
from aorp_ros.scenario.sections.simulator import Conditions
from aorp_ros.sim.battery import SimulatedBattery
from aorp_ros.sim.queues import FluidQueue


class PairSummary(BaseModel, frozen=True):
    """What one pair's data went through. `visits` counts only those that had a link.

    `served_bits` have been delivered and `queued_bits` have not. `carried_bits` are those of the
    queued that are on board. `peak_backlog_bits` is the most that ever waited at the source.
    """

    visits: int
    arrived_bits: float
    served_bits: float
    queued_bits: float
    wait_s: float
    peak_backlog_bits: float
    carried_bits: float = 0.0


class BatterySummary(BaseModel, frozen=True):
    """The charge at the end and at its lowest, the time on the dock, and the charges or swaps."""

    charge_wh: float
    lowest_charge_wh: float
    docked_s: float
    charges: int


class Summary(BaseModel, frozen=True):
    """What a simulated mission measured, in the units that its field names end in.

    `wait_s` is the mean time from a bit's arrival to its delivery, and also counts the time waited
    so far by data that is still queued. `planned_wait_s` is that of the first plan. `power_w` and
    `service_rate_bps` are means over `duration_s`. `dead_visits` counts arrivals without a link.
    `peak_carried_bits` is the most that was ever on board. `battery` is there only if the
    scenario has one.
    """

    format: Literal[1] = 1
    wait_s: float
    planned_wait_s: float
    power_w: float
    service_rate_bps: float
    duration_s: float
    distance_m: float
    dead_visits: int
    pairs: dict[str, PairSummary]
    conditions: Conditions = "ideal"
    peak_carried_bits: float = 0.0
    battery: BatterySummary | None = Field(None, exclude_if=lambda battery: battery is None)


def ratio(amount: float, per: float) -> float:
    """The quotient, or 0 where there is nothing to divide by."""
    return amount / per if per else 0.0


def summarise_pair(queue: FluidQueue) -> PairSummary:
    """The figures of one pair, from its queue's running totals."""
    return PairSummary(
        visits=queue.visits,
        arrived_bits=queue.arrived_bits,
        served_bits=queue.served_bits,
        queued_bits=queue.bits + queue.carried_bits,
        wait_s=ratio(queue.waited_bit_s, queue.arrived_bits),
        peak_backlog_bits=queue.peak_bits,
        carried_bits=queue.carried_bits,
    )


def summarise_battery(battery: SimulatedBattery) -> BatterySummary:
    """The battery's figures so far."""
    return BatterySummary(
        charge_wh=battery.charge_wh,
        lowest_charge_wh=battery.lowest_wh,
        docked_s=battery.docked_s,
        charges=battery.charges,
    )


def write_summary(summary: Summary, path: Path) -> None:
    """Write `summary` as JSON, whole or not at all."""
    write_atomically(path, summary.model_dump_json(indent=2) + "\n")


def describe_summary(summary: Summary) -> str:
    """The summary as a table and a few sentences, for a terminal."""
    width = max(len("pair"), *map(len, summary.pairs))
    lines = [f"{'pair':<{width}}  visits  delivered  mean wait  peak backlog"]
    for name, pair in summary.pairs.items():
        share = ratio(pair.served_bits, pair.arrived_bits)
        lines.append(
            f"{name:<{width}}  {pair.visits:>6}  {share:>9.1%}  {pair.wait_s:>7.1f} s"
            f"  {pair.peak_backlog_bits / 8e6:>9.2f} MB"
        )
    carried = f" It carried up to {summary.peak_carried_bits / 8e6:.3g} MB."
    lines += [
        "",
        f"In {summary.duration_s / 3600:.3g} h the robot drove {summary.distance_m:,.0f} m, "
        f"delivered {summary.service_rate_bps / 1e6:.3g} Mb/s and drew {summary.power_w:.2f} W. "
        f"Arrivals without a link: {summary.dead_visits}."
        f"{carried if summary.peak_carried_bits else ''}",
        f"Measured wait {summary.wait_s:.1f} s, planned {summary.planned_wait_s:.1f} s.",
    ]
    if battery := summary.battery:
        lines.insert(
            -1,
            f"Charges or swaps: {battery.charges}. It was on its dock for "
            f"{ratio(battery.docked_s, summary.duration_s):.1%} of the time. The battery fell to "
            f"{battery.lowest_charge_wh:.3g} Wh and ended at {battery.charge_wh:.3g} Wh.",
        )
    return "\n".join(lines)
