"""Which two columns hold the robot's position. A log may have the fixed radio's as well."""

import re
from collections import defaultdict

import numpy as np

from aorp_ros.arrays import Floats, Point
from aorp_ros.survey import headings
from aorp_ros.survey.position import DEGREES, METRES, Position
from aorp_ros.survey.sample import Sample

PLACE = "(?:pos|position|coord|coords|coordinate|loc|location|utm|enu|map|world|local|odom|gt|true)"
# Two headings form a position when they differ only in the word for the axis.
AXES = {
    "x": [rf"(.*?)(?:x|east|easting|rechtswert)({PLACE}*\d?)", rf"({PLACE}*)e({PLACE}*)"],
    "y": [rf"(.*?)(?:y|north|northing|hochwert)({PLACE}*\d?)", rf"({PLACE}*)n({PLACE}*)"],
    "latitude": [r"(.*?)(?:latitud(?:e|ine)?|lat|breite|широта|纬度|緯度)(.*?)(?:ns?|ew?)*"],
    "longitude": [
        r"(.*?)(?:longitud(?:e|ine)?|long?|lng|länge|laenge|долгота|经度|経度)(.*?)(?:ns?|ew?)*"
    ],
}
NO_PLACE = re.compile(
    "vel|speed|acc(?!ess)|gyr|mag|ori|quat|rot|ang|twist|linear|force|std|sigma|var|err|cov|delta|offset|"
    "pix|index|tile|goal|setpoint|waypoint|home|start|dir|(?<!ng)rad$|^([adgmqrvw]|px|sd|robotw)$"
)
# These are the robot's position only if nothing else moves.
LAST_RESORT = re.compile("(?i)target|grid")
METRES_A_DEGREE = 100_000  # roughly, which is enough to tell what moves
MOST_WANDER_M = {METRES: 0.5, DEGREES: 50.0}
STILL_SHARE = 0.2
UNKNOWN_HEADING = 2


def find_positions(sample: Sample) -> list[Position]:
    """Every pair of columns that may be a position, the likeliest first."""
    found: dict[tuple[int, int], Position] = {}
    for axes in (METRES, DEGREES):
        first, second = (sample.best(role) for role in axes)
        if len(first) == len(second) == 1:
            found[first[0], second[0]] = _by_headings(sample, axes, first[0], second[0])
        firsts, seconds = (_stems(sample, role) for role in axes)
        for stem in (stem for stem in firsts if not NO_PLACE.search(stem)):
            for pair in zip(firsts[stem], seconds[stem], strict=False):
                (one, factor), (other, other_factor) = pair
                found.setdefault((one, other), Position(axes, (one, other), (factor, other_factor)))
    written = (position.as_written(sample) for position in found.values())
    return sorted(written, key=lambda position: _doubt(sample, position))


def choose_position(
    sample: Sample, candidates: list[Position], labels: list[str]
) -> tuple[Position, dict[str, Point]]:
    """The position that moves, and by label the radios' places, if another position gives them.

    `labels` has the radio of each row of the sample.
    """
    given = [axes for axes in (METRES, DEGREES) if any(getattr(sample.given, a) for a in axes)]
    tracks = {each: each.values(sample) for each in candidates} if len(candidates) > 1 else {}
    wander = {each: _wander_m(values, each.axes, labels) for each, values in tracks.items()}
    most = max(wander.values(), default=0.0)
    still = [p for p, m in wander.items() if m < min(STILL_SHARE * most, MOST_WANDER_M[p.axes])]
    moving = [each for each in candidates if each not in still]
    if given or not moving:
        by_count = sorted((METRES, DEGREES), key=lambda a: -sum(bool(sample.best(r)) for r in a))
        axes = (given or by_count)[0]
        columns = (sample.only(role, "x and y, or lat and lon") for role in axes)
        robot = _by_headings(sample, axes, *columns).as_written(sample)
    else:
        robot = _likeliest(sample, moving, still)
    fixed = [each for each in still if each.axes == robot.axes and each.columns != robot.columns]
    fixed = [each for each in fixed if not LAST_RESORT.search(sample.header[each.columns[0]])]
    return robot, _places(tracks[fixed[0]], labels) if len(fixed) == 1 else {}


def _by_headings(sample: Sample, axes: tuple[str, str], first: int, second: int) -> Position:
    one, other = map(headings.unit_factor, (sample.header[first], sample.header[second]), axes)
    return Position(axes, (first, second), (one, other))


def _stems(sample: Sample, role: str) -> dict[str, list[tuple[int, float]]]:
    """What is left of the headings around the word for this axis, with columns and factors."""
    stems = defaultdict(list)
    for column, heading in enumerate(sample.header):
        for name, factor in reversed(headings.without_unit(heading, role)):
            if found := next(filter(None, (re.fullmatch(axis, name) for axis in AXES[role])), None):
                stems[found[1] + found[2]].append((column, factor))
                break
    return stems


def _doubt(sample: Sample, position: Position) -> tuple[int, bool, bool, int]:
    """Metres win over degrees, unless their headings are strange. Odometry drifts."""
    heading = sample.header[position.columns[0]]
    match, drifts = headings.match(heading, position.axes[0]), "odom" in heading.lower()
    if match is None:
        strangeness = 2 if LAST_RESORT.search(heading) else 1
        return strangeness, position.axes == METRES, drifts, UNKNOWN_HEADING
    return 0, position.axes == DEGREES, drifts, match.rank


def _likeliest(sample: Sample, moving: list[Position], still: list[Position]) -> Position:
    best = moving[0]
    equal = [each.columns[0] for each in moving if _doubt(sample, each) == _doubt(sample, best)]
    twins = [c for c, h in enumerate(sample.header) if h == sample.header[best.columns[0]]]
    twins = [column for column in twins if all(column != each.columns[0] for each in still)]
    for columns in (equal, twins):
        if len(columns) > 1:
            raise sample.unclear(best.axes[0], sorted(columns), *best.axes)
    return best


def _by_label(values: Floats, labels: list[str]) -> dict[str, Floats]:
    rows = defaultdict(list)
    for row in np.flatnonzero(~np.isnan(values[:, 0])):
        rows[labels[row]].append(row)
    return {label: values[own] for label, own in rows.items()}


def _wander_m(values: Floats, axes: tuple[str, str], labels: list[str]) -> float:
    """How far the position strays among the rows of one radio, a few garbled rows aside."""
    offsets = [own - np.median(own, axis=0) for own in _by_label(values, labels).values()]
    distances = np.hypot(*np.vstack([[0, 0], *offsets]).T)
    return float(np.quantile(distances, 0.9)) * (METRES_A_DEGREE if axes == DEGREES else 1)


def _places(values: Floats, labels: list[str]) -> dict[str, Point]:
    medians = {label: np.median(own, axis=0) for label, own in _by_label(values, labels).items()}
    return {label: (float(first), float(second)) for label, (first, second) in medians.items()}
