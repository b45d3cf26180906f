"""Which column holds the signal strength, or which columns hold one radio's each."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.survey import headings
from aorp_ros.survey.names import RadioNames
from aorp_ros.survey.numbers import parse_column
from aorp_ros.survey.radio_column import FIXED_RADIO, RadioColumn
from aorp_ros.survey.sample import Sample
from aorp_ros.survey.validation import NO_READING_CODES

SIGNAL_WORD = re.compile(f"{headings.SIGNAL_WORDS}|{headings.VAGUE_SIGNAL_WORDS}")
# Words that say how a signal was measured, and not whose it is.
MANNER = re.compile(
    "rx|tx|ul|dl|up|down|uplink|downlink|ed|end|gw|gateway|node|device|local|remote|rem|fwd|rev|"
    "forward|reverse|return|min|max|avg|average|mean|median|last|raw|filtered|smoothed|measured|"
    "received|value|db|in|packet|pkt|channel|link|serving|cell|ss|nr|lte|wifi|wlan|ble|lora|radio|"
    "data"
)
# These lose to a column of the usual level.
UNUSUAL = {"min", "max", "high", "low", "peak", "best", "predicted", "expected", "simulated"}
STATISTIC = re.compile(r"(?i)[\W_]+(min|max|mean|avg|average|median)$")
CELLULAR = {"rsrp", "rscp"}
ANTENNA = re.compile(
    r"\b(ur|ll|lr|[fbr][lr]|c|left|right|front|back|rear|cent(er|re)|top|bottom|upper|lower|omni|"
    r"main|aux|div|diversity|(ant|antenna|chain)( \d| [a-d])?)\b"
)
NO_SIGNAL = re.compile(".*noise.*|snr|sinr|rsrq|threshold|sensitivity|std|quality|percent|pct|%|mw")
OTHER_QUANTITY = re.compile(
    "yaw|pitch|roll|heading|bearing|azimuth|angle|theta|alt|altitude|elevation|height|depth|z|"
    "temp|temperature|offset|error|gain|floor|ecio|ecno|[agm][xyz]|mag|acc|accel|gyro"
)
TYPICAL_DBM = (-150, -15)
LEAST_CORRELATION = 0.2
LEAST_ROWS = 8


@dataclass(frozen=True)
class _Signal:
    column: int
    heading: str
    label: str
    is_named: bool  # after one of the scenario's radios
    is_anybodys: bool  # its heading does not say whose signal it is
    is_bare: bool  # its heading is a word for signal and no more
    is_dbm: bool
    rank: tuple[bool, bool, bool, int]
    dbm: Floats


def transmitter(label: str) -> str:
    """What is left of a column's label without the words for antennas and directions of a link."""
    words = ANTENNA.sub("", " ".join(headings.words(label))).split()
    return " ".join(w for w in words if not SIGNAL_WORD.fullmatch(w) and not MANNER.fullmatch(w))


def find_signals(
    sample: Sample, names: RadioNames, radio: RadioColumn | None, taken: set[int]
) -> tuple[dict[int, str], list[int]]:
    """The signal columns, and those that were passed over as other measures of the same link.

    Each column comes with its radio's label, or a single one with "" if it does not name a radio.
    """
    if sample.given.rssi_dbm:
        return {sample.only("rssi_dbm", "rssi_dbm"): ""}, []
    columns = [c for c, heading in enumerate(sample.header) if c not in taken and heading.strip()]
    signals = [signal for c in columns if (signal := _signal(sample, c, names, bool(names.names)))]
    if names.names and not any(each.is_named or each.is_dbm for each in signals):
        signals = [signal for c in columns if (signal := _signal(sample, c, names, False))]
    if any(CELLULAR & {*headings.words(heading)} for heading in sample.header):
        own = [s for s in signals if s.is_named or not headings.is_of_a_neighbour(s.heading)]
        signals = own or signals
        if len(cells := [s for s in signals if CELLULAR & {*headings.words(s.heading)}]) == 1:
            signals = [replace(s, is_anybodys=True) if s is cells[0] else s for s in signals]
    if any(np.isfinite(each.dbm).any() and each.is_dbm for each in signals):
        signals = [each for each in signals if each.is_named or each.is_dbm]
    if not signals:
        raise sample.lacks("rssi_dbm", "rssi_dbm, or after each radio")
    if not (rivals := _of_one_link(signals, radio)):
        return _one_for_each_radio(signals, names), []
    best = min(rivals, key=_doubt)
    equal = [each.column for each in rivals if each.rank == best.rank]
    if len(equal) > 1 and best.is_bare:
        raise sample.unclear("rssi_dbm", equal)
    return {best.column: ""}, [column for column in equal if column != best.column]


