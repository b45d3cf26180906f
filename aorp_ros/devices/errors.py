"""The error of this layer."""

from aorp_ros.errors import AorpError


class DeviceError(AorpError):
    """A radio, a spool folder or a transfer program is not usable."""
