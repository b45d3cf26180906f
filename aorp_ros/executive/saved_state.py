"""The mission state that outlives a restart, and its file."""

import hashlib
import json
import time
from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat, ValidationError

from aorp_ros.errors import StorageError
from aorp_ros.executive.estimates import Estimates, Record, scenario_powers
from aorp_ros.files import write_atomically
from aorp_ros.planning.plan import Plan
from aorp_ros.scenario.schema import Scenario


class SavedBattery(Record):
    """The charge and its lowest level in watt-hours, and the seconds spent at the dock so far."""

    charge_wh: float = Field(ge=0)
    lowest_wh: float = Field(ge=0)
    docked_s: float = Field(0.0, ge=0)
    awaits_operator: bool = False
    """Whether the robot has come to the dock for somebody to see to its battery."""


class SavedState(Record):
    """`site` and `tuning` tell which scenario it is for. `started` is the operator's start."""

    format: Literal[1, 2, 3] = 2
    site: str
    tuning: str = ""
    plan: Plan | None = None
    row: int = Field(0, ge=0)
    started: bool = False
    paused: bool = False
    experience: Estimates = Estimates()
    carried_bits: dict[str, PositiveFloat] = Field(default_factory=dict)
    battery: SavedBattery | None = None


def site_fingerprint(scenario: Scenario) -> str:
    """Differs when stops that were saved for one scenario would be wrong for the other."""
    layout = {
        name: [pair.region, *(scenario.radios[radio].position for radio in pair.radios)]
        for name, pair in scenario.pairs.items()
    }
    return _digest([scenario.workspace.frame, layout])


def fresh_state(scenario: Scenario) -> SavedState:
    """The state of a mission that has not begun."""
    tuning = {name: [pair.rate_bps, pair.enabled] for name, pair in scenario.pairs.items()}
    robot = scenario.robot
    travel = [robot.speed, robot.stop_time, *(scenario_powers(robot) if robot.battery else ())]
    return SavedState(site=site_fingerprint(scenario), tuning=_digest([tuning, travel]))


def write_state(state: SavedState, path: Path) -> None:
    """Replace the file at `path`, or raise StorageError and leave it as it was."""
    # Later formats only add fields, whose defaults are right for what was read from earlier ones.
    has_battery = state.battery or state.experience.powers or (state.plan and state.plan.charging)
    state = state.model_copy(update={"format": 3 if has_battery else 2})
    write_atomically(path, state.model_dump_json(indent=1, exclude_none=True))


def read_state(path: Path, scenario: Scenario) -> SavedState | None:
    """The saved state, or None. One that cannot be used is renamed, so it is not overwritten."""
    try:
        state = SavedState.model_validate_json(path.read_bytes().removeprefix(b"\xef\xbb\xbf"))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise StorageError(
            f"{path}: cannot be read ({error.strerror}). Check its owner."
        ) from error
    except ValidationError as error:
        raise _set_aside(path, _cause(error)) from error
    fresh = fresh_state(scenario)
    if state.site != fresh.site:
        raise _set_aside(path, "it was saved for other pairs or radio positions")
    if state.tuning == fresh.tuning:
        return state
    # Rates, speed or pairs were edited since, and the edit must not lose to what was measured.
    spots = Estimates(spots=state.experience.spots)
    return state.model_copy(update={"tuning": fresh.tuning, "experience": spots})


def _digest(values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def _cause(error: ValidationError) -> str:
    first = error.errors()[0]
    if first["loc"] == ("format",):
        return f"its format is {first['input']!r} and this release reads 1 to 3; upgrade aorp_ros"
    return f"it is damaged ({'.'.join(map(str, first['loc'])) or 'text'}: {first['msg']})"


def _set_aside(path: Path, cause: str) -> StorageError:
    kept = path.with_name(f"{path.name}.{time.time_ns()}.unused")
    try:
        path.rename(kept)
    except OSError as error:
        return StorageError(f"{path}: not resumed, as {cause}. Move it away ({error.strerror}).")
    return StorageError(f"{path}: not resumed, as {cause}. It is kept as {kept.name}.")
