"""Mission state of formats 2 and 3 as first written. It must keep opening, so never edit it."""

import json
import shutil
from pathlib import Path

from aorp_ros import api
from aorp_ros.executive.saved_state import read_state, write_state

STORED = Path(__file__).parent


def holds(written, stored):
    if isinstance(stored, dict):
        return all(holds(written[key], value) for key, value in stored.items() if key != "format")
    return written == stored


def opened(folder, tmp_path):
    path = Path(shutil.copy(STORED / folder / "mission.json", tmp_path))
    stored = json.loads(path.read_text())
    state = read_state(path, api.load_scenario(STORED / folder / "scenario.yaml"))
    write_state(state, path)
    written = json.loads(path.read_text())
    assert holds(written, stored)
    assert written["format"] == stored["format"]
    return state


def test_the_state_of_a_route_opens_whole(tmp_path):
    state = opened("format_2", tmp_path)
    assert (state.format, state.started, state.plan.policy) == (2, True, "route")
    assert (list(state.carried_bits.values()), state.experience.burst_factor) == ([4e7], 2.0)


def test_the_state_of_a_battery_opens_whole(tmp_path):
    state = opened("format_3", tmp_path)
    assert state.format == 3
    assert min(state.battery.docked_s, state.experience.powers.moving_w) > 0
