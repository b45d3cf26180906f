"""What a column's heading says: its role, its unit, or the radio that it is about."""

import re
import unicodedata
from dataclasses import dataclass

SIGNAL_WORDS = (
    "receivedsignalstrength|signalstrength|signallevel|receivedpower|rxpower|rxlevel|rxlev|"
    "rssi|rsrp|rscp|rss|rsl|rxpwr|rxp|prx|signal"
)
VAGUE_SIGNAL_WORDS = "dbm|level|lvl|power|pwr|strength|sig"
SIDE = "(serving|rx|tx|src|source|remote|lte|nr|wifi|ble|lora)?"
IDENTIFIER = "(name|id|identity|mac|eui|addr|address|no|nr|num|number|label|serial|u?uid|key|code)"
FIXED_RADIO = (
    "anchor|beacon|ap|accesspoint|basestation|bs|gateway|gw|gtw|router|cell|tower|mast|repeater|"
    "sender|from|transmitter|peer|hotspot|originator|callsign"
)
ANY_RADIO = (
    "node|receiver|station|device|dev|tag|sensor|modem|site|enb|enodeb|pci|psc|e?ssid|minor|host|ip"
)
OWNER = (
    "(robot|rover|drone|uav|vehicle|gps|gnss|current|map|odom|amcl|slam|ekf|mocap|gt|local|pose|"
    "pos|position|location)"
)
# In a cellular log, what is said of the cells around the serving one.
NEIGHBOUR = re.compile("neighbou?rs?|nbr?|n|ncell|nrx|scell|secondary|detected")
# For each role, patterns from the surest down.
PATTERNS = {
    "x": ["x", f"{OWNER}+x|x(pos|position|coord|coordinate)|coordx|.*positionx|east(ing)?"],
    "y": ["y", f"{OWNER}+y|y(pos|position|coord|coordinate)|coordy|.*positiony|north(ing)?"],
    "latitude": ["lat(itude)?", f"{OWNER}+lat(itude)?"],
    "longitude": ["lon|lng|long(itude)?", f"{OWNER}+(lon|lng|long(itude)?)"],
    "rssi_dbm": ["rssi", f"({SIGNAL_WORDS})(value)?", VAGUE_SIGNAL_WORDS],
    "radio": [
        f"radio{IDENTIFIER}*",
        f"{SIDE}(({FIXED_RADIO}){IDENTIFIER}*|bssid|mac(addr|address)?|cid|[en]?ci|e?cgi)",
        f"{SIDE}({ANY_RADIO}){IDENTIFIER}*|(rx|tx|src|source|to){IDENTIFIER}+",
        "name|id|address|source|src|rx|tx",
    ],
}
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "feet": 0.3048}
METRES |= {"meter": 1.0, "meters": 1.0, "metre": 1.0, "metres": 1.0}
DEGREES = {"deg": 1.0, "degrees": 1.0, "°": 1.0, "e7": 1e-7, "dege7": 1e-7, "wgs84": 1.0}
DEGREES |= {"e6": 1e-6}
DECIBELS = {"dbm": 1.0, "db": 1.0}
UNITS = {
    "x": METRES,
    "y": METRES,
    "latitude": DEGREES,
    "longitude": DEGREES,
    "rssi_dbm": DECIBELS,
    "radio": {},
}
BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
# Inside camelCase, but not inside dBm or mW.
WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])(?!(?<=d)B|(?<=m)W\b)|(?<=[A-Z])(?=[A-Z][a-z])")
LONGEST = 200


def plain(text: str) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def words(heading: str) -> list[str]:
    """The words and numbers of a heading in lower case, be it in camelCase or not."""
    return re.findall(r"[^\W\d_]+|\d+|%", WORD_START.sub(" ", heading[:LONGEST]).casefold())


def is_of_a_neighbour(heading: str) -> bool:
    """Whether a cellular log's heading is about another cell than the serving one."""
    spelt = re.findall(r"[a-z]+", heading[:LONGEST].lower())  # SCell is one word
    return any(map(NEIGHBOUR.fullmatch, [*spelt, *words(heading)]))


@dataclass(frozen=True)
class Match:
    """How surely a heading names a role (0 is surest), and the factor of its unit."""

    rank: int
    factor: float  # to metres or degrees


def match(heading: str, role: str) -> Match | None:
    """How surely the heading names this role. One with a unit that is not known names none."""
    for name, factor in without_unit(heading, role):
        for rank, pattern in enumerate(PATTERNS[role]):
            if re.fullmatch(pattern, name):
                return Match(rank, factor)
    return None


def unit_factor(heading: str, role: str) -> float:
    """The factor to metres or degrees. In a heading that is not known, a unit must be set apart."""
    if recognised := match(heading, role):
        return recognised.factor
    last_word = re.split(r"[\s_(\[/]", heading.strip(" )]").lower())[1:][-1:]
    return UNITS[role].get("".join(last_word), 1.0)


def without_unit(heading: str, role: str) -> list[tuple[str, float]]:
    """The plain heading, and each way to take a unit off its end, with that unit's factor."""
    heading, units = heading.strip()[:LONGEST], UNITS[role]
    if bracketed := BRACKETED.fullmatch(heading):
        unit = bracketed[2].strip().lower()
        if unit in units:
            return [(plain(bracketed[1]), units[unit])]
    name = plain(heading)
    endings = [(name.removesuffix(unit), factor) for unit, factor in units.items()]
    return [(name, 1.0), *(ending for ending in endings if ending[0] != name)]


def radio_in(heading: str) -> str | None:
    """The 3 of rssi_3, or the garage of "garage (dBm)". None without a word for signal."""
    word = rf"(?i)(?<![a-z])({SIGNAL_WORDS}|signal[ _]strength|dbm)(?![a-z])"
    rest, found = re.subn(word, "", heading)
    if not found:
        rest, found = re.subn(word, "", WORD_START.sub("\0", heading))
    return rest.replace("\0", "").strip(" _-.:/()[]") if found else None
