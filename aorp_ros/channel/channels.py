"""Every radio's channel, and the chance that a link or a pair of links works."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from aorp_ros.arrays import Floats
from aorp_ros.channel.model import RadioModel
from aorp_ros.channel.parameters import Antenna, ChannelParameters, RadioSettings
from aorp_ros.errors import ChannelError
from aorp_ros.scenario.schema import Scenario
from aorp_ros.survey.readings import Readings, Survey
from aorp_ros.text import suggest

KEPT_TILES = 768  # for all radios together; a tile takes about 0.1 MB


class Channels:
    """Each radio is fitted when it is first needed. Use it from one thread at a time."""

    def __init__(self, scenario: Scenario, survey: Survey) -> None:
        self.scenario = scenario
        self._models = {radio: RadioModel(_settings(scenario, radio)) for radio in scenario.radios}
        for radio, readings in survey.readings.items():
            if radio in self._models:
                self.add(radio, readings.xy, readings.rssi_dbm)

    def model(self, radio: str) -> RadioModel:
        """The radio's model, or a ChannelError that offers the closest name."""
        if radio not in self._models:
            raise ChannelError(
                f"{self.scenario.source}: unknown radio {radio!r}. {suggest(radio, self._models)}"
            )
        return self._models[radio]

    def add(self, radio: str, xy: ArrayLike, rssi_dbm: ArrayLike) -> None:
        """Take new readings into account from the next prediction on."""
        self.model(radio).add(_points(xy), np.asarray(rssi_dbm, dtype=float).ravel())

    def retuned(self, scenario: Scenario) -> "Channels":
        """The same fits and readings under other thresholds, pairs or `p_connect`."""
        other = Channels(scenario, Survey())
        for radio in other._models.keys() & self._models.keys():
            other._models[radio] = self._models[radio].retuned(_settings(scenario, radio))
        return other

    def parameters(self, radio: str) -> ChannelParameters:
        """The radio's fitted channel, summarised in the paper's five parameters."""
        return self.model(radio).fit.parameters

    def readings(self, radio: str) -> Readings:
        """The readings so far, with those at one place averaged."""
        cells = self.model(radio).cells
        return Readings(cells.xy, cells.mean_dbm)

    def predict(self, radio: str, xy: ArrayLike) -> tuple[Floats, Floats]:
        """Eq. 1: the mean in dBm, and the standard deviation of one new reading in dB."""
        points = _points(xy)
        if not np.isfinite(points).all():
            raise ChannelError("A point to predict at is not finite. Give x and y in metres.")
        return self.model(radio).predict(points)

    def link_probability(self, radio: str, xy: ArrayLike) -> Floats:
        """The chance that a reading at each point (n, 2) reaches the radio's threshold."""
        mean, deviation = self.predict(radio, xy)
        return ndtr((mean - self.scenario.threshold_dbm(radio)) / deviation)

    def pair_probability(self, pair: str, xy: ArrayLike) -> Floats:
        """Eq. 2. Where a link is hopeless, the path loss alone gives the (tiny) answer."""
        points, radios = _points(xy), self.scenario.pairs[pair].radios
        chance, hopeful = np.ones(len(points)), np.ones(len(points), dtype=bool)
        for radio in radios:
            threshold_dbm = self.scenario.threshold_dbm(radio)
            rough, hopeless = self.model(radio).rough_chance(points, threshold_dbm)
            chance *= rough
            hopeful &= ~hopeless
        chance[hopeful] = np.prod([self.link_probability(r, points[hopeful]) for r in radios], 0)
        return chance


def _settings(scenario: Scenario, radio: str) -> RadioSettings:
    antenna, given = Antenna.of(scenario, radio), scenario.given_channel(radio)
    files = ", ".join(str(scenario.resolve(file)) for file in scenario.survey)
    survey, tiles = files or f"{scenario.source}: survey", KEPT_TILES // len(scenario.radios)
    floor_dbm, error_m = scenario.floor_dbm(radio), scenario.robot.position_error
    return RadioSettings(radio, antenna, given, floor_dbm, survey, max(tiles, 4), error_m)


def _points(xy: ArrayLike) -> Floats:
    return np.asarray(xy, dtype=float).reshape(-1, 2)
