"""The report: one HTML page that needs no network and no other file."""

import base64
from typing import Any

import jinja2

from aorp_ros import __version__, progress
from aorp_ros.planning.charging import laps_per_charge
from aorp_ros.planning.plan_file import plan_to_json
from aorp_ros.report import drawing, maps, units
from aorp_ros.report.colours import colours_of
from aorp_ros.report.figures import close_up, overview
from aorp_ros.report.findings import Findings
from aorp_ros.report.geojson import plan_as_geojson
from aorp_ros.report.legs import jobs_at_stops, visit_shares
from aorp_ros.report.power import power_plot
from aorp_ros.report.replay import replay_values
from aorp_ros.scenario.geodesy import to_geographic

FORMAT = 1
MOST_MAPPED_PAIRS = 20
POLICY_NOTES = {
    "route": "data moves on the way too, and may be carried",
    "best": "stops, order and dwells searched together",
    "tour": "the shortest round of all regions",
    "aorpt": "the paper's golden-ratio table",
    "aorp": "the paper's random order",
}


def render_page(findings: Findings) -> str:
    """The whole report as HTML."""
    site, plan = findings.site, findings.plan
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("aorp_ros.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: units.printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("duration", "size", "rate", "area", "percent", "power", "energy"):
        environment.filters[name] = getattr(units, name)
    return environment.get_template("page.html").render(
        format=FORMAT,
        version=__version__,
        title="/".join(site.scenario.source.absolute().parts[-2:]),
        findings=findings,
        scenario=site.scenario,
        plan=plan,
        is_route=plan.policy == "route",
        laps_per_charge=laps_per_charge(plan),
        far_pairs=[pair for pair in plan.pairs if pair not in site.regions],
        stops=_stop_rows(findings),
        colours=colours_of(site.scenario.pairs),
        policy_notes=POLICY_NOTES,
        probability_colours=maps.PROBABILITY_COLOURS,
        margin_colours=maps.MARGIN_COLOURS,
        margin_edges=maps.MARGIN_EDGES_DB,
        downloads=_downloads(findings),
        **_pictures(findings),
    )


def _stop_rows(findings: Findings) -> list[dict[str, Any]]:
    plan, origin = findings.plan, findings.site.scenario.workspace.origin
    shares, jobs, chances = visit_shares(plan), jobs_at_stops(plan), findings.link_chances
    return [
        {
            **stop.model_dump(),
            "number": number,
            "share": shares[number],
            "jobs": jobs[number],
            "chance": chances[number],
            "degrees": origin and [part[0] for part in to_geographic(origin, stop.point)],
        }
        for number, stop in enumerate(plan.stops)
    ]


def _pictures(findings: Findings) -> dict[str, Any]:
    site, plan = findings.site, findings.plan
    pairs = site.scenario.enabled_pairs
    predicted = [name for name, pair in pairs.items() if not pair.region]
    busiest = sorted(predicted, key=lambda name: -pairs[name].rate_bps)[:MOST_MAPPED_PAIRS]
    mapped = [name for name in predicted if name in busiest]
    radios = list(dict.fromkeys(radio for name in mapped for radio in pairs[name].radios))
    with drawing.styled():
        whole, zoomed = overview(site, plan, findings.pieces), close_up(site, plan, findings.pieces)
        return {
            "overview": _data_url("image/svg+xml", drawing.as_svg(whole)),
            "close_up": zoomed and _data_url("image/svg+xml", drawing.as_svg(zoomed)),
            **replay_values(findings, zoomed or whole, "close-up" if zoomed else "overview"),
            "power_plot": _power_plot(findings),
            "unmapped_pairs": len(predicted) - len(mapped),
            "pair_maps": {
                pair: _data_url("image/png", maps.probability_map(site, plan, pair))
                for pair in progress.track("Drawing the pairs", mapped)
            },
            "radio_maps": {
                radio: [
                    _data_url("image/png", draw(site, radio))
                    for draw in (maps.readings_map, maps.channel_map)
                ]
                for radio in progress.track("Drawing the radios", radios)
            },
        }


def _power_plot(findings: Findings) -> str | None:
    if not findings.trade_off:
        return None
    plan, most_w = findings.plan, findings.site.scenario.planner.max_power_w
    others = [other for other in findings.plans.values() if other is not plan]
    figure = power_plot(findings.trade_off, plan, others, most_w)
    return _data_url("image/svg+xml", drawing.as_svg(figure))


def _downloads(findings: Findings) -> dict[str, str]:
    site, plan = findings.site, findings.plan
    files = {"plan.json": _data_url("application/json", plan_to_json(plan).encode())}
    if site.scenario.workspace.origin:
        text = plan_as_geojson(site.scenario, plan, site.regions, site.space, findings.pieces)
        files["plan.geojson"] = _data_url("application/geo+json", text.encode())
    return files


def _data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
