"""One radio's channel, kept up to date as readings arrive."""

import copy

import numpy as np
from scipy.special import ndtr

from aorp_ros.arrays import Bools, Floats
from aorp_ros.channel.blocks import EXACT_CELLS
from aorp_ros.channel.cells import Cells
from aorp_ros.channel.censoring import account_for_floor
from aorp_ros.channel.fading import Evidence
from aorp_ros.channel.fitting import Fit, fit_channel, given_fit, plain_evidence
from aorp_ros.channel.kriging import Kriging
from aorp_ros.channel.parameters import NEAREST_M, Antenna
from aorp_ros.channel.priors import Prior, is_complete
from aorp_ros.errors import ChannelError
from aorp_ros.scenario.schema import Scenario

LEAST_PLACES = 8
CELLS_A_SITE_RADIUS = 160
SAME_PLACE_M = 1e-6
MAX_PENDING = 1024
KEPT_TILES = 768  # for all radios together; a tile takes about 0.1 MB
FLOOR_SWEEPS = 6
HOPELESS_DEVIATIONS = 3.0
LOSS_TABLE_DB = np.linspace(0, 70, 701)


class RadioModel:
    def __init__(self, scenario: Scenario, name: str) -> None:
        self._adopt(scenario, name)
        self._cells = Cells.of(np.empty((0, 2)), np.empty(0), None)
        self._pending: list[Floats] = []
        self._cell_m, self._sized_at = SAME_PLACE_M, 0
        self._fit: Fit | None = None
        self._fitted_at = 0
        self._kriging: Kriging | None = None

    def _adopt(self, scenario: Scenario, name: str) -> None:
        self.name, self.antenna = name, Antenna.of(scenario, name)
        self.given, self.floor_dbm = scenario.given_channel(name), scenario.floor_dbm(name)
        self._source = ", ".join(str(scenario.resolve(file)) for file in scenario.survey)
        self._source = self._source or f"{scenario.source}: survey"
        self._kept_tiles = max(KEPT_TILES // len(scenario.radios), 4)

    def retuned(self, scenario: Scenario) -> "RadioModel":
        """An independent model of the same readings, refitted only if the scenario requires it."""
        other = copy.copy(self)
        other._pending = list(self._pending)
        other._adopt(scenario, self.name)
        if (other.antenna, other.given) != (self.antenna, self.given):
            other._fit = other._kriging = None
        return other

    def add(self, xy: Floats, rssi_dbm: Floats) -> None:
        if len(rssi_dbm):
            self._pending.append(np.column_stack([xy, rssi_dbm]))
            self._kriging = None
        if len(self._pending) > max(MAX_PENDING, len(self._cells) // 8):
            self._absorb()

    @property
    def cells(self) -> Cells:
        if self._pending:
            self._absorb()
        return self._cells

    def _absorb(self) -> None:
        new, self._pending = np.concatenate(self._pending), []
        new = new[np.isfinite(new).all(axis=1)]
        if not len(new):
            return
        xy, rssi_dbm = new[:, :2], new[:, 2]
        if not is_complete(self.given):
            # Digits that no instrument measures must not tell two exports of a survey apart.
            xy, rssi_dbm = xy.round(3), rssi_dbm.round(2)
        cells = self._cells.joined(Cells.of(xy, rssi_dbm, self.floor_dbm))
        is_exact = is_complete(self.given) and len(cells) <= EXACT_CELLS
        if len(cells) > 2 * self._sized_at and not is_exact:
            wanted = self._site_m(cells) / CELLS_A_SITE_RADIUS
            self._cell_m = max(self._cell_m, _nearest_power_of_two(wanted))
            self._cells = cells.merged(self._cell_m)
            self._sized_at = len(self._cells)
        else:
            self._cells = cells.merged(self._cell_m)

    def _site_m(self, cells: Cells) -> float:
        """The radius of the surveyed area, which neither a standstill nor a stray fix decides."""
        range_m = max(float(np.median(self.antenna.range_m(cells.xy))), NEAREST_M)
        patches = cells.merged(_nearest_power_of_two(range_m / 8)).xy
        squares = ((patches - np.median(patches, axis=0)) ** 2).sum(axis=1)
        radius = np.sqrt(np.minimum(squares, 6 * np.median(squares)).mean())
        return max(float(radius), range_m / 3)

    @property
    def fit(self) -> Fit:
        """Made when first needed, and again once the cells have grown much."""
        cells = self.cells
        growth = 2.0 if self._fitted_at > EXACT_CELLS else 1.25
        if self._fit is None or len(cells) > growth * self._fitted_at:
            self._fit, self._fitted_at = self._fit_anew(cells), len(cells)
        return self._fit

    def _fit_anew(self, cells: Cells) -> Fit:
        if is_complete(self.given):
            return given_fit(Prior.of(self.given, NEAREST_M))
        places = int(np.count_nonzero(cells.censored < cells.count))
        if places < LEAST_PLACES:
            above = " above the floor" if cells.censored.any() else ""
            raise ChannelError(
                f"{self._source}: too few readings of radio {self.name!r}: "
                f"{cells.count.sum():.0f}, at {places} distinct places{above}. A fit needs "
                f"{LEAST_PLACES} places or more, and 100 are better. Measure more, or give all "
                f"of radios.{self.name}.channel."
            )
        prior = Prior.of(self.given, self._site_m(cells))
        return fit_channel(cells, self.antenna, prior, self.floor_dbm)

    def evidence(self) -> Evidence:
        cells, fit = self.cells, self.fit
        evidence = plain_evidence(cells, self.antenna)
        if self.floor_dbm is None:
            return evidence
        return account_for_floor(
            evidence, cells, self.floor_dbm, fit.fading, fit.trend, FLOOR_SWEEPS
        )

    def predict(self, xy: Floats) -> tuple[Floats, Floats]:
        if self._kriging is None:
            self._kriging = Kriging(self.evidence(), self.fit, self._kept_tiles)
        return self._kriging.predict(xy, self.antenna.loss_db(xy))

    def rough_chance(self, xy: Floats, threshold_dbm: float) -> tuple[Floats, Bools]:
        """The chance of a link by the trend alone, and where no reading can make it worthwhile."""
        fit, cells = self.fit, self.cells
        mean = fit.trend.mean(LOSS_TABLE_DB)
        deviation = np.sqrt(fit.fading.total + fit.trend.variance(LOSS_TABLE_DB))
        margin = (mean - threshold_dbm) / (deviation * max(fit.calibration.factors))
        strong = cells.xy[cells.mean_dbm > threshold_dbm - fit.fading.total**0.5]
        heard_m = self.antenna.range_m(strong).max(initial=0) + fit.fading.decorrelation_m
        margins = np.interp(self.antenna.loss_db(xy), LOSS_TABLE_DB, margin)
        return ndtr(margins), (margins < -HOPELESS_DEVIATIONS) & (
            self.antenna.range_m(xy) > heard_m
        )


def _nearest_power_of_two(metres: float) -> float:
    return float(2 ** np.round(np.log2(metres)))
