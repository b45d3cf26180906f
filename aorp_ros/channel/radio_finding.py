"""Which radios a survey is about, and where they stand, before there is a scenario."""

import logging
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from aorp_ros.arrays import Floats, Point
from aorp_ros.channel.cells import squares
from aorp_ros.channel.locating import Falloff
from aorp_ros.channel.model import LEAST_CELL_M, LEAST_PLACES
from aorp_ros.errors import SurveyError
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.section import MAX_COORDINATE_M
from aorp_ros.scenario.sections.radios import Radio
from aorp_ros.survey.cleaning import clean
from aorp_ros.survey.loading import joined
from aorp_ros.survey.names import loosely
from aorp_ros.survey.raw import RawReadings
from aorp_ros.survey.readings import Readings
from aorp_ros.survey.signal_columns import transmitter
from aorp_ros.survey.validation import NO_READING_CODES
from aorp_ros.text import listed

log = logging.getLogger(__name__)

MAX_RADIOS = 24
LEAST_PLACES_TO_LOCATE = 2 * LEAST_PLACES
# Two signals are one transmitter's when they correlate, and one position explains both.
# Less is asked where their headings differ only as those of antennas do.
LEAST_CORRELATION = {False: 0.5, True: 0.2}
MOST_SEPARATION = {False: 0.02, True: 0.35}
CHANCE_SEPARATION = 2.0  # over the number of cells
SAME_PLACE_M = 1.0


@dataclass(frozen=True)
class FoundRadio:
    """`label` is the survey's name for it. `logged` is its position in metres, if the log says."""

    name: str
    label: str
    readings: Readings
    falloff: Falloff
    logged: Point | None

    @property
    def position(self) -> Point:
        """The logged position, or else the estimated one."""
        return self.logged or self.falloff.position

    def coincides(self, other: "FoundRadio") -> bool:
        """Whether the two seem to be one transmitter, or to stand in one place."""
        if self.logged and other.logged:
            return bool(np.hypot(*np.subtract(self.logged, other.logged)) < SAME_PLACE_M)
        is_alike = transmitter(self.label) == transmitter(other.label)
        chance = CHANCE_SEPARATION / min(len(self.falloff), len(other.falloff))
        return (
            self.falloff.separation(other.falloff) < MOST_SEPARATION[is_alike] + chance
            and self.falloff.correlation(other.falloff) > LEAST_CORRELATION[is_alike]
        )


def find_radios(raws: list[RawReadings], site: Scenario) -> list[FoundRadio]:
    """The best-heard radios that can be located. `site` gives the origin and the units."""
    files, origin = ", ".join(str(raw.path) for raw in raws), site.workspace.origin
    xy = np.vstack([np.empty((0, 2)), *(raw.in_metres(origin) for raw in raws)])
    if not len(xy := xy[(np.abs(xy) < MAX_COORDINATE_M).all(axis=1)]):
        raise SurveyError(f"{files}: no reading has a position. Record the robot's position too.")
    spellings = _best_heard(raws)
    names = dict(zip(_names([labels[0] for labels in spellings]), spellings, strict=True))
    name_of = {label: name for name, labels in names.items() for label in labels}
    somewhere = Radio(position=np.median(xy, axis=0).tolist())
    site = site.model_copy(update={"radios": dict.fromkeys(names, somewhere)})
    parts, places = [], dict[str | None, Point]()
    for raw in raws:
        radios = [name_of.get(label.strip()) for label in raw.labels]
        parts.append(clean(raw.of_labels([radio is not None for radio in radios]), radios, site))
        logged = replace(raw, position=np.reshape(list(raw.places.values()), (-1, 2)))
        for label, (x, y) in zip(raw.places, logged.in_metres(origin).tolist(), strict=True):
            places |= {name_of.get(label): (x, y)} if abs(x) + abs(y) < MAX_COORDINATE_M else {}
    found = [
        FoundRadio(name, names[name][0], readings, Falloff(readings), places.get(name))
        for name, readings in joined(parts).readings.items()
        if squares(readings.xy, LEAST_CELL_M).max() + 1 >= LEAST_PLACES_TO_LOCATE
    ]
    if not found and _seem_degrees(xy):
        raise SurveyError(
            f"{files}: the positions, such as {xy[0].tolist()}, lie within a metre of each other. "
            "If they are degrees, name their columns with survey_format.columns.latitude and "
            "survey_format.columns.longitude."
        )
    if not found:
        raise SurveyError(
            f"{files}: too few readings, with {raws[0].columns or 'the topics of the bag'}. "
            f"Measure each radio at {LEAST_PLACES_TO_LOCATE} places or more. "
            "If another column names the radios, set survey_format.columns.radio."
        )
    if few := [names[name][0] for name in names if name not in {radio.name for radio in found}]:
        log.warning("Left out for too few readings: %s.", listed(few, 6))
    return found


def _seem_degrees(xy: Floats) -> bool:
    places = np.unique(xy[xy.any(axis=1)], axis=0)
    return len(places) >= LEAST_PLACES_TO_LOCATE and np.ptp(places, axis=0).max() < SAME_PLACE_M


def without_twins(radios: list[FoundRadio], raws: list[RawReadings]) -> list[FoundRadio]:
    """Of columns that are about one transmitter, keep the one with the most readings."""
    columns = [{*raw.labels} for raw in raws if raw.is_wide]
    groups: list[list[FoundRadio]] = []
    for radio in sorted(radios, key=lambda radio: -len(radio.readings)):
        beside = {label for labels in columns if radio.label in labels for label in labels}
        for group in groups:
            if any(other.label in beside and radio.coincides(other) for other in group):
                group.append(radio)
                break
        else:
            groups.append([radio])
    for group in (group for group in groups if len(group) > 1):
        log.warning(
            "Columns %s seem to be one transmitter, so they became one radio, read from the "
            "first. If they are several radios, run again with --separate.",
            listed(radio.label for radio in group),
        )
    kept = {group[0].name for group in groups}
    return [radio for radio in radios if radio.name in kept]


def _best_heard(raws: list[RawReadings]) -> list[list[str]]:
    """The spellings of each radio's label, the most usual first."""
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for raw in raws:
        is_heard = np.isfinite(raw.value) & ~np.isin(raw.value, list(NO_READING_CODES))
        counts = np.bincount(raw.label, is_heard, len(raw.labels)).astype(int).tolist()
        for label, count in zip(map(str.strip, raw.labels), counts, strict=True):
            if label and count:
                spellings[loosely(label)][label] += count
    best = sorted(spellings, key=lambda key: -spellings[key].total())[:MAX_RADIOS]
    if len(spellings) > MAX_RADIOS:
        log.warning(
            "The survey has %d radios. The %d best heard are used.", len(spellings), len(best)
        )
    radios = [[label for label, _ in spellings[k].most_common()] for k in spellings if k in best]
    for labels in (labels for labels in radios if len(labels) > 1):
        log.warning("%s are taken to be one radio.", listed(labels))
    return radios


def _names(labels: list[str]) -> list[str]:
    """Names that ROS accepts in a parameter."""
    names: list[str] = []
    for label in labels:
        name = re.sub(r"^(?=\d|$)", "radio", re.sub(r"\W+", "_", label).strip("_"))
        while name in names or (name != label and name in labels):
            name += "_"
        names.append(name)
    return names
