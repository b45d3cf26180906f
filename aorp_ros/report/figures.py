"""The overview: regions and their convex pieces, radios, stops and route, over the map."""

from pathlib import Path

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from aorp_ros.arrays import Floats
from aorp_ros.files import write_atomically
from aorp_ros.pipeline import Site
from aorp_ros.planning.plan import Plan
from aorp_ros.regions.grid import Bounds
from aorp_ros.regions.region import Region
from aorp_ros.report import drawing
from aorp_ros.report.drawing import INK, MUTED, WALL
from aorp_ros.report.labels import Labeller
from aorp_ros.report.legs import Leg, legs_of
from aorp_ros.report.units import duration

WIDTH_IN = 6.6
CROWDED_WIDTH_IN = 9.0
CROWDED_PAIRS = 8
STOP_RADIUS_PT = 7.5
TRACK = "#f2c94c"
ARROWLESS_SHARE = 0.08
KEY_STYLE = {"fontsize": "small", "columnspacing": 1.2, "handlelength": 1.3, "handletextpad": 0.6}


def save_overview(site: Site, plan: Plan, path: Path, track: Floats | None = None) -> None:
    """Write a PNG. `track` (n, 2) is where the robot really went."""
    title = f"Policy {plan.policy}: a planned mean wait of {duration(plan.wait_s)}"
    with drawing.styled():
        write_atomically(path, drawing.as_png(overview(site, plan, track=track, title=title)))


def overview(site: Site, plan: Plan, *, track: Floats | None = None, title: str = "") -> Figure:
    legs, colours = legs_of(plan, site.space), drawing.colours_of(site.scenario.pairs)
    pairs = site.scenario.enabled_pairs
    radios = {radio: colours[name] for name, pair in pairs.items() for radio in pair.radios}
    shown = [shapely.get_coordinates(region.shape) for region in site.regions.values()]
    shown += [np.array([stop.point for stop in plan.stops]), *(leg.path for leg in legs)]
    shown += [np.array([site.scenario.radios[radio].position]) for radio in radios]
    shown += [] if track is None else [track]
    window = drawing.window_around(np.vstack(shown), margin=0.07, tallest=1.05, flattest=0.45)
    key = _key(radios=bool(radios), walls=not site.space.is_open, track=track is not None)
    width_in = CROWDED_WIDTH_IN if len(pairs) > CROWDED_PAIRS else WIDTH_IN
    figure, axes = _laid_out(window, width_in, title, key)

    drawing.draw_walls(axes, site.space, window)
    draw_regions(axes, site.regions, colours)
    if track is not None:
        axes.plot(*track.T, color=TRACK, linewidth=4, zorder=3.5)
    draw_legs(axes, legs, has_arrows=plan.table is not None)
    _draw_places(axes, site, plan, colours, radios)
    return figure


def _laid_out(
    window: Bounds, width_in: float, title: str, key: list[Artist]
) -> tuple[Figure, Axes]:
    """Empty axes in their final place, which labels need in order to avoid one another."""
    map_height_in = (width_in - 0.7) * (window[3] - window[1]) / (window[2] - window[0])
    size = width_in, map_height_in + (1.15 if title else 0.85)
    figure = Figure(size, dpi=160, layout="constrained")
    axes = figure.add_subplot(xlabel="x (m)", ylabel="y (m)", title=title)
    drawing.frame(axes, window)
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), **KEY_STYLE)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    return figure, axes


def _key(*, radios: bool, walls: bool, track: bool) -> list[Artist]:
    entries = [
        (True, Patch(facecolor=to_rgba(MUTED, 0.15), edgecolor=MUTED, label="region")),
        (radios, Line2D([], [], marker="^", linestyle="", color=MUTED, label="radio")),
        (True, Line2D([], [], marker="o", linestyle="", color=MUTED, markersize=9, label="stop")),
        (True, Line2D([], [], color=INK, linewidth=2, label="planned route")),
        (track, Line2D([], [], color=TRACK, linewidth=4, label="driven")),
        (walls, Patch(color=WALL, label="no entry")),
    ]
    return [artist for wanted, artist in entries if wanted]


def draw_regions(axes: Axes, regions: dict[str, Region], colours: dict[str, str]) -> None:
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
        if has_arrows and leg.length_m > ARROWLESS_SHARE * np.ptp(axes.get_xlim()):
            line = shapely.LineString(leg.path)
            tail, head = shapely.get_coordinates(line.interpolate([0.64, 0.66], normalized=True))
            arrow = {"arrowstyle": "-|>", "color": INK, "linewidth": 0, "mutation_scale": 17}
            axes.annotate("", head, tail, arrowprops=arrow | {"shrinkA": 0, "shrinkB": 0}, zorder=4)


def _draw_places(
    axes: Axes, site: Site, plan: Plan, colours: dict[str, str], radios: dict[str, str]
) -> None:
    labeller, hidden = Labeller(axes), []
    for number, stop in enumerate(plan.stops):
        dot = {"marker": "o", "color": colours[stop.pair], "markeredgecolor": "white"}
        if labeller.reserve(stop.point, 0.8 * STOP_RADIUS_PT):
            axes.plot(*stop.point, markersize=2 * STOP_RADIUS_PT, zorder=7, **dot)
            text = {"ha": "center", "va": "center_baseline", "color": "white", "weight": "bold"}
            axes.text(*stop.point, str(number), size=8.5 if number < 100 else 6, zorder=7, **text)
        else:
            axes.plot(*stop.point, markersize=STOP_RADIUS_PT, zorder=6, **dot)
            hidden.append((number, stop))
    positions = {radio: site.scenario.radios[radio].position for radio in radios}
    for radio, position in positions.items():
        axes.plot(*position, "^", color=radios[radio], ms=8, markeredgecolor="white", zorder=5)
        labeller.reserve(position, 4)
    for number, stop in hidden:
        style = {"color": colours[stop.pair], "weight": "bold"}
        labeller.add(stop.point, str(number), size=8.5, gap=5, **style)
    for pair, region in site.regions.items():
        centre = shapely.get_coordinates(region.shape.representative_point())[0]
        style = {"color": colours[pair], "weight": "bold"}
        labeller.add((centre[0], centre[1]), drawing.label(pair), size=11, gap=0, **style)
    for radio, position in positions.items():
        labeller.add(position, drawing.label(radio), size=8.5, gap=4.5, color=MUTED)
