"""Seeded worlds with the paper's channel, measured in downtown San Francisco."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from aorp_ros import progress
from aorp_ros.arrays import Floats
from aorp_ros.channel.parameters import Antenna, ChannelParameters
from aorp_ros.channel.truth import TrueChannel, TrueChannels
from aorp_ros.errors import ScenarioError, StorageError
from aorp_ros.files import write_atomically
from aorp_ros.scenario.loading import FORMAT, build_scenario, with_changes
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.sections.workspace import Workspace
from aorp_ros.scenario.writing import scenario_text
from aorp_ros.survey.readings import Readings, Survey
from aorp_ros.survey.validation import is_code, is_possible

# 20 dBm sent, less 7.5 dB in the first metre. The mean range at the threshold is 17.4 m.
PAPER_CHANNEL = ChannelParameters(
    gain_dbm=12.5, exponent=5.2, shadowing_db=4.0, decorrelation_m=2.09, multipath_db=1.4
)
PAPER_LINK = {
    "threshold_dbm": -52.0,
    "p_connect": 0.7,
    "bandwidth_hz": 2e6,
    "spectral_efficiency": 8.0,
}
# The steps of an 802.11n radio, moved up so that the lowest is the paper's threshold.
STEPPED_LINK = {
    "levels_dbm": [-52.0, -49.0, -47.0, -44.0, -40.0, -36.0],
    "throughputs_bps": [4e6, 8e6, 12e6, 16e6, 24e6, 32e6],
    "p_connect": 0.7,
}
# Midway such a pair relays at about 6 Mb/s, where the paper's link gives 16.
STEPPED_TRAFFIC_SHARE = 0.25
STORAGE_BITS = 8e10
MAX_PAIRS = 200
RESOLUTION_M = 0.25
SURVEY_SHARE = 0.01
SURVEY_REACH_M = 100.0  # by then the signal is 6 dB under the paper's receiver noise
# Out of each other's range, while midway both links have 6 dB or more to spare on average.
PAIR_LENGTH_M = (22.0, 26.0)
FAR_PAIR_LENGTH_M = (60.0, 80.0)
PAIR_SPACING_M = 30.0
ROOM_FOR_A_PAIR_M = 45.0
MARGIN_M = 15.0
TRAFFIC = (0.3, 0.5)
FILES = {"survey": "survey.csv", "true_channels": "true_channels.json"}
SCENARIO_FILE = "scenario.yaml"
HEADING = "A generated world: the paper's channel, a 1% survey of it, and the truth to simulate."


@dataclass(frozen=True)
class GeneratedWorld:
    """A scenario, a survey of it, and the true channels that the survey was drawn from."""

    scenario: Scenario
    survey: Survey
    truth: TrueChannels

    def save(self, folder: str | Path) -> Path:
        """Write the survey, the true channels and the scenario, whose path is returned."""
        folder = Path(folder)
        for path in (folder / FILES["survey"], folder / SCENARIO_FILE):
            if path.exists() and not (folder / FILES["true_channels"]).exists():
                raise StorageError(
                    f"{path}: exists, and is not of a generated world. Choose another folder."
                )
        self.truth.save(folder / FILES["true_channels"])
        write_atomically(folder / FILES["survey"], _as_csv(self.survey))
        given = self.scenario.model_dump(mode="json", exclude_unset=True, exclude={*FILES})
        values = {"format": FORMAT, **FILES, **given}
        write_atomically(folder / SCENARIO_FILE, scenario_text(values, heading=HEADING))
        return folder / SCENARIO_FILE


def generate_world(
    pairs: int, seed: int, *, stepped: bool = False, far_pairs: int = 0
) -> GeneratedWorld:
    """Pairs that are scattered over a square and cannot talk directly, with uneven traffic.

    With `stepped`, a hop's rate rises with its signal. The last `far_pairs` of the pairs are too
    far apart to be reached together, and the robot gets storage to carry their data.
    """
    if not 1 <= pairs <= MAX_PAIRS or seed < 0:
        raise ScenarioError(
            f"Cannot generate {pairs} pairs from seed {seed}. "
            f"Ask for 1 to {MAX_PAIRS} pairs, and a seed of 0 or more."
        )
    if not 0 <= far_pairs <= pairs:
        raise ScenarioError(f"Cannot make {far_pairs} of {pairs} pairs far. Ask for 0 to {pairs}.")
    random = np.random.default_rng([seed, pairs])
    shares = 0.9 * random.dirichlet(np.ones(pairs)) + 0.1 / pairs
    capacity_bps = PAPER_LINK["bandwidth_hz"] * PAPER_LINK["spectral_efficiency"]
    load = random.uniform(*TRAFFIC) * (STEPPED_TRAFFIC_SHARE if stepped else 1.0)
    rates_bps = np.round(shares * load * capacity_bps, -3)
    values: dict[str, Any] = {"link": STEPPED_LINK if stepped else PAPER_LINK}
    if far_pairs:
        values["robot.storage_bits"] = STORAGE_BITS
    for n, centre in enumerate(_scatter(pairs, random), start=1):
        heading = random.uniform(0, 2 * np.pi)
        length = random.uniform(*(FAR_PAIR_LENGTH_M if n > pairs - far_pairs else PAIR_LENGTH_M))
        half = length / 2 * np.array([np.cos(heading), np.sin(heading)])
        values[f"radios.s{n}.position"] = np.round(centre - half, 2).tolist()
        values[f"radios.d{n}.position"] = np.round(centre + half, 2).tolist()
        rate_bps = float(rates_bps[n - 1])
        values[f"pairs.p{n}"] = {"source": f"s{n}", "destination": f"d{n}", "rate_bps": rate_bps}
    return build_world(build_scenario(values, source=Path("generated world")), seed)


def build_world(
    scenario: Scenario, seed: int, parameters: ChannelParameters = PAPER_CHANNEL
) -> GeneratedWorld:
    """Random channels for the scenario's radios, and a survey of 1% of its grid."""
    scenario = _with_grid(scenario)
    channels, readings = {}, {}
    for index, radio in enumerate(progress.track("Generating channels", list(scenario.radios))):
        random = np.random.default_rng([seed, index, 1])
        antenna = Antenna.of(scenario, radio)
        channels[radio] = TrueChannel(antenna, parameters, int(random.integers(2**32)))
        xy = _survey_points(scenario.workspace, antenna, random)
        rssi_dbm = np.round(channels[radio].rssi(xy), 2)
        usable = is_possible(rssi_dbm) & ~is_code(rssi_dbm)
        readings[radio] = Readings(xy[usable], rssi_dbm[usable])
    return GeneratedWorld(scenario, Survey(readings), TrueChannels(channels))


