"""Settings of real radios: their signal strength, backlog and file transfer."""

from pydantic import Field, model_validator

from aorp_ros.scenario.section import Count, Number, Section, Texts

DAY_S = 86_400
LEAST_PERIOD_S = 1e-6


class WifiSettings(Section):
    """Where and how often the `wifi` node reads signal strength."""

    interface: str | None = Field(
        None, pattern=r"^[^\s/]{1,15}$", description="The Wi-Fi interface that hears the radios"
    )
    period_s: Number = Field(
        0.5, ge=LEAST_PERIOD_S, le=DAY_S, description="Time between looks at the interface"
    )


class SignalTopic(Section):
    """A topic that the `signal_topics` node turns into readings."""

    topic: str = Field(description="An existing topic, of any type, that carries signal strength")
    field: str = Field(description="Path of the number in a message, as in links[0].rssi")
    radio: str | None = Field(None, description="The radio that every message is about")
    radio_field: str | None = Field(
        None, description="Path of the radio's name or MAC address, when messages are about several"
    )
    scale: Number = Field(1.0, ge=-1e12, le=1e12, description="dBm = scale × number + offset")
    offset: Number = Field(0.0, ge=-1e12, le=1e12, description="dBm = scale × number + offset")

    @model_validator(mode="after")
    def _names_its_radio(self) -> "SignalTopic":
        if (self.radio is None) == (self.radio_field is None):
            raise ValueError("give either radio or radio_field, to say whose signal it is")
        return self


class SpoolSettings(Section):
    """The folder that a source's `spool` node measures."""

    pair: str | None = Field(None, description="The pair whose source this machine is")
    folder: str | None = Field(None, description="Where that pair's files wait")
    period_s: Number = Field(
        1.0, ge=LEAST_PERIOD_S, le=DAY_S, description="Time between measurements of the folder"
    )


class TransferSettings(Section):
    """How the `transfer` node moves files."""

    command: Texts = Field(
        (),
        description="Program and arguments to run in place of the built-in transfer, without a "
        "shell; {pair}, {source}, {destination} and {job} are filled in",
    )
    repeat_s: Number = Field(
        1.0,
        ge=LEAST_PERIOD_S,
        le=DAY_S,
        description="Wait before running it again once it has ended",
    )
    grace_s: Number = Field(
        1.0, ge=0, le=DAY_S, description="Time between SIGTERM and SIGKILL when the service ends"
    )
    store: str = Field(
        "store", min_length=1, description="The robot's folder for what it carries and for its log"
    )
    identity_file: str | None = Field(
        None, description="The robot's private SSH key; by default its usual one in ~/.ssh"
    )
    known_hosts: str = Field(
        "~/.ssh/known_hosts", description="The hosts' public keys, in OpenSSH's format"
    )
    timeout_s: Number = Field(
        2.0,
        ge=0.5,
        le=600,
        description="A link that is silent for this long is dead; a slow one is given longer",
    )
    settle_s: Count = Field(
        1,
        ge=0,
        le=DAY_S,
        description="A file is left alone for this many whole seconds after a write",
    )
    quiet_s: Number = Field(
        1800.0,
        ge=0,
        le=366 * DAY_S,
        description="A delivered file stays at its source until it is unchanged for this long",
    )
    read_back: bool = Field(
        False, description="Read every file again at both ends before its source's copy is removed"
    )
    log_bytes: Count = Field(
        100_000_000, ge=100_000, le=10**13, description="Most disk space for the delivery log"
    )
