"""The robot's speed, size, power and battery."""

from pydantic import Field

from aorp_ros.scenario.battery import Battery
from aorp_ros.scenario.section import Coordinate, Number, Section


class Robot(Section):
    """How the robot moves, and the power that it draws."""

    speed: Number = Field(1.0, ge=1e-6, le=1e5, description="Travel speed in m/s")
    radius: Number = Field(0.0, ge=0, le=1e6, description="Clearance from obstacles in metres")
    stop_time: Number = Field(
        0.0, ge=0, le=1e7, description="Seconds lost at each stop after a move"
    )
    arrival_tolerance: Number = Field(
        0.0,
        ge=0,
        le=1e6,
        description="How far from a goal the navigator may halt, in metres; "
        "stops keep this far inside their regions",
    )
    position_error: Number = Field(
        0.0,
        ge=0,
        le=1000,
        description="Error of the localisation in metres; stops keep this much further inside "
        "their regions, and from walls where there is room, and readings are merged more widely",
    )
    start: tuple[Coordinate, Coordinate] | None = Field(
        None, description="[x, y] where the robot starts; decides which free space is reachable"
    )
    altitude: Coordinate = Field(0.0, description="Height of the robot's antenna in metres")
    storage_bits: Number = Field(
        0.0, ge=0, le=1e20, description="How much data the robot may carry; with 0 it only relays"
    )
    motion_force_n: Number = Field(
        7.2, ge=0, le=1e7, description="Motion power for each m/s of speed"
    )
    motion_power_w: Number = Field(0.29, ge=0, le=1e8, description="Motion power at any speed")
    hover_power_w: Number = Field(
        0.0, ge=0, le=1e8, description="Power drawn all the time, as to hover"
    )
    battery_wh: Number | None = Field(
        None, ge=1e-3, le=1e9, description="Capacity of the battery; without it, it never runs out"
    )
    battery_reserve: Number = Field(
        0.2, ge=0, le=0.9, description="Share of the capacity that is never spent"
    )
    dock: tuple[Coordinate, Coordinate] | None = Field(
        None, description="[x, y] where the battery is charged or swapped"
    )
    charge_power_w: Number | None = Field(
        None, ge=1e-3, le=1e9, description="Net power that the battery gains at rest on the dock"
    )
    swap_time: Number | None = Field(
        None, ge=0, le=1e7, description="Seconds that a swap takes, in place of charge_power_w"
    )
    dock_time: Number = Field(
        0.0, ge=0, le=1e7, description="Seconds lost to dock and undock, on top of stop_time"
    )

    @property
    def battery(self) -> Battery | None:
        """The battery and its dock, if the scenario has them."""
        if self.battery_wh is None or self.dock is None:
            return None
        reserve_wh, charge_w = self.battery_reserve * self.battery_wh, self.charge_power_w or 0.0
        return Battery(
            self.battery_wh, reserve_wh, self.dock, charge_w, self.swap_time, self.dock_time
        )

    @property
    def moving_power_w(self) -> float:
        """The watts that driving at `speed` takes."""
        return self.motion_force_n * self.speed + self.motion_power_w

    @property
    def margin_m(self) -> float:
        """How far in metres the robot may really be from a stop that it has arrived at."""
        return self.arrival_tolerance + self.position_error
