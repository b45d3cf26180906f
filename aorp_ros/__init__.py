"""A mobile robot that relays data between radios. The public names are in `aorp_ros.api`."""

from pkgutil import extend_path

# The generated `msg` package may be installed apart from this source tree.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
