"""Every radio's channel, and the chance that a link or a pair of links works."""

import numpy as np
from scipy.special import ndtr

from aorp_ros.arrays import Floats
from aorp_ros.channel.cells import Cells
from aorp_ros.channel.fading import Evidence
from aorp_ros.channel.fitting import Fit, fit_channel
from aorp_ros.channel.kriging import Kriging
from aorp_ros.channel.parameters import Antenna, ChannelParameters
from aorp_ros.errors import ChannelError
from aorp_ros.scenario.schema import Scenario
from aorp_ros.survey.readings import Readings, Survey


class Channels:
    def __init__(self, scenario: Scenario, survey: Survey) -> None:
        self.scenario = scenario
        self._cells = {r: Cells.of(np.empty((0, 2)), np.empty(0), None) for r in scenario.radios}
        self._fits: dict[str, Fit] = {}
        self._kriging: dict[str, Kriging] = {}
        self._pending: dict[str, list[Floats]] = {r: [] for r in scenario.radios}
        for radio, readings in survey.readings.items():
            self.add(radio, readings.xy, readings.rssi_dbm)

    def add(self, radio: str, xy: Floats, rssi_dbm: Floats) -> None:
        self._pending[radio].append(np.column_stack([np.reshape(xy, (-1, 2)), np.ravel(rssi_dbm)]))
        self._kriging.pop(radio, None)

    def _merged(self, radio: str) -> Cells:
        if self._pending[radio]:
            new = np.concatenate(self._pending[radio])
            cells = self._cells[radio].joined(Cells.of(new[:, :2], new[:, 2], None))
            self._cells[radio] = cells.merged(
                2 ** np.round(np.log2(1e-3 + np.ptp(cells.xy, axis=0).max() / 400))
            )
            self._pending[radio] = []
        return self._cells[radio]

    def _fit(self, radio: str) -> Fit:
        if radio not in self._fits:
            if len(self._merged(radio)) < 10:
                raise ChannelError(f"radio {radio!r} has too few readings")
            self._fits[radio] = fit_channel(
                self._merged(radio), Antenna.of(self.scenario, radio), self.scenario.channel
            )
        return self._fits[radio]

    def parameters(self, radio: str) -> ChannelParameters:
        return self._fit(radio).parameters

    def readings(self, radio: str) -> Readings:
        return Readings(self._merged(radio).xy, self._merged(radio).mean_dbm)

    def predict(self, radio: str, xy: Floats) -> tuple[Floats, Floats]:
        if radio not in self._kriging:
            fit, cells = self._fit(radio), self._merged(radio)
            evidence = Evidence(cells.xy, cells.count, cells.mean_dbm, np.zeros(len(cells)))
            self._kriging[radio] = Kriging(evidence, fit.fading, fit.trend)
        return self._kriging[radio].predict(np.asarray(xy, dtype=float).reshape(-1, 2))

    def link_probability(self, radio: str, xy: Floats) -> Floats:
        mean, std = self.predict(radio, xy)
        return ndtr((mean - self.scenario.threshold_dbm(radio)) / std)

    def pair_probability(self, pair: str, xy: Floats) -> Floats:
        source, destination = self.scenario.pairs[pair].radios
        return self.link_probability(source, xy) * self.link_probability(destination, xy)

    def retuned(self, scenario: Scenario) -> "Channels":
        other = Channels(scenario, Survey())
        other._cells = {r: self._merged(r) for r in self._cells}
        other._fits = dict(self._fits)
        return other
