"""The layers of the overview: regions, legs, and the labelled stops and radios."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patheffects import Normal, Stroke
from shapely.geometry.base import BaseGeometry

from aorp_ros.arrays import Point
from aorp_ros.maps.shapes import parts_of
from aorp_ros.pipeline import Site
from aorp_ros.planning.plan import Plan
from aorp_ros.planning.route.figures import Piece
from aorp_ros.regions.region import Region
from aorp_ros.report import drawing
from aorp_ros.report.drawing import INK, MUTED
from aorp_ros.report.labels import Labeller
from aorp_ros.report.legs import DOCK, Leg, jobs_at_stops, visit_shares

STOP_RADIUS_PT = 7.5
ARROWLESS_SHARE = 0.1
ROOMY_SHARE = 0.02
MOST_SIDE_NUMBERS = 6
MOST_NAMED_RADIOS = 16
DOCK_LEG: dict[str, Any] = {"color": INK, "linewidth": 1.3, "linestyle": (0, (2, 1.5))}


def draw_regions(axes: Axes, regions: dict[str, Region], colours: dict[str, str]) -> None:
    """Fill each region in its pair's colour, with thin lines between its convex pieces."""
    for pair, region in regions.items():
        colour = colours[pair]
        pieces = PolyCollection(region.pieces, facecolor="none", edgecolor=to_rgba(colour, 0.45))
        pieces.set(linewidth=0.4, zorder=3)
        axes.add_collection(pieces, autolim=False)
        fill = {"facecolor": to_rgba(colour, 0.2), "edgecolor": colour}
        drawing.draw_shape(axes, region.shape, linewidth=1, zorder=3, **fill)


def draw_legs(axes: Axes, legs: list[Leg], *, has_arrows: bool) -> None:
    """The more often a leg is driven, the bolder it is."""
    commonest = max((leg.share for leg in legs), default=1.0)
    for leg in legs:
        weight = leg.share / commonest
        alpha = 1.0 if has_arrows else 0.15 + 0.85 * weight
        axes.plot(*leg.path.T, color=INK, linewidth=0.6 + 1.4 * weight, alpha=alpha, zorder=4)
        if has_arrows:
            _draw_arrow(axes, leg)


def draw_dock_legs(axes: Axes, legs: list[Leg], *, has_arrows: bool) -> None:
    """Dashed. The way back to a stop is not drawn over the way there, which would fill the gaps."""
    homeward = {leg.start for leg in legs if leg.end == DOCK}
    for leg in legs:
        if leg.end == DOCK or leg.end not in homeward:
            axes.plot(*leg.path.T, zorder=4, alpha=1.0 if has_arrows else 0.4, **DOCK_LEG)
        if has_arrows:
            _draw_arrow(axes, leg)


def _draw_arrow(axes: Axes, leg: Leg) -> None:
    if leg.length_m > ARROWLESS_SHARE * np.ptp(axes.get_xlim()):
        line = shapely.LineString(leg.path)
        tail, head = shapely.get_coordinates(line.interpolate([0.64, 0.66], normalized=True))
        arrow = {"arrowstyle": "-|>", "color": INK, "linewidth": 0, "mutation_scale": 17}
        axes.annotate("", head, tail, arrowprops=arrow | {"shrinkA": 0, "shrinkB": 0}, zorder=4.5)


def draw_flows(axes: Axes, pieces: Sequence[Piece], colours: dict[str, str]) -> None:
    """Paint each piece of a route in the colour of the pair that moves on it, marked by its job."""
    for (pair, job), run in groupby(pieces, lambda piece: (piece.pair, piece.job)):
        if pair:
            path = np.vstack([piece.path for piece in run])
            axes.plot(*path.T, zorder=4.2, **flow_style(job, colours[pair]))


