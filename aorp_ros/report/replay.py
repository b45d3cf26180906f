"""What the page's replay needs: the run, where it lies on the picture, and the script."""

import base64
import hashlib
from importlib import resources
from typing import Any

from matplotlib.figure import Figure

from aorp_ros.report.findings import Findings

POINTS_AN_INCH = 72


def replay_values(findings: Findings, figure: Figure, picture_id: str) -> dict[str, Any]:
    """The template's values, for a replay over `figure`, which the page shows as `picture_id`."""
    scenario = findings.site.scenario
    script = resources.files("aorp_ros.report").joinpath("replay.js").read_text(encoding="utf-8")
    width, height = (POINTS_AN_INCH * figure.get_size_inches()).tolist()
    to_page = (figure.axes[0].transData + figure.transFigure.inverted()).transform
    (left, bottom), (right, top) = to_page([(0, 0), (1, 1)]).tolist()
    layout: dict[str, Any] = {
        "picture": picture_id,
        "size": [width, height],
        "toPicture": [
            [width * (right - left), width * left],
            [height * (bottom - top), height * (1 - bottom)],
        ],
        "radios": [
            [scenario.radios[radio].position for radio in scenario.pairs[pair].radios]
            for pair in findings.plan.pairs
        ],
    }
    run, battery = findings.queues, scenario.robot.battery
    if battery and run.charges:
        layout["battery"] = {
            "dock": battery.dock,
            "capacity": battery.capacity_wh,
            "times": run.charge_times.round(4).tolist(),
            "levels": [float(f"{level:.6g}") for level in run.charge_wh],
        }
    return {
        "replay": findings.queues.for_replay() | layout,
        "script": script,
        # The page's policy lets this one script run, and no other.
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
