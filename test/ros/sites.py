"""Small scenarios that the nodes get through quickly."""

import numpy as np
import yaml

from aorp_ros.planning.plan import Plan, Stop, Visit

CENTRES = {"a": (0.0, 0.0), "b": (30.0, 0.0), "c": (0.0, 40.0)}
RADIOS = {"a1": (0, -6), "a2": (0, 6), "b1": (40, -6), "b2": (40, 6)}
TOUR = Plan(
    policy="tour",
    wait_s=70.0,
    lower_bound_s=60.0,
    stops=[Stop(pair=pair, x=x, y=y) for pair, (x, y) in CENTRES.items()],
    table=[Visit(stop=index) for index in range(3)],
)


def write_scenario(path, values):
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    return path


def square(x, y, half=2.0):
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    return f"POLYGON (({', '.join(f'{x + i * half} {y + j * half}' for i, j in corners)}))"


def given_regions(folder, **changes):
    """Three pairs with square regions, which need no readings."""
    pairs = {pair: {"rate_bps": 1e6, "region": square(*xy)} for pair, xy in CENTRES.items()}
    values = {"pairs": pairs, "planner": {"policy": "aorpt"}, **changes}
    return write_scenario(folder / "scenario.yaml", values)


def level_dbm(radio, x, y):
    return -30 - 30 * np.log10(max(np.hypot(x - RADIOS[radio][0], y - RADIOS[radio][1]), 1))


def survey_rows(count=60):
    """(radio, x, y, rssi_dbm) around two pairs of radios, whose links reach about 12 m."""
    random = np.random.default_rng(0)
    for radio, (x, _) in RADIOS.items():
        for east, north in random.uniform(-18, 18, (count, 2)).round(2).tolist():
            level = level_dbm(radio, x + east, north) + random.normal(0, 2)
            yield radio, x + east, north, round(float(level), 2)


def surveyed(folder, *, with_survey=True, **changes):
    values = {
        "workspace": {"bounds": [-20, -20, 60, 20], "resolution": 1},
        "link": {"threshold_dbm": -62},
        "radios": {name: {"position": list(xy)} for name, xy in RADIOS.items()},
        "pairs": {p: {"source": f"{p}1", "destination": f"{p}2", "rate_bps": 2e6} for p in "ab"},
        "planner": {"policy": "aorpt"},
    }
    folder.mkdir(exist_ok=True)
    if with_survey:
        rows = "".join(",".join(map(str, row)) + "\n" for row in survey_rows())
        (folder / "survey.csv").write_text(f"radio,x,y,rssi_dbm\n{rows}")
        values["survey"] = "survey.csv"
    return write_scenario(folder / "scenario.yaml", values | changes)
