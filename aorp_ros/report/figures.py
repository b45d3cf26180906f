"""The overview: regions and their convex pieces, radios, stops and route, over the map."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from aorp_ros.arrays import Floats
from aorp_ros.files import write_atomically
from aorp_ros.pipeline import Site
from aorp_ros.planning.plan import Job, Plan
from aorp_ros.planning.route.figures import Piece, route_pieces
from aorp_ros.report import drawing
from aorp_ros.report.colours import colours_of
from aorp_ros.report.drawing import INK, MUTED, WALL
from aorp_ros.report.layers import (
    DOCK_LEG,
    draw_dock_legs,
    draw_flows,
    draw_legs,
    draw_places,
    draw_regions,
    flow_style,
)
from aorp_ros.report.legs import DOCK, Leg, dock_legs, legs_of
from aorp_ros.report.units import duration

WIDTH_IN = 5.6
CROWDED_WIDTH_IN = 7.5
CROWDED_PAIRS = 8
KEY_COLUMNS = 6
FLOWS = "relay", "load", "deliver"
TRACK = "#f2c94c"
CLOSE_UP_UNDER_SHARE = 0.5
KEY_STYLE = {"fontsize": "small", "columnspacing": 1.2, "handlelength": 1.3, "handletextpad": 0.6}


def pieces_of(site: Site, plan: Plan) -> list[Piece]:
    """What flows on each piece of a route. On the way of a halting plan nothing does."""
    return route_pieces(site.problem, plan) if plan.policy == "route" else []


def save_overview(site: Site, plan: Plan, path: Path, track: Floats | None = None) -> None:
    """Write a PNG. `track` (n, 2) is where the robot really went."""
    title = f"Policy {plan.policy}: planned mean wait {duration(plan.wait_s)}"
    with drawing.styled():
        figure = overview(site, plan, pieces_of(site, plan), track=track, title=title)
        write_atomically(path, drawing.as_png(figure))


def overview(
    site: Site,
    plan: Plan,
    pieces: Sequence[Piece] = (),
    *,
    track: Floats | None = None,
    title: str = "",
) -> Figure:
    """The map of the whole site. `track` (n, 2) is where the robot really went, in metres."""
    legs = _all_legs(site, plan)
    shown = [_site_points(site), _route_points(plan, legs), *([] if track is None else [track])]
    return _map(site, plan, legs, pieces, np.vstack(shown), track, title)


def close_up(site: Site, plan: Plan, pieces: Sequence[Piece] = ()) -> Figure | None:
    """The route alone, if it takes up so little of the overview that its stops crowd."""
    legs = _all_legs(site, plan)
    route = _route_points(plan, legs)
    share = np.ptp(route, axis=0).max() / max(np.ptp(_site_points(site), axis=0).max(), 1e-9)
    if not legs or share > CLOSE_UP_UNDER_SHARE:
        return None
    return _map(site, plan, legs, pieces, route, None, "")


def _all_legs(site: Site, plan: Plan) -> list[Leg]:
    return [*legs_of(plan, site.space), *dock_legs(plan, site.space, site.scenario.robot.dock)]


def _site_points(site: Site) -> Floats:
    radios = (radio for pair in site.scenario.enabled_pairs.values() for radio in pair.radios)
    corners = shapely.get_coordinates([region.shape for region in site.regions.values()])
    docks = [site.scenario.robot.battery.dock] if site.scenario.robot.battery else []
    return np.vstack([corners, *docks, *(site.scenario.radios[name].position for name in radios)])


def _route_points(plan: Plan, legs: list[Leg]) -> Floats:
    return np.vstack([*(stop.point for stop in plan.stops), *(leg.path for leg in legs)])


def _map(
    site: Site,
    plan: Plan,
    legs: list[Leg],
    pieces: Sequence[Piece],
    shown: Floats,
    track: Floats | None,
    title: str,
) -> Figure:
    window = drawing.window_around(shown, margin=0.07, tallest=0.95, flattest=0.45)
    pairs, colours = site.scenario.enabled_pairs, colours_of(site.scenario.pairs)
    by_dock = [leg for leg in legs if DOCK in (leg.start, leg.end)]
    legs = [leg for leg in legs if DOCK not in (leg.start, leg.end)]
    jobs = {piece.job for piece in pieces if piece.pair}
    key = _key(site, jobs, track=track is not None, docks=bool(by_dock))
    key_rows = -(-len(key) // KEY_COLUMNS)
    width_in = CROWDED_WIDTH_IN if len(pairs) > CROWDED_PAIRS else WIDTH_IN
    map_height_in = (width_in - 0.7) * (window[3] - window[1]) / (window[2] - window[0])
    size = width_in, map_height_in + (0.95 if title else 0.65) + 0.2 * key_rows
    figure = Figure(size, dpi=190, layout="constrained")
    axes = figure.add_subplot(xlabel="x (m)", ylabel="y (m)", title=title)
    drawing.frame(axes, window)
    figure.legend(
        handles=key, loc="outside lower center", ncols=-(-len(key) // key_rows), **KEY_STYLE
    )
    # Labels can only avoid one another once the axes have their final place.
    figure.draw_without_rendering()
    figure.set_layout_engine("none")

    drawing.draw_walls(axes, site.space, window)
    draw_regions(axes, site.regions, colours)
    if track is not None:
        axes.plot(*track.T, color=TRACK, linewidth=4, zorder=3.5)
    draw_legs(axes, legs, has_arrows=plan.table is not None)
    draw_dock_legs(axes, by_dock, has_arrows=plan.table is not None)
    draw_flows(axes, pieces, colours)
    draw_places(axes, site, plan, colours)
    return figure


def _key(site: Site, jobs: set[Job], *, track: bool, docks: bool) -> list[Artist]:
    pairs = site.scenario.enabled_pairs
    radios, far = any(pair.radios for pair in pairs.values()), len(site.regions) < len(pairs)
    entries = [
        (
            bool(site.regions),
            Patch(facecolor=to_rgba(MUTED, 0.15), edgecolor=MUTED, label="region"),
        ),
        (radios, Line2D([], [], marker="^", linestyle="", color=MUTED, label="radio")),
        (far, Line2D([], [], color=MUTED, linewidth=1, linestyle=(0, (4, 3)), label="far pair")),
        (True, Line2D([], [], marker="o", linestyle="", color=MUTED, markersize=9, label="stop")),
        (True, Line2D([], [], color=INK, linewidth=2, label="planned route")),
        (docks, Line2D([], [], label="to the dock", **DOCK_LEG)),
        *((job in jobs, Line2D([], [], label=job, **flow_style(job, MUTED))) for job in FLOWS),
        (track, Line2D([], [], color=TRACK, linewidth=4, label="driven")),
        (not site.space.is_open, Patch(color=WALL, label="no entry")),
    ]
    return [artist for wanted, artist in entries if wanted]
