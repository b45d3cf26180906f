"""The ways in which the field is less kind than the planner's model."""

import math
from dataclasses import dataclass, fields, replace

from aorp_ros.scenario.sections.simulator import SimulatorSettings


@dataclass(frozen=True)
class Effects:
    """The size of each effect, named as its key under `simulator`. By default all are off."""

    arrival_error_m: float = 0.0
    acceleration: float = math.inf
    fading_db: float = 0.0
    fading_time_s: float = 2.0
    link_setup_s: float = 0.0
    throughput_share: float = 1.0
    backlog_needs_link: bool = False
    file_bytes: float = 0.0
    file_sigma: float = 1.0
    burst_s: float = 0.0
    outage_s: float = 0.0
    radio_shift_m: float = 0.0
    battery_step: float = 0.0


IDEAL = Effects()
# Plausible assumptions, not measurements.
FIELD = Effects(
    arrival_error_m=0.3,
    acceleration=0.5,
    fading_db=3.0,
    link_setup_s=2.0,
    throughput_share=0.8,
    backlog_needs_link=True,
    file_bytes=1e6,
    burst_s=300.0,
    outage_s=1200.0,
    radio_shift_m=5.0,
    battery_step=0.01,
)


def effects_of(settings: SimulatorSettings) -> Effects:
    """Those of the chosen conditions, under any that the settings give by their own keys."""
    given = settings.model_dump(include={key.name for key in fields(Effects)}, exclude_none=True)
    return replace(FIELD if settings.conditions == "field" else IDEAL, **given)
