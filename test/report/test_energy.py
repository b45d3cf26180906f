"""The dock, the charging and the trade of wait for power, in the report and the commands."""

import json
import logging

import numpy as np
import pytest
from report.pages import Page

from aorp_ros.pipeline import plan_site, study_site
from aorp_ros.planning.charging import laps_per_charge
from aorp_ros.planning.describe import describe_comparison, describe_plan
from aorp_ros.report import units
from aorp_ros.report.findings import gather_findings
from aorp_ros.report.geojson import plan_as_geojson
from aorp_ros.report.legs import dock_legs, legs_of
from aorp_ros.report.page import render_page
from aorp_ros.scenario.loading import build_scenario

SITE = {
    "workspace.origin": [40, -111],
    "robot": {"battery_wh": 20, "dock": [60, 10], "charge_power_w": 60, "dock_time": 15},
    "pairs": {
        "yard": {"region": "POINT (0 0)", "rate_bps": 5e6},
        "gate": {"region": "POINT (30 0)", "rate_bps": 6e5},
        "mast": {"region": "POINT (0 40)", "rate_bps": 6e5},
    },
    "planner": {"policy": "tour", "time_budget_s": 0.05},
}


@pytest.fixture(scope="module")
def findings():
    return gather_findings(build_scenario(SITE))


@pytest.fixture(scope="module")
def html(findings):
    return render_page(findings)


def test_the_replay_shows_the_battery_in_a_browser(findings, html, browser, tmp_path):
    (tmp_path / "report.html").write_text(html, encoding="utf-8")
    browser.get((tmp_path / "report.html").as_uri())
    run = findings.queues
    seconds = run.charge_times[run.charge_wh.argmin()] + findings.plan.charging.duration_s / 2
    slider, doing, level = (
        browser.find_element("css selector", f"#replay {selector}")
        for selector in ("input", ".doing", ".battery output")
    )
    script = "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))"
    browser.execute_script(script, slider, seconds)
    assert doing.text.endswith("on the dock.") and browser.get_log("browser") == []
    shown_wh = float(level.text.removesuffix(" Wh"))
    assert shown_wh == pytest.approx(np.interp(seconds, run.charge_times, run.charge_wh), abs=0.01)


def test_the_page_tells_of_the_charging_and_replays_a_charge(findings, html):
    page, charging = Page(html), findings.plan.charging
    assert page.says(f"When to charge Every {units.duration(charging.interval_s)} on average")
    assert page.says(f"dock 1 round in {laps_per_charge(findings.plan)}")
    assert b">dock<" in page.embedded("img", "src")[0]
    run = findings.queues
    assert run.charge_wh.min() == pytest.approx(charging.lowest_wh, abs=0.3)
    assert run.charge_wh[run.charge_wh.argmin() :].max() == pytest.approx(
        charging.until_wh, abs=0.1
    )
    assert run.peaks_bits == pytest.approx(findings.buffers_bits, rel=0.15)
    assert page.says("Wait against power")


def test_each_point_of_the_trade_is_a_plan_that_the_limit_gives(findings):
    curve = findings.trade_off
    assert len(curve) > 3 and curve[-1].wait_s <= findings.plan.wait_s
    assert (np.diff([(point.power_w, -point.wait_s) for point in curve], axis=0) > 0).all()
    limited = SITE | {"planner": SITE["planner"] | {"max_power_w": curve[2].power_w}}
    plan = plan_site(study_site(build_scenario(limited)))
    assert plan.wait_s == pytest.approx(curve[2].wait_s, rel=0.03)


def test_the_legs_add_up_to_what_is_driven(findings):
    site = findings.site
    for plan in (findings.plans[policy] for policy in ("tour", "best", "aorp")):
        legs = [*legs_of(plan, site.space), *dock_legs(plan, site.space, (60, 10))]
        driving = sum(leg.share * leg.length_m for leg in legs) / plan.stage_s
        assert 7.49 * driving + findings.least_power_w == pytest.approx(plan.power_w, rel=0.02)
    text = plan_as_geojson(site.scenario, findings.plan)
    features = [feature["properties"] for feature in json.loads(text)["features"]]
    (dock,) = (feature for feature in features if feature["kind"] == "dock")
    assert dock["until_wh"] == findings.plan.charging.until_wh
    assert sum(feature["kind"] == "dock_leg" for feature in features) == 2


def test_the_commands_tell_of_the_charging(findings):
    text = " ".join(describe_plan(findings.plan).split())
    assert f"one round in {laps_per_charge(findings.plan)}" in text
    order = text.split(" s: ")[1].split()
    assert order.index("dock") == findings.plan.charging.before_rows[0]
    lines = describe_comparison(findings.plans, None).split("\n")
    assert lines[0].endswith("Docks every") and lines[1].startswith("route")


def test_a_dock_inside_a_keep_out_gets_a_warning(caplog):
    walled = SITE | {"workspace.keep_out": ["POLYGON ((55 5, 65 5, 65 15, 55 15, 55 5))"]}
    with caplog.at_level(logging.WARNING):
        study_site(build_scenario(walled))
    assert "robot.dock is 5.0 m from the free space" in caplog.text
