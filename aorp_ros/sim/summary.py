"""What a simulated mission measured, as `summary.json` stores it."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from aorp_ros.files import write_atomically


class PairSummary(BaseModel):
    """`visits` counts those that had a link."""

    model_config = ConfigDict(frozen=True)

    visits: int
    arrived_bits: float
    served_bits: float
    queued_bits: float
    wait_s: float
    peak_backlog_bits: float


class Summary(BaseModel):
    """`wait_s` counts data still queued too. `planned_wait_s` is that of the first plan."""

    model_config = ConfigDict(frozen=True)

    format: Literal[1] = 1
    wait_s: float
    planned_wait_s: float
    power_w: float
    service_rate_bps: float
    duration_s: float
    distance_m: float
    dead_visits: int
    pairs: dict[str, PairSummary]


def write_summary(summary: Summary, path: Path) -> None:
    write_atomically(path, summary.model_dump_json(indent=2) + "\n")


def describe_summary(summary: Summary) -> str:
    width = max(len("pair"), *map(len, summary.pairs))
    lines = [f"{'pair':<{width}}  visits  delivered  mean wait  peak backlog"]
    for name, pair in summary.pairs.items():
        share = pair.served_bits / pair.arrived_bits if pair.arrived_bits else 0.0
        lines.append(
            f"{name:<{width}}  {pair.visits:>6}  {share:>9.1%}  {pair.wait_s:>7.1f} s"
            f"  {pair.peak_backlog_bits / 8e6:>9.2f} MB"
        )
    lines += [
        "",
        f"In {summary.duration_s / 3600:.3g} h the robot drove {summary.distance_m:,.0f} m, "
        f"relayed {summary.service_rate_bps / 1e6:.3g} Mb/s and drew {summary.power_w:.2f} W. "
        f"Arrivals without a link: {summary.dead_visits}.",
        f"Measured wait {summary.wait_s:.1f} s, planned {summary.planned_wait_s:.1f} s.",
    ]
    return "\n".join(lines)
