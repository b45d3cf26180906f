"""How a Nav2 goal ended, and whether the stop or the navigator is to blame."""

from enum import Enum, auto
from typing import NamedTuple

from action_msgs.msg import GoalStatus


class Cause(Enum):
    """What ended a goal."""

    ARRIVAL = auto()
    OPERATOR = auto()
    NAVIGATOR = auto()
    STOP = auto()
    UNCLEAR = auto()


class Ending(NamedTuple):
    """Why a goal ended, with a sentence for the diagnostics."""

    cause: Cause
    reason: str = ""


CANCELLED = Ending(Cause.OPERATOR, "somebody else cancelled the Nav2 goal")

# The constants of FollowPath (1xx), ComputePathToPose (2xx), the docking actions (9xx) and, from
# Kilted on, NavigateToPose (9xxx). A tree passes on those of its servers. Humble's has no codes.
ERROR_CODES = {
    100: ("UNKNOWN", Cause.UNCLEAR),
    101: ("INVALID_CONTROLLER", Cause.NAVIGATOR),
    102: ("TF_ERROR", Cause.NAVIGATOR),
    103: ("INVALID_PATH", Cause.UNCLEAR),
    104: ("PATIENCE_EXCEEDED", Cause.STOP),
    105: ("FAILED_TO_MAKE_PROGRESS", Cause.STOP),
    106: ("NO_VALID_CONTROL", Cause.STOP),
    107: ("CONTROLLER_TIMED_OUT", Cause.NAVIGATOR),
    200: ("UNKNOWN", Cause.UNCLEAR),
    201: ("INVALID_PLANNER", Cause.NAVIGATOR),
    202: ("TF_ERROR", Cause.NAVIGATOR),
    203: ("START_OUTSIDE_MAP", Cause.NAVIGATOR),
    204: ("GOAL_OUTSIDE_MAP", Cause.STOP),
    205: ("START_OCCUPIED", Cause.NAVIGATOR),
    206: ("GOAL_OCCUPIED", Cause.STOP),
    207: ("TIMEOUT", Cause.UNCLEAR),  # a stale costmap, or a search that finds no way
    208: ("NO_VALID_PATH", Cause.STOP),
    901: ("DOCK_NOT_IN_DB", Cause.STOP),
    902: ("DOCK_NOT_VALID", Cause.STOP),
    903: ("FAILED_TO_STAGE", Cause.STOP),
    904: ("FAILED_TO_DETECT_DOCK", Cause.STOP),
    905: ("FAILED_TO_CONTROL", Cause.STOP),
    906: ("FAILED_TO_CHARGE", Cause.STOP),
    907: ("TIMEOUT", Cause.STOP),
    999: ("UNKNOWN", Cause.NAVIGATOR),  # mostly a missing transform
    9000: ("UNKNOWN", Cause.UNCLEAR),
    9001: ("FAILED_TO_LOAD_BEHAVIOR_TREE", Cause.NAVIGATOR),
    9002: ("TF_ERROR", Cause.NAVIGATOR),
    9003: ("TIMEOUT", Cause.NAVIGATOR),
}
# The controller server has no code of its own for a checker that it cannot find.
PLUGINS = (
    "If Nav2 has several plugins of a kind, set navigation.controller_id, goal_checker_id and "
    "progress_checker_id"
)
REMEDIES = {
    100: PLUGINS,
    101: PLUGINS,
    901: "Correct navigation.dock_id",
    902: "Set navigation.dock_type to one of the docking server's dock_plugins",
    903: "Check navigation.dock_yaw, and that there is room before the dock",
    904: "Check the dock's detector, or set navigation.docking to false if there is none",
    906: "Check the charger, and the dock plugin's charging_threshold",
}


def read_ending(status: int, result: object) -> Ending:
    """The status decides: an aborted goal can carry error code 0, and Humble's has no code."""
    if status == GoalStatus.STATUS_SUCCEEDED:
        return Ending(Cause.ARRIVAL)
    if status == GoalStatus.STATUS_UNKNOWN:
        return Ending(Cause.NAVIGATOR, "Nav2 no longer knows the goal, as after a restart")
    if status == GoalStatus.STATUS_CANCELED:
        return CANCELLED
    code, text = getattr(result, "error_code", 0), getattr(result, "error_msg", "")
    name, cause = ERROR_CODES.get(code, ("", Cause.UNCLEAR))
    details = ", ".join(filter(None, [name, f"error {code}" if code else "", text]))
    reason = "Nav2 aborted the goal" + (f" ({details})" if details else "")
    return Ending(cause, f"{reason}. {REMEDIES[code]}" if code in REMEDIES else reason)
