"""Plans in words and plain-text tables."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import get_args

from aorp_ros.planning.charging import laps_per_charge
from aorp_ros.planning.plan import PairFigures, Plan
from aorp_ros.scenario.sections.planner import Policy

WIDTH = 100
NONE = "-"
ROUTE_NOTE = "The bound does not hold for route, whose longest wait is its longest time unvisited."


def describe_plan(plan: Plan) -> str:
    """The summary that `aorp plan` prints."""
    is_route = plan.policy == "route"
    lines = [f"Policy {plan.policy}: data waits {_seconds(plan.wait_s)} on average."]
    if not is_route:
        bound = _seconds(plan.lower_bound_s)
        lines.append(f"No halting plan can wait less than {bound} (gap {plan.gap:.1%}).")
    if plan.solver_gap is not None:
        lines.append(f"The stops are within {plan.solver_gap:.2%} of the least travel.")
    lines.append(
        f"Mean power {plan.power_w:.2f} W, service rate {_scaled(plan.service_rate_bps, 'b/s')}."
    )
    pairs = [_pair_row(name, figures) for name, figures in plan.pairs.items()]
    heads = (
        "Pair",
        "Rate",
        "Mean wait",
        "Longest unvisited" if is_route else "Longest wait",
        "Peak backlog",
    )
    order = [_waypoints(plan)] if is_route else [_stops(plan), _order(plan)]
    if plan.charging:
        order.append(textwrap.fill(describe_charging(plan), WIDTH))
    return "\n\n".join(["\n".join(lines), *order, _columns([heads, *pairs])])


def describe_charging(plan: Plan) -> str:
    """When the robot goes to its dock, for how long, and how low its battery gets."""
    charging = plan.charging
    assert charging is not None
    rule = f"if the battery holds under {charging.below_wh:.4g} Wh"
    if not charging.interval_s:
        return f"Battery: this plan draws nothing from it. The robot goes to the dock {rule}."
    when = "before any visit " if plan.table is None and plan.stage_s else ""
    if plan.table and plan.period_s:
        rows, laps = charging.before_rows, laps_per_charge(plan)
        if plan.policy == "route":
            when = f"before waypoint{'s' * (len(rows) > 1)} {', '.join(map(str, rows))} "
        else:
            when = "where the order says so, "
        rule += ", which is in every round" if laps == 1 else f", which is one round in {laps:,}"
    return (
        f"Battery: the robot goes to the dock {when}{rule}. It docks every "
        f"{_duration(charging.interval_s)} on average, stays {_duration(charging.duration_s)}, and "
        f"leaves with {charging.until_wh:.4g} Wh. The battery falls to {charging.lowest_wh:.4g} "
        "Wh. The waits, the backlogs and the power include this."
    )


def describe_comparison(
    plans: Mapping[Policy, Plan], cap_s: float | None, most_w: float | None = None
) -> str:
    """A table of the plans. It marks gaps between visits over `cap_s`, and power over `most_w`."""
    bound = min(
        (plan.lower_bound_s for plan in plans.values() if plan.policy != "route"), default=0.0
    )
    rows = [["Policy", "Mean wait", "Over bound", "Longest wait", "Stops", "Visits", "Power"]]
    has_dock = any(plan.charging for plan in plans.values())
    rows[0] += ["Docks every"] * has_dock
    for policy, plan in plans.items():
        over_limit = most_w is not None and not plan.draws_at_most(most_w)
        interval_s = plan.charging.interval_s if plan.charging else 0.0
        longest = plan.longest_wait_s
        over_cap = cap_s is not None and not plan.keeps(cap_s)
        rows.append(
            [
                policy,
                _seconds(plan.wait_s),
                f"{plan.wait_s / bound:.2f}x"
                if policy != "route" and bound > 1e-3 * plan.wait_s
                else NONE,
                ("over cap: " if over_cap else "")
                + ("unbounded" if longest is None else _seconds(longest)),
                str(len(plan.stops)),
                "random" if plan.table is None else str(len(plan.table)),
                "over limit: " * over_limit + f"{plan.power_w:.2f} W",
                *[_duration(interval_s) if interval_s else NONE] * has_dock,
            ]
        )
    if set(plans) == {"route"}:
        return _columns(rows) + "\nNo policy that moves data only at rest can serve these pairs."
    rows.append(["lower bound", _seconds(bound), *[""] * (5 + has_dock)])
    notes = [ROUTE_NOTE] * ("route" in plans)
    if has_dock and (missing := [name for name in get_args(Policy) if name not in plans]):
        notes.append(f"With this battery, {' and '.join(missing)} cannot keep up with the traffic.")
    return "\n".join([_columns(rows), *notes])


def _waypoints(plan: Plan) -> str:
    rows = [["Waypoint", "Job", "Pair", "x (m)", "y (m)", "Leave", "Dwell"]]
    for number, row in enumerate(plan.table or ()):
        stop = plan.stops[row.stop]
        pair = NONE if row.job == "pass" else _printable(stop.pair)
        dwell = _seconds(row.dwell_s) if row.dwell_s else NONE
        leave = _scaled(row.leave_bits / 8, "B") if row.leave_bits else NONE
        rows.append([str(number), row.job, pair, f"{stop.x:.2f}", f"{stop.y:.2f}", leave, dwell])
    if not plan.period_s:
        return (
            _columns(rows, left=3)
            + "\nThe robot stays in one place and serves all pairs from there."
        )
    return _columns(rows, left=3) + (
        f"\nThe route repeats every {_seconds(plan.period_s)}. Data moves on the way, and the "
        "robot halts\nat a waypoint only until its job is down to what it leaves to the way out, "
        "or for a dwell."
    )


def _stops(plan: Plan) -> str:
    rows = [["Stop", "Pair", "x (m)", "y (m)"]]
    for number, stop in enumerate(plan.stops):
        rows.append([str(number), _printable(stop.pair), f"{stop.x:.2f}", f"{stop.y:.2f}"])
    if plan.frequencies is not None:
        shares = ["Frequency", *(f"{share:.3g}" for share in plan.frequencies)]
        rows = [[*row, share] for row, share in zip(rows, shares, strict=True)]
    return _columns(rows, left=2)


def _order(plan: Plan) -> str:
    if plan.table is None:
        return "Order: each next stop is drawn from the others, in proportion to its frequency."
    if not plan.period_s:
        return "Order: the robot stays in one place and serves all pairs from there."
    visits = [
        f"{row.stop}(+{row.dwell_s:.3g}s)" if row.dwell_s else str(row.stop) for row in plan.table
    ]
    for row in reversed(plan.charging.before_rows if plan.charging else ()):
        visits.insert(row, "dock")
    dwells = ", with dwells in brackets" if any(row.dwell_s for row in plan.table) else ""
    heading = f"Order of stops, repeated every {_seconds(plan.period_s)}{dwells}: "
    return textwrap.fill(heading + " ".join(visits), WIDTH, subsequent_indent="  ")


def _pair_row(name: str, figures: PairFigures) -> list[str]:
    longest, peak = figures.longest_wait_s, figures.peak_backlog_bits
    return [
        _printable(name),
        _scaled(figures.rate_bps, "b/s"),
        _seconds(figures.mean_wait_s),
        NONE if longest is None else _seconds(longest),
        NONE if peak is None else _scaled(peak / 8, "B"),
    ]


def _columns(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """The first `left` columns are flush left and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{'<' if column < left else '>'}{width}" for column, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in rows)


def _seconds(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds:.2g} s"


def _duration(seconds: float) -> str:
    if seconds < 600:
        return _seconds(seconds)
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


def _scaled(value: float, unit: str) -> str:
    for prefix, size in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if value >= size:
            return f"{value / size:.4g} {prefix}{unit}"
    return f"{value:.3g} {unit}"


def _printable(name: str) -> str:
    return name if name.isprintable() else ascii(name)
