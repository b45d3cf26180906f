"""The report of a route with a far pair, as text and in a real browser."""

import json

import numpy as np
import pytest
from report.pages import Page

from aorp_ros.report.findings import gather_findings
from aorp_ros.report.geojson import plan_as_geojson
from aorp_ros.report.page import render_page
from aorp_ros.scenario.loading import build_scenario

FAR = "<b>far</b>"
# A hop works within 31 m.
SITE = {
    "workspace": {"bounds": [-30, -40, 150, 90], "resolution": 2, "origin": [40, -111]},
    "channel": {"gain_dbm": -30, "exponent": 2, "shadowing_db": 0, "multipath_db": 0},
    "channel.decorrelation_m": 1,
    "link": {"levels_dbm": [-60, -54], "throughputs_bps": [4e6, 12e6]},
    "robot": {"speed": 3, "storage_bits": 8e9},
    "radios": {
        name: {"position": xy}
        for name, xy in {"a": [0, 0], "b": [120, 0], "c": [50, 60], "d": [80, 60]}.items()
    },
    "pairs": {
        FAR: {"source": "a", "destination": "b", "rate_bps": 5e5},
        "near": {"source": "c", "destination": "d", "rate_bps": 3e5},
    },
    "planner.time_budget_s": 0.2,
}


@pytest.fixture(scope="module")
def findings():
    return gather_findings(build_scenario(SITE))


@pytest.fixture(scope="module")
def html(findings):
    return render_page(findings)


class TestRoute:
    def test_the_page_tells_of_carrying_and_claims_no_bound(self, findings, html):
        page = Page(html)
        assert page.says(f"The radios of {FAR} cannot be reached together")
        assert page.says("The robot carries up to")
        assert page.says("No lower bound is known for routes")
        assert not page.says("can average less than")
        assert findings.queues.summary.wait_s == pytest.approx(findings.plan.wait_s, rel=0.2)

    def test_geojson_says_what_flows_where(self, findings):
        text = plan_as_geojson(findings.site.scenario, findings.plan, pieces=findings.pieces)
        features = [feature["properties"] for feature in json.loads(text)["features"]]
        for job in ("load", "deliver"):
            flows = [f for f in features if (f.get("pair"), f.get("job")) == (FAR, job)]
            period_bits = 5e5 * findings.plan.period_s
            assert sum(flow["bits"] for flow in flows) == pytest.approx(period_bits, rel=0.1)

    def test_the_replay_seeks_and_plays_in_a_browser(self, findings, html, browser, tmp_path):
        from selenium.webdriver.support.wait import WebDriverWait

        def find(selector):
            return browser.find_element("css selector", f"#replay {selector}")

        def seek(seconds):
            script = (
                "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))"
            )
            browser.execute_script(script, find("input"), seconds)
            return np.array([float(find("circle").get_attribute(name)) for name in ("cx", "cy")])

        (tmp_path / "report.html").write_text(html, encoding="utf-8")
        browser.get((tmp_path / "report.html").as_uri())
        assert find("img").get_property("naturalWidth") > 0

        run = findings.queues
        row = max(
            range(len(run.rows)), key=lambda n: run.rows[n].loaded_bits * (run.rows[n].pair == FAR)
        )
        middle = run.times[row : row + 2].mean()
        there = seek(middle)
        assert find(".doing").text.startswith(f"Loading {FAR} at ")
        number, unit = find(".pair .bar:last-child output").text.split()
        carried = np.interp(middle, run.times, run.carried_bits[FAR]) / 8
        assert float(number) * {"kB": 1e3, "MB": 1e6}[unit] == pytest.approx(carried, rel=0.01)
        start = seek(0)
        metres = np.mean(run.rows[row][2:4], axis=0) - run.rows[0].start
        [(scale, _), _] = json.loads(find("").get_attribute("data-run"))["toPicture"]
        assert there - start == pytest.approx(metres * [scale, -scale], abs=0.1)

        find("button").click()
        WebDriverWait(browser, 120, 0.1).until(lambda _: float(find("input").get_property("value")))
        find("button").click()
        assert find("button").text == "Play"
        assert browser.get_log("browser") == []