def _doubt(signal: _Signal) -> tuple[int, ...]:
    return (bool(np.isnan(signal.dbm).all()), *signal.rank)


def _one_for_each_radio(signals: list[_Signal], names: RadioNames) -> dict[int, str]:
    """A radio's RSSI must not be mixed with its RSRP, nor its least level with its mean."""
    doubts: dict[str, list[tuple[int, ...]]] = defaultdict(list)
    radios = [names.find(each.label) or STATISTIC.sub("", each.label) for each in signals]
    for radio, each in zip(radios, signals, strict=True):
        doubts[radio].append(_doubt(each))
    pairs = zip(radios, signals, strict=True)
    return {each.column: each.label for radio, each in pairs if _doubt(each) == min(doubts[radio])}


def _signal(sample: Sample, column: int, names: RadioNames, needs_word: bool) -> _Signal | None:
    """With `needs_word`, a heading must name a radio or have a word for signal."""
    heading = sample.header[column]
    bare, words = headings.match(heading, "rssi_dbm"), headings.words(heading)
    own = heading if names.find(heading) else headings.radio_in(heading)
    rest = [w for w in words if not SIGNAL_WORD.fullmatch(w) and not MANNER.fullmatch(w)]
    if rest and not names.find(own or "") and (name := names.find(" ".join(rest))):
        is_level = _levels(sample.cells(column))[1] and not "".join(rest).isdecimal()
        own = name if is_level else own  # as in barn_mean, or /barn/rssi/data
    is_named = bool(own and names.find(own))
    has_word = bool(bare) or own is not None or any(map(SIGNAL_WORD.fullmatch, words))
    is_other = any(map(NO_SIGNAL.fullmatch, words)) or own in ("W", "w")
    if not is_named and (is_other or (needs_word and not has_word)):
        return None
    dbm, is_dbm = _levels(sample.cells(column))
    if not (bare or own is not None) and not (is_dbm and np.isfinite(dbm).any()):
        return None
    if not (has_word or is_named) and any(map(OTHER_QUANTITY.fullmatch, words)):
        return None
    # RSRP is the cell's own signal, while its RSSI has every other cell's in it too.
    sureness = bare.rank if bare else int(own is None)
    rank = not CELLULAR & {*words}, bool(UNUSUAL & {*words}), not bare, sureness
    is_anybodys = bool(bare) or not rest
    return _Signal(
        column, heading, own or heading, is_named, is_anybodys, bool(bare), is_dbm, rank, dbm
    )


def _levels(cells: list[str]) -> tuple[Floats, bool]:
    """The values that look like dBm, NaN for the rest, and whether few values speak against it."""
    values, faults = parse_column(cells, "rssi_dbm", ".")
    heard = np.isfinite(values) & ~np.isin(values, list(NO_READING_CODES))
    typical = heard & (values >= TYPICAL_DBM[0]) & (values <= TYPICAL_DBM[1])
    is_constant = typical.sum() == len(cells) > 2 * LEAST_ROWS and not np.ptp(values)
    is_dbm = 2 * typical.sum() >= heard.sum() + len(faults) and not is_constant
    return np.where(typical, values, np.nan), bool(is_dbm)


def _of_one_link(signals: list[_Signal], radio: RadioColumn | None) -> list[_Signal]:
    """The columns that could be the signal of each row's radio, or none for a column a radio."""
    anybodys = [each for each in signals if each.is_anybodys and not each.is_named]
    unnamed = [each for each in signals if not each.is_named]
    if radio is not None and radio.holds_names:
        return anybodys or unnamed
    if len(unnamed) < len(signals):
        return []
    if radio is not None and radio.varies:
        is_one = len({transmitter(each.label) for each in signals}) == 1
        if is_one or (radio.rank <= FIXED_RADIO and (anybodys or _agree(signals))):
            return anybodys or signals
    is_bare = any(each.is_bare for each in anybodys)
    is_alone = len(anybodys) == len(signals) and _agree(anybodys)
    return anybodys if is_bare or is_alone else []


def _agree(signals: list[_Signal]) -> bool:
    """Whether each column rises and falls with the first, as far as the sample shows."""
    for other in signals[1:]:
        both = np.column_stack([signals[0].dbm, other.dbm])
        both = both[np.isfinite(both).all(axis=1)]
        is_known = len(both) >= LEAST_ROWS and np.ptp(both, axis=0).all()
        if is_known and np.min(np.corrcoef(both.T)) < LEAST_CORRELATION:
            return False
    return True