def _scatter(count: int, random: np.random.Generator) -> Floats:
    """Spaced points. They cover about a third of the square, so a place is soon found."""
    centres = np.empty((0, 2))
    while len(centres) < count:
        candidate = random.uniform(0, ROOM_FOR_A_PAIR_M * np.sqrt(count), 2)
        if (np.linalg.norm(centres - candidate, axis=1) >= PAIR_SPACING_M).all():
            centres = np.vstack([centres, candidate])
    return centres


def _with_grid(scenario: Scenario) -> Scenario:
    positions = np.array([radio.position for radio in scenario.radios.values()])
    low, high = np.floor(positions.min(0) - MARGIN_M), np.ceil(positions.max(0) + MARGIN_M)
    grid = {
        "bounds": scenario.workspace.bounds or [*low.tolist(), *high.tolist()],
        "resolution": scenario.workspace.resolution or RESOLUTION_M,
    }
    return with_changes(scenario, {"workspace": grid})


def _survey_points(workspace: Workspace, antenna: Antenna, random: np.random.Generator) -> Floats:
    bounds, step = workspace.bounds, workspace.resolution
    assert bounds is not None and step is not None
    corner, position = np.array(bounds[:2]), np.array(antenna.position)
    first = np.ceil((np.maximum(corner, position - SURVEY_REACH_M) - corner) / step)
    last = np.floor((np.minimum(bounds[2:], position + SURVEY_REACH_M) - corner) / step)
    columns, rows = np.maximum(last - first + 1, 1).astype(int)
    chosen = random.choice(columns * rows, round(SURVEY_SHARE * columns * rows), replace=False)
    return np.round(corner + step * (first + np.column_stack(np.divmod(np.sort(chosen), rows))), 4)


def _as_csv(survey: Survey) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["radio", "x", "y", "rssi_dbm"])
    for radio, readings in survey.readings.items():
        rows = np.column_stack([readings.xy, readings.rssi_dbm]).tolist()
        writer.writerows([radio, *row] for row in rows)
    return text.getvalue()