def flow_style(job: str, colour: str) -> dict[str, Any]:
    """A band of `colour`. Its core is plain for relay, dotted for load and white for deliver."""
    band = Stroke(linewidth=5.5, foreground=colour, dashes={"dash_offset": 0, "dash_list": None})
    return {
        "color": colour if job == "relay" else "white",
        "linewidth": 1.7,
        "linestyle": (0, (1, 1)) if job == "load" else "-",
        "solid_capstyle": "butt",
        "path_effects": [band, Normal()],
    }


def draw_places(axes: Axes, site: Site, plan: Plan, colours: dict[str, str]) -> None:
    """Mark and label the stops, the dock, the radios, the regions and the far pairs."""
    labeller, pairs = Labeller(axes), site.scenario.enabled_pairs
    radios = {radio: colours[name] for name, pair in pairs.items() for radio in pair.radios}
    positions = {radio: site.scenario.radios[radio].position for radio in radios}
    _draw_stops(axes, labeller, plan, colours)
    if battery := site.scenario.robot.battery:
        # Larger under a stop, so that it still shows.
        size = 9 if labeller.reserve(battery.dock, 6) else 2 * STOP_RADIUS_PT + 4
        axes.plot(*battery.dock, "s", color=INK, mfc="white", mew=2, ms=size, zorder=5.5)
        labeller.add(battery.dock, "dock", size=10, gap=size / 2 + 2, color=INK, weight="bold")
    for radio, position in positions.items():
        axes.plot(*position, "^", color=radios[radio], ms=8, markeredgecolor="white", zorder=5)
        labeller.reserve(position, 4)
    view = shapely.box(*axes.viewLim.extents)
    for pair, region in site.regions.items():
        if parts := parts_of(shapely.intersection(region.shape, view)):
            spot = _label_spot(max(parts, key=shapely.area), view)
            style = {"color": colours[pair], "weight": "bold"}
            labeller.add(spot, drawing.label(pair), size=11, gap=0, **style)
    for name in (name for name in pairs if name not in site.regions):
        ends = np.array([positions[radio] for radio in pairs[name].radios])
        axes.plot(*ends.T, color=colours[name], linewidth=1, linestyle=(0, (4, 3)), zorder=3)
        style = {"color": colours[name], "weight": "bold"}
        labeller.add(tuple(ends.mean(axis=0)), drawing.label(name), size=11, gap=0, **style)
    if len(radios) <= MOST_NAMED_RADIOS:
        for radio, position in positions.items():
            labeller.add(position, drawing.label(radio), size=8.5, gap=4.5, color=MUTED)


def _label_spot(part: BaseGeometry, view: BaseGeometry) -> Point:
    """Inside a large part, and on top of a small one, which the label would hide."""
    inner = part.representative_point()
    return inner.x, (inner.y if part.area > ROOMY_SHARE * view.area else part.bounds[3])


def _draw_stops(axes: Axes, labeller: Labeller, plan: Plan, colours: dict[str, str]) -> None:
    """Numbered discs, the most visited first. A stop with no room for one gets a dot.

    A waypoint without a job gets only a small mark.
    """
    crowded, jobs = [], jobs_at_stops(plan)
    for number in np.argsort(np.negative(visit_shares(plan)), kind="stable").tolist():
        stop = plan.stops[number]
        if not jobs[number]:
            axes.plot(*stop.point, "o", color=INK, mec="white", ms=4, mew=0.5, zorder=5)
            continue
        has_room = labeller.reserve(stop.point, 0.85 * STOP_RADIUS_PT)
        size, layer = (2 * STOP_RADIUS_PT, 7) if has_room else (STOP_RADIUS_PT, 6)
        axes.plot(*stop.point, "o", color=colours[stop.pair], mec="white", ms=size, zorder=layer)
        if has_room:
            text = axes.text(stop.x, stop.y, str(number), size=8.5 if number < 100 else 6)
            text.set(ha="center", va="center_baseline", color="white", weight="bold", zorder=7)
        else:
            crowded.append((number, stop))
    if len(crowded) <= MOST_SIDE_NUMBERS:
        for number, stop in crowded:
            style = {"color": colours[stop.pair], "weight": "bold"}
            labeller.add(stop.point, str(number), size=8.5, gap=5, **style)
