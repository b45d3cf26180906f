"""A scenario's survey files as one Survey."""

import csv

import numpy as np

from aorp_ros.scenario.schema import Scenario
from aorp_ros.survey.readings import Readings, Survey
from aorp_ros.text import read_text


def read_survey(scenario: Scenario) -> Survey:
    rows: dict[str, list[list[float]]] = {}
    for name in scenario.survey:
        for row in csv.DictReader(read_text(scenario.resolve(name)).split("\n")):
            rows.setdefault(row["radio"], []).append(
                [float(row[k]) for k in ("x", "y", "rssi_dbm")]
            )
    tables = {radio: np.array(table) for radio, table in rows.items()}
    return Survey({radio: Readings(t[:, :2], t[:, 2]) for radio, t in tables.items()})
