import json

import pytest
from executive.rig import Rig, three_pairs

from aorp_ros.errors import StorageError
from aorp_ros.executive import commands, events
from aorp_ros.executive.saved_state import read_state, write_state
from aorp_ros.executive.status import Phase

FORMAT_1 = """{"format": 1, "site": "603fbe07cb29deef", "tuning": "100978ceabca3c78",
 "row": 1, "paused": false,
 "plan": {"format": 1, "policy": "tour", "wait_s": 9, "lower_bound_s": 8,
  "stops": [{"pair": "a", "x": 0, "y": 0}, {"pair": "b", "x": 30, "y": 0}],
  "table": [{"stop": 0, "dwell_s": 0}, {"stop": 1, "dwell_s": 0}]},
 "experience": {"spots": {"b": {"proven": [[29, 1]], "dead": [[30, 0]],
  "moves": [[[30, 0], [29, 1]]]}}, "rates_bps": {"a": 1e6}, "enabled": {"c": false}}}"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mission.json"


def restarted(rig, path, **changes):
    write_state(rig.executive.saved_state(), path)
    return Rig(state=read_state(path, rig.scenario), **changes)


def test_a_restart_resumes_the_visit_at_the_spot_that_was_found(path):
    rig = Rig()
    rig.visit()
    rig.find_dead()
    rig.tell(events.SpotFound(rig.sent(commands.FindSpot)[-1].request_id, (29.1, 0.7)))
    again = restarted(rig, path)
    assert again.goal.path.end == (29.1, 0.7)
    assert again.executive.saved_state() == rig.executive.saved_state()


def test_a_paused_robot_stays_paused_after_a_restart(path):
    rig = Rig()
    assert commands.Save() in rig.tell(events.Pause())
    again = restarted(rig, path)
    assert again.executive.phase is Phase.PAUSED
    assert not again.sent(commands.Navigate)


def test_format_1_opens(path):
    path.write_text(FORMAT_1)
    rig = Rig(state=read_state(path, three_pairs()))
    assert rig.goal.path.end == (29, 1)
    assert not rig.executive.status().pairs["c"].enabled


def test_an_edited_scenario_wins_over_saved_figures_and_keeps_the_spots(path):
    path.write_text(FORMAT_1)
    experience = read_state(path, three_pairs(robot__speed=2)).experience
    assert (experience.rates_bps, experience.enabled) == ({}, {})
    assert experience.spots_of("b").working == ((29, 1),)


def test_no_file_is_no_memory(path):
    assert read_state(path, three_pairs()) is None


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:40], "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"format": 4}), "upgrade"),
        (lambda text: json.dumps(json.loads(text) | {"site": "other"}), "other pairs"),
    ],
)
def test_state_that_cannot_be_used_is_kept_aside(path, change, cause):
    rig = Rig()
    write_state(rig.executive.saved_state(), path)
    text = change(path.read_text())
    path.write_text(text)
    with pytest.raises(StorageError, match=cause):
        read_state(path, rig.scenario)
    assert [kept.read_text() for kept in path.parent.glob("*.unused")] == [text]


def test_the_operators_start_outlives_a_crash(path):
    rig = Rig(mission__autostart=False)
    assert restarted(rig, path, mission__autostart=False).executive.phase is Phase.IDLE
    assert commands.Save() in rig.tell(events.Run())
    assert restarted(rig, path, mission__autostart=False).executive.phase is Phase.TRAVELLING


def test_an_automatic_start_is_not_taken_for_the_operators(path):
    rig = Rig()
    rig.tell(events.Pause(), events.Run())
    assert restarted(rig, path, mission__autostart=False).executive.phase is Phase.IDLE
