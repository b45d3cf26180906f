"""A reading log in format 2, thinned once. It must keep opening, so never edit it."""

import csv
import shutil
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote

from aorp_ros import api
from aorp_ros.executive.saved_state import site_fingerprint
from aorp_ros.survey.loading import read_survey
from aorp_ros.survey.log import ReadingLog

STORED = Path(__file__).parent


def test_it_resumes_whole_and_serves_as_a_survey(tmp_path):
    shutil.copy(STORED / "format_1" / "scenario.yaml", tmp_path)
    path = Path(shutil.copy(STORED / "log_2" / "readings.csv", tmp_path))
    scenario = api.load_scenario(tmp_path / "scenario.yaml")
    rows = list(csv.reader(path.read_text().splitlines()[2:]))
    with closing(ReadingLog(path, site_fingerprint(scenario))) as log:
        assert (log.id, log.thinned, len(log)) == ("4bfe7ddc2646416f-78", 78, 72)
        assert log.read(0, 99) == [
            (float(time), unquote(radio), *map(float, rest)) for time, radio, *rest in rows
        ]
    levels = read_survey(scenario, needed=["d1"]).readings["d1"].rssi_dbm
    assert levels.tolist() == [float(row[4]) for row in rows if row[1] == "d1"]
