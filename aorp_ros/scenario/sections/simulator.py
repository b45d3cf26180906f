"""Settings of the simulators."""

from typing import Literal

from pydantic import Field

from aorp_ros.scenario.section import Count, Number, Section

Conditions = Literal["ideal", "field"]
YEAR_S = 365 * 86_400


class SimulatorSettings(Section):
    """How `aorp simulate` and the simulator node run. The planner and executive never read it.

    An effect that is left unset is off in ideal conditions, and has its usual size in the field.
    """

    external: bool = Field(
        False,
        description="Take pose and clock from outside, and supply only readings and queues. "
        "Always so with another back end than nav2",
    )
    speedup: Number = Field(
        10.0,
        ge=0,
        le=1e12,
        description="Most simulated seconds in a real one; 0 is as fast as possible",
    )
    hours: Number | None = Field(
        None, ge=1e-9, le=1e9, description="Simulated time after which it exits"
    )
    out: str | None = Field(None, description="Folder for summary.json and the robot's track")
    real_transfer: bool = Field(
        False, description="Leave the data to a real transfer, and keep the clock at real time"
    )
    seed: Count = Field(0, ge=0, lt=2**63, description="Seed of the simulator node's conditions")
    start_charge: Number = Field(
        1.0, ge=0, le=1, description="Share of robot.battery_wh that the battery holds at first"
    )
    consumption_factor: Number = Field(
        1.0, ge=0, le=1000, description="What the robot really draws over what the scenario says"
    )
    conditions: Conditions = Field(
        "ideal", description="field turns on each effect below that is not set itself"
    )
    arrival_error_m: Number | None = Field(
        None, ge=0, le=100, description="Spread of where the robot halts, on each axis; field: 0.3"
    )
    acceleration: Number | None = Field(
        None, ge=0.001, le=1e6, description="Of starting and braking, in m/s²; field: 0.5"
    )
    fading_db: Number | None = Field(
        None, ge=0, le=50, description="Standard deviation of fading in time; field: 3"
    )
    fading_time_s: Number = Field(
        2.0, ge=0.001, le=YEAR_S, description="Time over which that fading decorrelates"
    )
    link_setup_s: Number | None = Field(
        None, ge=0, le=3600, description="Delay after a radio comes into reach; field: 2"
    )
    throughput_share: Number | None = Field(
        None, ge=0.001, le=100, description="A hop's real rate over the scenario's; field: 0.8"
    )
    backlog_needs_link: bool | None = Field(
        None, description="A backlog is known only while its source is in reach; field: true"
    )
    file_bytes: Number | None = Field(
        None,
        ge=0,
        le=1e13,
        description="Mean size of the files in which data arrives; 0 is a stream; field: 1e6",
    )
    file_sigma: Number = Field(
        1.0, ge=0, le=3, description="Standard deviation of the logarithm of a file's size"
    )
    burst_s: Number | None = Field(
        None,
        ge=0,
        le=YEAR_S,
        description="Mean length of a source's on and off periods; 0 is always on; field: 300",
    )
    outage_s: Number | None = Field(
        None,
        ge=0,
        le=YEAR_S,
        description="How long one radio is off, from a quarter of the run; field: 1200",
    )
    radio_shift_m: Number | None = Field(
        None, ge=0, le=1e4, description="How far another radio is moved, halfway; field: 5"
    )
    battery_step: Number | None = Field(
        None, ge=0, le=1, description="Steps in which the battery reports its share; field: 0.01"
    )
