import json
import math

import numpy as np
import pytest
import shapely
from PIL import Image

from aorp_ros.errors import ScenarioError
from aorp_ros.pipeline import study_site
from aorp_ros.planning.plan import Plan
from aorp_ros.report.figures import TRACK, close_up, save_overview
from aorp_ros.report.geojson import plan_as_geojson
from aorp_ros.report.legs import visit_shares
from aorp_ros.scenario.loading import build_scenario, with_changes

# On the equator, from the WGS 84 radii of curvature.
METRES_A_DEGREE = np.array([111_319.49, 110_574.28])
FIELD = shapely.box(-300, -100, 0, 100, ccw=False)
SCENARIO = build_scenario(
    {
        "workspace": {"origin": [0, 30], "keep_out": shapely.box(40, -30, 60, 40).wkt},
        "radios.mast.position": [0, 50],
        "pairs.a": {"rate_bps": 1e6, "region": FIELD.wkt},
        "pairs.b": {"rate_bps": 1e6, "region": shapely.box(100, 0, 110, 10).wkt},
    }
)
STOPS = [{"pair": "a", "x": 0, "y": 0}, {"pair": "b", "x": 100, "y": 0}]
TABLE = [{"stop": 0, "dwell_s": 2}, {"stop": 1}]
PLAN = Plan(policy="best", wait_s=90, lower_bound_s=80, stops=STOPS, table=TABLE)


def test_geojson_is_longitude_first_and_its_legs_go_round_keep_outs():
    features = json.loads(plan_as_geojson(SCENARIO, PLAN, study_site(SCENARIO).regions))["features"]
    kinds = [feature["properties"]["kind"] for feature in features]
    assert kinds == ["region", "region", "leg", "leg", "radio", "stop", "stop"]
    shapes = [shapely.from_geojson(json.dumps(feature)) for feature in features]
    field, _, leg, _, mast, _, stop = shapely.transform(
        shapes, lambda degrees: (degrees - [30, 0]) * METRES_A_DEGREE
    )
    assert field.exterior.is_ccw
    assert field.hausdorff_distance(FIELD) < 1e-3
    assert [stop.x, stop.y, mast.x, mast.y] == pytest.approx([100, 0, 0, 50], abs=1e-3)
    assert leg.length == pytest.approx(2 * math.hypot(40, 30) + 20, abs=0.01)
    assert features[-2]["properties"]["dwells_s"] == [2]


def test_geojson_needs_an_origin():
    with pytest.raises(ScenarioError, match=r"workspace\.origin"):
        plan_as_geojson(with_changes(SCENARIO, {"workspace.origin": None}), PLAN)


def test_a_random_orders_shares_are_those_of_its_draws_without_repeats():
    frequencies, stops = [0.7, 0.2, 0.1], [*STOPS, {"pair": "c", "x": 5, "y": 5}]
    plan = Plan(policy="aorp", wait_s=1, lower_bound_s=1, stops=stops, frequencies=frequencies)
    draws = np.random.default_rng(0).choice(3, 200_000, p=frequencies)
    visits = draws[1:][np.diff(draws) != 0]
    assert visit_shares(plan) == pytest.approx(np.bincount(visits) / len(visits), abs=0.005)


def test_the_overview_shows_the_track_and_a_small_route_gets_a_close_up(tmp_path):
    site = study_site(SCENARIO)
    save_overview(site, PLAN, tmp_path / "overview.png", np.array([[0.0, 90.0], [100.0, 90.0]]))
    with Image.open(tmp_path / "overview.png") as image:
        pixels = np.asarray(image.convert("RGB"), dtype=int)
    above_the_key = pixels[: len(pixels) // 2]
    assert (np.abs(above_the_key - list(bytes.fromhex(TRACK[1:]))).max(axis=2) < 8).sum() > 500
    assert np.ptp(close_up(site, PLAN).axes[0].get_xlim()) < 150
