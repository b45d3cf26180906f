"""A trace, and the summary of a mission that carries data, as they were first written."""

import json
from pathlib import Path

from aorp_ros.api import Summary
from aorp_ros.sim.trace import Trace

FOLDER = Path(__file__).parent / "simulator_1"


def test_the_summary_opens_whole():
    stored = json.loads((FOLDER / "summary.json").read_text())
    opened = Summary.model_validate(stored).model_dump(exclude_unset=True)
    assert opened == stored
    assert opened["peak_carried_bits"] > 0


def test_a_trace_still_begins_with_the_stored_columns(tmp_path):
    Trace().save(tmp_path / "trace.csv")
    headings = (FOLDER / "trace.csv").read_text().splitlines()[0]
    assert (tmp_path / "trace.csv").read_text().startswith(headings)


def test_the_summary_of_a_battery_opens_whole():
    stored = json.loads((FOLDER.parent / "format_3" / "summary.json").read_text())
    assert Summary.model_validate(stored).model_dump() == stored
    assert stored["battery"]["charges"] > 0
