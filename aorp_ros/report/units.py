"""Quantities as people say them. A number never parts from its unit at a line's end."""

import math
import unicodedata

GLUE = "\N{NO-BREAK SPACE}"
UNPRINTABLE = ("Cc", "Cs", "Cn")


def duration(seconds: float) -> str:
    """A time in ms, s or h."""
    if seconds < 1e-3:
        return f"under 1{GLUE}ms"
    if seconds < 1:
        return f"{_rounded(seconds * 1e3)}{GLUE}ms"
    if seconds < 7200:
        return f"{_rounded(seconds)}{GLUE}s"
    return f"{_rounded(seconds / 3600)}{GLUE}h"


def size(bits: float) -> str:
    """In bytes, rounded up, since buffers are sized by it."""
    if bits <= 8:
        return f"1{GLUE}B"
    step = 10.0 ** max(math.floor(math.log10(bits / 8)) - 2, 0)
    return _prefixed(math.ceil(bits / 8 / step - 1e-9) * step, "B")


def rate(bits_per_second: float) -> str:
    """A data rate in b/s, with a prefix."""
    return _prefixed(bits_per_second, "b/s")


def power(watts: float) -> str:
    """A power in W."""
    return f"{watts:.1f}{GLUE}W" if watts >= 10 else f"{watts:.3g}{GLUE}W"


def energy(watt_hours: float) -> str:
    """An energy in Wh."""
    return f"{watt_hours:,.1f}{GLUE}Wh" if watt_hours >= 10 else f"{watt_hours:.3g}{GLUE}Wh"


def area(square_metres: float) -> str:
    """An area in m²."""
    return f"{_rounded(square_metres)}{GLUE}m²"


def percent(share: float) -> str:
    """Never rounds to all or nothing what is not."""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 - 1e-12 else f"{share:.0%}"


def printable(name: str) -> str:
    """A user's name with its control characters spelt out."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in UNPRINTABLE else c for c in name)


def _prefixed(value: float, unit: str) -> str:
    for prefix, scale in (("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if value >= scale:
            return f"{_rounded(value / scale)}{GLUE}{prefix}{unit}"
    return f"{_rounded(value)}{GLUE}{unit}"


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
