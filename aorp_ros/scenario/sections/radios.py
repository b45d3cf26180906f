"""The fixed radios, their channels, and the pairs that they form."""

from pydantic import Field

from aorp_ros.scenario.section import (
    Coordinate,
    Latitude,
    Longitude,
    Name,
    Number,
    Section,
    Texts,
)
from aorp_ros.scenario.sections.rates import RateKeys


class GivenChannel(Section):
    """Channel parameters that are known, and so are not fitted."""

    gain_dbm: Number | None = Field(None, ge=-200, le=200, description="Mean received power at 1 m")
    exponent: Number | None = Field(None, ge=0, le=20, description="Path-loss exponent")
    shadowing_db: Number | None = Field(
        None, ge=0, le=50, description="Standard deviation of shadowing"
    )
    decorrelation_m: Number | None = Field(
        None, ge=1e-6, le=1e8, description="Distance over which shadowing decorrelates"
    )
    multipath_db: Number | None = Field(
        None, ge=0, le=50, description="Standard deviation of multipath"
    )


class Radio(RateKeys):
    """A fixed radio."""

    position: tuple[Coordinate, Coordinate] = Field(
        description="[x, y] in metres; or give latitude and longitude"
    )
    latitude: Latitude | None = Field(None, description="In degrees; needs workspace.origin")
    longitude: Longitude | None = Field(None, description="In degrees; needs workspace.origin")
    height: Coordinate = Field(0.0, description="Height of the antenna in metres")
    threshold_dbm: Number | None = Field(
        None,
        ge=-174,
        le=30,
        description="Overrides link.threshold_dbm; with stepped rates, no hop works under it",
    )
    floor_dbm: Number | None = Field(None, ge=-174, le=30, description="Overrides link.floor_dbm")
    address: str | None = Field(
        None, description="user@host:port of its SSH server; user and port are optional"
    )
    mac: str | None = Field(None, description="Wi-Fi MAC address")
    alias: Name | None = Field(
        None, description="What the survey calls this radio, or the heading of its column"
    )
    channel: GivenChannel = GivenChannel()


class Pair(Section):
    """A source and a destination, and the traffic between them."""

    source: Name | None = Field(None, description="The radio where data waits")
    destination: Name | None = Field(None, description="The radio that the data is for")
    rate_bps: Number = Field(
        ge=1e-9, le=1e15, description="Mean rate at which data arrives at the source"
    )
    region: str | None = Field(
        None, description="A WKT (multi)polygon, used in place of prediction"
    )
    outbox: str | None = Field(None, description="The folder on the source where its files wait")
    inbox: str | None = Field(None, description="The folder on the destination that they go to")
    enabled: bool = Field(True, description="Whether the pair is served")
    keep: bool = Field(False, description="Whether delivered files stay at the source")
    replace: bool = Field(
        False, description="Whether a file's new version takes the old one's place in the inbox"
    )
    exclude: Texts = Field(
        (), description="Shell patterns of names or paths in the outbox that are passed over"
    )

    @property
    def radios(self) -> tuple[str, ...]:
        """Source and destination, or nothing for a pair that only has a region."""
        return tuple(name for name in (self.source, self.destination) if name is not None)
