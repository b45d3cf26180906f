"""How long one visit may serve, so that no queue holds the robot for ever."""

import math

from aorp_ros.planning.plan import PairFigures

LEAST_CAP_S = 30.0
# Under overload the robot serves for this share of the time and travels for the rest.
OVERLOAD_DUTY = 0.8
MARGIN_OVER_BACKLOG = 2.0
MARGIN_OVER_PLAN = 4.0
# A random order has no longest wait; this many mean waits is seldom passed.
LONGEST_OVER_MEAN = 6.0


def usual_cap_s(
    backlog_s: float, traffic: float, planned: PairFigures | None, lap_s: float
) -> float:
    """The cap for `backlog_s` seconds of airtime, at a source that needs that share of it.

    A route's stop may be far slower than planned, so a visit there never outlasts `lap_s`.
    """
    if traffic >= 1:
        return LEAST_CAP_S
    away_s = math.inf
    if planned:
        away_s = planned.longest_wait_s or LONGEST_OVER_MEAN * planned.mean_wait_s
    cap_s = min(MARGIN_OVER_BACKLOG * backlog_s, MARGIN_OVER_PLAN * away_s * traffic)
    return max(LEAST_CAP_S, min(cap_s / (1 - traffic), lap_s))


def overload_cap_s(share: float, travelled_s: float) -> float:
    """The cap for a pair with that `share` of the airtime, left `travelled_s` of driving ago."""
    return max(LEAST_CAP_S, share * travelled_s * OVERLOAD_DUTY / (1 - OVERLOAD_DUTY))
